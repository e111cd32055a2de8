"""What Y′CbCr ports add to a bundle's own error."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.colour.ranges import to_signal
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.wire import Wire, to_planes, to_samples, wire_encoding
from lutbox.hardware.ycbcr import Decoder, Encoder
from lutbox.pictures.footage import Frame
from lutbox.pictures.pixels.codes import Picture, image_codes
from lutbox.pictures.pixels.sample import sample_picture
from lutbox.pictures.pixels.ycbcr import YCbCrPicture
from lutbox.support.arrays import Floats, Ints
from lutbox.transforms.video_range import on_signals

_MOST_PIXELS = 100_000  # of a frame, in whole lines


@dataclass(frozen=True)
class WireCost:
    """ΔICtCp on one class of picture: with RGB ports, with the wire's bits in 4:4:4, and on the wire itself."""

    rgb: ErrorStats
    unsampled: ErrorStats
    on_wire: ErrorStats


def wire_cost(
    bundle: Bundle, reference: Callable[[Floats], Floats], wire: Wire, footage: Sequence[Frame] = ()
) -> dict[str, WireCost]:
    """A bundle's error from camera to display, for each class of footage, or without any for the test picture.

    Each picture is encoded for the cable, run through the core's model, decoded, and set beside the reference's answer
    to the picture as it was. So the cost includes what the camera and the monitor lose at their ends of the cable.
    """
    bundle, reference = Bundle.of(bundle), on_signals(reference)
    pictures = ((frame.kind, frame.picture()) for frame in footage) if footage else [("test picture", sample_picture())]
    wires = [replace(wire, pixel_format="ycbcr444"), wire] if wire.subsampled else [wire]
    classes = defaultdict(list)
    for kind, picture in pictures:
        height, width = picture.size
        lines = picture.lines(slice(None, None, -(-height * width // _MOST_PIXELS)))
        codes = image_codes(lines, bundle.format.input_bits, bundle.signal_range)
        signal = np.clip(to_signal(codes, bundle.signal_range, bundle.format.input_bits), 0, 1)
        wanted = np.nan_to_num(reference(signal))
        shown = [bundle(signal), *(_through(bundle, each, _as_sent(lines, codes, bundle, each)) for each in wires)]
        errors = [ErrorStats.of(delta_itp(each, wanted, bundle.display)) for each in shown]
        classes[kind].append((errors[0], errors[1], errors[-1]))  # on a 4:4:4 wire the last two are one
    return {
        kind: WireCost(*(ErrorStats.over(list(each)) for each in zip(*rows, strict=True)))
        for kind, rows in classes.items()
    }


def _as_sent(picture: Picture, codes: Ints, bundle: Bundle, wire: Wire) -> Ints:
    """The samples on the cable. A picture that is 4:2:2 already is not filtered a second time."""
    encoding = wire_encoding(wire, wire.input_matrix)
    filtered = isinstance(picture, YCbCrPicture) and picture.encoding.subsampled and wire.subsampled
    if filtered:
        encoding = replace(encoding, subsampled=False)
    luma, cb, cr = Encoder(encoding, bundle.format.input_bits, bundle.input_range)(codes)
    return to_samples(wire, (luma, cb[:, ::2], cr[:, ::2]) if filtered else (luma, cb, cr))


def _through(bundle: Bundle, wire: Wire, samples: Ints) -> Floats:
    """The signals that a monitor decodes from the core's output."""
    planes = to_planes(wire, wire.run(bundle.tables, samples))
    return to_signal(Decoder(wire_encoding(wire, wire.output_matrix), 16, "full")(planes), "full", 16)
