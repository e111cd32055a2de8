"""The test picture and its video timing, made on the chip. `raster` describes them."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from lutbox.hardware.packing import pack_pixels
from lutbox_rtl.board import raster
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.logic import delay, register, times
from lutbox_rtl.gateware.sums import look_up

TIMING = data.StructLayout({"de": 1, "hs": 1, "vs": 1})
SCALING_LATENCY = 3


def scaled(m: Module, name: str, pixel: Any, scale: tuple[int, int, int], bits: int) -> Any:
    """Return `pixel` under a `raster.scaling`, clamped to `bits` bits, `SCALING_LATENCY` cycles later."""
    (gain, offset, point), result = scale, Signal(layouts.pixel(bits), name=name)
    for channel in "rgb":
        low = register(m, f"{name}_{channel}_low", times(pixel[channel], gain & 0xFFF) + offset)
        high = register(m, f"{name}_{channel}_high", times(pixel[channel], gain >> 12))
        code = register(m, f"{name}_{channel}", (low + high.shift_left(12)).shift_right(point))
        m.d.sync += result[channel].eq(Mux(code < 0, 0, Mux(code >= 1 << bits, (1 << bits) - 1, code)))
    return result


class Picture(wiring.Component):
    """The test picture. It starts just after the last line of a frame, so that its first frame is a whole one.

    Members:
        timing: DE, HS and VS.
        pixel: In `raster.SIGNAL_BITS` bits.
    """

    def __init__(self) -> None:
        super().__init__({"timing": Out(TIMING), "pixel": Out(layouts.pixel(raster.SIGNAL_BITS))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        x, y = Signal(range(raster.LINE)), Signal(range(raster.LINES), init=raster.HEIGHT)
        scroll = Signal(range(raster.TURN))
        m.d.sync += x.eq(x + 1)
        with m.If(x == raster.LINE - 1):
            m.d.sync += x.eq(0), y.eq(Mux(y == raster.LINES - 1, 0, y + 1))
            with m.If(y == raster.HEIGHT - 1):
                m.d.sync += scroll.eq(Mux(scroll == raster.TURN - raster.SCROLL, 0, scroll + raster.SCROLL))
        # VS changes with the leading edge of HS, which comes late in the line before.
        sync_line = y + (x >= raster.H_SYNC.start)
        timing = Cat(
            (x < raster.WIDTH) & (y < raster.HEIGHT), _within(x, raster.H_SYNC), _within(sync_line, raster.V_SYNC)
        )
        m.d.comb += self.timing.eq(delay(m, "timing", timing, 5, reset_less=False))

        band, chart = delay(m, "band", y[_bits(raster.BAND) :], 4), delay(m, "chart", self._chart(m, x, y), 2)
        phase = _wrapped(m, "phase", x + scroll)
        ramp = delay(m, "ramp", times(phase, 85)[7:], 3)
        for number, channel in enumerate("rgb"):
            hue = _wrapped(m, f"{channel}_hue", phase + (-number * raster.TURN // 3) % raster.TURN)
            far = register(m, f"{channel}_far", abs(hue - raster.TURN // 2))
            colour = register(m, f"{channel}_colour", Mux(far < 256, 0, Mux(far > 512, 256, far - 256)), 9)
            m.d.sync += self.pixel[channel].eq(Mux(band < raster.RAMP_BANDS, ramp, chart[channel]))
            for at, (least, shift) in enumerate(raster.SWEEPS, raster.RAMP_BANDS):
                with m.If(band == at):
                    m.d.sync += self.pixel[channel].eq(least + colour[shift:])
        return m

    def _chart(self, m: Module, x: Value, y: Value) -> Any:
        """Two cycles after `x` and `y`."""
        size, across, down = _bits(raster.PATCH), (x - raster.PATCH)[: len(x)], (y - raster.CHART_TOP)[: len(y)]
        column, row = across[size:], down[size:]
        on_chart = (column < raster.CHART_COLUMNS) & (row < len(raster.PATCHES) // raster.CHART_COLUMNS)
        on_patch = on_chart & (across[:size] >= raster.GAP) & (down[:size] >= raster.GAP)
        colours = pack_pixels(np.vstack([raster.PATCHES, [raster.SURROUND] * 3]), raster.SIGNAL_BITS).tolist()
        number = Mux(on_patch, Cat(column[: _bits(raster.CHART_COLUMNS)], row), len(raster.PATCHES))
        colour = Signal(self.pixel.shape(), name="patch_colour")
        m.d.sync += colour.eq(look_up(colours, register(m, "patch", number, range(len(colours)))))
        return colour


def _bits(power_of_two: int) -> int:
    return power_of_two.bit_length() - 1


def _within(value: Value, span: range) -> Value:
    return (value >= span.start) & (value < span.stop)


def _wrapped(m: Module, name: str, value: Value) -> Value:
    """A value of less than two turns as one of less than one, a cycle later."""
    return register(m, name, Mux(value >= raster.TURN, value - raster.TURN, value), range(raster.TURN))
