"""The core's gamut compression against OpenColorIO's, and graded shots with and without it.

python benchmarks/gamut.py              # the stage's error, by the Academy's measure
python benchmarks/gamut.py FRAMES...    # a live grade in 200 kbit, beside a baked 33³. The frames must be LogC3
"""

import sys
from dataclasses import replace

import numpy as np
from common import best_time, heading, row
from grades import LOOK, fit
from working_space import BARE, CAMERAS

import lutbox as lb
from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.hardware.stages.base import run
from lutbox.hardware.stages.matrix import level_light
from lutbox.hardware.working_space import with_working_space
from lutbox.transforms.ocio import ACES, GamutCompression, around_space

GRADES = {
    "warm": lb.Grade((1.06, 1, 0.92), (-0.015, 0, 0.02), (1.05, 1, 0.95), 1.15),
    "night": lb.Grade((0.9, 0.95, 1), (-0.01, 0, 0), (1.05, 1.05, 1), 0.8),
}
TOLERANCE, TOP = 0.002, 4095


def compressing(source: str, space: str) -> lb.Lut:
    return lb.Lut((around_space(source, ACES)[0], GamutCompression(), around_space(ACES, space)[0]))


def academy_errors(got: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return each pixel's worst error, as a share of the value or of 0.1."""
    return (np.abs(got - wanted) / np.maximum(np.abs(wanted), 0.1)).max(axis=1)


def tolerance() -> None:
    codes = np.random.default_rng(0).integers(0, TOP + 1, (1_000_000, 3))
    heading("Camera", "Stage alone, worst", "From codes, within", "Of colours below 1", "Without the stage")
    for camera in CAMERAS:
        into, linear = (around_space(camera, space)[0] for space in ("ACEScct", "ACEScg"))
        tables = with_working_space(BARE, into, "ACEScct", 12, "full", compressing=compressing(camera, "ACEScct"))
        mixer, stage, _ = tables.format.into_working_space
        greys = np.arange(TOP // 2, TOP)
        unit = np.mean(mixer.light(tables.content, greys) / linear(greys[:, None].repeat(3, axis=1) / TOP)[:, 0])
        light, exact = run([mixer], tables.content, codes), linear(codes / TOP)
        got = level_light(stage.evaluate({}, light), stage.further_octaves) / unit
        alone = academy_errors(got, compressing("ACEScg", "ACEScg")(light / unit))
        whole = academy_errors(got, compressing(camera, "ACEScg")(codes / TOP))
        plain = level_light(replace(mixer, gives_light=False).evaluate(tables.content, codes), stage.further_octaves)
        others = whole, whole[exact.max(axis=1) < 1], academy_errors(plain / unit, exact)
        shares = (f"{np.mean(errors <= TOLERANCE):.2%}" for errors in others)
        row([camera, f"{alone.max():.4f}", *shares])

    heading("Model, on random codes", "Mpixel/s")
    pixels, plain = codes.astype(np.uint16), with_working_space(BARE, into, "ACEScct", 12, "full")
    for label, model in ("Working space and grade", plain), ("With gamut compression", tables):
        row([label, len(pixels) / 1e6 / best_time(lambda model=model: model(pixels))])


def shots(folders: list[str]) -> None:
    frames = [frame.codes(12, "full") / TOP for frame in lb.load_footage(folders)]

    def errors(look: lb.Bundle, wanted: list[np.ndarray]) -> str:
        """Return the median frame's mean3std, and the worst's."""
        pairs = zip(frames, wanted, strict=True)
        each = [ErrorStats.of(delta_itp(look(frame), right, look.display)).mean3std for frame, right in pairs]
        return f"{np.median(each):.2f} ({max(each):.2f})"

    heading("Gamut compression", "Grade", "Baked 33³", "200k, live", "Seam")
    for compress in True, False:
        reference = lb.load_reference(LOOK, cdl_space="ACEScct", gamut_compress=compress)
        show = fit(reference, finest=True, grade=True)
        for name, grade in GRADES.items():
            shot = reference.with_grade(grade)
            looks = lb.optimise(shot, lb.Settings(size=33, method="uniform")), show.with_grade(grade)
            wanted = [shot(frame) for frame in frames]
            row(["on" if compress else "off", name, *(errors(look, wanted) for look in looks), show.error["seam"]])


if __name__ == "__main__":
    if sys.argv[1:]:
        shots(sys.argv[1:])
    else:
        tolerance()
