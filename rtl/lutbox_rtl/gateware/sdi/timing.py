"""Finding the timing words in a stream, and from them the lines, the frames and the raster."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.sdi.lines import CRC_PLACE, TIMING_WORDS, WORD_BITS
from lutbox.hardware.sdi.relay import LONGEST_LINE
from lutbox_rtl.gateware.logic import delay, register

WORDS = data.ArrayLayout(WORD_BITS, 2)  # Y and C
WIDTH_BITS, HEIGHT_BITS = (LONGEST_LINE - 1).bit_length(), 12
_TIMING = data.StructLayout({"h": 1, "v": 1, "f": 1})  # as in bits 6 to 8 of the word


class TimingFinder(wiring.Component):
    """Its outputs tell of the word that was on `i` `LATENCY` cycles before.

    Members:
        found, timing: That word starts a timing word that is whole in Y, or failing that in C; and what it says.
        cut: It starts one of those, or else a preamble on both channels.
        doubled: Since the last of those, a preamble has come with every word twice, as in 3G level B.
    """

    LATENCY = TIMING_WORDS + 2

    def __init__(self) -> None:
        super().__init__({"i": In(WORDS), "found": Out(1), "timing": Out(_TIMING), "cut": Out(1), "doubled": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        (y_whole, y_preamble, y_doubled), (c_whole, c_preamble, c_doubled) = (
            self._channel(m, name, word) for name, word in zip("yc", self.i, strict=True)
        )
        y_timing, c_timing = (register(m, f"{name}_timing", word[6:9]) for name, word in zip("yc", self.i, strict=True))
        whole = register(m, "whole", y_whole | c_whole)
        recent = Signal(TIMING_WORDS - 1, name="recent")  # timing words do not overlap
        m.d.sync += [
            recent.eq(Cat(whole & ~recent.any(), recent)),
            self.found.eq(whole & ~recent.any()),
            self.timing.eq(register(m, "timing", Mux(y_whole, y_timing, c_timing))),
            self.cut.eq(whole | register(m, "preambles", y_preamble & c_preamble)),
            self.doubled.eq((self.doubled & ~self.found) | (y_doubled & c_doubled)),
        ]
        return m

    def _channel(self, m: Module, name: str, word: Value) -> tuple[Value, Value, Value]:
        """A cycle after `word`: it ends a whole timing word, it follows a preamble, and it ends a doubled one."""
        ones, zeros = register(m, f"{name}_ones", word.all()), register(m, f"{name}_zeros", ~word.any())
        h, v, f = word[6:9]
        protected = register(m, f"{name}_protected", (word[:6] == Cat(0, 0, f ^ v ^ h, f ^ v, f ^ h, v ^ h)) & word[9])
        preamble = matched(m, f"{name}_preamble", [ones, zeros, zeros])
        return preamble & protected, preamble, matched(m, f"{name}_doubled", [ones, ones, *[zeros] * 4])


def matched(m: Module, name: str, conditions: list[Value]) -> Value:
    """The conditions have held in turn, a cycle each, and the last of them in the cycle before this."""
    so_far = delay(m, f"{name}0", conditions[0], 1, reset_less=False)
    for step, condition in enumerate(conditions[1:], 1):
        so_far = delay(m, f"{name}{step}", so_far & condition, 1, reset_less=False)
    return so_far


class RasterFollower(wiring.Component):
    """Follows a `TimingFinder`. The marks that it gives are a cycle later than that one's.

    Members:
        id_begins, id_found: The header of a payload id has come; and a whole one has.
        id_gradable, id_full_range: What that id says, as `PayloadIds` gives it.
        picture: A mark on the words that are to be graded.
        crc_starts, crc_due: Marks on the word before those that a CRC covers, and on that CRC's first word.
        passing: The line is to be left as it is.
        may_switch: The look may change: a frame is about to begin with its id or its picture, or there is no signal.
        locked, cannot_grade, full_range, no_payload_id, interlaced, width, height: As the registers describe them.
    """

    def __init__(self) -> None:
        taken = {name: In(1) for name in ("found", "cut", "id_begins", "id_found", "id_gradable", "id_full_range")}
        marks = {name: Out(1) for name in ("picture", "crc_starts", "crc_due", "passing")}
        status = {name: Out(1) for name in ("locked", "cannot_grade", "full_range", "interlaced")}
        status |= {"no_payload_id": Out(1, init=1), "width": Out(WIDTH_BITS), "height": Out(HEIGHT_BITS)}
        super().__init__(taken | marks | status | {"timing": In(_TIMING), "may_switch": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        last = Signal(_TIMING, name="last", init={"h": 1, "v": 1})
        with m.If(self.found):
            m.d.sync += last.eq(self.timing)
        amiss, lost = self._lines(m, last)
        picture_starts = self._frames(m, last, lost)
        self._raster(m, picture_starts, (self.found & amiss) | lost)
        self._payload_id(m, last, picture_starts)
        return m

    def _lines(self, m: Module, last: Any) -> tuple[Value, Value]:
        """Returns whether this timing word is out of place, and whether the signal is lost."""
        found, timing = self.found, self.timing
        in_line, width_holds, running = (Signal(name=name) for name in ("in_line", "width_holds", "running"))
        # The words since the timing word, this one included. It is negative within that.
        count = Signal(WIDTH_BITS + 1, name="count")
        m.d.sync += count.eq(Mux(found, 2 - TIMING_WORDS, count + 1))
        lost = count[-1] & ~count[-2]
        counted, at_width = register(m, "counted", count[:WIDTH_BITS]), register(m, "at_width", count == self.width)
        line_ends = found & timing.h & in_line

        with m.If(found):
            m.d.sync += in_line.eq(~timing.h)
        with m.Elif(lost):
            m.d.sync += in_line.eq(0), width_holds.eq(0)
        with m.If(line_ends):
            m.d.sync += self.width.eq(counted), width_holds.eq(at_width)

        # If an EAV is lost, the picture still ends where it did in the lines before. That spares the audio.
        picture = running & ~self.cut & ~(width_holds & at_width)
        line_starts = delay(m, "started", found & ~timing.h, TIMING_WORDS - 1, reset_less=False)
        covered = matched(m, "covered", [line_ends, *[~found] * (CRC_PLACE - 1)]) & ~found
        m.d.sync += [
            running.eq((line_starts & ~last.v & ~self.passing) | (picture & ~lost)),
            self.picture.eq(picture),
            self.crc_starts.eq(line_starts),
            self.crc_due.eq(covered),
        ]
        return (timing.h != in_line) | (timing.h & ~at_width), lost & ~found

    def _frames(self, m: Module, last: Any, lost: Value) -> Value:
        """Returns whether this timing word starts a frame's picture: its first line in a first field."""
        found, timing = self.found, self.timing
        awaiting, announced = Signal(name="awaiting_picture"), Signal(name="announced")
        searching = Signal(name="searching", init=1)
        picture_starts = found & awaiting & ~timing.as_value().any()
        # An id comes ahead of its picture, and must tell of the same look.
        announcing = awaiting & ~announced & self.id_begins & ~last.f
        m.d.sync += [
            awaiting.eq((awaiting & ~picture_starts) | (found & (timing.v | timing.f))),
            announced.eq((announced | announcing) & ~picture_starts & ~lost),
            searching.eq((searching | lost) & ~found),
            self.may_switch.eq(announcing | (picture_starts & ~announced) | searching),
        ]
        return picture_starts

    def _raster(self, m: Module, picture_starts: Value, faulty: Value) -> None:
        """This is only reported, so it follows a cycle behind, to keep the paths short."""
        found, timing = self.found, self.timing
        events = Cat(picture_starts, found & ~timing.h & ~timing.v, found & timing.f, faulty)
        started, counted, in_field_2, faulty = delay(m, "events", events, 1, reset_less=False)
        lines, clean, had_fields = Signal(HEIGHT_BITS, name="lines"), Signal(name="clean"), Signal(name="had_fields")
        m.d.sync += lines.eq(lines + counted), had_fields.eq(had_fields | in_field_2)
        with m.If(started):
            m.d.sync += self.locked.eq(clean), self.interlaced.eq(had_fields), self.height.eq(lines)
            m.d.sync += clean.eq(1), had_fields.eq(0), lines.eq(1)
        with m.If(faulty):
            m.d.sync += self.locked.eq(0), clean.eq(0)

    def _payload_id(self, m: Module, last: Any, picture_starts: Value) -> None:
        """An id holds for one frame: it is forgotten where a picture starts, unless it came since the last one did."""
        fresh = Signal(name="id_is_fresh")
        stale = picture_starts & ~fresh
        m.d.sync += fresh.eq((fresh & ~picture_starts) | (self.id_found & ~last.f))
        # A reset in mid-picture misses the field's id, which has left all the same and may have said full range.
        joined_late = Signal(name="joined_late", init=1)
        m.d.sync += joined_late.eq(joined_late & ~self.id_found & ~(self.found & self.timing.v))
        with m.If(self.found & ~self.timing.h):
            m.d.sync += self.passing.eq((self.cannot_grade & ~stale) | joined_late)
        with m.If(self.id_found):
            m.d.sync += self.cannot_grade.eq(~self.id_gradable), self.no_payload_id.eq(0)
            m.d.sync += self.full_range.eq(self.id_full_range)
        with m.Elif(stale):
            m.d.sync += self.cannot_grade.eq(0), self.full_range.eq(0), self.no_payload_id.eq(1)
