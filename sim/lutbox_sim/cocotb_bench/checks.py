"""The cocotb tests. They run in the simulator's process, in this order, and leave their findings in a file."""

import functools
import itertools
import json
import pickle
import random
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, RisingEdge

from lutbox.hardware.tables import Tables
from lutbox.hardware.wire import MATRICES
from lutbox.support.arrays import Ints
from lutbox_rtl import registers
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.vectors import expected
from lutbox_sim.cocotb_bench.bench import LINE, Bench, split_lines
from lutbox_sim.cocotb_bench.drivers.base import driver_of
from lutbox_sim.cocotb_bench.runner import BenchSetup
from lutbox_sim.cocotb_bench.stimulus import bypassed, other_grade, other_look, pipeline_codes
from lutbox_sim.result import SimResult

JOB: BenchSetup = pickle.loads(Path("job.pickle").read_bytes())  # the runner has just written it, in a private folder
DRIVER, RESULT = driver_of(JOB.build.interface), SimResult()
FRAME = JOB.pixels[: 3 * LINE * JOB.build.pixels_per_clock]
MOST_WORDS = 6000  # of a larger look, only some of the vertices are changed and loaded

Check = Callable[[Bench], Awaitable[None]]


def check(when: bool = True) -> Callable[[Check], Any]:
    """Make a cocotb test that starts a bench, ends by looking for leftovers, and records its outcome."""

    def decorate(body: Check) -> Any:
        @functools.wraps(body)
        async def test(dut: Any) -> None:
            try:
                bench = Bench(dut, JOB)
                await bench.start()
                await body(bench)
                await bench.finish()
            finally:
                Path("result.json").write_text(json.dumps(asdict(RESULT)))

        return cocotb.test(test) if when else None

    return decorate


def model(
    pixels: Ints, lengths: Sequence[int] = (LINE,), tables: Tables = JOB.tables, build: Build = JOB.build
) -> Ints:
    lines = split_lines(pixels, build, lengths)
    return np.concatenate([expected(tables, build, line) for line in lines])[: len(pixels)]


async def run_frame(bench: Bench, pixels: Ints, wanted: Ints | None = None, lengths: Sequence[int] = (LINE,)) -> None:
    bench.send(pixels, lengths)
    wanted = model(pixels, lengths) if wanted is None else wanted
    RESULT.tally(pixels, wanted, await bench.receive(len(pixels), lengths))


def _chance(share: float, seed: int) -> Iterator[bool]:
    rng = random.Random(seed)
    return (rng.random() < share for _ in itertools.count())


def _patterns(seed: int) -> list[Callable[[], Iterator[bool] | None]]:
    """Never, every other clock, at random, and for longer than the core's queue is deep."""
    return [
        lambda: None,
        lambda: itertools.cycle([False, True]),
        lambda: _chance(0.4, seed),
        lambda: itertools.cycle([False] * (23 + seed) + [True] * 70),
    ]


@check()
async def pixels(bench: Bench) -> None:
    lengths = [JOB.line_beats or LINE]
    bench.send(JOB.pixels, lengths)
    got = await bench.receive(len(JOB.pixels), lengths)
    np.save("output.npy", got)
    RESULT.tally(JOB.pixels, model(JOB.pixels, lengths), got)


@check(when=DRIVER.HAS_VALID)  # otherwise every word is read at just the stated latency
async def latency_and_rate(bench: Bench) -> None:
    bench.send(FRAME)
    levels = []
    for _ in range(3 * LINE + 2 * bench.latency):
        await RisingEdge(bench.dut.clk)
        levels.append((int(bench.ports.valid_in.value), int(bench.ports.valid_out.value)))
    going_in, coming_out = zip(*levels, strict=True)
    assert coming_out[bench.latency :] == going_in[: -bench.latency], "the latency or the rate is not as stated"
    RESULT.tally(FRAME, model(FRAME), await bench.receive(len(FRAME)))


@check(when=DRIVER.HAS_HANDSHAKE)
async def idle_and_back_pressure(bench: Bench) -> None:
    for turn, (idle, stall) in enumerate(itertools.product(_patterns(1), _patterns(2))):
        bench.ports.pace(idle(), stall())
        await run_frame(bench, np.roll(JOB.pixels, turn * len(FRAME), axis=0)[: len(FRAME)])


@check(when=JOB.build.wire is not None and DRIVER.HAS_VALID)
async def odd_and_short_lines(bench: Bench) -> None:
    for idle in _patterns(3)[:3]:
        bench.ports.pace(idle(), None)
        await run_frame(bench, FRAME, lengths=(7, 1, 1, 2, 3, 4, 1, 5, 8))


