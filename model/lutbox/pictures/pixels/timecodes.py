"""Time codes and frame rates: counting, and packing as SMPTE ST 12 does.

Its field counts no more than 30 frames a second. Up to 60 it counts pairs, with a flag for the second of each. Beyond
that it counts larger groups, and cannot say which frame of a group is meant.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from lutbox.support.errors import LutboxError, setting

USUAL_RATE = Fraction(24)  # for stills that state none
_DROP_FRAME = 1 << 6
_SECOND_OF_PAIR, _SECOND_OF_PAIR_AT_50 = 1 << 15, 1 << 31
_MOST_FRAMES = 39  # that the field can hold


@dataclass(frozen=True)
class _Address:
    hours: int
    minutes: int
    seconds: int
    frame: int
    drops: bool

    @classmethod
    def of(cls, text: str) -> "_Address | None":
        found = re.fullmatch(r"([0-2][0-9]):([0-5][0-9]):([0-5][0-9])([:;])([0-9]{2,3})", text)
        return cls(int(found[1]), int(found[2]), int(found[3]), int(found[5]), found[4] == ";") if found else None

    def __str__(self) -> str:
        return f"{self.hours:02d}:{self.minutes:02d}:{self.seconds:02d}{';' if self.drops else ':'}{self.frame:02d}"


@dataclass(frozen=True, order=True)
class Span:
    """A stretch of time, from `start` up to but not including `end`. Each is hours, minutes, seconds and frames."""

    start: tuple[int, ...]
    end: tuple[int, ...]

    @classmethod
    def of(cls, start: str, end: str) -> "Span | None":
        """Read time codes as lists write them. Without an end it is one frame. It may run past midnight."""
        first, last = (re.fullmatch(r"(\d\d?)[:;.](\d\d)[:;.](\d\d)[:;.,](\d\d\d?)", each) for each in (start, end))
        if not first:
            return None
        begins = tuple(map(int, first.groups()))
        ends = tuple(map(int, last.groups())) if last else begins
        if ends == begins:
            ends = *begins[:3], begins[3] + 1
        return cls(begins, ends if ends > begins else _next_day(ends))

    def __str__(self) -> str:
        return ":".join(f"{part:02d}" for part in self.start)

    def overlaps(self, other: "Span") -> bool:
        """Whether the two share a frame, on the same day or across midnight."""
        pairs = (self, other), (other, self)
        same_day = self.start < other.end and other.start < self.end
        return same_day or any(_next_day(a.start) < b.end and b.start < _next_day(a.end) for a, b in pairs)

    @property
    def minutes(self) -> set[int]:
        """The minutes of the day that it touches."""
        first, last = (60 * hours + minutes for hours, minutes, *_ in (self.start, self.end))
        return {minute % (24 * 60) for minute in range(first, last + 1)}


def _next_day(moment: tuple[int, ...]) -> tuple[int, ...]:
    return moment[0] + 24, *moment[1:]


def is_timecode(text: str) -> bool:
    return _Address.of(text) is not None


def _base(rate: Fraction) -> int:
    return max(round(rate), 1)


def frames_a_count(rate: Fraction | None) -> int:
    """How many frames share each number of the field."""
    return -(-_base(rate) // 30) if rate else 1


def pack(text: str, rate: Fraction | None, *, sixty_field_flags: bool = False) -> int | None:
    """The field, if it can hold `text`. At 50 a second its flags move, but not in OpenEXR: `sixty_field_flags`."""
    if not (address := _Address.of(text)):
        return None
    count, within = divmod(address.frame, frames_a_count(rate))
    if count > _MOST_FRAMES:
        return None
    packed = int(f"{address.hours:02d}{address.minutes:02d}{address.seconds:02d}{count:02d}", 16)
    if within and frames_a_count(rate) == 2:
        packed |= _SECOND_OF_PAIR_AT_50 if rate == 50 and not sixty_field_flags else _SECOND_OF_PAIR
    return packed | (_DROP_FRAME if address.drops else 0)


def unpack(packed: int, rate: Fraction | None) -> str | None:
    """The inverse of `pack`, or None if the field holds no time of day."""
    hours, minutes, seconds, count = (packed & 0x3F7F7F3F).to_bytes(4, "big")  # in binary-coded decimal
    address = _Address.of(f"{hours:02x}:{minutes:02x}:{seconds:02x}{';' if packed & _DROP_FRAME else ':'}{count:02x}")
    if address is None:
        return None
    frame = address.frame * frames_a_count(rate)
    if rate is None or frame >= _base(rate):  # too high to be a count of pairs, so its writer counted frames
        return str(address)
    flags = _SECOND_OF_PAIR | (_SECOND_OF_PAIR_AT_50 if rate == 50 else 0)
    return str(replace(address, frame=frame + bool(frames_a_count(rate) == 2 and packed & flags)))


def as_text(spec: Any, rate: Fraction | None = None) -> str | None:
    """The time code in the field of an OpenImageIO description. Without a rate, it is the field's own count."""
    packed = spec.getattribute("smpte:TimeCode")
    return unpack(packed[0], rate) if isinstance(packed, tuple) else None


