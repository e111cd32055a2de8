"""The report's plots. Each is small enough to read on a phone."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from lutbox.support.arrays import Floats, Ints
from lutbox_cli.output.plotting import ERROR_COLOURS, RGB
from lutbox_cli.report.answer import JND, Row
from lutbox_rtl.targets import TARGETS

COLOURS = {
    "trilinear": "#a9a9a9",
    "uniform": "#3d3d3d",
    "paper": "#d98a1c",
    "joint": "#1666c5",
    "matrix": "#14a3a3",
    "detail": "#8a55c9",
    "matrix+detail": "#d0256b",
}
LABELS = {method: method.replace("+", " and ") for method in COLOURS} | {"trilinear": "uniform, trilinear"}
JND_COLOUR = "#2a8c43"
_SMALL = 4.6, 3.8


def _axes(size: tuple[float, float] = _SMALL) -> tuple[Figure, Any]:
    figure = Figure(size, layout="constrained")
    return figure, figure.subplots()


def _log_ticks(axis: Any) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if np.ptp(np.log10(axis.get_view_interval())) < 2.6 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())


def _error_axis(axes: Any) -> None:
    axes.axhline(JND, color=JND_COLOUR, linewidth=1.2)
    _label(axes, "1 JND", (0.01, JND), (0, 3), xycoords=("axes fraction", "data"), color=JND_COLOUR)
    axes.set_yscale("log")
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0.8 * JND))
    _log_ticks(axes.yaxis)


def _series(rows: list[Row], method: str, bits: int) -> list[Row]:
    return [row for row in rows if (row["method"], row["vertex_bits"]) == (method, bits)]


def _shown(value: float) -> float:
    return max(value, 0.01)  # an exact match still needs a place on a logarithmic axis


def _memory_points(rows: list[Row]) -> list[tuple[float, float]]:
    return [(row["table_bits"] / 1000, _shown(row["mean3std"])) for row in rows]


def _label(axes: Any, text: str, place: tuple[float, float], offset: tuple[int, int], **style: Any) -> None:
    axes.annotate(text, place, offset, textcoords="offset points", **style)


def error_against_memory(rows: list[Row], main_bits: int, pixels: str, *, narrow: bool = False) -> Figure:
    figure, axes = _axes((4.8, 5.4) if narrow else (9, 5))
    front = sorted(_memory_points([row for row in rows if row["pareto"]]))
    axes.step(*zip(*front, strict=True), where="post", color="#cfe2f7", linewidth=7, label="Pareto front", zorder=1.6)
    swept = [row for row in rows if row["budget"] is None]
    for method, colour in COLOURS.items():
        for bits in sorted({row["vertex_bits"] for row in swept if row["method"] == method}, reverse=True):
            series, main = _series(swept, method, bits), bits == main_bits
            points = _memory_points(series)
            line = {"marker": "o"} if main else {"marker": "o", "markerfacecolor": "white", "linestyle": ":"}
            label = LABELS[method] + ("" if main else f", {bits}-bit vertices")
            axes.plot(*zip(*points, strict=True), color=colour, markersize=4, linewidth=1.4, label=label, **line)
            fitted = any(row["method"] == "joint" for row in swept)
            if main and method in ("matrix+detail", "joint" if fitted else "uniform"):
                for row, point in zip(series, points, strict=True):
                    _label(axes, f"{row['size']}³", point, (-4, -13), color=colour, ha="right", fontsize=9, zorder=4)
    _budget_points(axes, [row for row in rows if row["budget"] is not None])
    for name in ("ecp5-25f", "ecp5-45f", "ecp5-85f", "xilinx-7"):  # the Cyclone V's line would hide the Artix-7's
        part, (side, shift) = TARGETS[name], ("left", 2) if name == "xilinx-7" else ("right", -1)
        kilobits = part.block_rams * part.family.block_bits / 1000
        axes.axvline(kilobits, color="#9a8fb8", linewidth=0.8, linestyle="--", zorder=1.5)
        text = {"rotation": 90, "ha": side, "va": "top", "fontsize": 7.5, "color": "#6d6190"}
        _label(axes, part.label, (kilobits, 0.99), (shift, 0), xycoords=("data", "axes fraction"), **text)
    axes.set(xscale="log", xlabel="Table memory, kbit", ylabel=f"ΔICtCp mean3std, worst class ({pixels})")
    _log_ticks(axes.xaxis)
    _error_axis(axes)
    figure.legend(loc="outside lower center", ncols=2 if narrow else 4)
    return figure


def _budget_points(axes: Any, rows: list[Row]) -> None:
    if points := sorted(_memory_points(rows)):
        line = {"color": "#111111", "markerfacecolor": "#ffd21f", "markeredgewidth": 0.7, "linewidth": 0.8}
        axes.plot(*zip(*points, strict=True), marker="*", markersize=10, label="chosen by --budget", zorder=3, **line)


def error_against_size(rows: list[Row], main_bits: int, kind: str, title: str) -> Figure:
    figure, axes = _axes()
    for method, colour in COLOURS.items():
        if series := _series(rows, method, main_bits):
            errors = [_shown(row["sets"][kind]["mean3std"]) for row in series]
            axes.plot([row["size"] for row in series], errors, "o-", color=colour, markersize=3.5, label=LABELS[method])
    axes.set(title=title[:40], xlabel="Vertices a side", ylabel="ΔICtCp mean3std")
    axes.set_xticks(sorted({row["size"] for row in rows})[:: 1 + len({row["size"] for row in rows}) // 12])
    _error_axis(axes)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, columnspacing=1)
    return figure


def shapers(positions: Floats, title: str) -> Figure:
    """`positions` holds each code's place in cells. The dots are the vertices."""
    figure, axes = _axes()
    inputs, shared = np.linspace(0, 1, len(positions)), bool((positions == positions[:, :1]).all())
    planes = np.arange(round(positions.max()) + 1)
    axes.plot([0, 1], [0, planes[-1]], color=COLOURS["trilinear"], linewidth=1, linestyle=":")
    for channel, colour in enumerate([COLOURS["joint"]] if shared else RGB):
        places = np.interp(planes, positions[:, channel], inputs)
        axes.plot(inputs, positions[:, channel], color=colour, linewidth=1.2)
        axes.plot(places, planes, "o", color=colour, markersize=3)
        axes.plot(places, np.full(len(places), -(0.04 + 0.04 * channel) * planes[-1]), "|", color=colour)
    axes.set(title=title, xlabel="Input signal", ylabel="Position in the lattice")
    return figure


