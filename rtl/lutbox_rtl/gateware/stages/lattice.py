"""Tetrahedral interpolation over four banks.

The four vertices come back in bank order, not in the order of the walk across the cell. Rather than rotate twelve
vertex channels, this rotates the four weights. They sum to one, so the result is

    bank0 + w1·(bank1 − bank0) + w2·(bank2 − bank0) + w3·(bank3 − bank0)

which is nine multipliers, and exactly the model's sum.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.packing import PACKED_ORDER
from lutbox.hardware.stages.grid import BANKS, Grid
from lutbox.hardware.stages.lattice import Lattice
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.logic import delay, register, saturate, times
from lutbox_rtl.gateware.ram import read_latency
from lutbox_rtl.gateware.stages.base import Plan, Read, StageComponent


class LatticeComponent(StageComponent):
    """Chooses the tetrahedron, reads a vertex from each bank, and blends them."""

    name = "lattice"
    stage: Lattice

    @staticmethod
    def make_plan(stage: Lattice, looks: int) -> Plan:
        return Plan(
            takes=layouts.pixel(layouts.place(stage.grid)),
            gives=layouts.pixel(stage.value_bits),
            latency=Addresser.LATENCY + read_latency(stage.grid.bank_depth * looks) + Blender.LATENCY,
            multipliers=9,
            reads={memory.name: Read(memory, Addresser.LATENCY) for memory in stage.memories},
        )

    def elaborate(self, platform: Any) -> Module:
        m, stage = Module(), self.stage
        m.submodules.addresser = addresser = Addresser(stage.grid)
        m.d.comb += addresser.places.eq(self.i)
        words = [
            self.read(m, memory.name, address, stage.word)
            for memory, address in zip(stage.memories, addresser.addresses, strict=True)
        ]
        blend(m, stage, words, addresser.weights, read_latency(stage.grid.bank_depth * self.looks), self.o)
        return m


def blend(m: Module, stage: Lattice, vertices: list[Any], weights: list[Value], wait: int, result: Any) -> None:
    """Blend each bank's vertex into `result`. They come `wait` cycles after the addresses that go with `weights`."""
    weights = [delay(m, f"weight{bank}", weights[bank], wait - 1) for bank in range(1, BANKS)]
    for channel in PACKED_ORDER:
        m.submodules[f"blender_{channel}"] = blender = Blender(stage)
        m.d.comb += Cat(blender.vertices).eq(Cat(vertex[channel] for vertex in vertices))
        m.d.comb += Cat(blender.weights).eq(Cat(weights)), result[channel].eq(blender.value)


def by_rank(rank: Value, values: list[Any]) -> Value:
    return Mux(rank[1], Mux(rank[0], values[3], values[2]), Mux(rank[0], values[1], values[0]))


def widened(vertex: Value, bits: int) -> Value:
    """A vertex with its top bits repeated below it."""
    return Cat(vertex, vertex)[-bits:]


class Order:
    """Compares a pixel's three fractions. A cycle later, its methods pick what belongs to an axis by that order."""

    def __init__(self, m: Module, places: Any) -> None:
        r, g, b = (places[channel].fraction for channel in "rgb")
        self._r_over_g = register(m, "s1_r_over_g", r >= g)
        self._r_over_b = register(m, "s1_r_over_b", r >= b)
        self._g_over_b = register(m, "s1_g_over_b", g >= b)

    def largest(self, r: Any, g: Any, b: Any) -> Value:
        return Mux(self._r_over_g & self._r_over_b, r, Mux(self._g_over_b, g, b))

    def middle(self, r: Any, g: Any, b: Any) -> Value:
        return Mux(self._r_over_g ^ self._r_over_b, r, Mux(self._r_over_g == self._g_over_b, g, b))

    def smallest(self, r: Any, g: Any, b: Any) -> Value:
        return Mux(self._r_over_b & self._g_over_b, b, Mux(self._r_over_g, g, r))


