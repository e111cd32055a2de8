"""A bare L-BFGS. SciPy's spends longer on its bounds machinery than the loss takes, at a million unknowns."""

from collections import deque
from collections.abc import Callable

import numpy as np

from lutbox.support.arrays import Floats

_MEMORY = 8


def _dot(a: Floats, b: Floats) -> float:
    """Return the dot product without BLAS, whose sums depend on its thread count."""
    return float(np.einsum("i,i->", a, b))


def minimise(loss: Callable[[Floats], tuple[float, Floats]], start: Floats, evaluations: int) -> Floats:
    """The best point found. `loss` returns a value and a gradient, and should be scaled to a curvature near 1."""
    point, (value, gradient) = start, loss(start)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    direction, length = -gradient, 0.4
    for _ in range(evaluations - 1):
        expected = length * _dot(gradient, direction)
        if not expected < -1e-9 * abs(value):
            break
        step = length * direction
        new_value, new_gradient = loss(point + step)
        if not new_value <= value + 1e-4 * expected:
            parabola = -expected / (2 * (new_value - value - expected))
            length *= min(parabola, 0.5) if parabola > 0.1 else 0.1
            continue
        change = new_gradient - gradient
        if (curvature := _dot(step, change)) > 0:
            history.append((step, change, curvature))
        point, value, gradient = point + step, new_value, new_gradient
        direction, length = _direction(gradient, history), 1.0
    return point


def _direction(gradient: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    direction, alphas = -gradient, []
    for step, change, curvature in reversed(history):
        alphas.append(_dot(step, direction) / curvature)
        direction -= alphas[-1] * change
    if history:
        _, change, curvature = history[-1]
        direction *= curvature / _dot(change, change)
    for (step, change, curvature), alpha in zip(history, reversed(alphas), strict=True):
        direction += (alpha - _dot(change, direction) / curvature) * step
    return direction
