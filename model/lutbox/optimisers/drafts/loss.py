"""Kernels of the float pipeline: the error of each sample, the loss and its gradient, and its curvature.

A batch is a float32 array with a row a sample, in the columns named below. A sample whose ΔICtCp is e costs
`SQUARE·e² + TINT·(its chroma error)²`, where e² includes the noise that rounding will add.
"""

from typing import Any, NamedTuple

import numpy as np

from lutbox.optimisers.drafts.fast_itp import dot, itp_with_slopes, segment
from lutbox.support.arrays import Floats, Ints
from lutbox.support.jit import inline, kernel

INPUT = 0  # three columns: what the shaper takes, in 0..1
TARGET = 3  # three columns: the reference's ITP
NOISE = 6  # three columns: the squared error that rounding vertices adds, where the curve's slope is 1
SQUARE, TINT = 9, 10
CODES = 11  # three columns: the input code over 2^bits, which is INPUT too unless there is a matrix
COLUMNS = 14
PARTS = 4  # a batch is shared out in a fixed number of parts, so that sums do not depend on the number of threads
_FLOOR = 0.01  # about the squared error of rounding to 12 bits


class _Traced(NamedTuple):
    """One sample on its way through the pipeline."""

    axes: Any  # `_axis` of red, green and blue
    corners: Any  # the tetrahedron's four vertices
    weights: Any  # and their weights
    steps: Any  # the step at which each axis is crossed
    outputs: Any  # each channel's `segment` of the output curve
    slopes: Any  # the derivatives of ITP by each channel's signal
    residual: Any  # the result less the target, in ITP
    squared: float  # the squared error, with the noise of rounding


@inline
def _axis(shapers: Floats, channel: int, unit: float, size: int) -> Any:
    """The cell, the fraction, the shaper's segment, the share of it passed, and its slope."""
    index, share, position, slope = segment(shapers, channel, unit)
    cell = min(int(position), size - 2)
    return cell, position - cell, index, share, slope


@inline
def _walk(red: Any, green: Any, blue: Any, size: int) -> Any:
    """The tetrahedron's four vertices, their weights, and the step (0 to 2) at which each axis is crossed."""
    r, g, b = red[1], green[1], blue[1]
    steps = int(g > r) + int(b > r), int(r >= g) + int(b > g), int(r >= b) + int(g >= b)
    first = size * size * (steps[0] == 0) + size * (steps[1] == 0) + (steps[2] == 0)
    last = size * size * (steps[0] == 2) + size * (steps[1] == 2) + (steps[2] == 2)
    start = (red[0] * size + green[0]) * size + blue[0]
    end = start + size * size + size + 1
    most, least = max(r, g, b), min(r, g, b)
    middle = r + g + b - most - least
    at = np.uint32(start), np.uint32(start + first), np.uint32(end - last), np.uint32(end)
    return at, (1 - most, most - middle, middle - least, least), steps


@inline
def _corner(red: Any, green: Any, blue: Any, size: int, corner: int) -> tuple[int, float]:
    """One of a cell's eight vertices, and its trilinear weight."""
    i, j, k = corner >> 2, (corner >> 1) & 1, corner & 1
    weight = (red[1] if i else 1 - red[1]) * (green[1] if j else 1 - green[1]) * (blue[1] if k else 1 - blue[1])
    return ((red[0] + i) * size + green[0] + j) * size + blue[0] + k, weight


@inline
def _triple(array: Floats, row: Any, column: int = 0) -> Any:
    return array[row, column], array[row, column + 1], array[row, column + 2]


@inline
def _plus(a: Any, weight: float, b: Any) -> Any:
    return a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2]


@inline
def _add(array: Floats, row: Any, weight: float, values: Any) -> None:
    array[row, 0] += weight * values[0]
    array[row, 1] += weight * values[1]
    array[row, 2] += weight * values[2]


@inline
def _forward(batch: Floats, n: int, model: Any, metric: Any) -> _Traced:
    shapers, vertices, curve, size, trilinear = model
    red = _axis(shapers, 0, batch[n, INPUT], size)
    green = _axis(shapers, 1, batch[n, INPUT + 1], size)
    blue = _axis(shapers, 2, batch[n, INPUT + 2], size)
    at, weights, steps = _walk(red, green, blue, size)
    total = 0.0, 0.0, 0.0
    if trilinear:
        for corner in range(8):
            vertex, weight = _corner(red, green, blue, size, corner)
            total = _plus(total, weight, _triple(vertices, vertex))
    else:
        total = _plus(_plus(total, weights[0], _triple(vertices, at[0])), weights[1], _triple(vertices, at[1]))
        total = _plus(_plus(total, weights[2], _triple(vertices, at[2])), weights[3], _triple(vertices, at[3]))
    out = segment(curve, 0, total[0]), segment(curve, 0, total[1]), segment(curve, 0, total[2])
    colour, d_red, d_green, d_blue = itp_with_slopes(out[0][2], out[1][2], out[2][2], *metric)
    residual = _plus(colour, -1.0, _triple(batch, n, TARGET))
    noise = dot(_triple(batch, n, NOISE), (out[0][3] ** 2, out[1][3] ** 2, out[2][3] ** 2))
    squared = dot(residual, residual) + noise + _FLOOR
    return _Traced((red, green, blue), at, weights, steps, out, (d_red, d_green, d_blue), residual, squared)


