""".spi1d and .spi3d: Sony Pictures Imageworks' formats."""

import numpy as np

from lutbox.files.source import Source
from lutbox.formats.text import Line, Text, format_rows
from lutbox.support import limits
from lutbox.support.errors import LutboxError
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Cube, Curves


def read_1d(source: Source) -> Lut:
    text = Text(source)
    header = {line.keyword: line for line in text.keywords()}
    low, high = header["FROM"].numbers(2) if "FROM" in header else (0.0, 1.0)
    if low >= high:
        raise header["FROM"].error("the input range must rise from its minimum to its maximum")
    if missing := [keyword for keyword in ("LENGTH", "COMPONENTS") if keyword not in header]:
        raise LutboxError(f"{source.path}: no {missing[0].title()} line before the table, so this is not a .spi1d file")
    entries = limits.check_curve_entries(header["LENGTH"].where, header["LENGTH"].integers(1)[0])
    if (columns := header["COMPONENTS"].integers(1)[0]) not in (1, 2, 3):
        raise header["COMPONENTS"].error("there must be 1, 2 or 3 components")
    closings: list[Line] = []

    def on_keyword(line: Line) -> None:
        if line.keyword != "}":
            raise line.error(f"{line.content[:30]!r} is not a number")
        closings.append(line)

    rows = text.table(columns, on_keyword)
    text.require_rows(rows, entries, f"Length {entries}")
    if not closings:
        raise text.cut_off("before its closing }")
    rows = rows.repeat(3, axis=1) if columns == 1 else np.pad(rows, ((0, 0), (0, 3 - columns)))
    return Lut((Curves.even(rows, np.array([[low] * 3, [high] * 3])),))


def write_1d(curves: Curves) -> bytes:
    even = curves.evened(same_domain=True)
    header = f"Version 1\nFrom {format_rows(even.domain[:, :1].T)}Length {len(even.outputs)}\nComponents 3\n"
    return f"{header}{{\n{format_rows(even.outputs)}}}\n".encode()


def read_3d(source: Source) -> Lut:
    text = Text(source)
    if (line := text.next("its first line")).keyword != "SPILUT":
        raise line.error("a .spi3d file starts with SPILUT")
    text.next("the channel counts").integers(2)
    line = text.next("the table's size")
    shape = [limits.check_lattice_size(line.where, size) for size in line.integers(3)]
    rows = text.table(6)
    text.require_rows(rows, int(np.prod(shape)), f"a {'×'.join(map(str, shape))} table")
    places = rows[:, :3]
    if len(wrong := np.flatnonzero(((places < 0) | (places >= shape) | (places != np.floor(places))).any(axis=1))):
        raise text.row(wrong[0]).error("this index is not in the table")
    flat = np.ravel_multi_index(tuple(places.astype(int).T), shape)
    order = np.argsort(flat, kind="stable")
    if len(repeats := order[1:][np.diff(flat[order]) == 0]):
        raise text.row(repeats.min()).error("this index is given twice")
    return Lut((Cube(rows[order, 3:].reshape(*shape, 3)),))


def write_3d(cube: Cube) -> bytes:
    shape = cube.table.shape[:3]
    rows = np.column_stack([np.indices(shape).reshape(3, -1).T, cube.table.reshape(-1, 3)])
    return f"SPILUT 1.0\n3 3\n{' '.join(map(str, shape))}\n{format_rows(rows)}".encode()
