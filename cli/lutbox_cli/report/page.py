"""The report's files. The page carries its plots and pictures inside it, so it works alone and offline."""

import base64
import io
import json
import warnings
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imsave

from lutbox.colour.metric import mean3std
from lutbox.optimisers.quality import CUBE
from lutbox.optimisers.survey import Survey
from lutbox.pictures.footage import Frame
from lutbox.support.arrays import Floats
from lutbox_cli.plotting import encoded, style
from lutbox_cli.report import plots
from lutbox_cli.report.results import Entry, Results, to_csv
from lutbox_rtl.targets import FAMILIES, TARGETS

_MOST_PICTURES = 8


def _uri(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _jpeg(rgb: Floats) -> str:
    imsave(buffer := io.BytesIO(), rgb[..., :3], format="jpeg", pil_kwargs={"quality": 88})
    return _uri("jpeg", buffer.getvalue())


def report_files(
    survey: Survey, entries: Sequence[Entry], results: Results, footage: Sequence[Frame]
) -> dict[str, bytes]:
    rows, main_bits = results["rows"], survey.problem.format.vertex_bits
    size = min({row["size"] for row in rows}, key=lambda size: (abs(size - 17), size))  # the one shown in detail
    featured = {
        entry.method: entry.tables
        for entry, row in zip(entries, rows, strict=True)
        if (row["size"], row["vertex_bits"]) == (size, main_bits) and entry.method != "trilinear"
    }
    pair = list(dict.fromkeys(["uniform", "joint" if "joint" in featured else list(featured)[-1]]))
    files: dict[str, bytes] = {}

    def plot(name: str, figure: Figure) -> str:
        files[f"plots/{name}.svg"] = encoded(figure, "svg")
        return _uri("svg+xml", files[f"plots/{name}.svg"])

    with style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text shows such a name properly
        kinds = {
            k: "whole cube" if k == CUBE else f"{k} (synthetic)" if survey.judge.synthetic else k
            for k in rows[0]["sets"]
        }
        details = {method: survey.greys_and_cube(tables) for method, tables in featured.items()}
        top = max(float(np.percentile(details["uniform"][2], 99.9)), 1)
        images = {
            "memory": plot("error-against-memory", plots.error_against_memory(rows, main_bits, results["pixels"])),
            "memory_narrow": plot(
                "error-against-memory-narrow",
                plots.error_against_memory(rows, main_bits, results["pixels"], narrow=True),
            ),
            "classes": {
                title: plot(f"class-{number}", plots.error_against_size(rows, main_bits, kind, title))
                for number, (kind, title) in enumerate(kinds.items(), 1)
            },
            "shapers": {
                method: plot(f"shaper-{method}", plots.shapers(survey.shaper_curves(tables), f"Shaper: {method}"))
                for method, tables in featured.items()
                if tables.format.shapers
            },
            "greys": {
                name: plot(f"grey-{name}", plots.greys({m: d[0] for m, d in details.items()}, tint=name == "tint"))
                for name in ("error", "tint")
            },
            "cube": {m: plot(f"cube-{m}", plots.worst_places(*details[m][1:], f"{size}³ {m}", top)) for m in pair},
        }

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
        problem=survey.problem,
        frame_count=len(footage),
        **_pictures(survey, footage, {method: featured[method] for method in pair}),
    )
    return files | {
        "report.html": page.encode(errors="replace"),
        "results.csv": to_csv(results),
        "results.json": json.dumps(results, indent=2).encode() + b"\n",
    }


def _pictures(survey: Survey, footage: Sequence[Frame], looks: dict[str, Any]) -> dict[str, Any]:
    """A few frames, taking from each class in turn, with error maps that all share one scale."""
    turns = [sum(earlier.kind == frame.kind for earlier in footage[:index]) for index, frame in enumerate(footage)]
    chosen = [footage[index] for index in sorted(np.argsort(turns, kind="stable")[:_MOST_PICTURES])]
    measured = [survey.picture(frame, list(looks.values())) for frame in chosen]
    top = max(np.ceil(np.median([float(np.percentile(maps[0], 99)) for _, maps in measured] or [0.0])), 2)
    pictures = [
        {
            "name": frame.path.name,
            "picture": _jpeg(picture),
            "maps": [(m, _jpeg(plots.ERROR_COLOURS(e / top)), mean3std(e)) for m, e in zip(looks, maps, strict=True)],
        }
        for frame, (picture, maps) in zip(chosen, measured, strict=True)
    ]
    return {
        "pictures": pictures,
        "scale_top": int(top),
        "scale": [to_hex(c) for c in plots.ERROR_COLOURS(np.linspace(0, 1, 9))],
    }
