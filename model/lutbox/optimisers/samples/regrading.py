"""Random grades such as a DIT dials. A fit behind a grade stage trains on pixels that have been through them."""

import numpy as np

from lutbox.colour.grade import LUMA, saturated
from lutbox.colour.working import WINDOWS
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.samples.scenes import FRAME_PIXELS, for_each_pixel
from lutbox.support.arrays import Floats

# Standard deviations, of all channels together and of each apart. All but the offset's are of logarithms.
_SLOPE, _OFFSET, _POWER, _SATURATION = (0.10, 0.03), (0.03, 0.012), (0.10, 0.03), 0.25


def regraded(problem: Problem, codes: Floats, rng: np.random.Generator) -> Floats:
    """Each run of `FRAME_PIXELS` through a grade of its own. Most are mild, and a few are strong."""
    frames = -(-len(codes) // FRAME_PIXELS)
    strength = rng.exponential(0.8, (frames, 1)).clip(max=2.5)

    def drawn(together: float, apart: float) -> Floats:
        values = strength * (together * rng.standard_normal((frames, 1)) + apart * rng.standard_normal((frames, 3)))
        return for_each_pixel(values, len(codes))

    signal = problem.input_signal(codes)
    slope, offset, power = np.exp(drawn(*_SLOPE)), drawn(*_OFFSET), np.exp(drawn(*_POWER))
    saturation = np.exp(drawn(_SATURATION, 0))
    if problem.camera is None:
        return problem.codes(saturated(np.clip(signal * slope + offset, 0, 1) ** power, saturation))
    low, high = WINDOWS[problem.camera.space]
    signal = (low + signal * (high - low)) * slope + offset
    signal = np.where(signal > 0, np.abs(signal) ** power, signal)  # nothing is clamped in a working space
    luma = (signal * LUMA).sum(axis=1, keepdims=True)
    return problem.codes(problem.camera.window(luma + saturation * (signal - luma)))
