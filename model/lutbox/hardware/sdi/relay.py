"""The model of a core on an SDI stream: what it gives for any words at all, and what it then reports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from lutbox.hardware.sdi import lines, packets
from lutbox.hardware.sdi.lines import CRC_PLACE, TIMING_WORDS, Timing
from lutbox.hardware.sdi.packets import Signalled
from lutbox.support.arrays import Ints

LONGEST_LINE = 8192  # words after a timing word, beyond which the signal counts as lost
_LOST_AT = TIMING_WORDS + LONGEST_LINE
_DOUBLED = [word for word in lines.PREAMBLE for _ in range(2)]  # as 3G level B interleaves two streams


@dataclass
class SdiStatus:
    """What a core has seen. The names are those of its registers' fields."""

    crc_errors: int = 0
    locked: bool = False
    cannot_grade: bool = False
    no_payload_id: bool = True
    interlaced: bool = False
    full_range: bool = False
    width: int = 0
    height: int = 0


def relay(stream: Ints, grade: Callable[[Ints], Ints] | None, signalled: Signalled) -> tuple[Ints, SdiStatus]:
    """The words that a core gives for `stream` after a reset, without its latency.

    Args:
        grade: Takes lines of 4:2:2, shaped (lines, width, 2), as `Wire.run` does. None is the bypass.
    """
    ids, follower = _payload_ids(stream), _Follower(_cuts(stream))
    events: list[tuple[int, Timing | list[int]]] = [*_timings(stream), *((at, found) for at, _, found in ids)]
    for at, event in sorted(events, key=lambda each: each[0]):
        if isinstance(event, Timing):
            follower.take_timing(at, event)
        else:
            follower.take_id(event)
    follower.run_on_to(len(stream))

    given = stream.copy()
    for at, channel, found in ids:
        if grade and packets.can_grade(found):
            _restate(given[at : at + packets.ID_WORDS, channel], packets.restated(found, signalled))
    for width in {end - start for start, end in follower.pictures}:
        words = np.array([start for start, end in follower.pictures if end - start == width])[:, None] + np.arange(
            width
        )
        given[words] = grade(stream[words]) if grade else stream[words].clip(lines.LEAST_SAMPLE, lines.GREATEST_SAMPLE)

    covered = [each for each in follower.covered if each.crc_at + 2 <= len(stream)]
    received, sent = (
        lines.crc_words([words[each.start : each.crc_at] for each in covered]) for words in (stream, given)
    )
    for each, checked, fresh in zip(covered, received, sent, strict=True):
        follower.status.crc_errors += not np.array_equal(stream[each.crc_at : each.crc_at + 2], checked)
        if not each.passing:
            given[each.crc_at : each.crc_at + 2] = fresh
    if (_on_both(stream, _DOUBLED) > follower.last_at).any():
        follower.status.cannot_grade, follower.status.full_range = True, False
    return given, follower.status


def _on_both(stream: Ints, pattern: Sequence[int]) -> Ints:
    return np.intersect1d(lines.places_of(stream[:, 0], pattern), lines.places_of(stream[:, 1], pattern))


def _timings(stream: Ints) -> list[tuple[int, Timing]]:
    """Each timing word that is whole in Y, or failing that in C, with the place of its preamble."""
    found: dict[int, Timing] = {}
    for words in stream.T[::-1]:
        for at in lines.places_of(words[:-1], lines.PREAMBLE).tolist():
            if timing := lines.TIMINGS.get(int(words[at + len(lines.PREAMBLE)])):
                found[at] = timing
    apart: list[tuple[int, Timing]] = []
    for at in sorted(found):
        if not apart or at - apart[-1][0] >= TIMING_WORDS:
            apart.append((at, found[at]))
    return apart


def _cuts(stream: Ints) -> Ints:
    """A preamble on both channels ends a line's picture, whatever follows it."""
    return np.append(_on_both(stream, lines.PREAMBLE), len(stream))


