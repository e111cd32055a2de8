"""Reading one channel's payload ids, and restating them for the look on show."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.sdi import packets
from lutbox.hardware.sdi.lines import WORD_BITS
from lutbox_rtl.gateware.logic import delay, register
from lutbox_rtl.gateware.sdi.crc import guarded
from lutbox_rtl.gateware.sdi.timing import matched

_HEADER_SUM = sum(packets.ID_HEADER[len(packets.FLAG) :]) & 0x1FF


class PayloadIds(wiring.Component):
    """An id is restated only if its checksum is right and it tells of a stream that can be graded.

    Members:
        i, o: `o` follows `i` by `LATENCY` cycles.
        begins, found: A header has come; and a whole id has.
        gradable, full_range: That id's stream can be graded; or could be, but for its range.
        restating, transfer, colorimetry: Whether to restate it, and how.
    """

    LATENCY = 8

    def __init__(self) -> None:
        members = {"i": In(WORD_BITS), "o": Out(WORD_BITS), "restating": In(1), "transfer": In(2), "colorimetry": In(2)}
        super().__init__(members | {name: Out(1) for name in ("begins", "found", "gradable", "full_range")})

    def elaborate(self, platform: Any) -> Module:
        m, taps = Module(), [self.i]
        for tap in range(1, 6):
            taps.append(register(m, f"tap{tap}", taps[-1]))
        is_word = {word: register(m, f"is_{word:03x}", self.i == word) for word in dict.fromkeys(packets.ID_HEADER)}
        header = matched(m, "header", [is_word[word] for word in packets.ID_HEADER])
        m.d.comb += self.begins.eq(header)  # the first byte is then at tap 1

        # The whole id lies along the taps when its checksum is at tap 1.
        checksum, depth, sampling, _, kind = taps[1:]
        due = delay(m, "due", header, packets.ID_BYTES, reset_less=False)
        is_ycbcr_422 = ~(sampling & packets.SAMPLING_MASK).any() & ~(depth & packets.ICTCP).any()
        # HD has 0 for 8 bits, 1 for 10, and 3 for 10 in full range. 3G has 1 for 10 bits, and 0 for 10 in full range.
        in_hd, in_3g = kind[:8].matches(*packets.HD_KINDS), kind[:8].matches(packets.LEVEL_A_720, packets.LEVEL_A_1080)
        says_legal, says_full = Signal(name="says_legal"), Signal(name="says_full")
        m.d.comb += [
            says_legal.eq((in_hd & ~depth[1]) | (in_3g & (depth[:2] == 1))),
            says_full.eq((in_hd & (depth[:2] == 3)) | (in_3g & (depth[:2] == 0))),
        ]
        m.d.sync += [
            self.found.eq(due & (checksum == _checksum(m, "received", checksum, header))),
            self.gradable.eq(is_ycbcr_422 & says_legal),
            self.full_range.eq(is_ycbcr_422 & says_full),
        ]
        m.d.comb += self.o.eq(self._restated(m, taps[5], due, delay(m, "split", kind[:8] == packets.HD_1080, 2)))
        return m

    def _restated(self, m: Module, word: Value, at_kind: Value, split: Value) -> Value:
        """`word`, three cycles later. `split` says, at the third byte, that the colorimetry's two bits lie apart."""
        at_rate = self.found & self.gradable & self.restating
        at_sampling = delay(m, "at_rate", at_rate, 1, reset_less=False)
        low, high = self.colorimetry
        rate = Cat(word[:4], self.transfer, word[6:])
        sampling = Cat(word[:4], low, Mux(split, word[5], high), word[6], Mux(split, high, word[7]), word[8:])
        byte = register(m, "byte", Mux(at_rate, rate, Mux(at_sampling, sampling, word)))
        changed = register(m, "changed", at_rate | at_sampling)
        whole = register(m, "whole", Mux(changed, guarded(Cat(byte[:8], byte[:8].xor())), byte))
        fresh = _checksum(m, "fresh", whole, delay(m, "at_kind", at_kind, 2))
        return register(m, "summed", Mux(delay(m, "at_sampling", at_sampling, 4), fresh, whole))


def _checksum(m: Module, name: str, word: Value, at_first_byte: Value) -> Value:
    """That of an id's header, and of the words from its first byte to the one before `word`."""
    total = Signal(9, name=f"{name}_sum", reset_less=True)
    m.d.sync += total.eq(Mux(at_first_byte, _HEADER_SUM, total) + word[:9])
    return guarded(total)
