"""The colours that LED lamps have in a camera's own linear RGB."""

import numpy as np

from lutbox.optimisers.samples.low_discrepancy import quasirandom
from lutbox.support.arrays import Floats

# What a red, a green and a blue LED give in each other channel, as a share of their own. The ranges are about those of
# bands at 620 to 660, 515 to 530 and 445 to 470 nm in eight cameras' gamuts. Below zero, a bright lamp drives that
# channel to the floor of the signal.
_LEAST_LEAKS = np.array([[0, -0.04, -0.01], [-0.08, 0, 0.04], [-0.015, 0.04, 0]])
_MOST_LEAKS = np.array([[0, 0.1, 0.06], [0.15, 0, 0.35], [0.2, 0.3, 0]])
_FAINT_LEAK = 0.008


def lamps(frames: int, count: int, rng: np.random.Generator, *, narrow: bool) -> Floats:
    """`count` lamps for each frame, shaped (frames, count, 3). Each mixes two of its frame's three LEDs.

    In a `narrow` lamp one LED nearly always prevails. Its leaks are drawn evenly in their logarithm, down to a faint
    one, since a log signal spends many codes on a channel that is all but dark.
    """
    if narrow:
        bounds = np.arcsinh(_LEAST_LEAKS / _FAINT_LEAK), np.arcsinh(_MOST_LEAKS / _FAINT_LEAK)
        leaks = _FAINT_LEAK * np.sinh(rng.uniform(*bounds, (frames, 3, 3)))
    else:
        leaks = rng.uniform(_LEAST_LEAKS, _MOST_LEAKS, (frames, 3, 3))
    hues = 3 * quasirandom(frames, count, rng)[..., None]
    drive = np.maximum(1 - np.abs((hues - np.arange(3) + 1.5) % 3 - 1.5), 0) ** (6 if narrow else 2)
    return np.einsum("fle,fec->flc", drive / drive.max(axis=2, keepdims=True), np.eye(3) + leaks)
