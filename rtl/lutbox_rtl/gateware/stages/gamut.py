"""The gamut compression. A pixel's largest channel never changes, so two paths serve the three channels.

The first path takes red and the second blue. Green takes the path of whichever of those is the largest.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed

from lutbox.hardware.stages import gamut, matrix
from lutbox.hardware.stages.arithmetic import Segments
from lutbox.hardware.stages.base import Memory
from lutbox.hardware.stages.gamut import DEPTH_CURVE, LOG_CURVE, PLACE_POINT, POINT, SHARE_DROP, GamutStage
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.logic import delay, register
from lutbox_rtl.gateware.ram import read_latency
from lutbox_rtl.gateware.stages.base import FixedTable, Plan, StageComponent
from lutbox_rtl.gateware.stages.logarithms import NORMALISE_LATENCY, by_leading_one
from lutbox_rtl.gateware.stages.matrix import LEVEL_LATENCY, MIXED_LIGHT, level_of

_PATHS = {"first": 0, "second": 2}  # each one's own channel
_GREEN = 1
_NORMALISED_BITS = 28  # a size or a depth, in whole nibbles
_READ = read_latency(2 * DEPTH_CURVE.count) + 1  # and a cycle from the block RAM to its multiplier
_CURVE = _READ + 2

# The cycle at which each of these is ready.
_SORTED = 2
_DEPTH = _SORTED + 3
_MANTISSA = _DEPTH + NORMALISE_LATENCY
_LOGARITHM = _MANTISSA + _CURVE
_PLACE = _LOGARITHM + 2
_SHARE = _PLACE + _CURVE
_BELOW_EDGE = _SHARE + 4
_RESULT = _BELOW_EDGE + 2


class GamutComponent(StageComponent):
    """The gamut compression: three logarithms, and on each path a curve and a product."""

    name = "gamut"
    stage: GamutStage

    @staticmethod
    def make_plan(stage: GamutStage, looks: int) -> Plan:
        logarithm = FixedTable(LOG_CURVE.memory("gamut_log"), tuple(LOG_CURVE.to_words(gamut.LOG_KNOTS).tolist()))
        fixed = {f"gamut_{name}_log": logarithm for name in ("size", *_PATHS)}
        for path, own in _PATHS.items():  # its own channel's curve, and then green's
            words = [word for row in (own, _GREEN) for word in DEPTH_CURVE.to_words(gamut.DEPTH_KNOTS[row]).tolist()]
            memory = Memory(f"gamut_{path}", len(words), sum(DEPTH_CURVE.word.values()))
            fixed[f"gamut_{path}_curve"] = FixedTable(memory, tuple(words))
        return Plan(
            takes=layouts.pixel(MIXED_LIGHT),
            gives=layouts.pixel((matrix.level_count(stage.further_octaves) - 1).bit_length()),
            latency=_RESULT + LEVEL_LATENCY,
            multipliers=len(fixed) + len(_PATHS),
            fixed=fixed,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        largest, taken, has_green = self._sorted(m)
        size = register(m, "size", largest[:-1] ^ largest[-1].replicate(len(largest) - 1))
        quarter = register(m, "quarter", _edge(m, "early_edge", largest) + size[gamut.QUARTER_BITS :])
        size_zeros, size_mantissa = _normalised(m, "size", delay(m, "size", size, _DEPTH - _SORTED - 1))
        size_log = self._on_curve(m, "size_log", LOG_CURVE, size_mantissa[:-1])
        factor = delay(m, "factor", size_mantissa[-gamut.SIZE_BITS :], _SHARE + 1 - _MANTISSA)
        late_zeros = delay(m, "size_zeros", size_zeros, _SHARE + 1 - _MANTISSA)
        largest = delay(m, "largest", largest, _BELOW_EDGE - 1 - _SORTED)
        edge = _edge(m, "edge", largest)

        given, had_green = [], []
        for path, light, green in zip(_PATHS, taken, has_green, strict=True):
            light = delay(m, f"{path}_early", light, _DEPTH - 1 - _SORTED)
            depth = register(m, f"{path}_depth", quarter - light, signed(len(light) + 2))
            zeros, mantissa = _normalised(m, path, depth[: len(light)])
            octaves = register(m, f"{path}_octaves", size_zeros - zeros + gamut.FIRST_OCTAVE, signed(7))
            fraction = self._on_curve(m, f"{path}_log", LOG_CURVE, mantissa[:-1])
            logarithm = Cat(fraction, delay(m, f"{path}_octaves", octaves, _CURVE - 1)).as_signed()
            ratio = register(m, f"{path}_ratio", logarithm - size_log, logarithm.shape())

            green = delay(m, f"{path}_early_green", green, _PLACE - _SORTED)
            place = register(m, f"{path}_place", _slowed(ratio[POINT - PLACE_POINT : -1]))
            after = self._on_curve(m, f"{path}_curve", DEPTH_CURVE, Cat(place, green))
            share = Cat(after[:-1], ~after[-1]).as_signed()  # less a quarter
            moved = register(m, f"{path}_moved", edge - _scaled(m, path, share, factor, late_zeros))

            shallow = delay(m, f"{path}_shallow", depth[-1], _PLACE - 1 - _DEPTH) | ratio[-1]
            shallow = delay(m, f"{path}_unchanged", shallow, _RESULT - _PLACE)
            given.append(Mux(shallow, delay(m, f"{path}_light", light, _RESULT - _DEPTH), moved))
            had_green.append(delay(m, f"{path}_green", green, _RESULT - 1 - _PLACE))

        largest = delay(m, "late_largest", largest, _RESULT - _BELOW_EDGE)
        results = {
            "r": Mux(had_green[0], largest, given[0]),
            "g": Mux(had_green[0], given[0], Mux(had_green[1], given[1], largest)),
            "b": Mux(had_green[1], largest, given[1]),
        }
        for channel, result in results.items():
            light = register(m, f"{channel}_compressed", result, signed(MIXED_LIGHT.width + 1))
            m.d.comb += self.o[channel].eq(level_of(m, channel, light, self.stage.further_octaves))
        return m

    def _sorted(self, m: Module) -> tuple[Value, list[Value], list[Value]]:
        """Return the largest channel, the one that each path takes, and whether that is green, after `_SORTED`."""
        beats = {a + b: register(m, f"{a}_over_{b}", self.i[a] >= self.i[b]) for a, b in ("rg", "rb", "gb")}
        red, green, blue = (delay(m, f"{channel}_taken", self.i[channel], 1) for channel in "rgb")
        is_red, is_blue = beats["rg"] & beats["rb"], ~beats["rb"] & ~beats["gb"]
        return (
            register(m, "largest", Mux(is_red, red, Mux(is_blue, blue, green))),
            [register(m, "first", Mux(is_red, green, red)), register(m, "second", Mux(is_blue, green, blue))],
            [register(m, "red_is_largest", is_red), register(m, "blue_is_largest", is_blue)],
        )

    def _on_curve(self, m: Module, name: str, curve: Segments, x: Value) -> Value:
        """Return a fixed curve's value at `x`, `_CURVE` cycles later."""
        port = getattr(self.tables, f"gamut_{name}")
        m.d.comb += port.addr.eq(x[curve.shift :])
        segment, rest = register(m, f"{name}_segment", port.data), delay(m, f"{name}_rest", x[: curve.shift], _READ)
        rise = register(m, f"{name}_rise", segment[curve.start_bits :] * rest)
        start = delay(m, f"{name}_start", segment[: curve.start_bits], 1)
        return register(m, name, start + rise[curve.shift :], curve.start_bits)


