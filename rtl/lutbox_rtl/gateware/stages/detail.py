"""A lattice with detail, in the nine multipliers of a plain one.

The fine tetrahedron lies inside the dense one, so each of its vertices is the mean of two of the four dense words that
are read anyway. Each gets its correction added, and then the four are blended once, with the fine tetrahedron's
weights.

    fine addresses → index → population count → corrections ─┐
    dense addresses → dense words → means of two ────────────┴→ add, clamp → blend
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.stages.detail import CORRECTION_WORD, STEP_BITS, DetailedLattice
from lutbox.hardware.stages.grid import BANKS
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.logic import delay, register
from lutbox_rtl.gateware.ram import read_latency, read_signature
from lutbox_rtl.gateware.stages.base import Plan, Read, StageComponent
from lutbox_rtl.gateware.stages.lattice import Addresser, Blender, Order, blend, by_rank, widened
from lutbox_rtl.gateware.sums import look_up

_COUNTED_AT_ONCE = 6  # presence bits


class _DetailSchedule:
    """The cycles from the stage's input to each of its steps."""

    def __init__(self, stage: DetailedLattice, looks: int) -> None:
        self.fine_places = 1
        self.index_addresses = self.fine_places + Addresser.LATENCY
        self.correction_addresses = self.index_addresses + Finder.latency(stage, looks)
        self.correction_words = self.correction_addresses + read_latency(stage.bank_capacity * looks)
        # Picking two dense words and adding them takes a cycle longer than shifting a correction does.
        self.dense_words = self.correction_words - 1
        self.dense_addresses = self.dense_words - read_latency(stage.dense.grid.bank_depth * looks)
        self.fine_vertices = self.correction_words + 3
        self.result = self.fine_vertices + Blender.LATENCY


class DetailComponent(StageComponent):
    """The dense lattice and its detail."""

    name = "detailed_lattice"
    stage: DetailedLattice

    @staticmethod
    def make_plan(stage: DetailedLattice, looks: int) -> Plan:
        at = _DetailSchedule(stage, looks)
        reads = {memory.name: Read(memory, at.dense_addresses) for memory in stage.dense.memories}
        reads |= {memory.name: Read(memory, at.index_addresses) for memory in stage.indices}
        reads |= {memory.name: Read(memory, at.correction_addresses) for memory in stage.corrections}
        takes, gives = layouts.pixel(layouts.place(stage.dense.grid)), layouts.pixel(stage.dense.value_bits)
        return Plan(takes, gives, latency=at.result, multipliers=9, reads=reads)

    def elaborate(self, platform: Any) -> Module:
        m, stage, at = Module(), self.stage, _DetailSchedule(self.stage, self.looks)
        m.submodules.fine_addresser = fine = Addresser(stage.fine.grid)
        self._halve_cells(m, fine.places)
        dense_words, ends = self._dense_words(m, at), self._edge_ends(m, fine.places, at)

        vertices = []
        for bank in range(BANKS):
            lower, upper = (
                data.View(
                    layouts.pixel(stage.dense.vertex_bits), register(m, f"{end}{bank}", by_rank(choice, dense_words))
                )
                for end, choice in ends[bank].items()
            )
            corrections = self._corrections(m, bank, fine.addresses[bank], at)
            vertices.append({c: self._corrected(m, f"{c}{bank}", lower[c], upper[c], corrections[c]) for c in "rgb"})

        blend(m, stage.fine, vertices, fine.weights, at.fine_vertices - at.index_addresses, self.o)
        return m

    def _halve_cells(self, m: Module, fine_places: Any) -> None:
        """A fraction's top bit says which half of the cell. The far side of a cell is that of its second half."""
        bits = self.stage.fine.grid.fraction_bits
        for channel in "rgb":
            cell, fraction = self.i[channel].cell, self.i[channel].fraction
            m.d.comb += [
                fine_places[channel].cell.eq(register(m, f"{channel}_fine_cell", Cat(fraction[bits:].any(), cell))),
                fine_places[channel].fraction.eq(
                    register(m, f"{channel}_fine_fraction", Cat(fraction[:bits], fraction[-1]))
                ),
            ]

    def _dense_words(self, m: Module, at: _DetailSchedule) -> list[Value]:
        dense = self.stage.dense
        m.submodules.dense_addresser = addresser = Addresser(dense.grid)
        m.d.comb += addresser.places.eq(delay(m, "places", self.i, at.dense_addresses - Addresser.LATENCY))
        return [
            self.read(m, memory.name, address, dense.word).as_value()
            for memory, address in zip(dense.memories, addresser.addresses, strict=True)
        ]

    def _edge_ends(self, m: Module, fine_places: Any, at: _DetailSchedule) -> list[dict[str, Value]]:
        """For each fine bank, the banks of the two dense vertices that its vertex lies between, as their words come.

        Along one axis a fine vertex is 0, 1 or 2 half cells from the dense cell's corner: one for lying in the second
        half, and one for the fine walk having crossed that axis. Its lower end is across the axes where it is 2, and
        its upper end across those where it is 1 or 2. A dense vertex's bank counts the axes crossed.
        """
        cells = [fine_places[channel].cell for channel in "rgb"]
        order = Order(m, fine_places)
        halves = [register(m, f"{channel}_half", cell[0]) for channel, cell in zip("rgb", cells, strict=True)]
        dense_bank = register(m, "dense_bank", sum(cell[1:3] for cell in cells), 2)
        fine_bank = register(m, "fine_bank", sum(cell[:2] for cell in cells), 2)

        count = register(m, "halves", sum(halves), 2)
        first, last = (
            register(m, "first_half", order.largest(*halves)),
            register(m, "last_half", order.smallest(*halves)),
        )
        crossed = {"lower": [0, first, count - last, count], "upper": [count, count + 1 - first, 2 + last, 3]}
        by_step = {
            end: [register(m, f"{end}_of_step{k}", (Const(0, 2) + axes)[:2]) for k, axes in enumerate(steps)]
            for end, steps in crossed.items()
        }
        dense_bank, fine_bank = delay(m, "dense_bank", dense_bank, 2), delay(m, "fine_bank", fine_bank, 2)
        wait = at.dense_words - at.fine_places - 3
        return [
            {
                end: delay(m, f"{end}_bank{bank}", (dense_bank + by_rank((bank - fine_bank)[:2], steps))[:2], wait)
                for end, steps in by_step.items()
            }
            for bank in range(BANKS)
        ]

    def _corrections(self, m: Module, bank: int, address: Value, at: _DetailSchedule) -> dict[str, Value]:
        """Each channel's correction, or zero, one cycle after its word."""
        m.submodules[f"finder{bank}"] = finder = Finder(self.stage, self.looks)
        wiring.connect(m, finder.index, wiring.flipped(getattr(self.tables, self.stage.indices[bank].name)))
        m.d.comb += finder.vertex.eq(address)
        word = self.read(m, self.stage.corrections[bank].name, finder.address, CORRECTION_WORD)
        present = delay(m, f"present{bank}", finder.present, at.correction_words - at.correction_addresses)
        return {
            c: register(m, f"{c}{bank}_correction", Mux(present, word[c].as_signed() << word.exponent, 0))
            for c in "rgb"
        }

    def _corrected(self, m: Module, name: str, lower: Value, upper: Value, correction: Value) -> Value:
        stage, bits = self.stage, self.stage.fine.vertex_bits
        both = widened(lower, stage.dense.sum_bits) + widened(upper, stage.dense.sum_bits)
        mean = register(m, f"{name}_sum", both).shift_left(bits - stage.dense.sum_bits - 1)
        value = register(m, f"{name}_corrected", mean + correction.shift_left(bits - STEP_BITS))
        clamped = Mux(value[-1], 0, Mux(value[:-1] > stage.greatest, stage.greatest, value[:bits]))
        return register(m, f"{name}_clamped", clamped, bits)


