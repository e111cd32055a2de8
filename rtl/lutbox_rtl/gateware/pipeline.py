"""The pixel pipeline: tables, and a lane of arithmetic for each pixel of a beat. It never stalls."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.format import Format
from lutbox.hardware.packing import PACKED_ORDER
from lutbox.hardware.stages.base import Memory, Stage
from lutbox_rtl.build import Build
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.logic import any_of, delay, history, register
from lutbox_rtl.gateware.ram import Table, fixed_table
from lutbox_rtl.gateware.stages import BLOCK_COMPONENTS, COMPONENTS
from lutbox_rtl.gateware.stages.base import Plan, StageComponent
from lutbox_rtl.registers import own_swaps


def host_signature(fmt: Format) -> Any:
    """The control port's access to the tables. `table` has a bit for each of `fmt.memories`, and one of them set.

    `look` picks the buffer of the look's tables. A stage with its own swap adds a member that picks its buffer.
    """
    width = max(memory.width for memory in fmt.memories)
    return wiring.Signature(
        {
            "table": Out(len(fmt.memories)),
            "addr": Out(range(max(memory.depth for memory in fmt.memories))),
            "look": Out(1),
            **{swap.buffer: Out(1) for swap in own_swaps(fmt)},
            "write": Out(1),
            "w_data": Out(width),
            "r_data": In(width),
        }
    )


def pixel_signature(fmt: Format, build: Build) -> Any:
    """The members of `Pipeline` that a video interface connects to, from the pipeline's side."""
    taken, given = (layouts.beat(bits, build.pixels_per_clock) for bits in (fmt.input_bits, fmt.output_bits))
    levels = {swap.level: In(1) for swap in own_swaps(fmt)}
    return wiring.Signature({"i": In(taken), "look": In(1), **levels, "bypass": In(1), "o": Out(given)})


HOST_LATENCY = 5  # at most: a register in, three cycles of RAM, and a register out
INPUT_LATENCY = 1  # the register that takes each beat


def _buffer_pick(stage: Stage, build: Build) -> str | None:
    """The name of what picks the buffer of a stage's tables, or None where there is only one."""
    if stage.swap and build.controlled:
        return stage.swap.buffer
    return "look" if build.double_buffer else None


def buffer_count(stage: Stage, build: Build) -> int:
    """How many buffers a stage's tables have."""
    return 2 if _buffer_pick(stage, build) else 1


def _component(stage: Stage, fmt: Format, build: Build) -> type[StageComponent]:
    """One pixel with a grade and a matrix needs more multipliers than the smallest parts have, and far fewer than the
    next, so it spends some to save LUTs. Any other core would outgrow its part by doing so."""
    has_room = build.pixels_per_clock == 1 and (fmt.matrix or fmt.working_space)
    return (BLOCK_COMPONENTS if has_room else COMPONENTS)[type(stage)]


def stage_plans(fmt: Format, build: Build) -> list[Plan]:
    """The plan of each of `fmt.stages`."""
    return [_component(stage, fmt, build).make_plan(stage, buffer_count(stage, build)) for stage in fmt.stages]


def pipeline_latency(fmt: Format, build: Build) -> int:
    return INPUT_LATENCY + sum(plan.latency for plan in stage_plans(fmt, build))


def multipliers(fmt: Format, build: Build) -> int:
    """Products of two variables in the datapath."""
    return build.pixels_per_clock * sum(plan.multipliers for plan in stage_plans(fmt, build))


def _read_bits(fmt: Format, build: Build) -> dict[str, list[int]]:
    """The bits that each read port of each table gives, lane after lane."""
    bits = defaultdict(list)
    for plan in stage_plans(fmt, build) * build.pixels_per_clock:
        for read in plan.reads.values():
            bits[read.memory.name].append(read.bits or read.memory.width)
    return bits


def table_reads(fmt: Format, build: Build) -> dict[str, int]:
    """How many words of each table are read every clock."""
    return {name: len(ports) for name, ports in _read_bits(fmt, build).items()}


def fixed_memories(fmt: Format, build: Build) -> list[Memory]:
    """The block RAM tables that no look changes. Each has one read port."""
    return [table.memory for plan in stage_plans(fmt, build) for table in plan.fixed.values()] * build.pixels_per_clock


def tables_in_logic(fmt: Format, build: Build) -> set[str]:
    """The tables that take no block RAM."""
    kinds = ("logic",) if build.controlled else ("logic", "logic if fixed")
    return {
        read.memory.name for plan in stage_plans(fmt, build) for read in plan.reads.values() if read.storage in kinds
    }


