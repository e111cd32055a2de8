"""LUTs that expect or give video levels, made into ones whose black is 0 and whose white is 1."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lutbox.colour.ranges import FILE_BITS, to_levels, to_signal
from lutbox.support.arrays import Floats
from lutbox.support.errors import setting, warn
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut, interpolated_as_used
from lutbox.transforms.steps import UNIT_DOMAIN, Cube, Curves


def with_ranges(lut: Lut, input_range: str, output_range: str) -> Lut:
    """`lut`, taken to work in those ranges, with the scaling to them made part of it."""
    if input_range == output_range == "full":
        return lut
    if lut.made_for:
        return as_used(lut, input_range, output_range)
    return _scaled(lut, input_range, output_range, FILE_BITS)


def as_used(lut: Lut, input_range: str = "full", output_range: str = "full") -> Lut:
    """What a device makes of its bare cube; any other LUT stays as it is. A given range wins, unless it is full."""
    if not (use := lut.made_for):
        return lut
    sides = (input_range, use.input_range), (output_range, use.output_range)
    if any(given not in ("full", own) for given, own in sides):
        warn(f"{lut.title or 'a LUT'}: it was made for {use}, but the ranges that you gave are used")
    taken, given = (own if given == "full" else given for given, own in sides)
    return _scaled(interpolated_as_used(lut), taken, given, use.bits)


def on_signals(look: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Return any look or function as one that takes and gives signals, which a device's bare cube may not do."""
    return as_used(look) if isinstance(look, Lut) else look if callable(look) else Look.of(look)


def _scaled(lut: Lut, input_range: str, output_range: str, bits: int) -> Lut:
    top = (1 << bits) - 1

    def signals(values: Floats) -> Floats:
        return to_signal(values * top, output_range, bits)

    stages = list(lut.stages)
    if output_range != "full":
        last = stages[-1] if stages else None
        if isinstance(last, Cube):
            stages[-1] = replace(last, table=signals(last.table))
        elif isinstance(last, Curves):
            stages[-1] = replace(last, outputs=signals(last.outputs))
        else:
            stages.append(Curves(UNIT_DOMAIN, signals(UNIT_DOMAIN)))
    if input_range != "full":
        stages.insert(0, Curves(UNIT_DOMAIN, np.asarray(to_levels(UNIT_DOMAIN, input_range, bits) / top)))
    return replace(Lut.from_steps(stages, lut.title, lut), video_range=_unanswered(lut, input_range, output_range))


def with_stated_ranges(lut: Lut, name: object) -> Lut:
    """`lut` with the ranges that its file stated applied, for a format that has no way to state them."""
    if lut.made_for:
        warn(f"{name}: this format cannot say that the LUT is for {lut.made_for}, so that is applied")
        return as_used(lut)
    if not lut.video_range:
        return lut
    warn(f"{name}: this format cannot mark a LUT's {' and '.join(lut.video_range)} as video range, so that is applied")
    return with_ranges(lut, *("legal" if side in lut.video_range else "full" for side in ("input", "output")))


def advise(lut: Lut, name: object, input_range: str = "full", output_range: str = "full") -> None:
    """Warn of each range that the LUT's file states and the user has not given."""
    remedies = {
        "input": setting("Reference.input_range", "legal"),
        "output": setting("Reference.output_range", "legal"),
    }
    for side in _unanswered(lut, input_range, output_range):
        warn(f"{name}: the file marks its {side} as legal range; to honour that, give {remedies[side]}")


def _unanswered(lut: Lut, input_range: str, output_range: str) -> tuple[str, ...]:
    return tuple(side for side in lut.video_range if {"input": input_range, "output": output_range}[side] == "full")
