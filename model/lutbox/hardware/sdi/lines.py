"""The words that frame a line: timing words, line numbers and CRCs. Y and C each carry their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lutbox.support.arrays import Ints

WORD_BITS = 10
PREAMBLE = 0x3FF, 0x000, 0x000
TIMING_WORDS = 4
CRC_PLACE = 6  # counted from the first word of an EAV, which two words of line number follow
BLANK = 0x040, 0x200  # black, in Y and in C
LEAST_SAMPLE, GREATEST_SAMPLE = 0x004, 0x3FB  # the other codes are reserved
_CRC_TAPS = 0x23000  # x¹⁸ + x⁵ + x⁴ + 1, with its lowest power in the highest bit


class Timing(NamedTuple):
    """The flags of a timing word.

    Attributes:
        f: The line is in field 2.
        v: The line is in vertical blanking.
        h: This is the line's EAV, and not its SAV.
    """

    f: bool
    v: bool
    h: bool

    @property
    def word(self) -> int:
        """XYZ: a one, F, V and H, and four bits that protect those.

        >>> f"{Timing(False, False, True).word:X}"
        '274'
        """
        f, v, h = map(int, self)
        bits = 1, f, v, h, v ^ h, f ^ h, f ^ v, f ^ v ^ h, 0, 0
        return sum(bit << place for place, bit in enumerate(reversed(bits)))


TIMINGS = {each.word: each for each in (Timing(bool(n & 4), bool(n & 2), bool(n & 1)) for n in range(8))}


def guarded(nine_bits: int) -> int:
    """A word whose bit 9 is the inverse of its bit 8, and which is therefore no reserved code."""
    return nine_bits & 0x1FF | (~nine_bits & 0x100) << 1


def line_number_words(number: int) -> list[int]:
    return [guarded((number & 0x7F) << 2), guarded((number >> 7 & 0xF) << 2)]


def _crc_steps() -> Ints:
    """What each value of the CRC's lowest ten bits adds to it, as they are shifted out."""
    crcs = np.arange(1 << WORD_BITS)
    for _ in range(WORD_BITS):
        crcs = crcs >> 1 ^ (crcs & 1) * _CRC_TAPS
    return crcs


def crc_words(runs: Sequence[Ints]) -> Ints:
    """The two CRC words that follow each run of a stream, shaped (runs, 2 words, 2 channels)."""
    # The runs are worked side by side. Zeros at the start change no CRC, so they make up the lengths.
    words = np.zeros((max(map(len, runs), default=0), len(runs), 2), np.uint16)
    for number, run in enumerate(runs):
        words[len(words) - len(run) :, number] = run
    crcs, steps = np.zeros((len(runs), 2), np.int64), _crc_steps()
    for column in words:
        crcs = crcs >> WORD_BITS ^ steps[(crcs ^ column) & 0x3FF]
    halves = np.stack([crcs & 0x1FF, crcs >> 9], axis=1)
    return halves | (~halves & 0x100) << 1


def places_of(words: Ints, pattern: Sequence[int]) -> Ints:
    """Where `pattern` starts, in one channel's words."""
    places = np.flatnonzero(words[: max(len(words) - len(pattern) + 1, 0)] == pattern[0])
    for step, word in enumerate(pattern[1:], 1):
        places = places[words[places + step] == word]
    return places
