"""The ASC CDL of a working space. It has the plain grade's steps and multipliers, with signs where that clamps."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed

from lutbox.hardware.stages import grade, working_grade
from lutbox.hardware.stages.grade import AT, LEVEL_BITS, SATURATION_POINT
from lutbox.hardware.stages.working_grade import (
    COLOUR_BITS,
    COLOUR_DROP,
    LEVEL_POINT,
    POWER_BITS,
    WIDE_BITS,
    WINDOW_BITS,
)
from lutbox_rtl.gateware.logic import delay, register, saturate
from lutbox_rtl.gateware.stages.base import Plan
from lutbox_rtl.gateware.stages.grade import GradeComponent, GradeSchedule, Needs, cdl_needs
from lutbox_rtl.gateware.stages.logarithms import LogExpTables, exponential, raised, stops_below
from lutbox_rtl.gateware.sums import WeightedSums

_LEVEL = signed(WIDE_BITS + 2)  # with one bit below the point


class WorkingGradeComponent(GradeComponent):
    """A grade whose levels are signed. With the sign inverted they are unsigned, as the luma needs."""

    @classmethod
    def make_plan(cls, stage: grade.GradeStage, looks: int) -> Plan:
        return cls._plan(stage, WINDOW_BITS, GradeSchedule(cls.curves).saturation + 5)

    @classmethod
    def _needs(cls) -> Needs:
        at = GradeSchedule(cls.curves)
        return {
            **cdl_needs(at),
            **{f"gain_{name}": (working_grade.GAINS_AT[c], at.exp - 1) for c, name in enumerate("rgb")},
            "saturation": (AT.saturation, at.saturation),
            "black": (AT.black, at.saturation + 2),
        }

    def elaborate(self, platform: Any) -> Module:
        m, at = Module(), GradeSchedule(self.curves)
        words = self._words(m)
        levels = [self._powered(m, name, self._sloped(m, name, words), words) for name in "rgb"]
        m.submodules.luma = luma = WeightedSums([grade.LUMA_SUM], [_LEVEL.width] * 3, [_LEVEL.width])
        m.d.comb += luma.i.eq(Cat(_unsigned(level) for level in levels))
        gain = register(m, "gain", words["saturation"] - (1 << SATURATION_POINT), signed(18))
        for name, level in zip("rgb", levels, strict=True):
            level = delay(m, f"{name}_level", level, at.saturation - at.choice - 2)
            added = _added(
                m, name, gain, register(m, f"{name}_colour", _unsigned(level) - luma.o.output0.as_unsigned())
            )
            halfway = register(m, f"{name}_halfway", delay(m, f"{name}_late", level, 3) + Cat(1, words["black"]))
            code = register(m, f"{name}_code", (halfway + added).shift_right(1))
            m.d.comb += self.o[name].eq(register(m, f"{name}_graded", Mux(code[-1], 0, saturate(code, WINDOW_BITS))))
        return m

    def _sloped(self, m: Module, name: str, words: dict[str, Value]) -> Value:
        total = self._total(m, name, words)[grade.SLOPE_POINT - LEVEL_POINT :]
        above, below = POWER_BITS + LEVEL_POINT, WIDE_BITS + LEVEL_POINT
        fits = register(m, f"{name}_fits", total[below:].all() | ~total[above:].any())
        total = delay(m, f"{name}_value", total, 1)
        return register(m, f"{name}_clamped", Cat(Mux(fits, total[:below], (~total[-1]).replicate(above)), total[-1]))

    def _powered(self, m: Module, name: str, level: Value, words: dict[str, Value]) -> Value:
        """A power of 1, and any level that is not above 0, go round the two curves."""
        at, power, lit = GradeSchedule(self.curves), words[f"power_{name}"], level[: POWER_BITS + LEVEL_POINT]
        stops = raised(m, name, stops_below(m, self.curves, self.tables, name, lit, Const(0)), power)
        exponent = register(m, f"{name}_exponent", words[f"gain_{name}"].as_signed() - stops)
        over = delay(m, f"{name}_over", ~exponent[-1], at.choice - at.exp)
        powered = exponential(m, self.curves, self.tables, name, exponent) | over.replicate(LEVEL_BITS)

        unlit = delay(m, f"{name}_unlit", level[-1] | ~lit.any(), at.power - at.log)
        straight = delay(m, f"{name}_straight", unlit | (power == 1 << grade.POWER_POINT), at.choice - at.power)
        unpowered = delay(m, f"{name}_unpowered", level[-_LEVEL.width :], at.choice - at.log)
        return register(m, f"{name}_chosen", Mux(straight, unpowered, powered), _LEVEL)


class BlockWorkingGradeComponent(WorkingGradeComponent):
    """The working space's grade, with its curves in block RAMs and multipliers."""

    curves = LogExpTables(in_blocks=True)


def _added(m: Module, name: str, gain: Value, colour: Value) -> Value:
    """What the saturation adds to a level, three cycles later. The gain is needed after the first."""
    fits = colour[COLOUR_BITS - 1 :].all() | ~colour[COLOUR_BITS - 1 :].any()
    short = register(m, f"{name}_short_colour", Mux(fits, colour, colour[COLOUR_DROP:]), signed(COLOUR_BITS))
    product = register(m, f"{name}_saturated", gain * short)
    scaled = (product.shift_right(SATURATION_POINT - dropped) for dropped in (0, COLOUR_DROP))
    return register(m, f"{name}_added", Mux(delay(m, f"{name}_colour_fits", fits, 2), *scaled))


def _unsigned(level: Value) -> Value:
    return Cat(level[:-1], ~level[-1])
