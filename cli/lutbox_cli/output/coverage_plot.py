"""The picture that `fit` draws: the colours that the examples cover, and a frame with the others marked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from lutbox.examples.checking import ExampleCheck
from lutbox.pictures.footage import Frame
from lutbox.pictures.pixels.codes import image_codes
from lutbox.pictures.pixels.sample import sample_picture
from lutbox.transforms.lut import Lut
from lutbox_cli.output.plotting import save, style

_SLICES, _SIDE = 8, 96
_MARK, _EMPTY = (1.0, 0.0, 1.0), 0.96


def draw_coverage(check: ExampleCheck, lut: Lut, footage: Sequence[Frame], path: Path) -> None:
    """The frame is the least covered of `footage`, or else the test picture."""
    with style():
        figure = Figure((13, 6.4), layout="constrained")
        rows = figure.add_gridspec(2, 1, height_ratios=(1, 1.85))
        above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
        above.suptitle(f"The examples cover {check.cube_covered:.1%} of the cube", x=0.005, ha="left", weight="bold")
        green, red = np.indices((_SIDE, _SIDE)) / (_SIDE - 1)
        for number, axes in enumerate(above.subplots(1, _SLICES, sharey=True)):
            rgb = np.dstack([red, green, np.full_like(red, blue := (number + 0.5) / _SLICES)])
            axes.imshow(np.where(check.covers(rgb)[..., None], rgb, _EMPTY), origin="lower", extent=(0, 1, 0, 1))
            axes.set(
                title=f"Blue {blue:.2f}", xlabel="Red", ylabel=None if number else "Green", xticks=(0, 1), yticks=(0, 1)
            )
            axes.grid(False)

        frame = footage[int(np.argmin([share for _, share in check.frames_covered]))] if footage else None
        signals = image_codes(frame.picture().thumbnail() if frame else sample_picture(), 16, "full") / 65535
        graded, covered = np.clip(lut(signals), 0, 1), check.covers(signals)
        name = frame.name[:40] if frame else "lutbox's test picture"
        pictures = {
            f"{name}, through the LUT": graded,
            f"Magenta marks the {1 - covered.mean():.1%} that is not covered": np.where(
                covered[..., None], graded, _MARK
            ),
        }
        for axes, (title, picture) in zip(below.subplots(1, 2), pictures.items(), strict=True):
            axes.imshow(picture)
            axes.set_title(title)
            axes.set_axis_off()
        save(figure, path)
