"""The ways in which an image can hold a cube, and telling them apart.

`hald`: the cube's values in order, red changing fastest, folded into a square of side L³ for a cube of size L².
`tiles`: a square tile for each level of blue, in a grid, a row or a column. Red runs across a tile and green down it.
`tiles-flipped`: the same upside down, as programs save it whose images start at the bottom.
"""

from pathlib import Path

import numpy as np

from lutbox.formats.text import from_red_fastest
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, warn

LAYOUTS = "hald", "tiles", "tiles-flipped"
_CLEARLY_SMOOTHER = 1.5
_LEAST_RISE = 0.01


def cube_of(path: Path, pixels: Floats, layout: str | None, layout_setting: str) -> Floats:
    """The table, indexed [r, g, b, channel]. Without a `layout`, it is the one in which the table is smooth."""
    height, width, _ = pixels.shape
    size, level = round((width * height) ** (1 / 3)), round(width ** (1 / 3))
    tables = {}
    if width == height == level**3 and level >= 2:
        tables["hald"] = from_red_fastest(pixels, size, size, size)
    if width * height == size**3 and size > 2 and width % size == height % size == 0:
        tables |= {"tiles": _from_tiles(pixels, size), "tiles-flipped": _from_tiles(pixels[::-1], size)}
    if not tables:
        hint = "; `read_keypoints()` reads keypoint images" if 2 in (width, height) else ""
        raise LutboxError(
            f"{path}: {width}×{height} is not a Hald CLUT, whose side is 8, 27, 64 … 4096, nor N tiles of N×N{hint}"
        )
    layout = layout or _likely(path, tables, layout_setting)
    if layout not in tables:
        raise LutboxError(f"{path}: {width}×{height} cannot have the layout {layout!r}, only {' or '.join(tables)}")
    return np.ascontiguousarray(tables[layout], dtype=float)


def _from_tiles(pixels: Floats, size: int) -> Floats:
    tiles = pixels.reshape(len(pixels) // size, size, -1, size, 3)  # tile row, green, tile column, red
    return tiles.transpose(3, 1, 0, 2, 4).reshape(size, size, size, 3)


def _roughness(table: Floats) -> float:
    some = slice(None, None, 1 + len(table) // 32)
    lines = table[:, some, some], table[some, :, some], table[some, some, :]
    return sum(float(np.abs(np.diff(each, 2, axis=axis)).mean()) for axis, each in enumerate(lines))


def _likely(path: Path, tables: dict[str, Floats], layout_setting: str) -> str:
    if "tiles" not in tables:
        return "hald"
    rough = {name: _roughness(table) for name, table in tables.items()}
    least = min(rough["tiles"], rough["tiles-flipped"])
    if "hald" in tables and rough["hald"] <= _CLEARLY_SMOOTHER * least:
        if least < _CLEARLY_SMOOTHER * rough["hald"]:
            warn(f"{path}: reading it as a Hald CLUT, but it could as well be tiles; say which with {layout_setting}")
        return "hald"
    # Turning a row of tiles over leaves it as smooth as it was. But then green runs against red and blue.
    likely = [name for name in LAYOUTS[1:] if _green_follows(tables[name]) and rough[name] <= _CLEARLY_SMOOTHER * least]
    if len(likely) != 1:
        raise LutboxError(
            f"{path}: cannot tell which way up its tiles are; set {layout_setting} to tiles or tiles-flipped"
        )
    return likely[0]


def _green_follows(table: Floats) -> bool:
    red, green, blue = (float(np.diff(table[..., axis].take([0, -1], axis), axis=axis).mean()) for axis in range(3))
    rises = np.array([red, green, blue]) * np.sign(green)
    return bool(rises[1] > _LEAST_RISE and rises.min() > -_LEAST_RISE and max(rises[0], rises[2]) > _LEAST_RISE)
