"""Pictures through the Verilog, in place of the model."""

from collections.abc import Callable

from lutbox.applying.grader import Grader
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.wire import to_planes, to_samples, wire_decoder, wire_encoder
from lutbox.hardware.ycbcr import Encoding
from lutbox.pictures.pixels.codes import Picture, image_codes
from lutbox.pictures.pixels.ycbcr import YCbCrPicture
from lutbox.support.arrays import Ints
from lutbox_rtl.build import Build
from lutbox_rtl.delivery.vectors import as_input


class SimulatedGrader(Grader):
    """`run` takes a whole picture's lines at the core's input port, and gives those at its output."""

    def __init__(self, bundle: Bundle, build: Build, run: Callable[[Ints], Ints]) -> None:
        super().__init__(bundle)
        self._bundle, self._build, self._run = bundle, build, run

    def through(self, picture: Picture) -> Ints:
        """A picture that is in the core's own Y′CbCr goes in untouched. Any other is converted to its format."""
        fmt, wire = self._bundle.format, self._build.wire
        if wire and isinstance(picture, YCbCrPicture) and picture.encoding == wire_decoder(wire, fmt).encoding:
            return self._run(to_samples(wire, picture.planes))
        return self._run(as_input(fmt, self._build, image_codes(picture, fmt.input_bits, self._bundle.signal_range)))

    def ycbcr(self, picture: Picture, encoding: Encoding) -> YCbCrPicture:
        wire = self._build.wire
        if wire and encoding == wire_encoder(wire, self._bundle.format).encoding:
            return YCbCrPicture(to_planes(wire, self.through(picture)), encoding, picture.alpha)
        return super().ycbcr(picture, encoding)

    def _strips(self, picture: Picture) -> list[slice]:
        return [slice(None)]

    def _codes(self, picture: Picture) -> Ints:
        given, fmt = self.through(picture), self._bundle.format
        if wire := self._build.wire:
            shown = YCbCrPicture(to_planes(wire, given), wire_encoder(wire, fmt).encoding)
            return image_codes(shown, fmt.output_bits, self._bundle.output_range)
        return given
