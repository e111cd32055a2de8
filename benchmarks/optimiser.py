"""The optimisers on a folder of log frames, whose classes are its sub-folders or name prefixes.

python benchmarks/optimiser.py FRAMES [--hard MORE...] [--reference REF --display NAME] [--table NAME...] [--seeds N]
python benchmarks/optimiser.py FRAMES [--hard MORE...] --table shows --looks LOOK...

Over several training seeds, each figure is a median and a range. Judge a change to the optimiser against those.
"""

import argparse
import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import heading, row

import lutbox as lb
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.measuring.report_evaluator import ReportEvaluator
from lutbox.pictures.footage import Frame
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.stills.reading import read_image

BOTH = {"matrix": True, "detail": True}
HEADLINE_SEEDS = 5
TABLES = {
    "headline": {"17³ joint": {}, "200k, both": {"budget": 200_000, **BOTH}},
    "methods": {
        f"{size}³ {method}": {"size": size, "method": method}
        for size in (17, 33)
        for method in ("uniform", "paper", "joint")
        if (size, method) != (17, "joint")
    },
    "options": {
        "Values only": {"shapers": 0},
        "No output curve": {"output_curve": False},
        "No headroom": {"headroom": 0.0},
        "A shaper per channel": {"shapers": 3},
        "10-bit vertices": {"vertex_bits": 10},
        "14-bit vertices": {"vertex_bits": 14},
        "Effort quick": {"effort": "quick"},
        "Effort polish": {"effort": "polish"},
    },
    "sizes": {f"{size}³ joint": {"size": size} for size in (9, 13, 21, 25)},
    "stages": {
        "17³, matrix": {"matrix": True},
        "200k, detail": {"budget": 200_000, "detail": True},
        "100k, both": {"budget": 100_000, **BOTH},
        "400k, both": {"budget": 400_000, **BOTH},
    },
}


def half(frame: Frame, side: int) -> Frame:
    image = read_image(frame.path)
    rows = np.array_split(image.rgb, 2, axis=1)[side].reshape(-1, 3)
    return replace(frame, pixels=Image(np.random.default_rng(0).permutation(rows)[None, :100_000], bits=image.bits))


class Table:
    """Prints a row for each fit. `hard` frames get columns of their own, and do not count in the saving."""

    def __init__(self, reference: lb.Reference, frames: list[Frame], hard: list[Frame]) -> None:
        self.reference = reference
        self.evaluator = ReportEvaluator(Problem(reference, lb.Format(size=2)), frames + hard)
        self.kinds = list(dict.fromkeys(frame.kind for frame in frames))
        self.columns = [*self.kinds, *dict.fromkeys(frame.kind for frame in hard), "cube"]

    def start(self) -> None:
        heading("LUT", "Bits", *self.columns, "Grey tint", "Ripple", "Seam", "Saving")

    def add(
        self, label: str, footage: list[Frame], seeds: int = 1, budget: int | None = None, **options: object
    ) -> None:
        bundles = [self._fitted(lb.Settings(seed=seed, **options), footage, budget) for seed in range(seeds)]
        *errors, savings = zip(*map(self._figures, bundles), strict=True)
        row([label, bundles[0].format.table_bits, *(spread(each, 2) for each in errors), spread(savings, 1, "×")])

    def _fitted(self, settings: lb.Settings, footage: list[Frame], budget: int | None) -> lb.Bundle:
        if budget:
            return lb.optimise_within(self.reference, settings, budget=lb.Budget(budget), footage=footage)
        return lb.optimise(self.reference, settings, footage=footage)

    def _figures(self, bundle: lb.Bundle) -> list[float]:
        """The columns after Bits."""
        figures = self.evaluator.measure(bundle.tables)
        errors = {kind: stats["mean3std"] for kind, stats in figures["sets"].items()}
        matches = [self.evaluator.equivalent(kind, errors[kind]) or 97 for kind in self.kinds]
        saving = statistics.geometric_mean(36 * size**3 / bundle.format.table_bits for size in matches)
        smoothness = figures["grey_tint"], figures["ripple"], bundle.error["seam"]
        return [*(errors[kind] for kind in self.columns), *smoothness, saving]