def _edge(m: Module, name: str, largest: Value) -> Value:
    """Return the light whose distance is 1, a cycle later: zero, or twice the largest channel if that is negative."""
    return register(m, name, Mux(largest[-1], Cat(1, largest), 0)).as_signed()


def _normalised(m: Module, name: str, value: Value) -> tuple[Value, Value]:
    """Return a value's leading zeros, and its bits from the leading one on. Zero has as many zeros as 1 has."""
    value, kept = Cat(value, Const(0, _NORMALISED_BITS - len(value))), LOG_CURVE.input_bits + 4
    used = register(m, f"{name}_used", Cat(value[low : low + 4].any() for low in range(4, len(value), 4)))
    value = delay(m, f"{name}_value", value, 1)
    shifted = [value.shift_left(zeros)[: len(value)][-kept:] for zeros in range(0, len(value), 4)]
    nibbles, coarse = by_leading_one(m, f"{name}_coarse", Cat(1, used), shifted)
    shifted = [coarse.shift_left(zeros)[3:kept] for zeros in range(4)]
    bits, mantissa = by_leading_one(m, f"{name}_fine", Cat(1, coarse[-3:]), shifted)
    return Cat(bits, delay(m, f"{name}_nibbles", nibbles, 1)), mantissa


def _slowed(place: Value) -> Value:
    """Return the depth curve's input for a place that is not negative."""
    octave, bits = place[PLACE_POINT:], DEPTH_CURVE.input_bits
    coarse_octaves = (DEPTH_CURVE.inputs - gamut.KNEE << gamut.COARSE_SHIFT) >> PLACE_POINT
    eighths = octave + ((gamut.FINE_OCTAVES << gamut.COARSE_SHIFT) - gamut.FINE_OCTAVES)
    coarse = Cat(place[gamut.COARSE_SHIFT : PLACE_POINT], eighths)[:bits]
    beyond = octave >= gamut.FINE_OCTAVES + coarse_octaves
    return Mux(octave < gamut.FINE_OCTAVES, place[:bits], coarse | beyond.replicate(bits))


def _scaled(m: Module, name: str, share: Value, factor: Value, zeros: Value) -> Value:
    """Return a share of the size, four cycles later. The size's leading bits and zeros are needed after the first."""
    fits = share[gamut.SHARE_BITS - 1 :].all() | ~share[gamut.SHARE_BITS - 1 :].any()
    short = register(m, f"{name}_short", Mux(fits, share, share[SHARE_DROP:]), signed(gamut.SHARE_BITS))
    product = register(m, f"{name}_product", short * factor).shift_right(POINT + gamut.SIZE_BITS - _NORMALISED_BITS)
    shift = register(m, f"{name}_shift", zeros - Mux(delay(m, f"{name}_fits", fits, 1), 0, SHARE_DROP), len(zeros))
    fine = register(m, f"{name}_shifted", product >> shift[:2])
    return register(m, f"{name}_below_edge", fine >> delay(m, f"{name}_late_shift", shift[2:], 1).shift_left(2))
