"""DVI 1.0: eight bits to a TMDS symbol of ten, and symbols to the two bits a clock that a DDR pin takes."""

from typing import Any

from amaranth.hdl import Cat, DomainRenamer, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lutbox_rtl.gateware.logic import OwnRegister, delay, register
from lutbox_rtl.gateware.sums import look_up

SERIAL_DOMAIN = "serial"  # five times the pixel clock, from the same PLL
CONTROL_SYMBOLS = [0b1101010100, 0b0010101011, 0b0101010100, 0b1010101011]
CLOCK_SYMBOL = 0b0000011111
LANES = 4  # blue with the syncs, green, red, and the clock
# The least time from a pixel clock's edge to the serial one that takes its symbols, in serial clocks.
CROSSING_CLOCKS = 2


class TmdsEncoder(wiring.Component):
    """One channel.

    Members:
        de, value, control: A pixel's value while `de` is high, and two control bits while it is low.
        symbol: Four cycles later. Bit 0 is sent first.
    """

    def __init__(self) -> None:
        super().__init__({"de": In(1), "value": In(8), "control": In(2), "symbol": Out(10)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # First make as few transitions as possible.
        ones, value = register(m, "ones", sum(self.value), 4), delay(m, "value", self.value, 1)
        by_xnor, bits = (ones > 4) | ((ones == 4) & ~value[0]), [value[0]]
        for bit in value[1:]:
            bits.append(bits[-1] ^ bit ^ by_xnor)
        smooth = register(m, "smooth", Cat(*bits, ~by_xnor))
        # Then invert the symbol if that brings the ones and zeros sent so far nearer to even. Both count pairs of bits.
        excess, smooth = register(m, "excess", sum(smooth[:8]) - 4, signed(4)), delay(m, "smooth", smooth, 1)
        sent = Signal(signed(5))
        invert = Mux((sent == 0) | (excess == 0), ~smooth[8], sent[-1] == excess[-1])
        # These are made outside the branches, where their registers would stand still whenever the other was taken.
        de, control = delay(m, "de", self.de, 3), delay(m, "control", self.control, 3)
        with m.If(de):
            m.d.sync += self.symbol.eq(Cat(Mux(invert, ~smooth[:8], smooth[:8]), smooth[8], invert))
            m.d.sync += sent.eq(sent + Mux(invert, smooth[8] - excess, excess + smooth[8] - 1))
        with m.Else():
            m.d.sync += self.symbol.eq(look_up(CONTROL_SYMBOLS, control)), sent.eq(0)
        return m


class Serialiser(wiring.Component):
    """The serial side counts its own five phases. The end of the reset starts that count, once, so that it takes each
    pixel's symbols in the middle of their time.

    Members:
        symbols: Blue, green and red, in the pixel domain.
        pairs: Each lane's next two bits, in the serial domain.
    """

    def __init__(self) -> None:
        super().__init__({"symbols": In(data.ArrayLayout(10, 3)), "pairs": Out(data.ArrayLayout(2, LANES))})

    def elaborate(self, platform: Any) -> Module:
        m, running = Module(), Signal()
        m.d.sync += running.eq(1)
        symbols = register(m, "held", self.symbols)
        started = delay(m, "started", running, 2, domain=SERIAL_DOMAIN)
        ring = Signal(5, reset_less=True)
        was_started = delay(m, "was_started", started, 1, domain=SERIAL_DOMAIN)
        m.d[SERIAL_DOMAIN] += ring.eq(Cat(started & (~was_started | ring[4]), ring[:4]))
        pairs = []
        for lane, symbol in enumerate(symbols):
            # Each lane has its own copy of the last phase. It rotates, as shifting zeros in would infer a slow reset.
            m.submodules[f"load{lane}_own"] = DomainRenamer(SERIAL_DOMAIN)(load := OwnRegister(1))
            shifting = Signal(10, name=f"shifting{lane}", reset_less=True)
            m.d[SERIAL_DOMAIN] += shifting.eq(Mux(load.o, symbol, shifting.rotate_right(2)))
            m.d.comb += load.i.eq(ring[3])
            pairs.append(shifting[:2])
        pairs.append(Cat(ring[:3].any(), ring[:2].any()))  # CLOCK_SYMBOL
        for lane, pair in enumerate(pairs):  # two more registers keep the wires to the pins short
            m.d.comb += self.pairs[lane].eq(delay(m, f"pair{lane}", pair, 2, domain=SERIAL_DOMAIN))
        return m
