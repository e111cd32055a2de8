"""Rebuilding a LUT from keypoints by anisotropic diffusion (Tschumperlé, Porquet and Mahboubi, 2019).

Each vertex is set, again and again, to the mean of the colours one step either way along the line to its nearest
keypoint. That runs from coarse lattices to fine. The paper's equation 3 names the distance as what diffuses; it is
the colour. The number of iterations and the chain of sizes are part of the .lutk format.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from scipy.ndimage import distance_transform_edt

from lutbox.support.arrays import Floats
from lutbox.support.jit import inline, kernel
from lutbox.support.threads import in_slices, thread_count
from lutbox.transforms.steps import Cube, lattice

_ITERATIONS = 20


def diffuse(positions: Floats, colours: Floats, size: int) -> Floats:
    """A table, indexed [r, g, b, channel], from keypoints at `positions` in 0..1."""
    if size <= 2:
        table = np.broadcast_to(colours.mean(axis=0), (2, 2, 2, 3))
    else:
        coarse = diffuse(positions, colours, (size + 1) // 2)
        table = Cube(coarse, trilinear=True)(lattice(size).reshape(-1, 3)).reshape(size, size, size, 3)
    # One vertex of margin before and two after, for the cubic's taps; and a fourth channel, for vector loads.
    current = np.zeros((size + 3,) * 3 + (4,), dtype=np.float32)
    inner = (slice(1, size + 1),) * 3 + (slice(3),)
    current[inner] = table
    voxels, owner, sharing = np.unique(
        np.round(positions * (size - 1)).astype(int), return_inverse=True, return_counts=True, axis=0
    )
    means = np.stack([np.bincount(owner.ravel(), colours[:, c]) / sharing for c in range(3)], axis=1)
    current[inner][tuple(voxels.T)] = means
    free = np.ones((size,) * 3, dtype=bool)
    free[tuple(voxels.T)] = False

    steps, following = directions(distance_transform_edt(free)) * free[..., None], current.copy()
    parts = min(thread_count(), 1 + size // 12)
    for _ in range(_ITERATIONS):
        for axis in range(3):
            planes = np.moveaxis(current, axis, 0)
            planes[0], planes[size + 1 :] = planes[1], planes[size]
        source, sink = current.reshape(-1), following
        in_slices(lambda reds: _iterate(source, steps, sink, reds.start, reds.stop), size, parts)  # noqa: B023
        current, following = following, current
    return current[inner].astype(float)


def directions(distance: Floats) -> Floats:
    """The unit gradient. Each derivative is the forward or the backward one, whichever is larger in size."""
    gradient = np.empty((*distance.shape, 3), dtype=np.float32)
    for axis in range(3):
        rises = np.moveaxis(np.diff(distance.astype(np.float32), axis=axis), axis, 0)
        out = np.moveaxis(gradient[..., axis], axis, 0)
        out[0], out[-1] = rises[0], rises[-1]
        out[1:-1] = np.where(np.abs(rises[1:]) > np.abs(rises[:-1]), rises[1:], rises[:-1])
    return gradient / np.maximum(np.sqrt(np.einsum("...c,...c->...", gradient, gradient)), 1e-9)[..., None]


@intrinsic
def _tricubic(_context: Any, flat: Any, start: Any, strides: Any, weights: Any) -> Any:
    """RGB from 4×4×4 taps. A row of four taps is one vector of 16 floats, which numba would not find by itself."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, steps, taps = arguments
        data = context.make_array(signature.args[0])(context, builder, array).data
        vector, lanes = ir.VectorType(ir.FloatType(), 16), ir.VectorType(ir.IntType(32), 16)
        fast = ("fast",)

        def spread(values: list[Any]) -> Any:
            seed = ir.Constant(vector, ir.Undefined)
            for lane, value in enumerate(values):
                seed = builder.insert_element(seed, value, ir.IntType(32)(lane))
            return builder.shuffle_vector(seed, seed, lanes([n * len(values) // 16 for n in range(16)]))

        def blend(axis: int, at: Any) -> Any:
            if axis == 2:
                return builder.load(builder.bitcast(builder.gep(data, [at]), vector.as_pointer()), align=4)
            total = None
            for tap in range(4):
                term = builder.fmul(blend(axis + 1, at), spread([builder.extract_value(taps, [axis, tap])]), flags=fast)
                total = term if total is None else builder.fadd(total, term, flags=fast)
                at = builder.add(at, builder.extract_value(steps, axis))
            return total

        row = builder.fmul(blend(0, first), spread([builder.extract_value(taps, [2, tap]) for tap in range(4)]))
        for half in (8, 4):
            row = builder.fadd(row, builder.shuffle_vector(row, row, lanes([(n + half) % 16 for n in range(16)])))
        rgb = [builder.extract_element(row, ir.IntType(32)(channel)) for channel in range(3)]
        return context.make_tuple(builder, signature.return_type, rgb)

    return types.UniTuple(types.float32, 3)(flat, start, strides, weights), generate


@inline
def _taps(position: float, size: int) -> Any:
    """The first tap, and the four Catmull-Rom weights."""
    f = np.float32
    clamped = min(max(f(position), f(0)), f(size - 1))
    t = clamped - np.floor(clamped)
    s, half = f(1) - t, f(0.5)
    before, after = -half * t * s * s, -half * t * t * s
    return int(clamped), (before, s - f(2) * before + after, t - f(2) * after + before, after)


@inline
def sample(flat: Floats, size: int, red: float, green: float, blue: float) -> Any:
    (i, a), (j, b), (k, c) = _taps(red, size), _taps(green, size), _taps(blue, size)
    side = size + 3
    return _tricubic(flat, 4 * ((i * side + j) * side + k), (4 * side * side, 4 * side), (a, b, c))


@kernel
def _iterate(flat: Floats, steps: Floats, out: Floats, first: int, last: int) -> None:
    size = len(steps)
    for i in range(first, last):
        for j in range(size):
            for k in range(size):
                r, g, b = np.float32(i), np.float32(j), np.float32(k)
                x, y, z = steps[i, j, k, 0], steps[i, j, k, 1], steps[i, j, k, 2]  # zero at a keypoint
                ahead, behind = sample(flat, size, r + x, g + y, b + z), sample(flat, size, r - x, g - y, b - z)
                for c in range(3):
                    out[i + 1, j + 1, k + 1, c] = np.float32(0.5) * (ahead[c] + behind[c])
