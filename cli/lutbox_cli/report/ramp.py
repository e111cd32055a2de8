"""The report's ramp: strips as the screen shows them, over a plot of their error."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lutbox.hardware.tables import Tables
from lutbox.optimisers.measuring.report_evaluator import ReportEvaluator
from lutbox.optimisers.measuring.worst_ramp import Ramp
from lutbox_cli.report.answer import JND
from lutbox_cli.report.plots import COLOURS, JND_COLOUR

_CLOSE_UP = 40  # codes on each side of the worst step
_MARK = "#d98a1c"


def ramp_words(ramp: Ramp) -> str:
    """Describe the ramp's inputs at the worst step, for a user who wants to make the ramp."""
    moving = "All three channels rise" if ramp.moving == "all" else f"{ramp.moving.capitalize()} rises"
    return f"{moving} one code at a time. The worst step is from RGB {', '.join(map(str, ramp.codes[ramp.place]))}."


def draw_ramp(evaluator: ReportEvaluator, ramp: Ramp, looks: dict[str, Tables]) -> Figure:
    """The whole ramp on the left, and its worst step on the right. `looks` has each LUT by its caption, ours last."""
    reference, results = evaluator.through(ramp.codes, list(looks.values()))
    strips = {"Reference": reference} | {name: rgb for name, (rgb, _) in zip(looks, results, strict=True)}
    figure = Figure((4.8, 5.2), layout="constrained")
    grid: Any = figure.subplots(
        len(strips) + 1, 2, sharex="col", width_ratios=(5, 2), height_ratios=(*[1] * len(strips), 4)
    )
    last = len(ramp.codes) - 1
    spans = (0, last), (max(ramp.place - _CLOSE_UP, 0), min(ramp.place + 1 + _CLOSE_UP, last))
    colours = [COLOURS["trilinear"], COLOURS["joint"]][-len(looks) :]
    for column, (first, final) in enumerate(spans):
        part, extent = slice(first, final + 1), (first - 0.5, final + 0.5, 0, 1)
        for axes, rgb in zip(grid[:-1, column], strips.values(), strict=True):
            axes.imshow(rgb[None, part], aspect="auto", extent=extent, interpolation="nearest")
            axes.set_axis_off()
        axes = grid[-1, column]
        axes.axvline(ramp.place + 0.5, color=_MARK, linewidth=1, linestyle=":", label="worst step")
        axes.axhline(JND, color=JND_COLOUR, linewidth=1, label="1 JND")
        for name, colour, (_, errors) in zip(["uniform", "recommended"][-len(looks) :], colours, results, strict=True):
            axes.plot(np.arange(first, final + 1), errors[part], color=colour, linewidth=1.1, label=name)
        # The scale is that of our error, which a uniform LUT's would often flatten.
        axes.set_ylim(0, 1.5 * max(results[-1][1][part].max(), JND))
    for axes, name in zip(grid[:-1, 0], strips, strict=True):
        axes.set_title(name, fontsize=9, fontweight="normal", pad=3)
    grid[0, 1].set_title("Close up", fontsize=9, fontweight="normal", pad=3)
    grid[-1, 0].set(xlabel="Input code", ylabel="Error, ΔICtCp")
    grid[-1, 1].set_xticks([ramp.place])
    figure.legend(*grid[-1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, columnspacing=1)
    return figure