@check(when=JOB.build.wire is not None and DRIVER.HAS_HANDSHAKE)
async def lines_cut_by_a_frame(bench: Bench) -> None:
    per_beat = bench.build.pixels_per_clock
    for idle, cut in itertools.product(_patterns(4)[:3], (1, 2, 5)):
        bench.ports.pace(idle(), None)
        pixels = FRAME[: (cut + 6) * per_beat]
        beats = bench.beats(pixels)
        bench.ports.send([beats[cut:]], beats[:cut])
        got = bench.pixels(await bench.in_time(bench.ports.line(0, cut), len(beats)))
        RESULT.tally(pixels, model(pixels, (cut, 6)), got)


@check()
async def reset_in_mid_frame(bench: Bench) -> None:
    for clocks, stall in ((9, None), (LINE + 25, None), (LINE + 25, itertools.repeat(True))):
        bench.ports.pace(None, stall)
        bench.send(FRAME[::-1])
        await ClockCycles(bench.dut.clk, clocks)
        await bench.reset_pixels()
        bench.ports.pace(None, None)
        await run_frame(bench, FRAME)


@check(when=JOB.build.controlled)
async def identity_and_bad_addresses(bench: Bench) -> None:
    fmt = bench.format
    bases = registers.table_bases(fmt)
    past_ends = [bases[m.name] + m.depth * registers.WORD_BYTES for m in fmt.memories]
    past_ends.append(max(bases.values()) + min(bases.values()))
    holes = [a for a in past_ends if a not in bases.values() and a < 1 << registers.address_bits(fmt)]
    for address in (registers.register_map(fmt, bench.build)[-1].offset + 4, 0xFC, *holes):
        assert await bench.try_read(address) is None, f"a read of {address:#x} was accepted"
        assert not await bench.try_write(address, 1), f"a write to {address:#x} was accepted"
    for address in (registers.CONTROL.offset, bases["bank0"] + 4):
        assert not await bench.try_write(address, 1, size=2), "a part of a word was written"
        assert await bench.try_read(address + 2, size=2) is None, "an unaligned read was accepted"
    for register, value in registers.constant_registers(fmt, bench.build, bench.latency).items():
        assert not await bench.try_write(register.offset, 0), f"{register.name} was written"
        assert await bench.try_read(register.offset) == value, f"{register.name} is wrong"

    # Reads and writes at once, with every channel of the bus dawdling.
    reading, writing = bench.bus.read_if, bench.bus.write_if
    channels = writing.aw_channel, writing.w_channel, writing.b_channel, reading.ar_channel, reading.r_channel
    for seed, channel in enumerate(channels):
        channel.set_pause_generator(_chance(0.7, seed))
    reads = [cocotb.start_soon(bench.try_read(registers.ID.offset)) for _ in range(8)]
    writes = [
        cocotb.start_soon(bench.try_write(register.offset, 0)) for register in (registers.CONTROL, registers.ID) * 4
    ]
    assert [await task for task in reads] == [registers.IDENTITY] * 8
    assert [await task for task in writes] == [True, False] * 4
    await run_frame(bench, FRAME)


class _LiveVideo:
    """Frames back to back, each of which must be wholly `before` or wholly `after`, and change over once."""

    def __init__(self, bench: Bench, before: Ints, after: Ints) -> None:
        self._bench, self._looks = bench, (before, after)
        self._sent, self._running = 0, True
        self._changed_from: float = np.inf  # the first frame that may show the change
        self._changed_by: float = np.inf  # and the first that must
        self._task = cocotb.start_soon(self._run())

    async def _run(self) -> None:
        changed = False
        self._bench.send(FRAME)
        while self._running or self._sent <= self._changed_by:
            self._bench.send(FRAME)
            got = await self._bench.receive(len(FRAME))
            may_change = self._sent >= self._changed_from and np.array_equal(got, self._looks[1])
            changed = changed or may_change or self._sent >= self._changed_by
            RESULT.tally(FRAME, self._looks[changed], got)
            self._sent += 1
        RESULT.tally(FRAME, self._looks[1], await self._bench.receive(len(FRAME)))

    async def change(self, address: int, value: int) -> None:
        await ClockCycles(self._bench.dut.clk, 2 * LINE)  # so that the first frame is past any blanking
        self._changed_from = self._sent + 1
        await self._bench.write(address, value)
        self._changed_by, self._running = self._sent + 2, False
        await self._task


