"""The logarithm and the exponential through which a grade takes its power.

Each follows a fixed curve, which is built in one of two ways with the same result: from a block RAM and a multiplier,
or from about 450 LUTs.
"""

from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value

from lutbox.hardware.stages import grade
from lutbox.hardware.stages.grade import CURVE_POINT, LEVEL_BITS, LOG_POINT
from lutbox_rtl.gateware.logic import any_of, delay, register, saturate
from lutbox_rtl.gateware.ram import read_latency
from lutbox_rtl.gateware.stages.base import FixedTable
from lutbox_rtl.gateware.sums import look_up, product_in_logic, product_latency

NORMALISE_LATENCY = 3
_STOPS_BITS = grade.LOG_BITS + grade.LOG_DROP
_SEGMENTS = {"log": grade.LOG_CURVE, "exp": grade.EXP_CURVE}
_WORDS = {
    "log": tuple(grade.LOG_CURVE.to_words(grade.LOG_KNOTS).tolist()),
    "exp": tuple(grade.EXP_CURVE.to_words(grade.EXP_KNOTS).tolist()),
}
_BLOCK_READ = read_latency(grade.LOG_CURVE.count) + 1  # and a cycle from the block RAM to its multiplier


@dataclass(frozen=True)
class LogExpTables:
    """How each channel's logarithm and exponential curves are built: `in_blocks`, or in logic."""

    in_blocks: bool

    @property
    def latency(self) -> int:
        """A table, a product and a sum."""
        return _BLOCK_READ + 2 if self.in_blocks else 2 + product_latency(grade.LOG_CURVE.shift)

    @property
    def tables(self) -> dict[str, FixedTable]:
        """Those in block RAM, by the name of their read port. Each comes with a multiplier."""
        return {
            f"{channel}_{kind}": FixedTable(curve.memory(f"{kind}_curve"), _WORDS[kind])
            for kind, curve in _SEGMENTS.items()
            for channel in "rgb"
            if self.in_blocks
        }

    def value(self, m: Module, ports: Any, channel: str, kind: str, x: Value) -> Value:
        """The curve `log` or `exp` at `x`, `latency` cycles later. `ports` has a read port for each of `tables`."""
        name, curve = f"{channel}_{kind}", _SEGMENTS[kind]
        if self.in_blocks:
            port, looked_up = getattr(ports, name), _BLOCK_READ
            m.d.comb += port.addr.eq(x[curve.shift :])
            segment = register(m, f"{name}_segment", port.data)
        else:
            segment, looked_up = register(m, f"{name}_segment", look_up(list(_WORDS[kind]), x[curve.shift :])), 1
        factors = segment[curve.start_bits :], delay(m, f"{name}_rest", x[: curve.shift], looked_up)
        if self.in_blocks:
            rise = register(m, f"{name}_rise", factors[0] * factors[1])
        else:
            rise = product_in_logic(m, f"{name}_rise", *factors)
        start = delay(m, f"{name}_start", segment[: curve.start_bits], self.latency - 1 - looked_up)
        return register(m, name, start + rise[curve.shift :], CURVE_POINT)


def stops_below(m: Module, curves: LogExpTables, ports: Any, name: str, level: Value, minus_white: Value) -> Value:
    """−log2 of a level, less that of white, `NORMALISE_LATENCY` + `curves.latency` + 1 cycles later.

    White is needed in the last of those. The level's leading one is found among nibbles, and then among bits.
    """
    level = Cat(Const(0, -len(level) % 4), level)
    used = register(m, f"{name}_used", Cat(level[low : low + 4].any() for low in range(0, len(level), 4)))
    level, kept = delay(m, f"{name}_level_in", level, 1), grade.LOG_CURVE.input_bits + 4
    shifted = [level.shift_left(4 * n + kept)[: len(level) + kept][-kept:] for n in range(len(used))]
    nibbles, coarse = by_leading_one(m, f"{name}_coarse", used, shifted)
    shifted = [coarse.shift_left(n)[3 : kept - 1] for n in range(4)]
    bits, mantissa = by_leading_one(m, f"{name}_fine", coarse[-4:], shifted)
    fraction = curves.value(m, ports, name, "log", mantissa)[CURVE_POINT - LOG_POINT :]
    zeros = Cat(bits, delay(m, f"{name}_nibbles", nibbles, 1))
    octave = delay(m, f"{name}_octave", ~zeros, curves.latency)  # −1 − zeros, so the logarithm's whole part
    return register(m, f"{name}_below_white", minus_white - Cat(fraction, octave, 1).as_signed(), _STOPS_BITS)


def by_leading_one(m: Module, name: str, flags: Value, choices: list[Value]) -> tuple[Value, Value]:
    """How many of the top flags are clear, and the choice of that number, a cycle later."""
    leads = [flags[-1 - n] & ~flags[len(flags) - n :].any() for n in range(len(flags))]
    count = any_of([Mux(lead, n, 0) for n, lead in enumerate(leads)])
    chosen = any_of([Mux(lead, choice, 0) for lead, choice in zip(leads, choices, strict=True)])
    return register(m, f"{name}_count", count, range(len(flags))), register(m, name, chosen)


def raised(m: Module, name: str, stops: Value, power: Value) -> Value:
    """A logarithm times the power, three cycles later. The power is needed after the first."""
    bits, drop = grade.LOG_BITS, grade.LOG_DROP
    large = stops[bits:].any()
    short = register(m, f"{name}_short", Mux(large, stops[drop:], stops), bits)
    product = register(m, f"{name}_raised", power * short)
    scaled = (product.shift_right(grade.POWER_POINT - dropped) for dropped in (drop, 0))
    return register(m, f"{name}_stops", Mux(delay(m, f"{name}_large", large, 2), *scaled))


def exponential(m: Module, curves: LogExpTables, ports: Any, name: str, exponent: Value) -> Value:
    """2 to a negative power, as a level, `curves.latency` + 2 cycles later."""
    mantissa = Cat(curves.value(m, ports, name, "exp", exponent[:LOG_POINT]), 1)
    shift = saturate(~exponent[LOG_POINT:], 5)  # one less than the whole octaves
    shift = delay(m, f"{name}_shift", shift, curves.latency)
    fine = register(m, f"{name}_shifted", mantissa[-LEVEL_BITS:] >> shift[:2])
    return register(m, f"{name}_powered", fine >> delay(m, f"{name}_late_shift", shift[2:], 1).shift_left(2))
