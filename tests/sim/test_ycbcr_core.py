import re
from dataclasses import replace

import numpy as np
import pytest

from lutbox import Format, Wire
from lutbox_rtl import Build, to_verilog
from lutbox_sim import simulate, simulate_pixels
from lutbox_sim.cocotb_bench.runner import BenchSetup, run_job
from lutbox_sim.cocotb_bench.stimulus import probing_input

SMALL = Format(size=3, shapers=1, shaper_segments=16, curve_segments=16)
LIVE = {"control": "axi-lite", "double_buffer": True}
LEGAL = {"input_range": "legal", "output_range": "legal"}


@pytest.mark.parametrize(
    ("simulator", "fmt", "build"),
    [
        ("icarus", SMALL, Build(wire=Wire(output_matrix=2020), **LIVE, control_clock=True)),
        ("icarus", Format(size=2, input_bits=8, output_bits=16), Build(wire=Wire(bits=12, **LEGAL), interface="video")),
        (
            "verilator",
            replace(SMALL, input_bits=16, output_bits=10),
            Build(wire=Wire(input_matrix=2020, input_range="extended"), pixels_per_clock=4, vendor="intel"),
        ),
        (
            "verilator",
            SMALL,
            Build(wire=Wire(pixel_format="ycbcr444", bits=12, **LEGAL), **LIVE, interface="video", pixels_per_clock=2),
        ),
    ],
)
def test_the_verilog_matches_the_model(random_tables, need, simulator, fmt, build):
    need("iverilog" if simulator == "icarus" else "c++")
    result = simulate(random_tables(fmt), build, simulator=simulator)
    assert (result.first_mismatch, result.failures) == (None, []) and result.pixels > 8000
    assert "odd_and_short_lines" in result.checks
    assert ("lines_cut_by_a_frame" in result.checks) == (build.interface == "axis")
    assert ("matrices_at_frame_start" in result.checks) == build.controlled


@pytest.mark.parametrize(
    ("simulator", "build", "height"),
    [("verilator", Build(pixels_per_clock=8, interface="video"), 300), ("icarus", Build(pixels_per_clock=2), 3)],
)
def test_a_frame_comes_back_as_the_model_gives_it(random_tables, need, quick_build, simulator, build, height):
    need("iverilog" if simulator == "icarus" else "c++")
    tables, frame = random_tables(SMALL), np.random.default_rng(0).integers(0, 1024, (height, 250, 2))
    result, out = simulate_pixels(tables, frame, replace(build, wire=Wire()), simulator=simulator)
    assert result.passed
    np.testing.assert_array_equal(out, Wire().run(tables, frame))


@pytest.mark.parametrize(
    ("fault", "check"),
    [((r"~ ?o__ends;", "1'b1;"), "odd_and"), ((r"held_ends \| port\w+ \[0\];", "held_ends;"), "lines_cut")],
    ids=["a line's end is ignored", "a frame's start is ignored"],
)
def test_chroma_that_stays_swapped_is_caught(random_tables, need, fault, check):
    need("iverilog")
    tables, build = random_tables(SMALL), Build(wire=Wire())
    broken, changes = re.subn(*fault, to_verilog(tables, build))
    result, _ = run_job(BenchSetup(tables, build, probing_input(tables, build, 0)), "icarus", broken, only=check)
    assert changes and result.mismatches > 10