@check(when=JOB.build.controlled)
async def bypass_at_frame_start(bench: Bench) -> None:
    graded, plain = model(FRAME), bypassed(bench.format, bench.build, FRAME)
    for on, before, after in ((1, graded, plain), (0, plain, graded)):
        video = _LiveVideo(bench, before, after)
        await video.change(registers.CONTROL.offset, on)
        status = await bench.try_read(registers.STATUS.offset)
        assert status == registers.STATUS.pack(bypassed=on), "STATUS does not show the bypass"


@check(when=JOB.build.controlled and JOB.build.wire is not None)
async def matrices_at_frame_start(bench: Bench) -> None:
    wire, before = bench.build.wire, model(FRAME)
    assert wire and await bench.try_read(registers.MATRICES.offset) == registers.built_matrices(wire)
    for side in ("input_matrix", "output_matrix") * 2:  # which ends where it began
        other: dict[str, Any] = {side: sum(MATRICES) - getattr(wire, side)}
        wire = replace(wire, **other)
        after = model(FRAME, build=replace(bench.build, wire=wire))
        video = _LiveVideo(bench, before, after)
        await video.change(registers.MATRICES.offset, registers.built_matrices(wire))
        before = after


async def _read_back(bench: Bench, writes: list[tuple[int, int]]) -> None:
    for address, value in writes:
        assert await bench.try_read(address) == value, f"{address:#x} does not read back"


@check(when=JOB.build.controlled and JOB.tables.format.grade)
async def grade_at_frame_start(bench: Bench) -> None:
    before = model(FRAME)
    for words in (other_grade(JOB.tables, 1), other_grade(JOB.tables, 2), JOB.tables.grade):
        graded = replace(JOB.tables, grade=words)
        *writes, swap = registers.register_writes(graded, grade_only=True)
        video = _LiveVideo(bench, before, before := model(FRAME, tables=graded))
        for address, value in writes:
            await bench.write(address, value)
        await _read_back(bench, writes)
        await video.change(*swap)
    for _ in range(2):  # the last swap waits for a frame, and both buffers end as they began
        for address, value in writes:
            await bench.write(address, value)
        await bench.write(*swap)
        assert not await bench.try_write(*writes[1]), "a grade was written while its swap was pending"
        await run_frame(bench, FRAME)
        await ClockCycles(bench.dut.clk, bench.latency)


@check(when=JOB.build.controlled)
async def upload_and_read_back(bench: Bench) -> None:
    large = sum(memory.depth for memory in bench.format.memories) > MOST_WORDS
    new = other_look(JOB.tables, pipeline_codes(bench.format, bench.build, FRAME) if large else None)
    old_writes, new_writes = (registers.register_writes(tables)[:-1] for tables in (JOB.tables, new))
    changed = [n for n in range(len(new_writes)) if any(old_writes[k] != new_writes[k] for k in (n, n ^ 1))]
    old_writes, new_writes = ([writes[n] for n in changed] for writes in (old_writes, new_writes))
    some = slice(None, None, 1 + len(changed) // 600 * 2)
    before, after = model(FRAME), model(FRAME, tables=new)

    await _read_back(bench, old_writes[some])
    bench.ports.pace(_chance(0.1, 3), _chance(0.1, 4))
    video = _LiveVideo(bench, before, after) if bench.build.double_buffer else None
    for address, value in new_writes:
        await bench.write(address, value)
    await _read_back(bench, new_writes[some])
    if video is None:
        await bench.write(registers.SWAP.offset, 1)  # which is idle, but for a grade
        await run_frame(bench, FRAME, after)
        return
    await video.change(registers.SWAP.offset, 1)
    await _read_back(bench, old_writes[some][:50])
    await bench.write(registers.CONTROL.offset, registers.CONTROL.pack(read_live=1))
    await _read_back(bench, new_writes[some][:50])

    await bench.reset_pixels()  # which must not bring the old look back
    await run_frame(bench, FRAME, after)
    await bench.write(registers.SWAP.offset, 1)
    status = await bench.try_read(registers.STATUS.offset)
    assert status == registers.STATUS.pack(swap_pending=1, live_look=1), "no swap is pending"
    assert not await bench.try_write(*new_writes[1]), "a table was written while a swap was pending"
    assert not await bench.try_write(registers.SWAP.offset, 1), "a pending swap was undone"
    await run_frame(bench, FRAME, before)
