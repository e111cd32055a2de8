"""Each check must be able to fail. The faults are in the wiring of the top level, and leave the arithmetic right."""

import json
import re
import subprocess

import numpy as np
import pytest

from lutbox import Bundle, Display, Format, write_bundle
from lutbox_rtl import Build, to_verilog, write_rtl
from lutbox_sim import SimResult, roms
from lutbox_sim.cocotb_bench.runner import BenchSetup, run_job
from lutbox_sim.cocotb_bench.stimulus import probing_pixels

TINY = Format(size=2, input_bits=8, vertex_bits=8, output_bits=8)
PIXELS = np.random.default_rng(0).integers(0, 256, (144, 3))
HELPERS = """
    reg odd = 0, begun = 0;
    wire inner;
    wire [31:0] inner_word;
    always @(posedge clk) begin odd <= !odd; if (!rst) begun <= 1; end
"""


@pytest.fixture(autouse=True)
def icarus(need):
    need("iverilog")


def rewired(text, ports, assignment=""):
    """With other signals on some of the inner core's `ports`."""
    for port, signal in ports.items():
        assert text.count(f"        .{port}({port})") == 1
        text = text.replace(f"        .{port}({port})", f"        .{port}({signal})")
    added = HELPERS + (f"    assign {assignment};\n" if assignment else "")
    return re.sub(r"(?=    \w+ lutbox_core_inside \()", added, text, count=1)


@pytest.mark.parametrize(
    ("check", "build", "ports", "assignment", "cause"),
    [
        (
            "latency_and_rate",
            Build(),
            {"m_axis_tvalid": "inner", "m_axis_tready": "m_axis_tready & odd"},
            "m_axis_tvalid = inner & odd",
            "the latency or the rate is not as stated",
        ),
        ("pixels", Build(), {"m_axis_tuser": ""}, "m_axis_tuser = 0", "tuser is out of place"),
        ("pixels", Build(interface="video"), {"m_video_hs": ""}, "m_video_hs = 0", "out of step"),
        ("reset_in_mid_frame", Build(), {"rst": "rst & !begun"}, "", "reset_in_mid_frame"),
        ("identity", Build(control="axi-lite"), {"s_axi_rresp": ""}, "s_axi_rresp = 0", "a read of 0x1c was accepted"),
        (
            "upload",
            Build(control="axi-lite"),
            {"s_axi_rdata": "inner_word"},
            "s_axi_rdata = inner_word ^ 1",
            "does not read back",
        ),
    ],
    ids=["half the rate", "no tuser", "no HS", "deaf to a reset", "no error response", "a wrong read"],
)
def test_a_core_that_breaks_a_protocol_does_not_pass(random_tables, check, build, ports, assignment, cause):
    tables = random_tables(TINY)
    broken = rewired(to_verilog(tables, build), ports, assignment)
    result, _ = run_job(BenchSetup(tables, build, PIXELS), "icarus", broken, only=check)
    assert not result.passed and cause in "".join(result.failures)


def test_the_pixels_reach_every_vertex_and_every_correction(random_tables):
    tables = random_tables(Format(size=9, detail_vertices=400))
    reached = np.zeros((17, 17, 17), bool)
    reached[tuple(np.round(probing_pixels(tables, 0) * (16 / 4095)).astype(int).T)] = True
    assert reached[::2, ::2, ::2].all() and reached[tables.detail.any(axis=-1)].all()


def test_a_run_passes_only_with_pixels_and_with_no_fault_of_either_kind():
    assert SimResult(pixels=9).passed
    assert not any(each.passed for each in (SimResult(), SimResult(9, mismatches=1), SimResult(9, failures=["late"])))


def test_a_picture_that_differs_from_the_models_exits_non_zero(cli, random_tables, save_image, tmp_path, monkeypatch):
    write_bundle(Bundle(random_tables(TINY), Display("srgb")), tmp_path / "look")
    monkeypatch.setattr(roms, "from_words", lambda fmt, words: random_tables(fmt, seed=1))
    picture = save_image(tmp_path / "a.tif", PIXELS.reshape(12, 12, 3).astype(np.uint8))
    outcome = cli("sim", tmp_path / "look", "--simulator", "icarus", "--image", picture, "--json")
    assert outcome.code == 1 and json.loads(outcome.out)["mismatches"] > 100 and "the model gives" in outcome.err


@pytest.mark.parametrize(
    ("port", "value", "said"),
    [("m_axis_tvalid", "0", "FAIL: 0 of 1024 beats came out"), ("m_axis_tdata", "24'bx", "1024 were wrong")],
    ids=["silent", "unknown"],
)
def test_the_plain_test_bench_fails_a_core_with_no_pixels_to_compare(random_tables, tmp_path, port, value, said):
    write_rtl(Bundle(random_tables(TINY), Display("srgb")), tmp_path)
    core = tmp_path / "lutbox_core.v"
    core.write_text(rewired(core.read_text(), {port: ""}, f"{port} = {value}"))
    subprocess.run(["iverilog", "-o", "bench", "lutbox_core_tb.v", core.name], cwd=tmp_path, check=True)
    done = subprocess.run(["vvp", "bench"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and said in done.stdout and "PASS" not in done.stdout
