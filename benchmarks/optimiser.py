"""The optimisers on a folder of log frames, whose classes are its sub-folders or name prefixes.

python benchmarks/optimiser.py FRAMES [--reference REF --display NAME] [--table methods|stages|footage|sizes]
"""

import argparse
import statistics
from dataclasses import replace

import numpy as np
from common import heading, row

import lutbox as lb
from lutbox.optimisers.problem import Problem
from lutbox.optimisers.survey import Survey
from lutbox.pictures.footage import Frame
from lutbox.pictures.images import Image, read_image

STAGES = {
    "default": {},
    "values only": {"shapers": 0},
    "no output curve": {"output_curve": False},
    "no headroom": {"headroom": 0.0},
    "a shaper per channel": {"shapers": 3},
    "10-bit vertices": {"vertex_bits": 10},
    "14-bit vertices": {"vertex_bits": 14},
    "effort quick": {"effort": "quick"},
    "effort polish": {"effort": "polish"},
}


def half(frame: Frame, side: int) -> Frame:
    image = read_image(frame.path)
    rows = np.array_split(image.rgb, 2, axis=1)[side].reshape(-1, 3)
    return replace(frame, pixels=Image(np.random.default_rng(0).permutation(rows)[None, :100_000], bits=image.bits))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("frames")
    parser.add_argument("--reference", default="logc3-pq1000")
    parser.add_argument("--display")
    parser.add_argument("--table", choices=("methods", "stages", "footage", "sizes"), default="methods")
    parser.add_argument("--sizes", help="with commas; by default 17,33, or for --table sizes 9,11 … 41")
    given = parser.parse_args()
    reference, frames = lb.load_reference(given.reference, given.display), lb.load_footage(given.frames)
    usual = range(9, 42, 2) if given.table == "sizes" else (17, 33)
    sizes = list(map(int, given.sizes.split(","))) if given.sizes else usual
    kinds = list(dict.fromkeys(frame.kind for frame in frames))

    def survey_of(measured: list) -> Survey:
        return Survey(Problem(reference, lb.Format(size=2)), measured)

    def report(label: str, survey: Survey, footage: list, **settings: object) -> None:
        tables = lb.optimise(reference, lb.Settings(**settings), footage=footage).tables
        figures, bits = survey.measure(tables), tables.format.table_bits
        errors = {kind: stats["mean3std"] for kind, stats in figures["sets"].items()}
        matches = [survey.equivalent(kind, errors[kind]) or 97 for kind in kinds]
        saving = f"{statistics.geometric_mean(36 * size**3 / bits for size in matches):.1f}×"
        cells = [errors[kind] for kind in (*kinds, "cube")]
        row([label, bits, *cells, figures["grey_tint"], figures["ripple"], saving])

    heading("LUT", "Bits", *kinds, "cube", "Grey tint", "Ripple", "Saving")
    if given.table == "footage":
        last = list({frame.kind: frame for frame in frames}.values())
        splits = {
            "right halves": ("left halves", [half(f, 0) for f in frames], [half(f, 1) for f in frames]),
            "last frame of each class": ("other frames", [frame for frame in frames if frame not in last], last),
        }
        for size in sizes:
            for measured, (trained, seen, unseen) in splits.items():
                survey = survey_of(unseen)
                report(f"{size}³, on the {measured}", survey, [], size=size)
                report(f"The same, trained on the {trained}", survey, seen, size=size)
        return
    survey = survey_of(frames)
    methods = {name: {"method": name} for name in ("uniform", "paper", "joint")}
    variants = {"methods": methods, "stages": STAGES, "sizes": {"joint": {}}}[given.table]
    for size in sizes:
        for label, settings in variants.items():
            report(f"{size}³ {label}", survey, [], size=size, **settings)


if __name__ == "__main__":
    main()