@kernel
def errors(batch: Floats, model: Any, metric: Any, out: Floats) -> None:
    for n in range(len(batch)):
        out[n] = np.sqrt(_forward(batch, n, model, metric).squared)


@kernel
def residuals(batch: Floats, model: Any, metric: Any, out: Floats) -> None:
    """Each sample's result less its target, in ITP."""
    for n in range(len(batch)):
        out[n, 0], out[n, 1], out[n, 2] = _forward(batch, n, model, metric).residual


@kernel
def cells(batch: Floats, shapers: Floats, size: int, out: Ints) -> None:
    """The first vertex of each sample's cell."""
    for n in range(len(batch)):
        out[n] = 0
        for c in range(3):
            out[n] = out[n] * size + _axis(shapers, c, batch[n, INPUT + c], size)[0]


@inline
def _scatter(knots: Floats, row: int, index: Any, share: float, value: float, d_slope: float) -> None:
    knots[row, index] += value * (1 - share) - d_slope
    knots[row, index + np.uint32(1)] += value * share + d_slope


@kernel
def gradient(
    batch: Floats, model: Any, metric: Any, d_shapers: Floats, d_vertices: Floats, d_curve: Floats, d_inputs: Floats
) -> float:
    """Return the loss, and add its derivatives to the last four arguments. A trilinear model has no shaper.

    `d_inputs` has a row a sample, or none if those derivatives are not wanted.
    """
    _, vertices, curve, size, trilinear = model
    loss = 0.0
    for n in range(len(batch)):
        traced = _forward(batch, n, model, metric)
        axes, at, weights, steps = traced.axes, traced.corners, traced.weights, traced.steps
        out, slopes, residual = traced.outputs, traced.slopes, traced.residual
        tint = batch[n, TINT]
        loss += batch[n, SQUARE] * traced.squared + tint * (residual[1] ** 2 + residual[2] ** 2)
        scale = 2 * batch[n, SQUARE]
        d_colour = scale * residual[0], (scale + 2 * tint) * residual[1], (scale + 2 * tint) * residual[2]
        d_signal = dot(d_colour, slopes[0]), dot(d_colour, slopes[1]), dot(d_colour, slopes[2])
        noisy = scale * (curve.shape[1] - 1)
        _scatter(d_curve, 0, out[0][0], out[0][1], d_signal[0], noisy * batch[n, NOISE] * out[0][3])
        _scatter(d_curve, 0, out[1][0], out[1][1], d_signal[1], noisy * batch[n, NOISE + 1] * out[1][3])
        _scatter(d_curve, 0, out[2][0], out[2][1], d_signal[2], noisy * batch[n, NOISE + 2] * out[2][3])
        d_sum = d_signal[0] * out[0][3], d_signal[1] * out[1][3], d_signal[2] * out[2][3]
        if trilinear:
            for corner in range(8):
                vertex, weight = _corner(axes[0], axes[1], axes[2], size, corner)
                _add(d_vertices, vertex, weight, d_sum)
            continue
        v0, v1 = dot(d_sum, _triple(vertices, at[0])), dot(d_sum, _triple(vertices, at[1]))
        v2, v3 = dot(d_sum, _triple(vertices, at[2])), dot(d_sum, _triple(vertices, at[3]))
        _add(d_vertices, at[0], weights[0], d_sum)
        _add(d_vertices, at[1], weights[1], d_sum)
        _add(d_vertices, at[2], weights[2], d_sum)
        _add(d_vertices, at[3], weights[3], d_sum)
        d_red = _pick(steps[0], v1 - v0, v2 - v1, v3 - v2)
        d_green = _pick(steps[1], v1 - v0, v2 - v1, v3 - v2)
        d_blue = _pick(steps[2], v1 - v0, v2 - v1, v3 - v2)
        _scatter(d_shapers, 0, axes[0][2], axes[0][3], d_red, 0.0)
        _scatter(d_shapers, 1, axes[1][2], axes[1][3], d_green, 0.0)
        _scatter(d_shapers, 2, axes[2][2], axes[2][3], d_blue, 0.0)
        if len(d_inputs):
            _add(d_inputs, n, 1.0, (d_red * axes[0][4], d_green * axes[1][4], d_blue * axes[2][4]))
    return loss


