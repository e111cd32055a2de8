"""A look's exposure table, in words and as a plot."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from lutbox.colour.display import Display
from lutbox.support.errors import LutboxError
from lutbox.transforms.exposure import exposure_table
from lutbox.transforms.look import Look
from lutbox_cli.output.console import table

_NO_CAMERA = "An exposure table needs the look's camera, which --input-space names"


def of_exposures(look: Look, display: Display | None) -> tuple[dict[str, Any], str]:
    rows = exposure_table(look, display)
    cells = [
        [row.name, row.code_in, row.code_out, "–" if row.nits is None else f"{round(row.nits, 4):g}"] for row in rows
    ]
    text = f"{table([['Stops', 'Code in', 'Code out', 'Nits'], *cells])}\nCodes are those of 10-bit luma on a cable."
    return {"exposure": list(map(asdict, rows))}, text if rows else f"{_NO_CAMERA}."


def draw_exposures(look: Look, display: Display | None, name: str, path: Path) -> None:
    """Draw the codes on either side of the look against the exposure, and the light if the display is known."""
    from matplotlib.figure import Figure

    from lutbox_cli.output.plotting import RGB, save, style

    rows = exposure_table(look, display, list(np.arange(-8, 12, 0.125)))[1:]
    if not rows:
        raise LutboxError(f"{name}: {_NO_CAMERA}")
    stops = [0 if row.name == "18% grey" else float(row.name) for row in rows]
    grey, has_nits = rows[stops.index(0)], rows[0].nits is not None
    with style():
        figure = Figure((5.5 + 5.5 * has_nits, 4.2), layout="constrained")
        figure.suptitle(name, x=0.01, ha="left", weight="bold")
        (codes, *light) = figure.subplots(1, 1 + has_nits, squeeze=False)[0]
        codes.plot(stops, [row.code_in for row in rows], color="#888888", label=f"In: grey at {grey.code_in}")
        codes.plot(stops, [row.code_out for row in rows], color=RGB[2], label=f"Out: grey at {grey.code_out}")
        codes.set(title="On a waveform monitor", ylabel="10-bit code", ylim=(0, 1023), yticks=(64, 256, 512, 768, 940))
        codes.legend(loc="upper left")
        for axes in light:
            axes.semilogy(stops, [max(row.nits or 0, 1e-4) for row in rows], color=RGB[2])
            axes.set(title=f"On the display: grey at {grey.nits:.3g} nits", ylabel="Nits")
            axes.yaxis.set_major_formatter("{x:g}")
        for axes in codes, *light:
            axes.set(xlabel="Stops from 18% grey", xticks=range(-8, int(stops[-1]) + 1, 2))
        save(figure, path)
