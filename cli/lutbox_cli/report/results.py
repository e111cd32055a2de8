"""A sweep's figures, as the JSON and CSV files hold them."""

import csv
import io
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from lutbox import __version__
from lutbox.hardware.format import Format
from lutbox.hardware.records import SetFigures
from lutbox.hardware.tables import Tables
from lutbox.optimisers.measuring.report_evaluator import LARGEST_EQUIVALENT, ReportEvaluator
from lutbox.optimisers.measuring.validation import CUBE
from lutbox.optimisers.measuring.worst_ramp import Ramp
from lutbox.optimisers.settings import Settings
from lutbox_cli.report.answer import Row, command, recommended, sentence
from lutbox_rtl.build import Build
from lutbox_rtl.gateware.pipeline import multipliers
from lutbox_rtl.targets import FAMILIES, family_block_rams

_LAST_COLUMNS = "budget", "detail_vertices"  # of the CSV, so that released columns keep their places


class Results(TypedDict):
    """What results.json holds.

    Attributes:
        rows: An entry for each LUT of the sweep, with the columns of results.csv.
        budgets: The same for each LUT that a budget chose, with the `command` that makes it.
        worst_frame: The recommended LUT's: its `name`, `class` and `mean3std`. Without footage it is the worst
            synthetic class, and has no name.
        worst_ramp: The recommended LUT's: the channel that is `moving`, the worst `step` in ΔICtCp, and the input
            codes that it is `at`.
    """

    format_version: int
    written_by: str
    answer: str
    command: str
    reference: dict[str, Any]
    pixels: str
    cautions: list[str]
    rows: list[dict[str, Any]]
    budgets: list[dict[str, Any]]
    worst_frame: dict[str, Any]
    worst_ramp: dict[str, Any]


@dataclass(frozen=True)
class SweepPoint:
    """One point of the curve. `method` is `uniform`, `trilinear`, or a method of the sweep.

    If a budget chose it, `budget` has the bits and `asked` the method that was asked for, which may have more stages.
    """

    method: str
    tables: Tables
    budget: int | None = None
    asked: str | None = None


def tabulate(
    evaluator: ReportEvaluator,
    entries: Sequence[SweepPoint],
    rows: list[Row],
    ramp: Ramp,
    source: Sequence[str],
    settings: Settings,
) -> Results:
    """`rows` holds each of `entries` as `measured`, and is marked here. `source` and `settings` go into commands."""
    _mark_front(rows)
    reference, best = evaluator.problem.reference, recommended(rows)

    def command_of(row: Row) -> str:
        return command(row, entries[rows.index(row)].asked or row["method"], source, settings)

    swept = [row for row in rows if row["budget"] is None]
    chosen = sorted((row for row in rows if row["budget"] is not None), key=lambda row: row["budget"])
    name, kind, error = evaluator.worst(entries[rows.index(best)].tables)
    return {
        "format_version": 1,
        "written_by": f"lutbox {__version__}",
        "answer": sentence(best, evaluator.validation.synthetic),
        "command": command_of(best),
        "reference": {**reference.identity, "display": str(reference.display)},
        "pixels": "synthetic" if evaluator.validation.synthetic else "footage",
        "cautions": evaluator.cautions(sorted({row["size"] for row in swept})),
        "rows": swept,
        "budgets": [{**row, "command": command_of(row)} for row in chosen],
        "worst_frame": {"name": name, "class": kind, "mean3std": round(error, 4)},
        "worst_ramp": {"moving": ramp.moving, "step": round(ramp.step, 4), "at": ramp.codes[ramp.place].tolist()},
    }


def _mark_front(rows: list[Row]) -> None:
    buildable = [row for row in rows if row["method"] != "trilinear"]
    for row in rows:
        cheaper = [other["mean3std"] for other in buildable if other["table_bits"] < row["table_bits"]]
        level = [other["mean3std"] for other in buildable if other["table_bits"] == row["table_bits"]]
        error = row["mean3std"]
        row["pareto"] = row in buildable and error < min(cheaper, default=1e30) and error <= min(level)


def measured(evaluator: ReportEvaluator, entry: SweepPoint) -> Row:
    fmt, trilinear = entry.tables.format, entry.method == "trilinear"
    figures = evaluator.measure(entry.tables, trilinear=trilinear)
    sets = {kind: {**stats, **_equivalent(evaluator, fmt, kind, stats)} for kind, stats in figures["sets"].items()}
    pictures: list[Any] = [stats for kind, stats in sets.items() if kind != CUBE]
    return {
        "method": entry.method,
        "size": fmt.size,
        "vertex_bits": fmt.vertex_bits,
        "model": "float" if trilinear else "integer",
        "table_bits": fmt.table_bits,
        **{
            f"block_rams_{name}": None if trilinear else family_block_rams(fmt, family, Build())
            for name, family in FAMILIES.items()
        },
        "multipliers": None if trilinear else multipliers(fmt, Build()),
        "saving": round(statistics.geometric_mean(100 / max(s["relative_space_bits"], 0.01) for s in pictures), 2),
        **figures,
        "sets": sets,
        "budget": entry.budget,
        "detail_vertices": fmt.detail_vertices,
    }


def _equivalent(evaluator: ReportEvaluator, fmt: Format, kind: str, stats: SetFigures) -> dict[str, Any]:
    """The smallest uniform LUT that is as good on one set, and this LUT's space as a percentage of that one's."""
    match = evaluator.equivalent(kind, stats["mean3std"])
    size = match or LARGEST_EQUIVALENT
    entries = 3 * fmt.size * bool(fmt.shapers) + fmt.size**3  # as equation 6 of Andriani et al. counts them
    return {
        "equivalent_size": size,
        "equivalent_found": match is not None,
        "relative_space_eq6": round(100 * entries / size**3, 2),
        "relative_space_bits": round(100 * fmt.table_bits / (3 * evaluator.problem.format.vertex_bits * size**3), 2),
    }


def to_csv(results: Results) -> bytes:
    """A line for each entry and set of pixels."""
    lines = []
    for row in results["rows"] + results["budgets"]:
        last = {key: row[key] for key in _LAST_COLUMNS}
        shared = {key: value for key, value in row.items() if key not in ("sets", "mean3std", "command", *last)}
        for kind, stats in row["sets"].items():
            # A class is named after a user's file or folder, and a spreadsheet must not take it for a formula.
            name = f"'{kind}" if kind.lstrip()[:1] in "=+-@" else kind
            pixels = "random" if kind == CUBE else results["pixels"]
            lines.append({**shared, "pixels": pixels, "class": name, **stats, **last})
    text = io.StringIO()
    writer = csv.DictWriter(text, list(lines[0]))
    writer.writeheader()
    writer.writerows(lines)
    return text.getvalue().encode(errors="replace")
