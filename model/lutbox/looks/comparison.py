"""Comparing two looks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lutbox.colour.display import Display, preview
from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.colour.ranges import LEVELS, code_limits, is_data, on_cable, to_levels, to_signal
from lutbox.pictures.footage import Frame
from lutbox.pictures.pixels.codes import image_codes
from lutbox.pictures.pixels.sample import sample_picture
from lutbox.support.arrays import Floats, Ints
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.video_range import on_signals


def compare(
    first: Look,
    second: Look,
    display: Display,
    *,
    footage: Sequence[Frame] = (),
) -> dict[str, ErrorStats]:
    """ΔICtCp between two looks: on the `cube` and its `greys`, or on each class of `footage`.

    A bundle runs through the bit-accurate model, and a device's look through the model of the device. Inputs are whole
    codes of the narrower of those, or else 16-bit ones.
    """
    bits, signal_range = _input_codes(first, second)
    frames = [(frame.kind, frame.codes(bits, signal_range)) for frame in footage] or [
        ("cube", np.random.default_rng(0).integers(0, 1 << bits, (200_000, 3))),
        ("greys", np.arange(1 << bits)[:, None].repeat(3, axis=1)),
    ]
    classes = defaultdict(list)
    for kind, codes in frames:
        classes[kind].append(ErrorStats.of(delta_itp(*_outputs(first, second, codes), display)))
    return {kind: ErrorStats.over(stats) for kind, stats in classes.items()}


def _input_codes(first: Look, second: Look) -> tuple[int, str]:
    """Return the depth and the range of the codes that both looks are given."""
    looks = Look.of(first), Look.of(second)
    is_known = any(chain_of(look).camera_levels == "data" for look in looks)
    return min(
        (model.taken for look in looks if (model := look.code_model)), default=(16, "data" if is_known else "full")
    )


def _outputs(first: Look, second: Look, codes: Ints) -> tuple[Floats, Floats]:
    """Run both looks. If one has video levels and the other data levels, they are given the same codes of a cable."""
    bits, signal_range = _input_codes(first, second)
    signals = [np.clip(to_signal(codes, signal_range, bits), 0, 1)] * 2
    levels = [chain_of(look).camera_levels for look in (first, second)]
    if set(levels) == set(LEVELS):
        own = on_cable("data" if is_data(signal_range) else "video")
        cable = np.clip(to_levels(signals[0], own, 16), *code_limits("legal", 16))
        signals = [to_signal(cable, on_cable(each), 16) for each in levels]
    return np.nan_to_num(on_signals(first)(signals[0])), np.nan_to_num(on_signals(second)(signals[1]))


@dataclass(frozen=True)
class ComparedPicture:
    """A picture through each of two looks, tone-mapped for a screen, and the ΔICtCp between them at each pixel."""

    name: str
    previews: list[Floats]
    errors: Floats


def worst_picture(first: Look, second: Look, display: Display, footage: Sequence[Frame]) -> ComparedPicture:
    """The frame on which the looks differ most, or the test picture if there is no footage."""
    worst = max(
        footage, key=lambda frame: compare(first, second, display, footage=[frame])[frame.kind].mean3std, default=None
    )
    image = worst.picture().thumbnail() if worst else sample_picture()
    outputs = _outputs(first, second, image_codes(image, *_input_codes(first, second)))
    previews = [preview(signal, display) for signal in outputs]
    return ComparedPicture(worst.name if worst else "lutbox's test picture", previews, delta_itp(*outputs, display))
