"""Device files beside a real `ociobakelut` bake, on the whole cube: `python benchmarks/devices.py`."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import heading, row, run

import lutbox as lb
from lutbox.looks.sources import builtin_references

NAME = "logc3-pq1000"
CASES = [(name, "tetrahedral") for name in ("aja-colorbox", "fsi-boxio", "fsi-boxio-dual", "cube33", "cube17")]
CASES += [(name, "trilinear") for name in ("cube33", "cube17")]


def main(folder: Path) -> None:
    reference, source = lb.load_reference(NAME), builtin_references()[NAME]
    inputs = np.random.default_rng(1).integers(0, 4096, (200_000, 3)) / 4095

    def error(files: list[Path], trilinear: bool) -> float:
        shown = inputs
        for file in files:
            (stage,) = lb.read_lut(file).stages
            shown = np.round((replace(stage, trilinear=True) if trilinear else stage)(shown) * 4095) / 4095
        return lb.mean3std(lb.delta_itp(shown, reference(inputs), reference.display))

    heading("Device", "Interpolation", "ociobakelut", "lutbox", "Less by")
    for name, interpolation in CASES:
        device, baked = replace(lb.load_device(name), interpolation=interpolation), folder / "baked.cube"
        options = "--iconfig", source["config"], "--inputspace", source["input_space"], "--cubesize", device.size
        view = "--displayview", source["display"], source["view"], "--format", "iridas_cube"
        run(Path(sys.executable).with_name("ociobakelut"), *options, *view, baked)
        files = lb.write_device_look(lb.optimise_for_device(reference, device), folder / name)
        theirs, ours = (error(each, interpolation == "trilinear") for each in ([baked], files))
        row([name, interpolation, theirs, ours, f"{1 - ours / theirs:.0%}"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
