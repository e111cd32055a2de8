"""Trying one placement after another. The tools' reports are made up, so that the first seed misses the clock."""

import json
import re
import sys

import pytest

from lutbox import Bundle, Display, Format
from lutbox_rtl import build_board, synthesise

LOG = "".join(f"{cell}: 1/ 9 11%\n" for cell in ("DP16KD", "MULT18X18D", "TRELLIS_COMB", "TRELLIS_FF"))


@pytest.fixture
def made_up_tools(monkeypatch):
    """Gives the seeds that `function` tries. Every clock reaches the MHz listed for the seed."""

    def install(function, *reached):
        seeds = []

        def yosys(script, folder, progress):
            (folder / "cells.json").write_text(json.dumps({"design": {"num_cells_by_type": {}}}))

        def run_tool(tool, arguments, folder, progress=None):
            if tool == "ecppack":
                (folder / arguments[-1]).write_text(f"seed {seeds[-1]}")
                return True, ""
            seeds.append(int(arguments[arguments.index("--seed") + 1]))
            fmax = {name: {"achieved": reached[seeds[-1] - 1], "constraint": n} for n, name in enumerate("ab")}
            paths = [{"from": "posedge a", "to": "posedge b", "path": [{"delay": 1}]}]
            report = json.dumps({"fmax": fmax, "critical_paths": paths})
            (folder / arguments[arguments.index("--report") + 1]).write_text(report)
            (folder / "nextpnr.log").write_text(LOG)
            return True, LOG

        monkeypatch.setattr(sys.modules[function.__module__], "yosys", yosys)
        monkeypatch.setattr(sys.modules[function.__module__], "run_tool", run_tool)
        return seeds

    return install


@pytest.mark.parametrize(("clock", "tried", "best"), [(150, [1, 2], 2), (200, [1, 2, 3], 2)], ids=["met", "missed"])
def test_a_core_is_placed_until_it_meets_the_clock(made_up_tools, random_tables, tmp_path, clock, tried, best):
    seeds = made_up_tools(synthesise, 100, 160, 120, 999)
    result = synthesise(random_tables(Format(size=2)), "ecp5-25f", clock_mhz=clock, seeds=3, keep=tmp_path / "kept")
    assert (seeds, result.seed, result.fmax_mhz) == (tried, best, 160)
    assert sorted(log.name for log in tmp_path.glob("kept/*.log")) == [f"seed{seed}.log" for seed in tried]


def test_a_box_is_placed_until_it_meets_every_clock(made_up_tools, random_tables, tmp_path):
    pytest.importorskip("amaranth_boards")
    seeds = made_up_tools(build_board, 100, 400, 999)
    result = build_board(Bundle(random_tables(Format(size=2)), Display("srgb")), "ulx3s-12f", tmp_path, seeds=3)
    assert (seeds, result.seed, result.timing_met) == ([1, 2], 2, True)
    assert (tmp_path / "lutbox_box.bit").read_text() == "seed 2"
    assert sorted(file.suffix for file in tmp_path.glob("[!.]*")) == [".bit", ".json", ".log", ".lpf", ".v"]
    assert (tmp_path / "lutbox_box_format.json").is_file()


def test_the_esp32s_balls_are_pulled_up_and_not_driven_so_that_every_revision_is_safe(
    made_up_tools, random_tables, tmp_path
):
    pytest.importorskip("amaranth_boards")
    made_up_tools(build_board, 999)
    build_board(Bundle(random_tables(Format(size=2)), Display("srgb")), "ulx3s-12f", tmp_path)
    pins, verilog = (tmp_path / "lutbox_box.lpf").read_text(), (tmp_path / "lutbox_box.v").read_text()
    for ball in ("L2", "F1"):
        ((port, bit),) = re.findall(rf'LOCATE COMP "(\w+)(\S*)" SITE "{ball}"', pins)
        assert re.search(rf'IOBUF PORT "{re.escape(port + bit)}".* PULLMODE=UP', pins)
        assert re.search(rf"input (\S+ )?{port};", verilog)
