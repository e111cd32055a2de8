"""The input curve, the matrix in linear light, and the encoding of the result as levels."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value, signed

from lutbox.hardware.stages import matrix
from lutbox.hardware.stages.matrix import LightMatrix
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.logic import any_of, delay, register, saturate
from lutbox_rtl.gateware.ram import read_latency
from lutbox_rtl.gateware.stages.base import Plan, Read, StageComponent

_LIGHT = signed(matrix.LIGHT_BITS + 1)
_MIXED = signed(matrix.LIGHT_BITS + 4)  # a channel, and two differences each times up to 2
MIXED_LIGHT = signed(matrix.MIXED_BITS + 1)  # that, saturated
_NEXT = {"r": "g", "g": "b", "b": "r"}
# The cycles that each step takes, after any table has been read.
_CURVE, _DIFFERENCE, _PRODUCT, _SUM, LEVEL_LATENCY = 3, 3, 2, 2, 4


class MatrixComponent(StageComponent):
    """Six multipliers serve the matrix, since its rows sum to one and each difference is first cut to 18 bits."""

    name = "matrix"
    stage: LightMatrix

    @staticmethod
    def make_plan(stage: LightMatrix, looks: int) -> Plan:
        curve, coefficients = stage.memories
        to_multipliers = read_latency(curve.depth * looks) + _CURVE + _DIFFERENCE
        # In a core that cannot be loaded, the curve is constant, and costs fewer resources as logic than as three RAMs.
        reads = {channel: Read(curve, storage="logic if fixed") for channel in "rgb"}
        for word in range(coefficients.depth):  # every word on every clock, so they lie in registers
            reads[f"coefficient{word}"] = Read(coefficients, to_multipliers - read_latency(1), storage="logic")
        return Plan(
            takes=layouts.pixel(stage.input_bits),
            gives=layouts.pixel(MIXED_LIGHT if stage.gives_light else (stage.levels - 1).bit_length()),
            latency=to_multipliers + _PRODUCT + _SUM + (1 if stage.gives_light else LEVEL_LATENCY),
            multipliers=6 + (3 if stage.table.shift else 0),
            reads=reads,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        light = {channel: self._light(m, channel) for channel in "rgb"}
        to_next = {channel: _shortened(m, channel, light[_NEXT[channel]] - light[channel]) for channel in "rgb"}
        for row, channel in enumerate("rgb"):
            previous = _NEXT[_NEXT[channel]]
            added = _product(m, f"{channel}_added", self._coefficient(m, 2 * row), *to_next[channel])
            taken = _product(m, f"{channel}_taken", self._coefficient(m, 2 * row + 1), *to_next[previous])
            own = delay(m, f"{channel}_own", light[channel], _DIFFERENCE + _PRODUCT)
            partial = register(m, f"{channel}_partial", own + added, _MIXED)
            mixed = register(m, f"{channel}_mixed", partial - delay(m, f"{channel}_late", taken, 1), _MIXED)
            if self.stage.gives_light:
                m.d.comb += self.o[channel].eq(_saturated(m, channel, mixed))
            else:
                m.d.comb += self.o[channel].eq(level_of(m, channel, mixed, self.stage.further_octaves))
        return m

    def _coefficient(self, m: Module, word: int) -> Value:
        return self.read(m, f"coefficient{word}", word, {"value": matrix.COEFFICIENT_BITS}).value.as_signed()

    def _light(self, m: Module, channel: str) -> Value:
        table, code = self.stage.table, self.i[channel]
        segment = self.read(m, channel, code[table.shift :], matrix.SEGMENT_WORD)
        rest = delay(m, f"{channel}_rest", code[: table.shift], read_latency(table.count * self.looks))
        start = register(m, f"{channel}_start", segment.start.as_signed())
        rise = register(m, f"{channel}_rise", segment.rise * rest) if table.shift else 0
        mantissa = register(m, f"{channel}_mantissa", start.shift_left(table.shift) + rise)
        exponent = delay(m, f"{channel}_exponent", segment.exponent, 2)
        return register(m, f"{channel}_light", (mantissa << exponent).shift_right(table.shift), _LIGHT)


def _shortened(m: Module, name: str, difference: Value) -> tuple[Value, Value]:
    """The 18 bits of a difference that go to the multipliers, and for each drop but the last, whether it would do."""
    bits, (_, some, most) = matrix.DIFFERENCE_BITS, matrix.DIFFERENCE_DROPS
    difference = register(m, f"{name}_difference", difference)
    sign_bits = difference[bits - 1 :], difference[bits - 1 + some :]
    fits = register(m, f"{name}_fits", Cat(top.all() | ~top.any() for top in sign_bits))
    late = delay(m, f"{name}_difference", difference, 1)
    short = Mux(fits[0], late[:bits], Mux(fits[1], late[some : some + bits], late[most : most + bits]))
    return register(m, f"{name}_short", short).as_signed(), delay(m, f"{name}_fits", fits, 2)


def _product(m: Module, name: str, coefficient: Value, short: Value, fits: Value) -> Value:
    """The product, shifted back by what `_shortened` dropped and rounded down to whole units of light."""
    product = register(m, f"{name}_product", coefficient * short)
    none, some, most = (product.shift_right(matrix.COEFFICIENT_POINT - drop) for drop in matrix.DIFFERENCE_DROPS)
    return register(m, name, Mux(fits[0], none, Mux(fits[1], some, most)))


def _saturated(m: Module, name: str, mixed: Value) -> Value:
    """Return the light within `MIXED_LIGHT`, a cycle later."""
    bits = matrix.MIXED_BITS
    fits = mixed[bits:].all() | ~mixed[bits:].any()
    return register(m, f"{name}_saturated", Cat(Mux(fits, mixed[:bits], (~mixed[-1]).replicate(bits)), mixed[-1]))


def level_of(m: Module, name: str, mixed: Value, further_octaves: int) -> Value:
    """Return the level of signed light. As in a float, its leading one picks the octave, and the next bits the rest."""
    zero = matrix.zero_level(further_octaves)
    negative, octave_bits = mixed[-1], matrix.OCTAVE_BITS
    inverted = mixed[:-1] ^ negative.replicate(len(mixed) - 1)
    finer = Cat(negative.replicate(further_octaves), saturate(inverted, matrix.MIXED_BITS))
    magnitude = register(m, f"{name}_magnitude", finer).shift_left(matrix.HALVES)
    # Octave n, from 1 up, has its leading one at bit n − 1 of `high`. Octave 0 has none there, and shifts as octave 1.
    high = magnitude[octave_bits:]
    leads = [high[n] & ~high[n + 1 :].any() for n in range(len(high))]
    octave = register(m, f"{name}_octave", any_of([Mux(lead, n + 1, 0) for n, lead in enumerate(leads)]))
    shift = register(m, f"{name}_shift", any_of([Mux(lead, n, 0) for n, lead in enumerate(leads)]))
    within = register(m, f"{name}_within", delay(m, f"{name}_magnitude", magnitude, 1) >> shift, octave_bits)
    code = Cat(within, delay(m, f"{name}_octave", octave, 1))
    below = zero - 1 - code[matrix.NEGATIVE_SHIFT :]
    level = Mux(delay(m, f"{name}_negative", negative, 3), below, zero + code)
    return register(m, f"{name}_level", level, range(matrix.level_count(further_octaves)))
