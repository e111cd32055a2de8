import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from lutbox import Bundle, Display, Format, LutboxError, Tables, Wire
from lutbox.colour.ranges import RANGES, to_levels, to_signal
from lutbox.hardware.kernels.ycbcr import decode, encode
from lutbox.hardware.ycbcr import Decoder, Encoder, Encoding
from lutbox.pictures.pixels.ycbcr import from_420, to_420
from lutbox.transforms.steps import lattice

IDENTITY = Tables(Format(size=2), (lattice(2) * 4095).astype(int))
LEGAL = {"input_range": "legal", "output_range": "legal"}
encodings = st.builds(
    Encoding,
    bits=st.sampled_from([8, 10, 12, 16]),
    matrix=st.sampled_from([601, 709, 2020]),
    subsampled=st.booleans(),
    full_range=st.booleans(),
)


def noise(rng, bits, shape):
    """Half of it at the very ends, where a sum would overflow."""
    top = (1 << bits) - 1
    return np.where(rng.random(shape) < 0.5, rng.integers(0, top + 1, shape), top * rng.integers(0, 2, shape))


@given(encodings, st.integers(8, 16), st.sampled_from(RANGES), st.integers(1, 70))
def test_the_kernels_equal_the_specification(encoding, bits, signal_range, width):
    rng, chroma = np.random.default_rng(width), (width + 1) // 2 if encoding.subsampled else width
    planes = tuple(noise(rng, encoding.bits, (40, count)) for count in (width, chroma, chroma))
    decoder, encoder = Decoder(encoding, bits, signal_range), Encoder(encoding, bits, signal_range)
    np.testing.assert_array_equal(decode(decoder, planes), decoder(planes))
    codes = noise(rng, bits, (40, width, 3))
    for fast, plain in zip(encode(encoder, codes), encoder(codes), strict=True):
        np.testing.assert_array_equal(fast, plain)