def greys(residuals: dict[str, Floats], *, tint: bool) -> Figure:
    figure, axes = _axes()
    for method, residual in residuals.items():
        errors = np.linalg.norm(residual[:, 1:] if tint else residual, axis=1)
        runs = errors.reshape(256, -1).max(axis=1)
        axes.plot(np.linspace(0, 1, len(runs)), runs, color=COLOURS[method], linewidth=1.3, label=LABELS[method])
    axes.set(title="Grey ramp: tint" if tint else "Grey ramp: error", xlabel="Input signal", ylabel="ΔICtCp")
    axes.set_ylim(-0.03 * (top := max(axes.get_ylim()[1], JND)), top)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, columnspacing=1)
    return figure


def worst_places(inputs: Floats, errors: Floats, title: str, top: float) -> Figure:
    """The cube seen down each axis, with the greatest error along each line of sight."""
    cells, worst = np.minimum((inputs * 32).astype(int), 31), np.zeros((32, 32, 32))
    np.maximum.at(worst, tuple(cells.T), errors)
    views = [worst.max(axis=axis) for axis in range(3)]
    return _three_views(views, ("Red in", "Green in", "Blue in"), title, "Greatest ΔICtCp", ERROR_COLOURS, top)


def detail_places(corrections: Ints, title: str) -> Figure:
    """The fine lattice seen down each axis, with the number of its corrected vertices along each line of sight."""
    views = [np.count_nonzero(np.abs(corrections).sum(axis=-1), axis=axis) for axis in range(3)]
    names = "Red, across the lattice", "Green, across the lattice", "Blue, across the lattice"
    return _three_views(views, names, title, "Corrections", colormaps["Purples"], max(view.max() for view in views))


def _three_views(
    views: list[Floats], names: tuple[str, ...], title: str, unit: str, colours: Any, top: float
) -> Figure:
    """`views` are those down red, green and blue."""
    figure = Figure((9, 3.2), layout="constrained")
    panels = figure.subplots(1, 3)
    for axes, view, (across, up) in zip(panels, views[::-1], ((0, 1), (0, 2), (1, 2)), strict=True):
        image = axes.imshow(view.T, origin="lower", extent=(0, 1, 0, 1), cmap=colours, vmin=0, vmax=top)
        axes.set(xlabel=names[across], ylabel=names[up])
        axes.grid(False)
    panels[0].set_title(title)
    figure.colorbar(image, ax=panels, label=unit, extend="max", shrink=0.85)
    return figure
