"""The Y′CbCr on a core's pixel ports, and the model of a whole core that has it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lutbox.colour.display import usual_matrix
from lutbox.colour.ranges import code_limits
from lutbox.hardware.format import Format
from lutbox.hardware.stages.base import check_width
from lutbox.hardware.tables import Tables
from lutbox.hardware.ycbcr import Decoder, Encoder, Encoding, Planes
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError

if TYPE_CHECKING:
    from lutbox.hardware.bundle import Bundle

PIXEL_FORMATS = "ycbcr422", "ycbcr444"
MATRICES = 709, 2020


@dataclass(frozen=True, kw_only=True)
class Wire:
    """Legal-range Y′CbCr on both sides of a core. It belongs to the build, so any look of the format runs behind it.

    Its methods take lines of samples, shaped (..., width, channels). In 4:4:4 a pixel is Y′, Cb and Cr. In 4:2:2 it is
    Y′ and one chroma sample: Cb at even pixels, and Cr at odd ones.

    Attributes:
        pixel_format: `ycbcr422` or `ycbcr444`.
        bits: Of a sample: 10 or 12.
        input_matrix, output_matrix: 709 or 2020.
        input_range, output_range: Those of the looks that the core is to hold. `for_bundle` fills them in.
    """

    pixel_format: str = "ycbcr422"
    bits: int = 10
    input_matrix: int = 709
    output_matrix: int = 709
    input_range: str = "full"
    output_range: str = "full"

    def __post_init__(self) -> None:
        for what, value, choices in (
            ("a Y′CbCr pixel format", self.pixel_format, PIXEL_FORMATS),
            ("the bits on the wire", self.bits, (10, 12)),
            ("the input matrix", self.input_matrix, MATRICES),
            ("the output matrix", self.output_matrix, MATRICES),
        ):
            if value not in choices:
                raise LutboxError(f"{what} must be {' or '.join(map(str, choices))}, not {value!r}")
        code_limits(self.input_range, self.bits)
        code_limits(self.output_range, self.bits)

    @classmethod
    def for_bundle(
        cls,
        bundle: "Bundle",
        pixel_format: str = "ycbcr422",
        *,
        bits: int = 10,
        input_matrix: int = 709,
        output_matrix: int | None = None,
    ) -> "Wire":
        """With the bundle's ranges. By default the output has the usual matrix of its display."""
        return cls(
            pixel_format=pixel_format,
            bits=bits,
            input_matrix=input_matrix,
            output_matrix=usual_matrix(bundle.display) if output_matrix is None else output_matrix,
            input_range=bundle.input_range,
            output_range=bundle.output_range,
        )

    def __str__(self) -> str:
        return f"{self.bits}-bit Y′CbCr {'4:2:2' if self.subsampled else '4:4:4'}"

    @property
    def subsampled(self) -> bool:
        return self.pixel_format == "ycbcr422"

    def run(self, tables: Tables, samples: ArrayLike) -> Ints:
        """The samples that a core with `tables` gives for these."""
        from lutbox.hardware.kernels.ycbcr import decode, encode  # numba is slow to import

        given, channels = np.asarray(samples), 2 if self.subsampled else 3
        if given.ndim < 2 or given.shape[-1] != channels or given.dtype.kind not in "iu" or not given.size:
            raise LutboxError(f"{self} must be integers shaped (..., width, {channels}), not {given.shape}")
        check_width("samples", given, self.bits)
        codes = decode(wire_decoder(self, tables.format), to_planes(self, given.reshape(-1, *given.shape[-2:])))
        return to_samples(self, encode(wire_encoder(self, tables.format), tables(codes))).reshape(given.shape)


def wire_encoding(wire: Wire, matrix: int) -> Encoding:
    return Encoding(bits=wire.bits, matrix=matrix, subsampled=wire.subsampled)


def wire_decoder(wire: Wire, fmt: Format) -> Decoder:
    return Decoder(wire_encoding(wire, wire.input_matrix), fmt.input_bits, wire.input_range)


def wire_encoder(wire: Wire, fmt: Format) -> Encoder:
    return Encoder(wire_encoding(wire, wire.output_matrix), fmt.output_bits, wire.output_range)


def to_planes(wire: Wire, samples: Ints) -> Planes:
    """The last pixel of an odd 4:2:2 line comes without its Cr. It takes the Cr before it, or if alone, a grey's."""
    if not wire.subsampled:
        return samples[..., 0], samples[..., 1], samples[..., 2]
    cb, cr = samples[..., 0::2, 1], samples[..., 1::2, 1]
    if samples.shape[-2] % 2:
        last = cr[..., -1:] if cr.size else np.full_like(cb, 1 << (wire.bits - 1))
        cr = np.concatenate([cr, last], axis=-1)
    return samples[..., 0], cb, cr


def to_samples(wire: Wire, planes: Planes) -> Ints:
    """The inverse of `to_planes`."""
    if not wire.subsampled:
        return np.stack(planes, axis=-1)
    luma, cb, cr = planes
    chroma = np.stack([cb, cr], axis=-1).reshape(*luma.shape[:-1], -1)
    return np.stack([luma, chroma[..., : luma.shape[-1]]], axis=-1)