class Addresser(wiring.Component):
    """Chooses the tetrahedron.

    Members:
        places: The pixel's cell and fraction along each axis.
        addresses: Each bank's vertex, `LATENCY` cycles later.
        weights: Each bank's weight, one cycle after that.
    """

    LATENCY = 3

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        super().__init__(
            {
                "places": In(layouts.pixel(layouts.place(grid))),
                "addresses": Out(range(grid.bank_depth)).array(BANKS),
                "weights": Out(grid.fraction_bits + 1).array(BANKS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, grid = Module(), self._grid
        origin, red_stride, green_stride = grid.bank_layout
        index_bits = len(self.addresses[0]) + 2  # indices wrap, which makes a negative stride an ordinary one
        red, green, blue = (self.places[channel].cell for channel in "rgb")

        plane = register(m, "s1_plane", times(red, red_stride) + origin, index_bits)
        row = register(m, "s1_row", times(green, green_stride) + blue, index_bits)
        first_bank = register(m, "s1_first_bank", red[:2] + green[:2] + blue[:2], 2)
        order = Order(m, self.places)
        fractions = [register(m, f"s1_fraction_{c}", self.places[c].fraction) for c in "rgb"]

        strides = red_stride, green_stride, 1
        across = sum(strides)
        walk = [0, order.largest(*strides), order.smallest(*(across - stride for stride in strides)), across]
        corner = register(m, "s2_corner", plane + row, index_bits)
        ranks = [(bank - first_bank)[:2] for bank in range(BANKS)]
        offsets = [register(m, f"s2_offset{b}", by_rank(rank, walk), index_bits) for b, rank in enumerate(ranks)]
        picks = order.largest, order.middle, order.smallest
        levels = [register(m, f"s2_{pick.__name__}", pick(*fractions)) for pick in picks]

        levels = [Const(1 << grid.fraction_bits), *levels, Const(0)]
        weights = [register(m, f"s3_weight{k}", levels[k] - levels[k + 1], grid.fraction_bits + 1) for k in range(4)]
        first_bank = delay(m, "first_bank", first_bank, 2)
        for bank in range(BANKS):
            m.d.comb += [
                self.addresses[bank].eq(register(m, f"s3_address{bank}", (corner + offsets[bank])[2:index_bits])),
                self.weights[bank].eq(register(m, f"s4_weight{bank}", by_rank((bank - first_bank)[:2], weights))),
            ]
        return m


class Blender(wiring.Component):
    """One channel's weighted sum, rounded once.

    Members:
        vertices: This channel of each bank's word.
        weights: Those of banks 1 to 3, at the same time.
        value: `LATENCY` cycles after `vertices`.
    """

    LATENCY = 4

    def __init__(self, stage: Lattice) -> None:
        self._stage = stage
        super().__init__(
            {
                "vertices": In(stage.vertex_bits).array(BANKS),
                "weights": In(stage.grid.fraction_bits + 1).array(BANKS - 1),
                "value": Out(stage.value_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, stage = Module(), self._stage
        base, *others = [widened(vertex, stage.sum_bits) for vertex in self.vertices]
        total_bits = stage.sum_bits + stage.grid.fraction_bits + 1  # the true sum fits, so partial sums may wrap

        products = []
        weights = [register(m, f"s1_weight{bank}", weight) for bank, weight in enumerate(self.weights, 1)]
        for bank, (vertex, weight) in enumerate(zip(others, weights, strict=True), 1):
            difference = register(m, f"s1_difference{bank}", vertex - base, signed(stage.sum_bits + 1))
            products.append(register(m, f"s2_product{bank}", difference * weight, signed(total_bits)))
        start = register(m, "s1_base", base).shift_left(stage.grid.fraction_bits) + (1 << (stage.dropped_bits - 1))
        left = register(m, "s3_left", register(m, "s2_start", start) + products[0], total_bits)
        right = register(m, "s3_right", products[1] + products[2], total_bits)
        # Only vertices that are finer than the result can round up past its top.
        rounded_bits = stage.value_bits + (1 if stage.sum_bits > stage.value_bits else 0)
        value = register(m, "s4_value", (left + right)[stage.dropped_bits :], rounded_bits)
        m.d.comb += self.value.eq(saturate(value, stage.value_bits))
        return m
