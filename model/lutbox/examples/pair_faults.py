"""Telling when no LUT can explain a pair of pictures, since one colour becomes different ones in different places."""

import numpy as np

from lutbox.examples.fitting import usable_examples
from lutbox.support.arrays import Floats, Ints
from lutbox.transforms.lut import Lut

_MOST_PIXELS, _MOST_SIDE = 1_000_000, 1024
_CELLS, _TILES, _LEAST_TILE = 64, 12, 8  # along each side of the cube, and of the picture; and pixels
_PLACE_MATTERS, _SCATTERED = 2.0, 8.0  # in 8-bit units
_CLEAR_PEAK = 3  # times the correlation that there is with no shift
_ROWS, _COLUMNS = ("top", "middle", "bottom"), ("left", "centre", "right")


def why_unexplained(lut: Lut, before: Floats, after: Floats) -> str | None:
    """For examples shaped (height, width, 3), or as rows. `lut` is the fit to them."""
    is_picture = before.ndim == 3 and min(before.shape[:2]) >= 2 * _LEAST_TILE
    stride = int(np.ceil(np.sqrt(before.size / 3 / _MOST_PIXELS)))
    some = [each[::stride, ::stride] if is_picture else each.reshape(-1, 3)[:: stride**2] for each in (before, after)]
    scatter, alike = _scatter(lut, *some)
    typical = float(np.sqrt((scatter**2).sum() / max(alike, 1)))
    if is_picture and typical > _PLACE_MATTERS / 4 and any(shift := _shift(before, after)):
        return f"the second picture lies {shift[1]} pixels across and {shift[0]} down from the first"
    if is_picture and (place := _where_it_matters(scatter)):
        return f"the same colours come out differently {place}, as with a vignette or a window"
    if typical > _SCATTERED:
        return (
            f"the same colours come out {typical:.0f} 8-bit units apart, as with other frames, a resize or heavy grain"
        )
    return None


def _scatter(lut: Lut, before: Floats, after: Floats) -> tuple[Floats, int]:
    """What is left once even the finest LUT has done all it can, in 8-bit units; and how many examples can show it."""
    usable = usable_examples(before, after)
    misses, scatter = 255 * (after[usable] - lut(before[usable])), np.zeros(before.shape)
    cells = (before[usable] * (_CELLS - 1e-3)).astype(int) @ [_CELLS**2, _CELLS, 1]
    scatter[usable] = misses - _means(cells, misses)[cells]
    return scatter, len(cells) - len(np.unique(cells))


def _means(groups: Ints, rows: Floats) -> Floats:
    sums = np.stack([np.bincount(groups, column) for column in rows.T], axis=1)
    return np.asarray(sums / np.maximum(np.bincount(groups), 1)[:, None])


def _where_it_matters(scatter: Floats) -> str | None:
    """Grain averages out over a tile, and anything that depends on the place does not."""
    down, across = (min(_TILES, side // _LEAST_TILE) for side in scatter.shape[:2])
    rows, columns = (
        np.arange(side) * count // side for side, count in zip(scatter.shape, (down, across), strict=False)
    )
    means = np.linalg.norm(_means((rows[:, None] * across + columns).ravel(), scatter.reshape(-1, 3)), axis=1)
    by_chance = 4 * np.sqrt((scatter**2).sum() / len(means)) * len(means) / scatter[..., 0].size
    if means.max() < max(_PLACE_MATTERS, by_chance):
        return None
    row, column = divmod(int(means.argmax()), across)
    place = f"{_ROWS[3 * row // down]} {_COLUMNS[3 * column // across]}"
    return f"by place, most at the {place} ({means.max():.1f} 8-bit units)"


def _shift(before: Floats, after: Floats) -> tuple[int, int]:
    """Down and across, by phase correlation of the middle of the pictures, which a look hardly affects."""
    middle = tuple(slice(max((side - _MOST_SIDE) // 2, 0), (side + _MOST_SIDE) // 2) for side in before.shape[:2])
    first, second = (np.nan_to_num(each[middle].mean(axis=2), posinf=0, neginf=0) for each in (before, after))
    window = np.outer(*map(np.hanning, first.shape))
    cross = np.fft.rfft2((second - second.mean()) * window) * np.fft.rfft2((first - first.mean()) * window).conj()
    peaks = np.abs(np.fft.irfft2(cross / np.maximum(np.abs(cross), 1e-12), first.shape))
    if peaks.max() < max(_CLEAR_PEAK * peaks[0, 0], 12 * peaks.std()):
        return 0, 0
    at, sides = np.array(np.unravel_index(peaks.argmax(), peaks.shape)), np.array(peaks.shape)
    down, across = ((at + sides // 2) % sides - sides // 2).tolist()
    return down, across
