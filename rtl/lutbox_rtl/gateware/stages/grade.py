"""The ASC CDL. Slope, power and saturation take three multipliers each. The power's curves may take six more."""

from typing import Any, ClassVar

from amaranth.hdl import Cat, Module, Mux, Value, signed

from lutbox.hardware.stages import grade
from lutbox.hardware.stages.grade import AT, LEVEL_BITS, SLOPE_POINT, GradeStage
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.logic import delay, register
from lutbox_rtl.gateware.ram import read_latency
from lutbox_rtl.gateware.stages.base import Plan, Read, StageComponent
from lutbox_rtl.gateware.stages.logarithms import NORMALISE_LATENCY, LogExpTables, exponential, raised, stops_below
from lutbox_rtl.gateware.sums import WeightedSums, sums_latency

_READ = read_latency(grade.WORDS)
Needs = dict[str, tuple[int, int]]  # each read of the grade's words: which word, and the cycle at which it is needed


class GradeSchedule:
    """The cycle at which each step's inputs are ready."""

    def __init__(self, curves: LogExpTables) -> None:
        self.slope = _READ
        self.clamp = self.slope + 2
        self.log = self.clamp + 2
        self.white = self.log + NORMALISE_LATENCY + curves.latency
        self.power = self.white + 2
        self.exp = self.power + 3
        self.choice = self.exp + curves.latency + 2
        self.saturation = self.choice + 1 + sums_latency([LEVEL_BITS] * 3, 1) + 1
        self.last_clamp = self.saturation + 2


def cdl_needs(at: GradeSchedule) -> Needs:
    return {
        **{f"slope_{name}": (AT.slope + c, at.slope) for c, name in enumerate("rgb")},
        **{f"offset_{name}": (AT.offset + c, at.slope + 1) for c, name in enumerate("rgb")},
        **{f"power_{name}": (AT.power + c, at.power) for c, name in enumerate("rgb")},
    }


class GradeComponent(StageComponent):
    """Each word is read just when a pixel needs it, so a change of grade follows the pixels down the stage."""

    name = "grade"
    stage: GradeStage
    curves: ClassVar[LogExpTables] = LogExpTables(in_blocks=False)

    @classmethod
    def make_plan(cls, stage: GradeStage, looks: int) -> Plan:
        return cls._plan(stage, stage.bits, GradeSchedule(cls.curves).last_clamp + 3)

    @classmethod
    def _plan(cls, stage: GradeStage, output_bits: int, latency: int) -> Plan:
        reads = {
            name: Read(stage.memories[0], cycle - _READ, "logic", bits=stage.word_bits[word])
            for name, (word, cycle) in cls._needs().items()
        }
        takes, gives, fixed = layouts.pixel(stage.bits), layouts.pixel(output_bits), cls.curves.tables
        return Plan(takes, gives, latency, multipliers=9 + len(fixed), reads=reads, fixed=fixed)

    @classmethod
    def _needs(cls) -> Needs:
        at = GradeSchedule(cls.curves)
        return {
            **cdl_needs(at),
            "first_span": (AT.span, at.clamp),
            "first_span_stops": (AT.span_stops, at.white - 1),
            "last_span_stops": (AT.span_stops, at.exp - 2),
            "saturation": (AT.saturation, at.saturation - 1),
            "last_span": (AT.span, at.last_clamp),
            "black": (AT.black, at.last_clamp + 2),
        }

    def elaborate(self, platform: Any) -> Module:
        m, at = Module(), GradeSchedule(self.curves)
        words = self._words(m)
        for name in "first_span_stops", "last_span_stops":  # negated once, which saves each channel an adder
            words[f"minus_{name}"] = register(m, f"minus_{name}", -words[name])
        levels = [self._powered(m, name, self._sloped(m, name, words), words) for name in "rgb"]
        m.submodules.luma = luma = WeightedSums([grade.LUMA_SUM], [LEVEL_BITS] * 3, [LEVEL_BITS])
        m.d.comb += luma.i.eq(Cat(levels))
        gain = register(m, "gain", words["saturation"] - (1 << grade.SATURATION_POINT), signed(18))
        guard, waited = LEVEL_BITS - self.stage.bits, at.saturation - at.choice - 2
        for name, level in zip("rgb", levels, strict=True):
            level = delay(m, f"{name}_level", level, waited)
            colour = register(m, f"{name}_colour", level - luma.o.output0.as_unsigned())
            added = register(m, f"{name}_added", (gain * colour).shift_right(grade.SATURATION_POINT))
            halfway = delay(m, f"{name}_halfway", register(m, f"{name}_rounding", level + (1 << guard - 1)), 1)
            code = register(m, f"{name}_code", (halfway + added).shift_right(guard))
            code = _clamped(m, f"{name}_last", code, words["last_span"], 0)
            m.d.comb += self.o[name].eq(register(m, f"{name}_graded", code + words["black"], self.stage.bits))
        return m

    def _words(self, m: Module) -> dict[str, Value]:
        width, bits = self.stage.memories[0].width, self.stage.word_bits
        return {
            name: self.read(m, name, at, {"value": bits[at], "spare": width - bits[at]}).value
            for name, (at, _) in self._needs().items()
        }

    def _total(self, m: Module, name: str, words: dict[str, Value]) -> Value:
        """The code times the slope, plus the offset."""
        code = delay(m, f"{name}_taken", self.i[name], GradeSchedule(self.curves).slope)
        product = register(m, f"{name}_product", words[f"slope_{name}"] * code)
        return register(m, f"{name}_total", product + words[f"offset_{name}"].as_signed())

    def _sloped(self, m: Module, name: str, words: dict[str, Value]) -> Value:
        return _clamped(m, f"{name}_first", self._total(m, name, words), words["first_span"], SLOPE_POINT)

    def _powered(self, m: Module, name: str, level: Value, words: dict[str, Value]) -> Value:
        """The level to its power, in `LEVEL_BITS` bits. A power of 1 and a level of 0 go round the two curves."""
        at, power = GradeSchedule(self.curves), words[f"power_{name}"]
        stops = stops_below(m, self.curves, self.tables, name, level, words["minus_first_span_stops"])
        exponent = register(m, f"{name}_exponent", words["minus_last_span_stops"] - raised(m, name, stops, power))
        powered = exponential(m, self.curves, self.tables, name, exponent)

        zero = delay(m, f"{name}_zero", ~level.any(), at.power - at.log)
        straight = delay(m, f"{name}_straight", zero | (power == 1 << grade.POWER_POINT), at.choice - at.power)
        unpowered = delay(m, f"{name}_unpowered", level[-LEVEL_BITS:], at.choice - at.log)
        return register(m, f"{name}_chosen", Mux(straight, unpowered, powered))


class BlockGradeComponent(GradeComponent):
    """The grade, with its curves in block RAMs and multipliers."""

    curves = LogExpTables(in_blocks=True)


def _clamped(m: Module, name: str, value: Value, top: Value, point: int) -> Value:
    """A signed value with `point` bits below the point, brought within 0 and `top`, two cycles later."""
    over = register(m, f"{name}_over", value[point:-1] >= top)
    value, top = delay(m, f"{name}_value", value, 1), delay(m, f"{name}_top", top, 1).shift_left(point)
    return register(m, f"{name}_clamped", Mux(value[-1], 0, Mux(over, top, value)), len(top))