class Pipeline(wiring.Component):
    """Pixels in, pixels out.

    Members:
        i: A beat of pixels, the first in the low bits.
        look, bypass: For that beat. They count only in builds that have them. So does the level of each stage that
            declares a `Swap`, which is a member too.
        o: The result, `pipeline_latency` cycles later. A clamp and a multiplexer follow the last register.
        host: With a control port, its access to the tables.
    """

    def __init__(self, fmt: Format, build: Build, words: Mapping[str, Sequence[int]]) -> None:
        self._fmt, self._build, self._words = fmt, build, words
        self._buffers = {memory.name: _buffer_pick(stage, build) for stage in fmt.stages for memory in stage.memories}
        members = dict(pixel_signature(fmt, build).members)
        super().__init__(members | ({"host": In(host_signature(fmt))} if build.controlled else {}))

    def elaborate(self, platform: Any) -> Module:
        m, fmt, build = Module(), self._fmt, self._build
        tables, reads, in_logic = {}, _read_bits(fmt, build), tables_in_logic(fmt, build)
        for memory in fmt.memories:
            # The look is the lowest address bit, so that a second look rounds no depth up to a power of two.
            words = [word for word in self._words[memory.name] for _ in range(2 if self._buffers[memory.name] else 1)]
            table = Table(words, memory.width, build, reads=reads[memory.name], in_logic=memory.name in in_logic)
            m.submodules[memory.name] = tables[memory.name] = table
        if build.controlled:
            self._connect_host(m, tables)

        levels = {"look": self.look} | {swap.buffer: self.look ^ getattr(self, swap.level) for swap in own_swaps(fmt)}
        used = [name for name in levels if name in self._buffers.values()]
        picks = {name: history(m, name, levels[name], pipeline_latency(fmt, build)) for name in used}
        free_ports = {name: iter(table.reads) for name, table in tables.items()}

        beat = delay(m, "beat", self.i, INPUT_LATENCY)
        results = Cat(self._lane(m, lane, beat[lane], free_ports, picks) for lane in range(build.pixels_per_clock))
        bypasses = build.controlled and not build.wire  # Y′CbCr is bypassed around its conversions too
        m.d.comb += self.o.eq(self._with_bypass(m, beat, results) if bypasses else results)
        return m

    def _lane(
        self, m: Module, lane: int, pixel: Any, free_ports: dict[str, Iterator[Any]], picks: dict[str, Value]
    ) -> Any:
        """One pixel through every stage. `picks` holds the buffers of the pixel that came in so many cycles ago."""
        cycle = INPUT_LATENCY
        for stage in self._fmt.stages:
            component = _component(stage, self._fmt, self._build)(stage, buffer_count(stage, self._build))
            m.submodules[f"lane{lane}_{stage.named(component.name)}"] = component
            for name, fixed in component.plan.fixed.items():
                table = fixed_table(fixed.words, fixed.memory.width, self._build)
                m.submodules[f"lane{lane}_{stage.named(name)}"] = table
                wiring.connect(m, getattr(component.tables, name), table.reads[0])
            m.d.comb += component.i.eq(pixel)
            for name, read in component.plan.reads.items():
                reader, port = getattr(component.tables, name), next(free_ports[read.memory.name])
                pick = self._buffers[read.memory.name]
                address = Cat(picks[pick][cycle + read.cycle], reader.addr) if pick else reader.addr
                m.d.comb += port.addr.eq(address), reader.data.eq(port.data)
            pixel, cycle = component.o, cycle + component.plan.latency
        return pixel

    def _with_bypass(self, m: Module, beat: Any, results: Value) -> Value:
        """Bypassed codes keep their top bits in place, as video does when its depth changes."""
        bits, latency = self._fmt.output_bits, pipeline_latency(self._fmt, self._build)
        beat = delay(m, "bypassed", beat, latency - INPUT_LATENCY)
        codes = [beat[lane][channel] for lane in range(self._build.pixels_per_clock) for channel in PACKED_ORDER]
        aligned = Cat(code.shift_left(bits)[-bits:] for code in codes)
        return Mux(delay(m, "bypass", self.bypass, latency), aligned, results)

    def _connect_host(self, m: Module, tables: dict[str, Table]) -> None:
        """Every table gets the host's address and data. Only the chosen one is written, and only it answers."""
        words = []
        for chosen, (name, table) in zip(self.host.table, tables.items(), strict=True):
            self._drive_table(m, name, table, chosen)
            words.append(Mux(chosen, table.host_r_data, 0))
        m.d.comb += self.host.r_data.eq(register(m, "host_word", any_of(words), domain=self._build.control_domain))

    def _drive_table(self, m: Module, name: str, table: Table, chosen: Value) -> None:
        host, domain, pick = self.host, self._build.control_domain, self._buffers[name]
        address = Cat(getattr(host, pick), host.addr) if pick else host.addr
        address = register(m, f"{name}_host_addr", address, len(table.host_addr), domain=domain)
        write = register(m, f"{name}_host_write", host.write & chosen, domain=domain)
        m.d.comb += table.host_addr.eq(address), table.host_write.eq(write), table.host_w_data.eq(host.w_data)
