""".csp: Cinespace's format, with a pre-LUT of free points for each channel ahead of a 1D or 3D table."""

import numpy as np

from lutbox.files.source import Source
from lutbox.formats.text import Text, format_rows, from_red_fastest, one_line, red_fastest
from lutbox.support import limits
from lutbox.support.arrays import Floats
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import UNIT_DOMAIN, Cube, Curves, Step


def read(source: Source) -> Lut:
    """Pre-LUTs are joined by straight lines, as in colour and FFmpeg; OpenColorIO uses a spline."""
    text = Text(source)
    if (line := text.next("its first line")).keyword != "CSPLUTV100":
        raise line.error("a .csp file starts with CSPLUTV100")
    if (kind := (line := text.next("1D or 3D")).content.upper()) not in ("1D", "3D"):
        raise line.error("1D or 3D is needed here")
    notes = []
    if (ahead := text.peek()) and ahead.keyword == "BEGIN":
        text.next("the metadata")
        while (line := text.next("END METADATA")).content.upper().split() != ["END", "METADATA"]:
            notes.append(line.raw.strip())
    pre = _read_pre_lut(text)
    line = text.next("the table's size")
    stage: Step
    if kind == "1D":
        entries = limits.check_curve_entries(line.where, line.integers(1)[0])
        text.require_rows(rows := text.table(3), entries, f"a 1D table of size {entries}")
        stage = Curves.even(rows)
    else:
        red, green, blue = (limits.check_lattice_size(line.where, size) for size in line.integers(3))
        text.require_rows(rows := text.table(3), red * green * blue, f"a {red}×{green}×{blue} table")
        stage = Cube(from_red_fastest(rows, red, green, blue))
    if np.array_equal(pre.outputs, UNIT_DOMAIN):  # it only sets the domain
        stage = Cube(stage.table, pre.inputs) if isinstance(stage, Cube) else Curves.even(rows, pre.inputs)
        return Lut((stage,), notes[0] if notes else "")
    return Lut((pre, stage), notes[0] if notes else "")


def _read_pre_lut(text: Text) -> Curves:
    channels = []
    for name in ("red", "green", "blue"):
        line = text.next(f"the {name} pre-LUT")
        count = limits.check_curve_entries(line.where, line.integers(1)[0])
        inputs = np.array((line := text.next(f"the {name} pre-LUT's inputs")).numbers(count))
        if (np.diff(inputs) < 0).any() or inputs[0] == inputs[-1]:
            raise line.error("a pre-LUT's inputs must rise")
        inputs = _parted(inputs)
        channels.append((inputs, np.array(text.next(f"the {name} pre-LUT's outputs").numbers(count))))
    if len({len(inputs) for inputs, _ in channels}) > 1:  # give every channel all the points, which changes no curve
        shared = np.unique(np.concatenate([inputs for inputs, _ in channels]))
        channels = [(shared, np.interp(shared, *channel)) for channel in channels]
    return Curves(*(np.stack(side, axis=1) for side in zip(*channels, strict=True)))


def _parted(inputs: Floats) -> Floats:
    """Inputs that were printed with too few digits can repeat, as OpenColorIO's do near black. Each repeat is moved
    up by next to nothing, so that the curve steps there and keeps all its outputs."""
    _, first, run = np.unique(inputs, return_index=True, return_inverse=True)
    repeats, gaps = np.arange(len(inputs)) - first[run], np.diff(inputs)
    return inputs + repeats * gaps[gaps > 0].min() * 1e-6 / max(repeats.max(), 1)


def write(shaper: Curves | None, cube: Cube | None, title: str) -> bytes:
    if cube is not None:
        pre = (
            Curves(cube.domain, UNIT_DOMAIN) if shaper is None else Curves(shaper.inputs, cube.to_unit(shaper.outputs))
        )
        kind, size, rows = "3D", " ".join(map(str, cube.table.shape[:3])), red_fastest(cube.table)
    else:
        assert shaper is not None
        even = shaper.evened()
        pre, kind, size, rows = Curves(even.domain, UNIT_DOMAIN), "1D", str(len(even.outputs)), even.outputs
    # Quoted, so that no title can pass for the end of the metadata.
    title = one_line(title)
    title = f'"{title}"' if "METADATA" in title.upper() else title
    parts = [f"CSPLUTV100\n{kind}\n\n", f"BEGIN METADATA\n{title}\nEND METADATA\n\n" if title else ""]
    parts += [f"{len(pre.inputs)}\n{format_rows(np.stack([pre.inputs[:, c], pre.outputs[:, c]]))}" for c in range(3)]
    return "".join([*parts, f"\n{size}\n", format_rows(rows)]).encode()
