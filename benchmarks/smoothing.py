"""L-path beside 3D smoothing, on profiles and on a known, noisy LUT: `python benchmarks/smoothing.py [ICC...]`."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import heading, row

import lutbox as lb
from lutbox.smoothing.ciede2000 import delta_e_2000, srgb_to_lab
from lutbox.smoothing.outcome import Spread
from lutbox.transforms.steps import lattice

METHODS = "lpath", "3d"
SIZE, NOISE = 17, 0.5 / 255


def shown(spread: Spread) -> str:
    return f"{spread.median:.2f} / {spread.p95:.2f} / {spread.max:.2f}"


def profiles(folder: Path) -> None:
    heading(
        "Profile, colorimetric table",
        "Smoothing",
        "Round trip",
        "Gamut boundary's depth",
        "Path roughness",
        "Axis roughness",
    )
    for path in map(Path, sys.argv[1:]):
        for method in METHODS:
            outcomes = lb.smooth_profile(path, folder / "out.icc", lb.Smoothing(method=method))
            got = next(outcome for outcome in outcomes if "B2A1" in outcome.table)
            for label, when in [("none", 0)] * (method == METHODS[0]) + [(method, 1)]:
                figures = shown(got.round_trip[when]), shown(got.gamut_coverage[when])
                row([path.stem[:24], label, *figures, got.path_roughness[when], got.axis_roughness[when]])


def calibrations() -> Iterator[tuple[str, np.ndarray]]:
    """For a monitor with a gamma of 2.2: a nearly linear one, and one that has to clip."""
    for name, source, monitor in (("BT.709 on P3", "bt1886", "pq-p3"), ("BT.2020 on P3", "pq", "pq-p3")):
        matrix = np.linalg.solve(lb.Display(monitor).to_xyz, lb.Display(source).to_xyz)
        yield name, np.clip(lattice(SIZE) ** 2.4 @ matrix.T, 0, 1) ** (1 / 2.2)


def known_lut() -> None:
    heading("Known LUT with noise", "Smoothing", "ΔE2000 from the truth", "Path roughness", "Axis roughness")
    for name, truth in calibrations():
        noisy = lb.Lut.from_table(truth + np.random.default_rng(0).normal(0, NOISE, truth.shape))
        for method in METHODS:
            lut, got = lb.smooth_lut(noisy, lb.Smoothing(method=method))
            for label, result, when in [("none", noisy, 0)] * (method == METHODS[0]) + [(method, lut, 1)]:
                error = Spread.of(delta_e_2000(srgb_to_lab(result.sample(SIZE)), srgb_to_lab(truth)))
                row([name, label, shown(error), got.path_roughness[when], got.axis_roughness[when]])


def automatic() -> None:
    """The RMS error from the truth, over that of the best fixed radius or of none; and the noise that was found."""
    levels = 0.1, 0.5, 2, 6
    heading("Known LUT", "Smoothing", *(f"Noise {level}" for level in levels), "Largest change with no noise")
    for name, truth in (*calibrations(), ("ACES to PQ, 33³", lb.load_reference("logc3-pq1000").lut.sample(33))):
        for method in METHODS:
            auto, cells = lb.Smoothing(method=method, auto=True), []
            for level in levels:
                noisy = truth + np.random.default_rng(0).normal(0, level / 255, truth.shape)
                fixed = [lb.Smoothing(method=method, radius=radius).apply(noisy, (1, 1, 1)) for radius in range(1, 9)]
                lut, got = lb.smooth_lut(lb.Lut.from_table(noisy), auto)
                ours, *rivals = (np.linalg.norm(each - truth) for each in (lut.sample(len(truth)), noisy, *fixed))
                cells.append(f"{ours / min(rivals):.2f} ({got.strength.noise:.2f})")
            row([name, method, *cells, float(255 * np.abs(auto.apply(truth, (1, 1, 1)) - truth).max())])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        profiles(Path(scratch))
    known_lut()
    automatic()