def spread(values: Sequence[float], places: int, unit: str = "") -> str:
    """The median, and the range if the values differ."""
    least, median, most = (f"{pick(values):.{places}f}" for pick in (min, statistics.median, max))
    return f"{median}{unit}" if least == most else f"{median}{unit} ({least}–{most})"


def on_footage(reference: lb.Reference, frames: list[Frame], seeds: int) -> None:
    last = list({frame.kind: frame for frame in frames}.values())
    splits = {
        "right halves": ("left halves", [half(f, 0) for f in frames], [half(f, 1) for f in frames]),
        "last frame of each class": ("other frames", [frame for frame in frames if frame not in last], last),
    }
    for measured, (trained, seen, unseen) in splits.items():
        table = Table(reference, unseen, [])
        table.start()
        table.add(f"17³, on the {measured}", [], seeds)
        table.add(f"The same, trained on the {trained}", seen, seeds)


def show_lut(reference: lb.Reference, look: Path) -> lb.Reference:
    """As a show delivers it: the look at half strength on the log signal, under `reference`, baked to 65³."""
    creative = lb.read_lut(look)
    baked = lb.Lut((lambda log: reference((log + creative(log)) / 2),)).sample(65)
    return lb.Reference(lb.Lut.from_table(baked), reference.display, name=f"with {look.stem}")


def on_shows(reference: lb.Reference, looks: list[Path], frames: list[Frame], seeds: int) -> None:
    """Frame by frame, in 200 kbit with a matrix and detail, beside a uniform 33³."""
    heading("Reference", "Matrix", f"Frames under 1, of {len(frames)}", "Median", "Worst frame", "Seam", "Uniform 33³")
    for show in (reference, *(show_lut(reference, look) for look in looks)):
        settings = [lb.Settings(seed=seed, **BOTH) for seed in range(seeds)]
        bundles = [lb.optimise_within(show, each, budget=lb.Budget(200_000)) for each in settings]
        errors = np.array([by_frame(bundle, show, frames) for bundle in bundles])
        uniform = by_frame(lb.optimise(show, lb.Settings(size=33, method="uniform")), show, frames)
        kept = "/".join(sorted({"yes" if bundle.format.matrix else "no" for bundle in bundles}))
        figures = np.median(errors, axis=1), errors.max(axis=1), [bundle.error["seam"] for bundle in bundles]
        under_one = spread((errors < 1).sum(axis=1).tolist(), 0)
        row([show.name, kept, under_one, *(spread(each, 2) for each in figures), f"{max(uniform):.2f}"])


def by_frame(bundle: lb.Bundle, reference: lb.Reference, frames: list[Frame]) -> list[float]:
    pixels = (frame.codes(12, "full") for frame in frames)
    return [lb.mean3std(lb.delta_itp(bundle.tables(p) / 4095, reference(p / 4095), reference.display)) for p in pixels]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("frames")
    parser.add_argument("--hard", nargs="+", default=[], help="more folders of frames, left out of the saving")
    parser.add_argument("--reference", default="logc3-pq1000")
    parser.add_argument("--display")
    parser.add_argument("--looks", nargs="+", type=Path, default=[], help="creative LUTs, for the table `shows`")
    parser.add_argument("--table", nargs="+", choices=(*TABLES, "footage", "shows"), default=["headline"])
    parser.add_argument("--seeds", type=int, help=f"by default {HEADLINE_SEEDS} for the headline, and 1 for the rest")
    given = parser.parse_args()
    reference, frames = lb.load_reference(given.reference, given.display), lb.load_footage(given.frames)
    hard = lb.load_footage(given.hard)
    table = Table(reference, frames, hard)
    for name in given.table:
        seeds = given.seeds or (HEADLINE_SEEDS if name == "headline" else 1)
        if name == "footage":
            on_footage(reference, frames, seeds)
        elif name == "shows":
            on_shows(reference, given.looks, frames + hard, seeds)
        else:
            table.start()
            for label, options in TABLES[name].items():
                table.add(label, [], seeds, **options)


if __name__ == "__main__":
    main()
