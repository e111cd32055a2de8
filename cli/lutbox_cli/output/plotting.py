"""What every plot shares, and the ones that `smooth` and `compare` draw."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from lutbox.colour.display import Display
from lutbox.colour.metric import mean3std
from lutbox.files.atomic import atomic_file
from lutbox.looks.comparison import worst_picture
from lutbox.pictures.footage import Frame
from lutbox.smoothing.outcome import Outcome
from lutbox.support.arrays import Floats
from lutbox.transforms.look import Look
from lutbox_cli.options.common import check_plot

RGB = "#c8372d", "#2a8c43", "#2a62c9"
ERROR_COLOURS = matplotlib.colormaps["inferno"]
_CMYK = "#0097c4", "#c9208a", "#c7a500", "#222222"
_STYLE: Any = {
    "text.parse_math": False,  # names from users' files stay text
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 10.5,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.hashsalt": "lutbox",
}


@contextmanager
def style() -> Iterator[None]:
    """Figures must be both drawn and saved inside this."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from a file name in a script that the font lacks
        yield


def encoded(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata={"Date": None, "Creator": None} if kind == "svg" else None)
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    with atomic_file(path) as scratch:
        scratch.write_bytes(encoded(figure, path.suffix[1:].lower()))


def error_scale(maps: list[Floats]) -> int:
    """The ΔICtCp at the top of a scale that several error maps share."""
    return max(int(np.ceil(np.median([np.percentile(errors, 99) for errors in maps]))), 2)


def picture_row(pictures: dict[str, Floats], maps: dict[str, Floats]) -> Figure:
    """Pictures and then error maps, side by side under their titles, with one scale for the maps."""
    shown, top = pictures | maps, error_scale(list(maps.values())[:1])
    height, width = next(iter(maps.values())).shape
    figure = Figure((4 * len(shown) + 0.8, min(4 * height / width, 8) + 0.45), layout="constrained")
    for axes, (title, values) in zip(figure.subplots(1, len(shown)), shown.items(), strict=True):
        image = axes.imshow(values, cmap=ERROR_COLOURS, vmin=0, vmax=top) if title in maps else axes.imshow(values)
        axes.set_title(title)
        axes.set_axis_off()
    figure.colorbar(image, ax=figure.axes, label="ΔICtCp", extend="max", pad=0.01)
    return figure


def write_error_map(
    first: Look,
    second: Look,
    display: Display,
    path: str | Path,
    *,
    footage: Sequence[Frame] = (),
    names: tuple[str, str] = ("first", "second"),
) -> None:
    """Draw the frame on which two looks differ most, or a test picture, through each, and a map of the difference.

    `path` is a .png, .svg or .pdf.
    """
    check_plot(Path(path))
    compared = worst_picture(first, second, display, footage)
    pictures = {f"{side}: {name[:36]}": rgb for side, name, rgb in zip("AB", names, compared.previews, strict=True)}
    errors = {f"{compared.name[:24]}: mean3std {mean3std(compared.errors):.2f}": compared.errors}
    with style():
        save(picture_row(pictures, errors), Path(path))


def draw_ramps(outcomes: list[Outcome], path: Path) -> None:
    """Each table's ramps, and below them the steps from vertex to vertex, where noise shows."""
    with style():
        figure = Figure((12, 5.5 * len(outcomes)), layout="constrained")
        grid = figure.subplots(2 * len(outcomes), 3, squeeze=False)
        for row, outcome in enumerate(outcomes):
            for column, (name, (before, after)) in enumerate(outcome.ramps.items()):
                values, steps = grid[2 * row, column], grid[2 * row + 1, column]
                for channel, colour in enumerate(RGB if before.shape[1] == 3 else _CMYK):
                    for ramp, line, label in ((before, {"alpha": 0.35, "lw": 1}, "before"), (after, {}, "after")):
                        values.plot(255 * ramp[:, channel], color=colour, label=None if channel else label, **line)
                        steps.plot(255 * (ramp[1:] - ramp[:-1])[:, channel], color=colour, **line)
                values.set(title=f"{outcome.table}: {name.lower()} path", ylabel="Output, 8-bit units")
                steps.set(xlabel="Vertex along the path", ylabel="Step to the next vertex")
        grid[0, 0].legend()
        save(figure, path)
