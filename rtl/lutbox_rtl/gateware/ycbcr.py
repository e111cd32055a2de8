"""The pipeline between Y′CbCr ports: upsampling and a matrix before it, and a matrix and downsampling after it.

The weights are the model's. With a control port the core holds those of both matrices on each side.
"""

from dataclasses import replace
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.format import Format
from lutbox.hardware.wire import MATRICES, Wire, wire_decoder, wire_encoder
from lutbox.hardware.ycbcr import CHROMA_GUARD_BITS
from lutbox_rtl.build import Build
from lutbox_rtl.gateware import layouts
from lutbox_rtl.gateware.chroma import DOWNSAMPLER_LATENCY, Downsampler, Upsampler, line_signature, upsampler_latency
from lutbox_rtl.gateware.logic import delay, register
from lutbox_rtl.gateware.pipeline import pipeline_latency
from lutbox_rtl.gateware.sums import WeightedSums, sums_latency

_SPARE_BITS = 3  # a sign, and room for any sum that no real colour gives
_FINISH_LATENCY = 2  # rounding and bypass, and then the clamp


def _choices(build: Build) -> int:
    return len(MATRICES) if build.controlled else 1


def _decoder_inputs(wire: Wire) -> list[int]:
    return [wire.bits, wire.bits + 1, wire.bits + 1]


def conversion_latencies(fmt: Format, build: Build) -> dict[str, int]:
    """The cycles of each step around the pipeline, when beats come without gaps."""
    wire = build.wire
    assert wire
    return {
        "register": 1,
        "upsample": upsampler_latency(build.pixels_per_clock) if wire.subsampled else 0,
        "decode": sums_latency(_decoder_inputs(wire), _choices(build)) + 1,
        "encode": 1 + sums_latency([fmt.output_bits] * 3, _choices(build)),
        "downsample": DOWNSAMPLER_LATENCY if wire.subsampled else 0,
        "finish": _FINISH_LATENCY,
    }


def marked_beat(build: Build) -> Any:
    """A beat of Y′CbCr, marked if it is the first of its frame or the last of its line."""
    assert build.wire
    pixel = data.StructLayout(dict.fromkeys(build.channels, build.wire.bits))
    return data.StructLayout({"first": 1, "last": 1, "pixels": data.ArrayLayout(pixel, build.pixels_per_clock)})