@inline
def _pick(step: int, first: float, second: float, third: float) -> float:
    """A choice by arithmetic, since a branch on the step could not be predicted."""
    return first * (step == 0) + second * (step == 1) + third * (step == 2)


@inline
def _inner_product(a: Any, b: Any, scale: float, tint: float) -> float:
    return scale * dot(a, b) + tint * (a[1] * b[1] + a[2] * b[2])


@kernel
def vertex_curvature(batch: Floats, model: Any, metric: Any, least_slope: float, blocks: Floats) -> None:
    """Add each vertex's Gauss-Newton block (rr, gg, bb, rg, rb, gb), and in column 6 the weight of its samples."""
    size, trilinear = model[3], model[4]
    for n in range(len(batch)):
        traced = _forward(batch, n, model, metric)
        axes, out, slopes = traced.axes, traced.outputs, traced.slopes
        scale, tint = 2 * batch[n, SQUARE], 2 * batch[n, TINT]
        r = _plus((0.0, 0.0, 0.0), max(out[0][3], least_slope), slopes[0])
        g = _plus((0.0, 0.0, 0.0), max(out[1][3], least_slope), slopes[1])
        b = _plus((0.0, 0.0, 0.0), max(out[2][3], least_slope), slopes[2])
        block = (
            _inner_product(r, r, scale, tint),
            _inner_product(g, g, scale, tint),
            _inner_product(b, b, scale, tint),
            _inner_product(r, g, scale, tint),
            _inner_product(r, b, scale, tint),
            _inner_product(g, b, scale, tint),
            scale,
        )
        for corner in range(8 if trilinear else 4):
            if trilinear:
                vertex, weight = _corner(axes[0], axes[1], axes[2], size, corner)
            else:
                vertex, weight = np.int64(traced.corners[corner]), traced.weights[corner]
            for entry in range(7):
                blocks[vertex, entry] += weight * weight * block[entry]


@inline
def _add_split(rows: Floats, knot: int, share: float, weight: float, change: Any) -> None:
    _add(rows, knot, weight * (1 - share), change)
    _add(rows, knot + 1, weight * share, change)


@kernel
def knot_curvature(
    batch: Floats, model: Any, metric: Any, coupling: Any, starts: Ints, rows: Floats, used: Ints, hessian: Floats
) -> None:
    """Add the Gauss-Newton matrix of all knots, given that vertices follow them as `knot_coupling` says.

    `starts` holds the index of the first knot of the red, green and blue shapers and of the curve. `rows` and `used`
    are scratch space, with a row a knot; `rows` must be zero.
    """
    _, vertices, curve, _, _ = model
    node_segments, node_shares, axis_slopes, per_rise = coupling
    for n in range(len(batch)):
        traced = _forward(batch, n, model, metric)
        axes, at, weights, steps = traced.axes, traced.corners, traced.weights, traced.steps
        out, slopes = traced.outputs, traced.slopes
        for c in range(3):
            _add_split(rows, starts[3] + out[c][0], out[c][1], 1.0, slopes[c])
            for k in range(4):
                index, share, _, _ = segment(curve, 0, vertices[at[k], c])
                _add_split(rows, starts[3] + index, share, -weights[k] * out[c][3] * per_rise[at[k], c], slopes[c])
            for axis in range(3):
                rise = vertices[at[steps[axis] + 1], c] - vertices[at[steps[axis]], c]
                _add_split(rows, starts[axis] + axes[axis][2], axes[axis][3], rise * out[c][3], slopes[c])
                for k in range(4):
                    node = axes[axis][0] + (k > steps[axis])
                    weight = -weights[k] * out[c][3] * axis_slopes[axis, at[k], c]
                    _add_split(
                        rows, starts[axis] + node_segments[axis, node], node_shares[axis, node], weight, slopes[c]
                    )
        count = 0
        for knot in range(len(rows)):
            used[count] = knot
            count += rows[knot, 0] != 0
        scale, tint = 2 * batch[n, SQUARE], 2 * batch[n, TINT]
        for a in range(count):
            for b in range(count):
                hessian[used[a], used[b]] += _inner_product(_triple(rows, used[a]), _triple(rows, used[b]), scale, tint)
        for a in range(count):
            rows[used[a], 0] = rows[used[a], 1] = rows[used[a], 2] = 0.0