@given(encodings, st.integers(8, 16), st.sampled_from(RANGES))
def test_a_grey_stays_exactly_grey(encoding, bits, signal_range):
    luma = np.arange(1 << encoding.bits)[None]
    chroma = np.full((1, luma.size // (1 + encoding.subsampled)), encoding.neutral)
    assert not np.ptp(Decoder(encoding, bits, signal_range)((luma, chroma, chroma)), axis=-1).any()
    _, cb, cr = Encoder(encoding, bits, signal_range)(np.arange(1 << bits)[None, :, None].repeat(3, axis=2))
    assert (cb == encoding.neutral).all() and (cr == encoding.neutral).all()


@pytest.mark.parametrize(("matrix", "wanted"), [(709, [250, 409, 960]), (2020, [294, 387, 960])])
def test_red_has_the_codes_of_the_standard_colour_bars(matrix, wanted):
    planes = Encoder(Encoding(matrix=matrix), 12, "full")(np.array([[4095, 0, 0]] * 2))
    assert [int(plane[0]) for plane in planes] == wanted


def zscale(ffmpeg, planes, source, options, target):
    height, width = planes[0].shape
    command = [ffmpeg, "-v", "error", "-f", "rawvideo", "-pix_fmt", source, "-s", f"{width}x{height}", "-i", "-"]
    command += ["-vf", f"zscale={options}:f=bilinear:d=none,format={target}", "-f", "rawvideo", "-"]
    data = b"".join(plane.tobytes() for plane in planes)
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize(("bits", "matrix", "sampling"), [(10, 709, 422), (12, 2020, 422), (10, 2020, 444)])
def test_both_conversions_are_within_a_code_of_zscale(need, bits, matrix, sampling):
    encoding, rng = Encoding(bits=bits, matrix=matrix, subsampled=sampling == 422), np.random.default_rng(0)
    name, layout = {709: "709", 2020: "2020_ncl"}[matrix], f"yuv{sampling}p{bits}le"
    codes = rng.integers(0, 4096, (32, 64, 3))
    signal = to_signal(codes, "legal", 12).astype(np.float32)
    options = f"min=gbr:rin=full:m={name}:r=limited:c=left"
    theirs = zscale(need("ffmpeg"), [signal[..., c] for c in (1, 2, 0)], "gbrpf32le", options, layout)
    planes = Encoder(encoding, 12, "legal")(codes)
    ours = np.concatenate([plane.ravel() for plane in planes])
    assert np.abs(np.clip(np.frombuffer(theirs, np.uint16), *encoding.allowed) - ours).max() <= 1

    options = f"min={name}:rin=limited:cin=left:m=gbr:r=full"
    theirs = zscale(need("ffmpeg"), [plane.astype(np.uint16) for plane in planes], layout, options, "gbrpf32le")
    signal = np.frombuffer(theirs, np.float32).reshape(3, 32, 64)[[2, 0, 1]].transpose(1, 2, 0)
    wanted = np.clip(to_levels(signal, "legal", 12), 0, 4095)
    assert np.abs(Decoder(encoding, 12, "legal")(planes) - wanted).max() < 0.6


def test_420_goes_to_422_and_back_as_zscale_takes_it(need):
    rng = np.random.default_rng(0)
    planes = tuple(rng.integers(64, 941, shape, dtype=np.uint16) for shape in [(16, 32), (8, 16), (8, 16)])
    for convert, source, target in ((from_420, "yuv420p10le", "yuv422p10le"), (to_420, "yuv422p10le", "yuv420p10le")):
        theirs = zscale(need("ffmpeg"), planes, source, "min=709:m=709:cin=left:c=left", target)
        planes = convert(planes, 0, False)
        ours = np.concatenate([plane.ravel() for plane in planes]).astype(int)
        assert np.abs(np.frombuffer(theirs, np.uint16) - ours).max() <= 1


def test_codes_beyond_black_and_white_pass_only_through_a_look_with_room_for_them():
    ramp = np.stack([np.arange(1024), np.full(1024, 512)], axis=-1)
    np.testing.assert_array_equal(Wire(**LEGAL).run(IDENTITY, ramp), np.clip(ramp, 4, 1019))
    np.testing.assert_array_equal(Wire().run(IDENTITY, ramp), np.clip(ramp, 64, 940))


@pytest.mark.parametrize("wire", [Wire(**LEGAL), Wire(pixel_format="ycbcr444", bits=12, output_matrix=2020, **LEGAL)])
def test_no_reserved_code_leaves(wire):
    samples = noise(np.random.default_rng(0), wire.bits, (200, 63, 2 if wire.subsampled else 3))
    out, step = wire.run(IDENTITY, samples), 1 << (wire.bits - 8)
    assert (out.min(), out.max()) == (step, (1 << wire.bits) - 1 - step)


def test_the_last_pixel_of_an_odd_line_takes_the_cr_before_it():
    line, wire = np.array([[500, 400], [500, 600], [500, 400]]), Wire(**LEGAL)
    np.testing.assert_array_equal(wire.run(IDENTITY, line), line)
    np.testing.assert_array_equal(wire.run(IDENTITY, line[:1]), line[:1])


def test_what_no_wire_carries_is_refused():
    for change in ({"bits": 8}, {"pixel_format": "rgb"}, {"input_matrix": 601}, {"output_range": "video"}):
        with pytest.raises(LutboxError):
            replace(Wire(), **change)
    for samples in (np.zeros((4, 3), int), np.full((4, 2), 1024), np.zeros((4, 2))):
        with pytest.raises(LutboxError):
            Wire().run(IDENTITY, samples)


@pytest.mark.parametrize(("display", "matrix"), [("pq", 2020), ("hlg", 2020), ("srgb", 709)])
def test_by_default_only_the_output_of_a_look_for_hdr_is_bt2020(display, matrix):
    wire = Wire.for_bundle(Bundle(IDENTITY, Display(display)))
    assert (wire.bits, wire.input_matrix, wire.output_matrix) == (10, 709, matrix)
