"""What the working space alone costs in error and in speed: `python benchmarks/working_space.py FRAMES`.

The frames must be LogC3. For another camera, OpenColorIO converts them first.
"""

import sys
from dataclasses import replace

import numpy as np
from common import best_time, heading, row
from grades import GRADES

import lutbox as lb
from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.colour.ranges import to_codes, to_signal
from lutbox.colour.working import WINDOWS
from lutbox.hardware.stages.working_grade import WINDOW_BITS, WINDOW_TOP
from lutbox.hardware.working_space import with_working_space
from lutbox.transforms.grade_step import grade_step
from lutbox.transforms.ocio import around_space
from lutbox.transforms.steps import lattice

LOGC3 = "ARRI LogC3 (EI800)"
CAMERAS = LOGC3, "ARRI LogC4", "S-Log3 S-Gamut3.Cine", "V-Log V-Gamut", "Log3G10 REDWideGamutRGB"
# A look that gives the window's codes as they are.
BARE = lb.Tables(
    lb.Format(size=2, input_bits=WINDOW_BITS, vertex_bits=WINDOW_BITS, output_bits=WINDOW_BITS),
    lattice(2).astype(int) * WINDOW_TOP,
)


def errors(frames: list[np.ndarray], camera: str, space: str) -> list[float]:
    """Over every frame and grade: the median and 99th percentile in codes; then the frames' mean3std."""
    reference, (low, high) = lb.load_reference("logc3-pq1000", cdl_space=space), WINDOWS[space]
    onward, into = lb.Lut(reference.lut.chain.onward), around_space(camera, space)[0]
    show = lb.Bundle(with_working_space(BARE, into, space, 12, "full"), reference.display, cdl_space=space)
    to_camera = lb.Lut((around_space(LOGC3, "ACEScct")[0], around_space(camera, "ACEScct")[1]))
    misses, seen = [], []
    for frame in frames:
        codes = to_codes(to_camera(frame), "full", 12)
        for grade in GRADES.values():
            wanted = grade_step(grade, clamped=False)(into(to_signal(codes, "full", 12)))
            got = low + lb.with_grade(show, grade).tables(codes) / WINDOW_TOP * (high - low)
            misses.append(np.abs(got - np.clip(wanted, low, high)) * WINDOW_TOP / (high - low))
            seen.append(ErrorStats.of(delta_itp(onward(got), onward(wanted), reference.display)).mean3std)
    ungraded = seen[:: len(GRADES)]
    return [*np.percentile(np.concatenate(misses), [50, 99]), np.median(seen), max(ungraded), max(seen)]


def main() -> None:
    frames = [to_signal(frame.codes(12, "full")[:10_000], "full", 12) for frame in lb.load_footage(sys.argv[1])]
    heading("Camera", "Space", "Codes, median", "Codes, 99%", "mean3std, median", "Worst, no grade", "Worst")
    for space, cameras in ("ACEScct", CAMERAS), ("ACEScc", CAMERAS[:2]):
        for camera in cameras:
            row([camera, space, *errors(frames, camera, space)])

    heading("Model", "Mpixel/s")
    working = with_working_space(BARE, around_space(LOGC3, "ACEScct")[0], "ACEScct", 12, "full")
    plain = replace(working.format, working_space=False)
    graded = lb.Tables(plain, BARE.vertices, grade=plain.grade_stage.words(lb.Grade(), "full"))
    pixels = np.tile(to_codes(np.concatenate(frames), "full", 12).astype(np.uint16), (16, 1))
    for label, tables in ("Grade", graded), ("Working space and grade", working):
        row([label, len(pixels) / 1e6 / best_time(lambda tables=tables: tables(pixels))])


if __name__ == "__main__":
    main()