def later(text: str, frames: int, rate: Fraction) -> str:
    """A time code so many frames on. Any other text is left as it is.

    >>> later("00:00:59;29", 1, Fraction(30000, 1001))
    '00:01:00;02'
    """
    if not (start := _Address.of(text)):
        return text
    base, minutes = _base(rate), 60 * start.hours + start.minutes
    dropped = base // 15 if start.drops else 0  # numbers skipped in each minute but the tenth
    count = (60 * minutes + start.seconds) * base + start.frame - dropped * (minutes - minutes // 10) + frames
    tens, rest = divmod(count, 600 * base - 9 * dropped)
    count += dropped * (9 * tens + max(rest - dropped, 0) // (60 * base - dropped))
    seconds, frame = divmod(count, base)
    return str(_Address(seconds // 3600 % 24, seconds // 60 % 60, seconds % 60, frame, start.drops))


def at_another_rate(text: str, old: Fraction | None, new: Fraction) -> str:
    """`text` if the rate `new` has such a time code, and otherwise the one at that moment of the same second.

    >>> at_another_rate("10:00:00:44", Fraction(50), Fraction(25))
    '10:00:00:22'
    """
    if not (address := _Address.of(text)):
        return text
    frame = address.frame
    if frame >= _base(new):
        frame = frame * _base(new) // max(_base(old) if old else 0, frame + 1)
    return str(replace(address, frame=frame, drops=address.drops and _base(new) % 30 == 0))


def counted_at(text: str, old: Fraction, new: Fraction) -> str:
    """Return the time code at the rate `new` for the moment that `text` is at the rate `old`.

    >>> counted_at("10:00:00:20", Fraction(50), Fraction(25))
    '10:00:00:10'
    """
    if not (address := _Address.of(text)):
        return text
    frame = min(address.frame * _base(new) // _base(old), _base(new) - 1)
    return str(replace(address, frame=frame, drops=address.drops and _base(new) % 30 == 0 and new.denominator > 1))


def parse_rate(text: str) -> Fraction:
    """The exact rate that a person means by `text`."""
    with suppress(ValueError, ZeroDivisionError):
        if 1 <= Fraction(text) <= 1000:
            return exact_rate(Fraction(text))
    raise LutboxError(f"{setting('rate', text)}: give from 1 to 1000 frames a second, such as 25, 23.976 or 24000/1001")


def as_rate(rate: Fraction | float | str | None) -> Fraction | None:
    return rate if rate is None or isinstance(rate, Fraction) else parse_rate(str(rate))


def exact_rate(rate: Fraction) -> Fraction:
    """23.976 and 23.98 stand for 24000/1001, and likewise for the other rates of that family."""
    slowed = Fraction(1000 * round(rate), 1001)
    return slowed if abs(rate - slowed) < 0.006 and rate != round(rate) else rate.limit_denominator(1001)
