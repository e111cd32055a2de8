"""The cocotb tests that only an SDI core has. Every word that comes out is set beside the model's."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial

import numpy as np
from cocotb.triggers import ClockCycles, with_timeout

from lutbox.colour.display import Display, usual_matrix
from lutbox.hardware.sdi.lines import BLANK
from lutbox.hardware.sdi.relay import LONGEST_LINE, SdiStatus, relay
from lutbox.support.arrays import Ints
from lutbox_rtl import registers
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.vectors import expected
from lutbox_sim.cocotb_bench import sdi_streams
from lutbox_sim.cocotb_bench.bench import PERIOD_NS, Bench
from lutbox_sim.cocotb_bench.checks import JOB, RESULT, check
from lutbox_sim.cocotb_bench.sdi_streams import FULL_RANGE_ID, INTERLACED

_PAUSE = np.full((16, 2), BLANK)


def model(stream: Ints, build: Build = JOB.build, *, bypass: bool = False) -> tuple[Ints, SdiStatus]:
    return relay(stream, None if bypass else partial(expected, JOB.tables, build), build.signalled)


async def _played(bench: Bench, stream: Ints) -> Ints:
    return await with_timeout(bench.ports.played(), (2 * len(stream) + 1000) * PERIOD_NS, "ns")


async def _status(bench: Bench) -> dict[str, int]:
    fields: dict[str, int] = {}
    for register in (registers.SDI_STATUS, registers.SDI_RASTER):
        value = await bench.try_read(register.offset)
        assert value is not None, f"{register.name} cannot be read"
        fields |= register.unpack(value)
    return fields


async def _relay_each(bench: Bench, streams: Iterator[tuple[str, Ints]]) -> None:
    for name, words in streams:
        stream = np.concatenate([words, _PAUSE])
        await bench.reset_pixels()
        bench.ports.play(stream)
        wanted, status = model(stream)
        RESULT.tally(stream, wanted, await _played(bench, stream))
        if bench.build.controlled:
            await ClockCycles(bench.dut.clk, 2 * JOB.control_period_ns)  # for the report to cross
            reported = await _status(bench)
            assert reported == asdict(status), f"{name}: the registers show {reported}, and not {status}"


@check()
async def sdi_rasters(bench: Bench) -> None:
    await _relay_each(bench, sdi_streams.sound_streams())


@check()
async def sdi_that_cannot_be_graded(bench: Bench) -> None:
    await _relay_each(bench, sdi_streams.ungradable_streams())


@check()
async def sdi_full_range(bench: Bench) -> None:
    await _relay_each(bench, sdi_streams.range_streams())


@check()
async def sdi_faults(bench: Bench) -> None:
    await _relay_each(bench, sdi_streams.faulty_streams())


async def _change_between_frames(
    bench: Bench, stream: Ints, delay: int, write: tuple[int, int], before: Ints, after: Ints
) -> None:
    """Write `delay` clocks into the first of two interlaced frames. That one changes wholly or not at all."""
    first = slice(INTERLACED.frame_words)
    bench.ports.play(stream)
    await ClockCycles(bench.dut.clk, delay)
    await bench.write(*write)
    got = await _played(bench, stream)
    unchanged = delay > INTERLACED.line_words or np.array_equal(got[first][8:], before[first][8:])
    # A frame's first CRC, in its first eight words, covers the last line of the frame before.
    wanted = np.concatenate([(before if unchanged else after)[first], after[INTERLACED.frame_words :]])
    RESULT.tally(stream[8:], wanted[8:], got[8:])


@check(when=JOB.build.controlled)
async def sdi_changes_between_frames(bench: Bench) -> None:
    """The picture and the id change together. A swap shows in the picture, since the display brings its matrix."""
    built, stream = JOB.build, sdi_streams.frames(INTERLACED, 2)
    assert built.wire
    display = Display("hlg" if built.wire.output_matrix == 709 else "bt1886")
    other = replace(built, display=display, wire=replace(built.wire, output_matrix=usual_matrix(display)))
    back = registers.SDI_SWAP.pack(
        request=1, has_display=1, **built.signalled._asdict(), output_2020=built.wire.output_matrix == 2020
    )
    graded, swapped, plain = model(stream)[0], model(stream, other)[0], model(stream, bypass=True)[0]
    swap, control, line = registers.SWAP.offset, registers.CONTROL.offset, INTERLACED.line_words
    for delay, write, before, after in (
        (line // 2, (swap, 1 | registers.stated_display(display)), graded, swapped),  # between the id and the picture
        (2 * line, (swap, 1), swapped, swapped),  # which states no display
        (2 * line, (swap, back), swapped, graded),  # in the first field
        (3 * line, (control, 1), graded, plain),  # between the fields
        (6 * line, (control, 0), plain, graded),  # in the second
    ):
        await _change_between_frames(bench, stream, delay, write, before, after)

    # A frame in full range is left alone through each change, which shows in the legal frame after it.
    stream = np.concatenate([sdi_streams.frames(INTERLACED, 1, FULL_RANGE_ID), sdi_streams.frames(INTERLACED, 1)])
    graded, swapped, plain = model(stream)[0], model(stream, other)[0], model(stream, bypass=True)[0]
    for delay, write, before, after in (
        (line // 2, (swap, 1 | registers.stated_display(display)), graded, swapped),
        (3 * line, (swap, back), swapped, graded),
        (line // 2, (control, 1), graded, plain),
        (3 * line, (control, 0), plain, graded),
    ):
        await _change_between_frames(bench, stream, delay, write, before, after)

    await bench.write(swap, 1)  # with no signal, no frame will come to finish it
    await ClockCycles(bench.dut.clk, LONGEST_LINE + 2 * bench.latency + 2 * JOB.control_period_ns)
    assert await bench.try_read(registers.STATUS.offset) == 0, "a swap waits for a signal that is lost"
    assert not (await _status(bench))["locked"], "it is locked with no signal"
