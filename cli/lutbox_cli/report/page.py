"""The report's files. The page carries its plots and pictures inside it, so it works alone and offline."""

import json
from collections.abc import Sequence
from functools import partial

import jinja2
import numpy as np
from matplotlib.figure import Figure

from lutbox.colour.display import is_sdr
from lutbox.hardware.format import Format
from lutbox.hardware.tables import Tables
from lutbox.optimisers.measuring.report_evaluator import ReportEvaluator
from lutbox.optimisers.measuring.validation import CUBE
from lutbox.optimisers.measuring.worst_ramp import Ramp
from lutbox_cli.output.plotting import encoded, style
from lutbox_cli.report import plots
from lutbox_cli.report.answer import Row, recommended
from lutbox_cli.report.pictures import data_uri, pictures
from lutbox_cli.report.ramp import draw_ramp, ramp_words
from lutbox_cli.report.results import Results, SweepPoint, to_csv
from lutbox_rtl.targets import FAMILIES, TARGETS


def report_files(
    evaluator: ReportEvaluator, entries: Sequence[SweepPoint], rows: list[Row], results: Results, ramp: Ramp
) -> dict[str, bytes]:
    """`rows` has the figures of each of `entries`: those of the sweep and those of the budgets."""
    swept, main_bits = results["rows"], evaluator.problem.format.vertex_bits
    size = min({row["size"] for row in swept}, key=lambda size: (abs(size - 17), size))  # the one shown in detail
    featured = {
        entry.method: entry.tables
        for entry, row in zip(entries, rows, strict=True)
        if (row["size"], row["vertex_bits"], row["budget"]) == (size, main_bits, None) and entry.method != "trilinear"
    }
    featured = {method: featured[method] for method in plots.COLOURS if method in featured}
    pair = [method for method in featured if method in ("uniform", "joint", "matrix+detail")]
    files: dict[str, bytes] = {}

    def plot(name: str, figure: Figure) -> str:
        files[f"plots/{name}.svg"] = encoded(figure, "svg")
        return data_uri("svg+xml", files[f"plots/{name}.svg"])

    best = recommended(rows)
    pictured = _pictured(evaluator, entries[rows.index(best)])
    with_detail = [row for row in rows if "detail" in row["method"]]
    with style():
        kinds = {
            k: "whole cube" if k == CUBE else f"{k} (synthetic)" if evaluator.validation.synthetic else k
            for k in rows[0]["sets"]
        }
        details = {method: evaluator.greys_and_cube(tables) for method, tables in featured.items()}
        top = max(float(np.percentile(details["uniform"][2], 99.9)), 1)
        against_memory = partial(plots.error_against_memory, rows, main_bits, results["pixels"])
        images = {
            "ramp": plot("ramp", draw_ramp(evaluator, ramp, pictured)),
            "memory": plot("error-against-memory", against_memory()),
            "memory_narrow": plot("error-against-memory-narrow", against_memory(narrow=True)),
            "classes": {
                title: plot(f"class-{number}", plots.error_against_size(swept, main_bits, kind, title))
                for number, (kind, title) in enumerate(kinds.items(), 1)
            },
            "shapers": {
                method: plot(f"shaper-{method}", plots.shapers(evaluator.shaper_curves(tables), f"Shaper: {method}"))
                for method, tables in featured.items()
                if tables.format.shapers and not tables.format.matrix
            },
            "greys": {
                name: plot(f"grey-{name}", plots.greys({m: d[0] for m, d in details.items()}, tint=name == "tint"))
                for name in ("error", "tint")
            },
            "cube": {
                m: plot(f"cube-{m}", plots.worst_places(*details[m][1:], f"{size}³ {plots.LABELS[m]}", top))
                for m in pair
            },
        }
        if with_detail:
            row = best if best in with_detail else min(with_detail, key=lambda row: row["mean3std"])
            tables = entries[rows.index(row)].tables
            if tables.detail is not None:
                title = _caption(row["method"], tables.format)
                images["detail"] = plot("detail", plots.detail_places(tables.detail, title))

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template("report.html.j2").render(
        results,
        images=images,
        kinds=kinds,
        size=size,
        main_bits=main_bits,
        labels=plots.LABELS,
        families=FAMILIES,
        targets=TARGETS.values(),
        problem=evaluator.problem,
        sdr=is_sdr(evaluator.problem.reference.display),
        frame_count=len(evaluator.footage),
        every=rows,
        ramp_words=ramp_words(ramp),
        ramp_count=ramp.among,
        best=best,
        **pictures(evaluator, pictured),
    )
    return files | {
        "report.html": page.encode(errors="replace"),
        "results.csv": to_csv(results),
        "results.json": json.dumps(results, indent=2).encode() + b"\n",
    }


def _caption(method: str, fmt: Format) -> str:
    return f"{fmt.size}³ {plots.LABELS[method]}, {fmt.vertex_bits}-bit: {fmt.table_bits:,} bits"


def _pictured(evaluator: ReportEvaluator, best: SweepPoint) -> dict[str, Tables]:
    """By their captions: a uniform LUT of the same memory as `best`, unless that is itself uniform; and then `best`."""
    shown = [best]
    if best.method != "uniform":
        shown.insert(0, SweepPoint("uniform", evaluator.equal_memory(best.tables.format.table_bits)))
    return {_caption(entry.method, entry.tables.format): entry.tables for entry in shown}
