"""An ASC CDL in an ACES working space, where it does not clamp to 0..1.

It takes 18-bit codes of the space and gives 14-bit ones of the same step. Those it gives span the space's window, which
is the top sixteenth of those it takes: a bright colour outside AP1 lies far below zero, and the saturation must see
that. The window is in the words, so one core serves every space.
"""

from dataclasses import dataclass, field

import numpy as np

from lutbox.colour.grade import Grade
from lutbox.colour.working import WINDOWS
from lutbox.hardware.stages import grade as plain
from lutbox.hardware.stages.arithmetic import least_exponent, round_off
from lutbox.hardware.stages.base import Content, Meaning, Memory
from lutbox.hardware.stages.grade import AT, LOG_POINT, POWER_POINT, SATURATION_POINT, SLOPE_POINT, GradeStage
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError
from lutbox.transforms.grade_step import grade_step
from lutbox.transforms.steps import Curves, Step

WIDE_BITS, WINDOW_BITS = 18, 14
WINDOW_TOP = (1 << WINDOW_BITS) - 1
BELOW_WINDOW = (1 << WIDE_BITS) - (1 << WINDOW_BITS)  # the wide code of the window's code 0
SPACES = "ACEScct", "ACEScc"  # in the order by which a word names them
# The words are those of `GradeStage`, where `black` is the window's code of signal 0, `span` the codes from there to
# signal 1, and `signal_range` a place in `SPACES`. Three gains undo the power's effect on the scale. Red's has the
# place of `span_stops`, since a 17th word would double the registers that hold them.
GAINS_AT, GAIN_BITS = [AT.span_stops, plain.WORDS, plain.WORDS + 1], LOG_POINT + 4
WORDS = plain.WORDS + 2
LEVEL_POINT = 12  # bits below the point between the offset and the power
POWER_BITS = 16  # above zero a level stops at 2^this codes, which keeps its logarithm short; below, at 2^WIDE_BITS
# A level's distance from the luma keeps 18 bits for its multiplier. One too large for them loses its low bits.
COLOUR_BITS, COLOUR_DROP = 18, 3


def wide_signals(space: str) -> Floats:
    """The signals of `space` that the first and the last wide code stand for."""
    low, high = WINDOWS[space]
    return np.array([low - BELOW_WINDOW * (high - low) / WINDOW_TOP, high])


@dataclass(frozen=True)
class WorkingGrade(GradeStage):
    """Wide working codes to those of the window. Its levels are signed, and count from signal 0."""

    bits: int = field(default=WIDE_BITS, init=False)

    @property
    def summary(self) -> str:
        return f"ASC CDL in {' or '.join(SPACES)}, unclamped: slope, offset, power and saturation"

    @property
    def identity(self) -> dict[str, int]:
        return super().identity | {self.named("working_space"): 1}

    @property
    def memories(self) -> tuple[Memory, ...]:
        return (Memory(self.named("grade"), WORDS, self.bits + SLOPE_POINT + 3),)

    @property
    def loader_facts(self) -> dict[str, object]:
        places = AT.black, AT.span, AT.span_stops
        scales = {space: dict(zip(places, self._scale(space), strict=True)) for space in SPACES}
        return super().loader_facts | {"range_words": scales, "gains_at": GAINS_AT, "below_window": BELOW_WINDOW}

    @property
    def signals(self) -> tuple[str, ...]:
        return SPACES

    @property
    def guard_bits(self) -> int:
        return plain.LEVEL_BITS - POWER_BITS

    @property
    def word_bits(self) -> list[int]:
        return [*super().word_bits[: AT.black], WINDOW_BITS, WINDOW_BITS, GAIN_BITS, 2, GAIN_BITS, GAIN_BITS]

    @property
    def signed_words(self) -> list[int]:
        return [*super().signed_words, *GAINS_AT]

    def check(self, content: Content) -> None:
        words = content[self.named("grade")]
        sound = self.fits(content) and words[AT.signal_range] < len(SPACES)
        if not sound or not np.array_equal(words[AT.black :], self._rest(self.signal(content), words[AT.power :][:3])):
            raise LutboxError("the grade's words do not fit their widths, or do not agree on a working space")

    def words(self, grade: Grade, signal: str) -> Ints:
        """`grade` for the working space `signal`. The C loader works out the same words."""
        plain.check_limits(grade)
        black, span, _ = self._scale(signal)
        words = plain.cdl_words(grade, BELOW_WINDOW + black, span)
        return np.concatenate([words, self._rest(signal, words[AT.power :][:3])])

    def _scale(self, space: str) -> tuple[int, int, int]:
        """Black, the span, and that as a logarithm."""
        low, high = WINDOWS[space]
        black, span = round(-low * WINDOW_TOP / (high - low)), round(WINDOW_TOP / (high - low))
        return black, span, int(self.stops(np.array(span << SLOPE_POINT)))

    def _rest(self, space: str, powers: Ints) -> Ints:
        """The words from `black` on."""
        black, span, span_stops = self._scale(space)
        red, green, blue = (powers * span_stops >> POWER_POINT) - span_stops
        return np.array([black, span, red, SPACES.index(space), green, blue])

    def stops(self, level: Ints) -> Ints:
        return GradeStage(POWER_BITS).stops(level)

    def levels(self, content: Content, codes: Ints) -> Ints:
        """Slope, offset and power. The results have `guard_bits` below the point."""
        words = content[self.named("grade")]
        slope, offset, power = (words[at : at + 3] for at in (AT.slope, AT.offset, AT.power))
        dropped, one = SLOPE_POINT - LEVEL_POINT, 1 << LEVEL_POINT
        level = np.clip(slope * codes + offset >> dropped, -one << self.bits, (one << POWER_BITS) - 1)
        exponent = words[GAINS_AT] - plain.raised(self.stops(np.maximum(level, 1) << dropped), power)
        powered = np.where(exponent < 0, plain.exponential(np.minimum(exponent, -1)), (1 << plain.LEVEL_BITS) - 1)
        straight = (power == 1 << POWER_POINT) | (level <= 0)
        return np.where(straight, level >> (LEVEL_POINT - self.guard_bits), powered)

    def evaluate(self, content: Content, values: Ints) -> Ints:
        words, levels = content[self.named("grade")], self.levels(content, values)
        colour = levels - plain.LUMA_SUM(levels)
        colour = np.where(least_exponent(colour, COLOUR_BITS), colour >> COLOUR_DROP << COLOUR_DROP, colour)
        added = (words[AT.saturation] - (1 << SATURATION_POINT)) * colour >> SATURATION_POINT
        return np.clip(words[AT.black] + round_off(levels + added, self.guard_bits), 0, WINDOW_TOP)

    def meaning(self, taken: Meaning) -> Meaning:
        return lambda code: np.asarray(code) / WINDOW_TOP

    def grade(self, content: Content) -> Grade:
        words = content[self.named("grade")]
        return plain.cdl_of(words, BELOW_WINDOW + words[AT.black], words[AT.span])

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        """The CDL sees the space's own signals, so that its numbers are those that the grade was given."""
        space, grade = self.signal(content), self.grade(content)
        return [
            _line(taken([0, (1 << self.bits) - 1]), wide_signals(space)),
            *([] if grade == Grade() else [grade_step(grade, clamped=False)]),
            _line(np.array(WINDOWS[space]), given([0, WINDOW_TOP])),
        ]


def _line(inputs: Floats, outputs: Floats) -> Curves:
    return Curves(inputs[:, None].repeat(3, axis=1), outputs[:, None].repeat(3, axis=1))