class Finder(wiring.Component):
    """Looks one bank's fine vertex up in its index.

    Members:
        vertex: Its address in the fine bank.
        index: The index's read port.
        present: Whether it has a correction, `latency` cycles later.
        address: Where that is stored, at the same time. It is 0 if there is none, so it never leaves the table.
    """

    def __init__(self, stage: DetailedLattice, looks: int) -> None:
        self._stage, self._looks = stage, looks
        super().__init__(
            {
                "vertex": In(range(stage.fine.grid.bank_depth)),
                "index": Out(read_signature(stage.indices[0].depth, stage.indices[0].width)),
                "present": Out(1),
                "address": Out(range(stage.bank_capacity)),
            }
        )

    @staticmethod
    def latency(stage: DetailedLattice, looks: int) -> int:
        return read_latency(stage.indices[0].depth * looks) + 4

    def elaborate(self, platform: Any) -> Module:
        m, stage = Module(), self._stage
        m.d.comb += self.index.addr.eq(self.vertex[: stage.index_address_bits])
        word = data.View(data.StructLayout(stage.index_word), self.index.data)
        # The masks are made while the index is read.
        bit = delay(m, "bit", self.vertex[stage.index_address_bits :], self.latency(stage, self._looks) - 5)
        own_mask = register(m, "own_mask", 1 << bit, len(word.present))
        lower_mask = register(m, "lower_mask", ~(Const(-1, len(word.present)) << bit), len(word.present) - 1)

        lower = register(m, "s1_lower", word.present & lower_mask)
        present = register(m, "s1_present", (word.present & own_mask).any())
        groups = [lower[first : first + _COUNTED_AT_ONCE] for first in range(0, len(lower), _COUNTED_AT_ONCE)]
        counts = [register(m, f"s2_count{n}", _ones(group)) for n, group in enumerate(groups)]
        ahead = register(m, "s3_ahead", sum(counts), range(len(lower) + 1))
        address = Mux(delay(m, "present", present, 2), delay(m, "count", word.count, 3) + ahead, 0)
        m.d.comb += [
            self.address.eq(register(m, "s4_address", address, self.address.shape())),
            self.present.eq(delay(m, "found", present, 3)),
        ]
        return m


def _ones(bits: Value) -> Value:
    return look_up([value.bit_count() for value in range(1 << len(bits))], bits)
