"""Chroma from 4:2:2 to every pixel, and back. Both need a pixel's neighbours along its line.

Beats may come with gaps between them. A beat waits here until the next one comes, unless it ends its line. Each line
starts afresh with Cb, so neither an odd length nor a line that is cut short can upset the lines after it.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lutbox_rtl.gateware.logic import delay, register

_late = partial(delay, reset_less=False)


def line_signature(payload: Any) -> Any:
    """Beats without back-pressure. `ends` marks the last of a line."""
    return wiring.Signature({"valid": Out(1), "ends": Out(1), "payload": Out(payload)})


class Neighbours(wiring.Component):
    """Gives each beat with the one before it and the one after it.

    Members:
        i, o: Without gaps, `o` follows `i` by `LATENCY` cycles.
        cut: The beat on `i` starts a line, even if no beat has ended the last one.
        before: The beat before `o`'s, unless that `starts` its line.
        after, after_ends: The beat after `o`'s, unless that ends its line.
        odd: The place of `o`'s beat in its line, counted from 0, is odd.
    """

    LATENCY = 2

    def __init__(self, payload: Any) -> None:
        members = {"i": In(line_signature(payload)), "o": Out(line_signature(payload)), "cut": In(1)}
        flags = {"starts": Out(1, init=1), "after_ends": Out(1), "odd": Out(1)}
        super().__init__(members | flags | {"before": Out(payload), "after": Out(payload)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        holding, held_ends = Signal(name="holding"), Signal(name="held_ends")
        held, before = (Signal.like(i.payload, name=name, reset_less=True) for name in ("held", "previous"))
        with m.If(i.valid):
            m.d.sync += held.eq(i.payload), held_ends.eq(i.ends)
        m.d.sync += [
            holding.eq(i.valid | (holding & ~held_ends)),
            o.valid.eq(holding & (i.valid | held_ends)),
            o.ends.eq(held_ends | self.cut),
            self.after_ends.eq(i.ends),
        ]
        with m.If(o.valid):
            m.d.sync += before.eq(o.payload), self.starts.eq(o.ends), self.odd.eq(~self.odd & ~o.ends)
        m.d.comb += o.payload.eq(register(m, "given", held)), self.after.eq(held), self.before.eq(before)
        return m


@dataclass(frozen=True)
class _Sample:
    """A sample near a pixel, which is `there` unless it would lie beyond the line."""

    value: Value
    there: Value | bool = True

    def otherwise(self, other: Value) -> Value:
        return Mux(self.there, self.value, other)


def upsampler_latency(lanes: int) -> int:
    return Neighbours.LATENCY * (2 if lanes == 1 else 1) + 2


class Upsampler(wiring.Component):
    """Linear interpolation between co-sited samples.

    Members:
        i: Beats of 4:2:2: each lane's `chroma` sample, and whatever else is to be `carried` along.
        cut: As for `Neighbours`.
        o: Twice each lane's `cb` and `cr`.
    """

    def __init__(self, bits: int, lanes: int, carried: Any) -> None:
        self._bits, self._lanes = bits, lanes
        doubled = data.ArrayLayout(bits + 1, lanes)
        taken = data.StructLayout({"chroma": data.ArrayLayout(bits, lanes), "carried": carried})
        given = data.StructLayout({"cb": doubled, "cr": doubled, "carried": carried})
        super().__init__({"i": In(line_signature(taken)), "cut": In(1), "o": Out(line_signature(given))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.near = near = Neighbours(self.i.payload.shape())
        wiring.connect(m, wiring.flipped(self.i), near.i)
        m.d.comb += near.cut.eq(self.cut)
        if self._lanes == 1:  # an odd pixel needs the sample two beats on
            far = self._second_look(m, near)
            line, carried, odd = far.o, far.o.payload.beat.carried, [far.odd]
            samples = [
                _Sample(far.before.beat.chroma[0], ~far.starts),
                _Sample(far.o.payload.beat.chroma[0]),
                _Sample(far.o.payload.next_chroma, ~far.o.ends),
                _Sample(far.after.next_chroma, ~far.o.ends & ~far.after_ends),
            ]
        else:
            line, carried, odd = near.o, near.o.payload.carried, [Const(lane % 2) for lane in range(self._lanes)]
            samples = [_Sample(near.before.chroma[-1], ~near.starts), *map(_Sample, near.o.payload.chroma)]
            samples += [_Sample(near.after.chroma[lane], ~near.o.ends) for lane in range(2)]

        for lane in range(self._lanes):
            left, own, right, beyond = samples[lane : lane + 4]
            even_cr = right.otherwise(left.otherwise(Const(1 << (self._bits - 1))))
            pairs = {
                "cb": (Mux(odd[lane], left.value, own.value), Mux(odd[lane], right.otherwise(left.value), own.value)),
                "cr": (Mux(odd[lane], own.value, even_cr), Mux(odd[lane], beyond.otherwise(own.value), even_cr)),
            }
            for name, pair in pairs.items():
                first, second = (register(m, f"{name}{lane}_term{n}", term) for n, term in enumerate(pair))
                m.d.comb += self.o.payload[name][lane].eq(register(m, f"{name}{lane}", first + second))
        _follow(m, line, carried, self.o, 2)
        return m

    def _second_look(self, m: Module, near: Neighbours) -> Neighbours:
        layout = data.StructLayout({"beat": near.o.payload.shape(), "next_chroma": self._bits})
        m.submodules.far = far = Neighbours(layout)
        m.d.comb += [
            far.i.valid.eq(near.o.valid),
            far.i.ends.eq(near.o.ends),
            far.i.payload.beat.eq(near.o.payload),
            far.i.payload.next_chroma.eq(near.after.chroma[0]),
        ]
        return far


DOWNSAMPLER_LATENCY = Neighbours.LATENCY + 3


class Downsampler(wiring.Component):
    """A [1 2 1] filter about each even pixel.

    Members:
        i: Each lane's `cb` and `cr`, signed, and whatever else is to be `carried` along.
        o: Beats of 4:2:2: four times each lane's `chroma` sample.
    """

    def __init__(self, bits: int, lanes: int, carried: Any) -> None:
        self._lanes = lanes
        full = data.ArrayLayout(signed(bits), lanes)
        taken = data.StructLayout({"cb": full, "cr": full, "carried": carried})
        given = data.StructLayout({"chroma": data.ArrayLayout(signed(bits + 2), lanes), "carried": carried})
        super().__init__({"i": In(line_signature(taken)), "o": Out(line_signature(given))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.near = near = Neighbours(self.i.payload.shape())
        wiring.connect(m, wiring.flipped(self.i), near.i)
        filtered = [self._filtered(m, near, name, lane) for lane in range(0, self._lanes, 2) for name in ("cb", "cr")]
        if self._lanes == 1:  # an even pixel's Cr waits for the next beat
            cb, cr = filtered
            waiting = Signal.like(cr, name="waiting_cr", reset_less=True)
            with m.If(_late(m, "sent", near.o.valid, 2)):
                m.d.sync += waiting.eq(cr)
            filtered = [Mux(_late(m, "is_odd", near.odd, 2), waiting, cb)]
        for lane, sample in enumerate(filtered):
            m.d.comb += self.o.payload.chroma[lane].eq(register(m, f"chroma{lane}", sample))
        _follow(m, near.o, near.o.payload.carried, self.o, 3)
        return m

    def _filtered(self, m: Module, near: Neighbours, name: str, lane: int) -> Value:
        """Two cycles after `near` gives the beat."""
        own = near.o.payload[name]
        samples = [_Sample(near.before[name][-1], ~near.starts), *map(_Sample, own)]
        left, _, right = [*samples, _Sample(near.after[name][0], ~near.o.ends)][lane : lane + 3]
        first = register(m, f"{name}{lane}_left", left.otherwise(own[lane]) + own[lane])
        second = register(m, f"{name}{lane}_right", right.otherwise(own[lane]) + own[lane])
        return register(m, f"{name}{lane}_filtered", first + second)


def _follow(m: Module, line: Any, carried: Value, to: Any, cycles: int) -> None:
    """Bring a line's marks, and what it carries, to the line `to`, so many cycles later."""
    m.d.comb += [
        to.valid.eq(_late(m, "valid", line.valid, cycles)),
        to.ends.eq(delay(m, "ends", line.ends, cycles)),
        to.payload.carried.eq(delay(m, "carried", carried, cycles)),
    ]