def _payload_ids(stream: Ints) -> list[tuple[int, int, list[int]]]:
    """The place, the channel and the bytes of each one whose checksum is right."""
    found = []
    for channel in (1, 0):  # so that Y has the last word
        for at in lines.places_of(stream[:, channel], packets.ID_HEADER).tolist():
            words = stream[at : at + packets.ID_WORDS, channel].tolist()
            if len(words) == packets.ID_WORDS and words[-1] == packets.checksum(words[len(packets.FLAG) : -1]):
                found.append((at, channel, [word & 0xFF for word in words[len(packets.ID_HEADER) : -1]]))
    return found


def _restate(packet: Ints, payload_id: list[int]) -> None:
    packet[-4:-2] = [packets.with_parity(byte) for byte in payload_id[1:3]]
    packet[-1] = packets.checksum(packet[len(packets.FLAG) : -1].tolist())


@dataclass(frozen=True)
class _Covered:
    """The words that one CRC covers. If the line is `passing`, its CRC is checked but not replaced."""

    start: int
    crc_at: int
    passing: bool


@dataclass
class _Follower:
    """Follows the timing words and the payload ids, in the order of their coming.

    Attributes:
        pictures: The first word of each line of picture, and the word after its last.
    """

    cuts: Ints
    status: SdiStatus = field(default_factory=SdiStatus)
    pictures: list[tuple[int, int]] = field(default_factory=list)
    covered: list[_Covered] = field(default_factory=list)
    last_at: int = -TIMING_WORDS

    _last = Timing(f=False, v=True, h=True)
    _in_line = False  # the last timing word was an SAV
    _passing = False  # this line's picture is left as it is
    _width_holds = False  # the last two lines were as wide as each other
    _had_field_2 = False
    _awaiting_picture = False  # the next line of picture in a first field starts a frame
    _clean = False  # nothing has been amiss in this frame
    _id_is_fresh = False  # one has come since the last picture began
    _joined_late = True  # no vertical blanking and no id has come since the reset, so this field's id was missed
    _lines = 0

    def take_id(self, payload_id: list[int]) -> None:
        self.status.cannot_grade, self.status.no_payload_id = not packets.can_grade(payload_id), False
        self.status.full_range = packets.is_full_range(payload_id)
        self._id_is_fresh |= not self._last.f
        self._joined_late = False

    def run_on_to(self, at: int) -> None:
        """The words since the last timing word."""
        start = self.last_at + TIMING_WORDS
        if self._in_line and not (self._last.v or self._passing):
            cut = int(self.cuts[np.searchsorted(self.cuts, min(start, self.cuts[-1]))])
            end = min(at, cut, start + (self.status.width if self._width_holds else LONGEST_LINE))
            self.pictures += [(start, end)] if end > start else []
        if at - self.last_at >= _LOST_AT:
            self._in_line = self._width_holds = self._clean = self.status.locked = False

    def take_timing(self, at: int, timing: Timing) -> None:
        self.run_on_to(at)
        if self.covered and at < self.covered[-1].crc_at + 2:
            self.covered.pop()
        amiss = timing.h != self._in_line
        if timing.h and self._in_line:
            width = at - self.last_at - TIMING_WORDS
            self._width_holds, self.status.width = width == self.status.width, width
            amiss = not self._width_holds
            self.covered.append(_Covered(at - width, at + CRC_PLACE, self._passing))
        if self._awaiting_picture and not any(timing):
            self._start_picture()
        if amiss:
            self._clean = self.status.locked = False
        self._awaiting_picture |= timing.v or timing.f
        self._had_field_2 |= timing.f
        if not timing.h:
            self._lines += not timing.v
            self._passing = self.status.cannot_grade or self._joined_late
        self._joined_late &= not timing.v
        self.last_at, self._last, self._in_line = at, timing, not timing.h

    def _start_picture(self) -> None:
        """The frame before is summed up. An id holds for one frame, so it is forgotten unless it came within that."""
        status = self.status
        status.locked, status.interlaced, status.height = self._clean, self._had_field_2, self._lines
        if not self._id_is_fresh:
            status.cannot_grade, status.full_range, status.no_payload_id = False, False, True
        self._clean, self._lines = True, 0
        self._had_field_2 = self._awaiting_picture = self._id_is_fresh = False
