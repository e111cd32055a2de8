"""Kernels that interpolate a float cube. `flat` has a row a vertex, and `unit` a row an input in 0..1."""

from lutbox.support.arrays import Floats
from lutbox.support.jit import inline, kernel


@inline
def _locate(unit: float, size: int) -> tuple[int, float]:
    position = (min(unit, 1.0) if unit > 0 else 0.0) * (size - 1)  # written so that NaN counts as 0
    cell = min(int(position), size - 2)
    return cell, position - cell


@kernel
def tetrahedral(flat: Floats, shape: tuple[int, ...], unit: Floats, out: Floats) -> None:
    red_stride, green_stride = shape[1] * shape[2], shape[2]
    for n in range(len(unit)):
        i, f1 = _locate(unit[n, 0], shape[0])
        j, f2 = _locate(unit[n, 1], shape[1])
        k, f3 = _locate(unit[n, 2], shape[2])
        s1, s2, s3 = red_stride, green_stride, 1
        if f1 < f2:
            f1, f2, s1, s2 = f2, f1, s2, s1
        if f2 < f3:
            f2, f3, s2, s3 = f3, f2, s3, s2
        if f1 < f2:
            f1, f2, s1, s2 = f2, f1, s2, s1
        at = i * red_stride + j * green_stride + k
        for c in range(3):
            out[n, c] = (
                (1 - f1) * flat[at, c]
                + (f1 - f2) * flat[at + s1, c]
                + (f2 - f3) * flat[at + s1 + s2, c]
                + f3 * flat[at + s1 + s2 + s3, c]
            )


@kernel
def trilinear(flat: Floats, shape: tuple[int, ...], unit: Floats, out: Floats) -> None:
    for n in range(len(unit)):
        i, r = _locate(unit[n, 0], shape[0])
        j, g = _locate(unit[n, 1], shape[1])
        k, b = _locate(unit[n, 2], shape[2])
        for c in range(3):
            total = 0.0
            for corner in range(8):
                di, dj, dk = corner >> 2, (corner >> 1) & 1, corner & 1
                weight = (r if di else 1 - r) * (g if dj else 1 - g) * (b if dk else 1 - b)
                total += weight * flat[((i + di) * shape[1] + j + dj) * shape[2] + k + dk, c]
            out[n, c] = total
