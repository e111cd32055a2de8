"""Clock, resources and simulation rate.

python benchmarks/hardware.py [box] [uhd_box] [routed] [uhd] [counts] [boards] [frames] [exhaustive]
"""

import sys
import tempfile
import time
from dataclasses import replace
from functools import cache

import numpy as np
from common import heading, row

import lutbox as lb
from lutbox_rtl import Build, build_board, estimate_block_rams, synthesise
from lutbox_sim import simulate_exhaustively, simulate_pixels

LIVE = Build(control="axi-lite", double_buffer=True, control_clock=True)
WIDE = Build(pixels_per_clock=4)
WIRE = lb.Wire(output_matrix=2020)
SDI = replace(LIVE, interface="sdi", wire=WIRE, display=lb.Display("pq"))
FINEST = "200k, matrix and detail"
GRADED = "17³ with a grade stage"
BOX = "The whole box"
ACES_BOX = "The whole box, with ACEScct"
GAMUT_BOX = "The whole box, with ACEScct and gamut compression"
SIZES = {"17³": 17, "33³": 33}


@cache
def tables(shape: str, bits: int = 12, look: str = "logc3-pq1000") -> lb.Tables:
    """`shape` is FINEST, GRADED, BOX, ACES_BOX, GAMUT_BOX, or a key of SIZES."""
    space = "ACEScct" if shape in (ACES_BOX, GAMUT_BOX) else None
    reference = lb.load_reference(look, cdl_space=space, gamut_compress=shape == GAMUT_BOX)
    settings = lb.Settings(input_bits=bits, output_bits=bits)
    if shape in (FINEST, BOX, ACES_BOX, GAMUT_BOX):
        settings = replace(settings, matrix=True, detail=True, grade=shape != FINEST, keep_format=True)
        return lb.optimise_within(reference, settings, budget=lb.Budget(200_000)).tables
    if shape == GRADED:
        return lb.optimise(reference, replace(settings, grade=True, effort="quick")).tables
    return lb.optimise(reference, replace(settings, size=SIZES[shape], effort="quick")).tables


def synthesis_heading() -> None:
    heading("Target", "Build", "MHz", "Seed", "Block RAMs", "Estimate", "Multipliers", "LUTs", "Flip-flops", "Latency")


def synthesis(target: str, shape: str, build: Build, seeds: int = 5) -> None:
    core = tables(shape)
    got, estimate = synthesise(core, target, build, seeds=seeds), estimate_block_rams(core.format, target, build)
    control = "live updates" if build.double_buffer else "control port" * build.controlled
    label = [shape, f"{build.pixels_per_clock} px", control, "SDI" if build.sdi else str(build.wire or "")]
    clock = f"{got.fmax_mhz or '–'}" + (f" (control {got.control_fmax_mhz})" if got.control_fmax_mhz else "")
    figures = got.block_rams, estimate, got.multipliers, got.luts, got.flip_flops, got.latency
    row([target, ", ".join(filter(None, label)), clock, got.seed or "–", *figures])


def box() -> None:
    synthesis_heading()
    for shape in BOX, ACES_BOX, GAMUT_BOX:
        synthesis("ecp5-45f", shape, SDI)


def uhd_box() -> None:
    synthesis_heading()
    synthesis("ecp5-85f", BOX, replace(LIVE, pixels_per_clock=4, interface="video", wire=WIRE), seeds=1)


def routed() -> None:
    synthesis_heading()
    for shape, build in ("17³", Build()), ("33³", Build()), ("17³", LIVE), (FINEST, Build()), (GRADED, SDI):
        synthesis("ecp5-45f", shape, build)


def uhd() -> None:
    synthesis_heading()
    for build in WIDE, replace(WIDE, wire=WIRE):
        synthesis("ecp5-45f", "17³", build)


def counts() -> None:
    synthesis_heading()
    for target in ("xilinx-7", "cyclone-v"):
        for shape, build in (
            ("17³", Build()),
            ("33³", Build()),
            ("17³", replace(LIVE, control_clock=False)),
            (FINEST, Build()),
        ):
            synthesis(target, shape, build)


def boards() -> None:
    heading("Board", "Look", "Pixel MHz", "Serial MHz", "Seed", "Block RAMs", "Multipliers", "LUTs")
    for board, shape in ("ulx3s-12f", "17³"), ("ulx3s-45f", FINEST), ("ulx3s-85f", GRADED):
        with tempfile.TemporaryDirectory() as folder:
            got = build_board(lb.Bundle(tables(shape, look="logc3-rec709"), lb.Display("bt1886")), board, folder)
        clocks = (round(got.clocks[name].reached) for name in ("pixel", "serial"))
        row([board, shape, *clocks, got.seed, got.block_rams, got.multipliers, got.luts])


def frames() -> None:
    heading("UHD frame through the Verilog", "Mpixel/s", "Over the 17³'s", "Mismatches")
    rgb, rates = np.random.default_rng(0).integers(0, 4096, (2160, 3840, 3), dtype=np.uint16), []
    for shape, frame, build in *((each, rgb, Build()) for each in (*SIZES, FINEST)), (BOX, rgb[..., :2] >> 2, SDI):
        result, _ = simulate_pixels(tables(shape), frame, build)
        rates.append(result.pixels_per_second / 1e6)
        row([shape + ", SDI" * build.sdi, rates[-1], rates[-1] / rates[0], result.mismatches])


def exhaustive() -> None:
    heading("Core", "Inputs", "Mismatches", "Seconds")
    core, start = tables(FINEST, 10), time.perf_counter()
    result = simulate_exhaustively(core)
    row([f"{FINEST}, 10 bits", result.pixels, result.mismatches, round(time.perf_counter() - start)])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (box, uhd_box, routed, uhd, counts, boards, frames, exhaustive)}
    for name in sys.argv[1:] or parts:
        parts[name]()
