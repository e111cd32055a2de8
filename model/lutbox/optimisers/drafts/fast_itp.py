"""ITP and its derivatives from look-up tables, for the inner loops of the fit. Printed figures use `metric`."""

from typing import Any

import numpy as np

from lutbox.colour.display import BT2020_LUMINANCE, PQ_PEAK, Display, encoding, light_to_pq
from lutbox.colour.metric import LMS_TO_ITP, RGB_TO_LMS
from lutbox.support.arrays import Floats
from lutbox.support.jit import inline, kernel
from lutbox.support.threads import in_slices

_SEGMENTS = 4096
_DARKEST = 1e-14  # of PQ's peak: keeps the slope at black finite
_LUMA = tuple(BT2020_LUMINANCE.tolist())
_TO_ITP = tuple(map(tuple, LMS_TO_ITP.tolist()))


class FastItp:
    """One display's tables. `constants` is what kernels pass to `itp_with_slopes`.

    The matrix gives L, M and S. HLG in a gamut other than BT.2020 has a fourth row for its luminance, and so gets
    kernels of its own. The others have BT.2020's weights compiled in.
    """

    def __init__(self, display: Display) -> None:
        ramp = np.linspace(0, 1, _SEGMENTS + 1)
        matrix = RGB_TO_LMS @ display.to_bt2020 * (display.peak or PQ_PEAK) / PQ_PEAK
        if display.system_gamma != 1 and encoding(display).gamut != "BT.2020":
            matrix = np.vstack([matrix, BT2020_LUMINANCE @ display.to_bt2020])
        # PQ is tabulated against the fourth root of light, which spreads the shadows over enough entries.
        tables = np.stack([display.linear(ramp), light_to_pq(PQ_PEAK * ramp**4)])
        self.constants = tables, tuple(map(tuple, matrix.tolist())), display.system_gamma - 1

    def __call__(self, signal: Floats) -> Floats:
        """Rows of display signals as ITP."""
        return self.with_gains(signal)[:, :3]

    def with_gains(self, signal: Floats) -> Floats:
        """Rows of I, T and P, and then the squared ΔICtCp that a unit change of red, green or blue would make."""
        rows, out = np.ascontiguousarray(signal, dtype=float), np.empty((len(signal), 6))
        in_slices(lambda part: _convert(rows[part], out[part], *self.constants), len(rows))
        return out


@inline
def segment(knots: Floats, row: int, unit: float) -> tuple[Any, float, float, float]:
    """For `unit` in 0..1 across a row of knots: its segment, the share of it passed, the value, and the slope."""
    count = knots.shape[1] - 1
    scaled = unit * count
    index = np.uint32(min(int(scaled), count - 1))
    rise = knots[row, index + np.uint32(1)] - knots[row, index]
    return index, scaled - index, knots[row, index] + (scaled - index) * rise, rise * count


@inline
def dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _cone(tables: Floats, row: Any, luma: Any, light: Any, slopes: Any, scale: float, ootf: float) -> tuple[float, Any]:
    """One of L', M' and S', and its derivatives by the three signals."""
    linear = dot(row, light)
    cone = min(linear * scale + _DARKEST, 1.0)
    root = np.sqrt(np.sqrt(cone))
    _, _, value, slope = segment(tables, 1, root)
    gain, shift = slope * root / (4 * cone) * scale, ootf * linear
    return value, (
        gain * (row[0] + shift * luma[0]) * slopes[0],
        gain * (row[1] + shift * luma[1]) * slopes[1],
        gain * (row[2] + shift * luma[2]) * slopes[2],
    )


@inline
def _opponents(long: float, medium: float, short: float) -> tuple[float, float, float]:
    cones = long, medium, short
    return dot(_TO_ITP[0], cones), dot(_TO_ITP[1], cones), dot(_TO_ITP[2], cones)


@inline
def itp_with_slopes(red: float, green: float, blue: float, tables: Floats, matrix: Any, gamma: float) -> Any:
    """ITP, and its derivatives by red, by green and by blue: four triples."""
    _, _, r, dr = segment(tables, 0, min(max(red, 0.0), 1.0))
    _, _, g, dg = segment(tables, 0, min(max(green, 0.0), 1.0))
    _, _, b, db = segment(tables, 0, min(max(blue, 0.0), 1.0))
    light, slopes, scale, ootf = (r, g, b), (dr, dg, db), 1.0, 0.0
    luma = matrix[-1] if len(matrix) > 3 else _LUMA
    if gamma != 0:
        luminance = dot(luma, light) + _DARKEST
        scale, ootf = luminance**gamma, gamma / luminance
    long, dl = _cone(tables, matrix[0], luma, light, slopes, scale, ootf)
    medium, dm = _cone(tables, matrix[1], luma, light, slopes, scale, ootf)
    short, ds = _cone(tables, matrix[2], luma, light, slopes, scale, ootf)
    return (
        _opponents(long, medium, short),
        _opponents(dl[0], dm[0], ds[0]),
        _opponents(dl[1], dm[1], ds[1]),
        _opponents(dl[2], dm[2], ds[2]),
    )


@kernel
def _convert(signal: Floats, out: Floats, tables: Floats, matrix: Any, gamma: float) -> None:
    for n in range(len(signal)):
        colour, red, green, blue = itp_with_slopes(signal[n, 0], signal[n, 1], signal[n, 2], tables, matrix, gamma)
        out[n, 0], out[n, 1], out[n, 2] = colour
        out[n, 3], out[n, 4], out[n, 5] = dot(red, red), dot(green, green), dot(blue, blue)
