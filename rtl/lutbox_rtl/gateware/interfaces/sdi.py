"""The parallel words of an SDI stream, at a fixed latency."""

from typing import Any, ClassVar

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from lutbox.hardware.sdi.lines import GREATEST_SAMPLE, LEAST_SAMPLE
from lutbox_rtl.gateware.interfaces.base import Steps, VideoInterface
from lutbox_rtl.gateware.layouts import Ports
from lutbox_rtl.gateware.logic import delay, register
from lutbox_rtl.gateware.sdi.crc import LineCrc
from lutbox_rtl.gateware.sdi.payload import PayloadIds
from lutbox_rtl.gateware.sdi.timing import HEIGHT_BITS, WIDTH_BITS, WORDS, RasterFollower, TimingFinder
from lutbox_rtl.gateware.ycbcr import conversion_latencies
from lutbox_rtl.registers import SDI_STATUS

_MARKED = TimingFinder.LATENCY + 1  # cycles from the input register to the follower's marks
_FOLLOWED = {"locked": 1, "no_payload_id": 1, "interlaced": 1, "width": WIDTH_BITS, "height": HEIGHT_BITS}


class SdiInterface(VideoInterface):
    """HD and 3G level A SDI. Every word takes one delay line, and the graded picture is put in its place at the end."""

    STATUS: ClassVar = _FOLLOWED | {"cannot_grade": 1, "full_range": 1, "crc_errors": SDI_STATUS.layout["crc_errors"]}
    OWN_BYPASS = True  # the delay line carries the picture too

    @staticmethod
    def ports(bits: int) -> Ports:
        return {
            "y": (Out(bits // 2), "The Y word: luma, timing words and packets"),
            "c": (Out(bits // 2), "The C word: Cb and Cr in turn, timing words and packets"),
        }

    def steps(self) -> tuple[Steps, Steps]:
        return {"Timing words and CRC check": 1 + _MARKED}, {"All other words; CRC": 2}

    def elaborate(self, platform: Any) -> Module:
        m, cycles = Module(), self.path_latency
        words = WORDS(register(m, "words_in", Cat(self.i.y, self.i.c)))
        m.submodules.finder = finder = TimingFinder()
        m.submodules.follower = follower = RasterFollower()
        m.d.comb += finder.i.eq(words), follower.found.eq(finder.found), follower.cut.eq(finder.cut)
        m.d.comb += follower.timing.eq(finder.timing)
        marked = WORDS(delay(m, "marked", words.as_value(), _MARKED))

        own = {name: self.levels[name] for name in ("bypass", "transfer", "colorimetry")}
        switches = {name: Signal(len(level), name=name, init=level.value) for name, level in own.items()}
        graded = self.pixel_path(m, follower.picture & ~switches["bypass"], Const(0))
        m.d.comb += graded.taken[0].y.eq(marked[0]), graded.taken[0].c.eq(marked[1])
        steps = conversion_latencies(self.format, self.build)
        for name, switch in graded.switches.items():  # these are moved up to where the picture's path begins
            if name not in own:
                switches[name] = Signal(name=f"early_{name}")
                m.d.comb += switch.eq(delay(m, f"early_{name}", switches[name], steps["register"] + steps["upsample"]))

        early = PayloadIds.LATENCY - _MARKED
        restated = _restated(m, words, follower, switches)
        in_picture = delay(m, "in_picture", follower.picture, early)
        allowed = register(m, "allowed", Cat(Mux(in_picture, _allowed(word), word) for word in restated))
        carried = delay(m, "carried", allowed, cycles - early - 1)
        merged = register(m, "merged", Mux(graded.valid, Cat(graded.given[0].y, graded.given[0].c), carried))

        m.submodules.crc_out = crc = LineCrc()
        marks = delay(m, "crc_marks", Cat(follower.crc_starts, follower.crc_due & ~follower.passing), cycles + 1)
        m.d.comb += crc.i.eq(merged), Cat(crc.starts, crc.due).eq(marks), Cat(self.o.y, self.o.c).eq(crc.o)

        if self.build.controlled:
            # A look and its display must change together, so none is taken while any has just moved.
            wanted = Cat(self.wanted[name] for name in switches)
            settled = wanted == register(m, "wanted_before", wanted)
            self.adopt(m, switches, follower.may_switch & settled, at_once=False)
            m.d.comb += [self.status[name].eq(getattr(follower, name)) for name in _FOLLOWED]
            m.d.comb += self.status.cannot_grade.eq(follower.cannot_grade | finder.doubled)
            m.d.comb += self.status.full_range.eq(follower.full_range & ~finder.doubled)
            m.d.comb += self.status.crc_errors.eq(_crc_errors(m, marked, follower))
        return m


def _restated(m: Module, words: Any, follower: RasterFollower, switches: dict[str, Value]) -> list[Value]:
    m.submodules.y_ids, m.submodules.c_ids = in_y, in_c = PayloadIds(), PayloadIds()
    for ids, word in zip((in_y, in_c), words, strict=True):
        m.d.comb += ids.i.eq(word), ids.restating.eq(~switches["bypass"])
        m.d.comb += ids.transfer.eq(switches["transfer"]), ids.colorimetry.eq(switches["colorimetry"])
    m.d.comb += [
        follower.id_begins.eq(in_y.begins | in_c.begins),
        follower.id_found.eq(in_y.found | in_c.found),
        follower.id_gradable.eq(Mux(in_y.found, in_y.gradable, in_c.gradable)),
        follower.id_full_range.eq(Mux(in_y.found, in_y.full_range, in_c.full_range)),
    ]
    return [in_y.o, in_c.o]


def _allowed(sample: Value) -> Value:
    return Mux(sample[2:].all(), GREATEST_SAMPLE, Mux(sample[2:].any(), sample, LEAST_SAMPLE))


def _crc_errors(m: Module, marked: Any, follower: RasterFollower) -> Value:
    m.submodules.crc_in = crc = LineCrc()
    m.d.comb += crc.i.eq(marked), crc.starts.eq(follower.crc_starts), crc.due.eq(follower.crc_due)
    errors = Signal(SDI_STATUS.layout["crc_errors"], name="crc_errors")
    with m.If(crc.was_wrong):
        m.d.sync += errors.eq(errors + 1)
    return errors


COMPONENT = SdiInterface
