"""The video interfaces, as plain Python knows them. `INTERFACES` is the one list of them.

All else is found by an interface's name: its component in `gateware/interfaces`, its parts of the documents in
`delivery/templates`, and its drivers in `lutbox_sim`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from lutbox.hardware.sdi.packets import Signalled
from lutbox.hardware.sdi.raster import HD_ID, Raster, as_sent
from lutbox.hardware.sdi.relay import LONGEST_LINE, relay
from lutbox.hardware.wire import Wire
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError, setting


@dataclass(frozen=True)
class InterfaceSpec:
    """An interface's facts, and the model of its stream. The methods here suit a stream of nothing but pixels.

    Attributes:
        alignment: A beat is padded to a multiple of so many bits. So is each pixel, where the vendor wants that.
        flags: The fields of the register BUILD that it sets.
        status_registers: The names of the registers in which it tells of its stream.
        states_display: Its stream says which display the look is for, so SWAP takes that too.
        least_code: The least that a test picture may hold. Lower codes could be taken for timing.
        block_pixels, sweep_width: The size of the frame harness's blocks, and any limit to an exhaustive run's lines.
    """

    label: str
    alignment: int = 1
    flags: tuple[str, ...] = ()
    status_registers: tuple[str, ...] = ()
    states_display: bool = False
    least_code: int = 0
    block_pixels: int = 1 << 16
    sweep_width: int | None = None

    def check(self, wire: Wire | None, pixels_per_clock: int) -> None:
        """Refuse pixels that the interface cannot carry."""

    def legal(self, lines: Ints) -> Ints:
        """Return lines, shaped (..., width, channels), with only the codes that the interface allows."""
        return lines

    def stream(self, frames: Ints) -> Ints:
        """Return what the input port is sent for pictures shaped (frames, lines, width, channels)."""
        return frames.reshape(-1, *frames.shape[2:])

    def picture(self, stream: Ints, height: int, width: int) -> Ints:
        """Return the picture in the `stream` of one frame."""
        return stream

    def output(self, stream: Ints, grade: Callable[[Ints], Ints], signalled: Signalled) -> Ints:
        """Return what a core gives for `stream`, if `grade` is what it does to lines of pixels."""
        return grade(stream)


class SdiSpec(InterfaceSpec):
    """SDI, whose pictures lie in a raster of timing words, packets and CRCs."""

    def check(self, wire: Wire | None, pixels_per_clock: int) -> None:
        if not (wire and wire.subsampled and wire.bits == 10):
            raise LutboxError(f"SDI carries 10-bit Y′CbCr 4:2:2, so give {setting('Wire.pixel_format', 'ycbcr422')}")
        if pixels_per_clock != 1:
            raise LutboxError(f"SDI has one pixel a clock; for more, give {setting('interface', 'video')}")

    def legal(self, lines: Ints) -> Ints:
        if lines.shape[-2] >= LONGEST_LINE:
            raise LutboxError(f"an SDI core takes lines of up to {LONGEST_LINE - 1} pixels, not {lines.shape[-2]}")
        return as_sent(lines)

    def stream(self, frames: Ints) -> Ints:
        return Raster(width=frames.shape[2], fields=((1, frames.shape[1], 1),)).stream(self.legal(frames), HD_ID)

    def picture(self, stream: Ints, height: int, width: int) -> Ints:
        return Raster(width=width, fields=((1, height, 1),)).pictures(stream)[0]

    def output(self, stream: Ints, grade: Callable[[Ints], Ints], signalled: Signalled) -> Ints:
        return relay(stream, grade, signalled)[0]


INTERFACES = {
    "axis": InterfaceSpec("AXI4-Stream video", alignment=8),
    "video": InterfaceSpec("video with DE, HS and VS", flags=("video",)),
    "sdi": SdiSpec(
        "SDI's words",
        flags=("sdi",),
        status_registers=("SDI_STATUS", "SDI_RASTER"),
        states_display=True,
        least_code=1,
        block_pixels=1 << 19,  # each block is a frame, whose CRCs the model works out a column at a time
        sweep_width=1024,
    ),
}