class Conversions(wiring.Component):
    """Everything on the pixels' path but the pipeline and the input register.

    Members:
        i: Marked beats. A line also ends where a frame starts.
        o, o_valid: The beats that result. They keep their marks only if `marked`.
        frame_start: A frame's first beat is at the point where the switches are read.
        bypass, input_2020, output_2020: The switches, for the beat at that point. `bypass` needs `bypasses`.
        to_pipeline, from_pipeline: The pipeline's ports.
    """

    def __init__(self, fmt: Format, build: Build, *, marked: bool, bypasses: bool) -> None:
        assert build.wire
        self._fmt, self._build, self._wire = fmt, build, build.wire
        self._lanes, self._cycles = range(build.pixels_per_clock), conversion_latencies(fmt, build)
        self._marks, self._bypasses = ("first", "last") if marked else (), bypasses
        members = {
            "i": In(line_signature(marked_beat(build))),
            "o": Out(marked_beat(build)),
            "o_valid": Out(1),
            "frame_start": Out(1),
            "to_pipeline": Out(layouts.beat(fmt.input_bits, build.pixels_per_clock)),
            "from_pipeline": In(layouts.beat(fmt.output_bits, build.pixels_per_clock)),
        }
        super().__init__(members | {name: In(1) for name in ("bypass", "input_2020", "output_2020")})

    def elaborate(self, platform: Any) -> Module:
        m, cycles = Module(), self._cycles
        line, beat, chroma = self._upsampled(m)
        m.d.comb += self.frame_start.eq(line.valid & beat.first)
        self._decode(m, beat, chroma)
        graded = cycles["decode"] + pipeline_latency(self._fmt, self._build)
        encoded = self._encoded(m, delay(m, "output_2020", self.output_2020, graded + 1))

        # Only what is needed travels beside the pipeline. Yosys would take minutes to find the idle bits for itself.
        waited, beside = graded + cycles["encode"], {"ends": line.ends} | {mark: beat[mark] for mark in self._marks}
        if self._bypasses:
            beside |= {"pixels": beat.pixels, "bypass": self.bypass}
        valid = delay(m, "valid", line.valid, waited, reset_less=False)
        layout = data.StructLayout({name: value.shape() for name, value in beside.items()})
        carried = layout(delay(m, "beside", Cat(beside.values()), waited))
        if self._wire.subsampled:
            valid, carried, results = self._downsampled(m, valid, carried, encoded)
        else:
            results = [{"y": each.output0, "cb": each.output1 << 2, "cr": each.output2 << 2} for each in encoded]
        self._finish(m, valid, carried, results)
        return m

    def _upsampled(self, m: Module) -> tuple[Any, Any, list[tuple[Value, Value]]]:
        """The line, its beat, and twice each lane's Cb and Cr."""
        beat = self.i.payload
        if not self._wire.subsampled:
            return self.i, beat, [(pixel.cb.shift_left(1), pixel.cr.shift_left(1)) for pixel in beat.pixels]
        m.submodules.upsampler = up = Upsampler(self._wire.bits, len(self._lanes), beat.shape())
        m.d.comb += [
            up.i.valid.eq(self.i.valid),
            up.i.ends.eq(self.i.ends),
            up.i.payload.chroma.eq(Cat(pixel.c for pixel in beat.pixels)),
            up.i.payload.carried.eq(beat),
            up.cut.eq(beat.first),
        ]
        return up.o, up.o.payload.carried, list(zip(up.o.payload.cb, up.o.payload.cr, strict=True))

    def _decode(self, m: Module, beat: Any, chroma: list[tuple[Value, Value]]) -> None:
        bits = self._fmt.input_bits
        matrices = MATRICES if self._build.controlled else [self._wire.input_matrix]
        choices = [wire_decoder(replace(self._wire, input_matrix=matrix), self._fmt).sums for matrix in matrices]
        for lane in self._lanes:
            sums = WeightedSums(choices, _decoder_inputs(self._wire), [bits + _SPARE_BITS] * 3)
            m.submodules[f"decoder{lane}"] = sums
            m.d.comb += sums.i.eq(Cat(beat.pixels[lane].y, *chroma[lane])), sums.choice.eq(self.input_2020)
            for row, channel in enumerate("rgb"):
                code = _clamped(sums.o[f"output{row}"], bits, 0)
                m.d.comb += self.to_pipeline[lane][channel].eq(register(m, f"{channel}{lane}", code))

    def _encoded(self, m: Module, choice: Value) -> list[Any]:
        """Each lane's luma, and its Cb and Cr with their guard bits."""
        matrices = MATRICES if self._build.controlled else [self._wire.output_matrix]
        choices = [wire_encoder(replace(self._wire, output_matrix=matrix), self._fmt).sums for matrix in matrices]
        bits, graded, encoded = self._wire.bits + 2, register(m, "graded", self.from_pipeline), []
        for lane in self._lanes:
            sums = WeightedSums(choices, [self._fmt.output_bits] * 3, [bits, *[bits + CHROMA_GUARD_BITS] * 2])
            m.submodules[f"encoder{lane}"] = sums
            m.d.comb += sums.i.eq(Cat(graded[lane][channel] for channel in "rgb")), sums.choice.eq(choice)
            encoded.append(sums.o)
        return encoded

    def _downsampled(
        self, m: Module, valid: Value, beside: Any, encoded: list[Any]
    ) -> tuple[Value, Any, list[dict[str, Value]]]:
        lumas = data.ArrayLayout(signed(len(encoded[0].output0)), len(self._lanes))
        carried = data.StructLayout({"beside": beside.shape(), "lumas": lumas})
        m.submodules.downsampler = down = Downsampler(len(encoded[0].output1), len(self._lanes), carried)
        m.d.comb += [
            down.i.valid.eq(valid),
            down.i.ends.eq(beside.ends),
            down.i.payload.cb.eq(Cat(each.output1 for each in encoded)),
            down.i.payload.cr.eq(Cat(each.output2 for each in encoded)),
            down.i.payload.carried.beside.eq(beside),
            down.i.payload.carried.lumas.eq(Cat(each.output0 for each in encoded)),
        ]
        given = down.o.payload
        results = [{"y": given.carried.lumas[lane], "c": given.chroma[lane]} for lane in self._lanes]
        return down.o.valid, given.carried.beside, results

    def _finish(self, m: Module, valid: Value, beside: Any, results: list[dict[str, Value]]) -> None:
        """`results` has each lane's luma, and four times its chroma with guard bits."""
        bits, dropped = self._wire.bits, CHROMA_GUARD_BITS + 2
        for lane, result in enumerate(results):
            for channel, value in result.items():
                sample = value if channel == "y" else (value.shift_right(dropped - 1) + 1).shift_right(1)
                if self._bypasses:
                    sample = Mux(beside.bypass, beside.pixels[lane][channel], sample)
                chosen = register(m, f"chosen_{channel}{lane}", sample, signed(bits + 2))
                allowed = register(m, f"allowed_{channel}{lane}", _clamped(chosen, bits, bits - 8))
                m.d.comb += self.o.pixels[lane][channel].eq(allowed)
        m.d.comb += self.o_valid.eq(delay(m, "finished", valid, _FINISH_LATENCY, reset_less=False))
        m.d.comb += [self.o[mark].eq(delay(m, mark, beside[mark], _FINISH_LATENCY)) for mark in self._marks]


def _clamped(value: Value, bits: int, reserved_bits: int) -> Value:
    """A signed value as a code of `bits` bits. With `reserved_bits`, its top eight bits are never all alike."""
    low, high, margin = value[-1], value[bits:-1].any(), 0
    if reserved_bits:
        top = value[reserved_bits:bits]
        low, high, margin = low | ~(high | top.any()), high | top.all(), 1 << reserved_bits
    return Mux(low, Const(margin, bits), Mux(high, Const((1 << bits) - 1 - margin, bits), value[:bits]))
