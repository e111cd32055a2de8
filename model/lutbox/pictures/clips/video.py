"""What reading and writing clips share: PyAV, and how a frame's samples are stored."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from lutbox.hardware.ycbcr import Encoding
from lutbox.pictures.pixels.codes import Picture, code_of_each_value, value_of_each_code
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.pixels.ycbcr import SITINGS, YCbCrPicture, from_420, to_420
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError

# FFmpeg's name for each kind of file that is read as a clip, its suffixes, and how it starts. Each is whole in one
# file. FFmpeg's playlists, whatever they are named, could open other files or the network, and must never be listed.
_KINDS = {
    "mov": (
        ".mov .qt .mqv .mp4 .m4v .f4v .3gp .3g2 .3gpp",
        rb"....(ftyp(?!avif|heic|heix|mif1)|moov|mdat|wide|free|skip|pnot)",  # but not HEIF's stills
    ),
    "mxf": (".mxf", rb"\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02"),
    "matroska": (".mkv .webm", rb"\x1a\x45\xdf\xa3"),
    "avi": (".avi", rb"RIFF....AVI "),
    "mpegts": (
        ".mts .m2ts .m2t .ts .tod",
        rb"(G[\0-\x1f\x40-\x7f].{186}){3}|(....G[\0-\x1f\x40-\x7f].{186}){3}",  # bare, or with arrival times
    ),
    "mpeg": (".mpg .mpeg .mpe .m2p .vob .vro .mod", rb"\0\0\x01\xba"),
    "mpegvideo": (".m1v .m2v .mpv", rb"\0\0\x01\xb3"),
    "m4v": ("", rb"\0\0\x01\xb0"),
    "h264": (".h264", rb"\0\0\0\x01[\x09\x27\x47\x67]"),
    "hevc": (".h265 .hevc", rb"\0\0\0\x01[\x40\x46]\x01"),
    "dv": (".dv .dif", rb"\x1f\x07\0[\x3f\xbf]"),
    "gxf": (".gxf", rb"\0\0\0\0\x01\xbc"),
    "asf": (".wmv .asf", rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11"),
    "flv": (".flv", rb"FLV\x01"),
    "nut": (".nut", rb"nut/multimedia"),
    "yuv4mpegpipe": (".y4m", rb"YUV4MPEG2"),
}
CLIP_CONTAINERS = tuple(_KINDS)
CLIP_SUFFIXES = tuple(suffix for suffixes, _ in _KINDS.values() for suffix in suffixes.split())
# What cameras write beside a clip. Some are small films: GoPro's .lrv, DJI's .lrf, and a few makers' .thm.
_SIDECAR_SUFFIXES = ".lrv", ".lrf", ".thm", ".bim", ".xml", ".wav"
# The matrix coefficients of ITU-T H.273 that lutbox has.
MATRIX_CODES = {709: 1, 2020: 9, 601: 6}
LEGAL_CODE, FULL_CODE = 1, 2  # FFmpeg's, for a clip's range
_RGB_PLANES = [2, 0, 1]  # FFmpeg stores green, blue, red
_CLIP_START = re.compile(b"|".join(start for _, start in _KINDS.values()), re.DOTALL)
_TEXT = re.compile(rb"(?!YUV4MPEG2)[^\0-\x08]*")  # "The wide shot" would otherwise start as a QuickTime atom does
_STILL_START = re.compile(rb"II[*+]\0|MM\0[*+]|SDPX|XPDS|\x89PNG|\x76\x2f\x31\x01|\xff\xd8\xff")


def names_clip(path: Path) -> bool:
    """Whether a file that is written under this name is a clip, whatever lies there now."""
    return path.suffix.lower() in CLIP_SUFFIXES and not path.is_dir()


def reads_as_clip(path: Path) -> bool:
    """Whether a file that was asked for by name is to be read as a clip, and not as a still.

    Its first bytes decide. Its name does if it is not there, or if they are neither a clip's nor a still's.
    """
    return not _STILL_START.match(_first_bytes(path)) and (starts_as_clip(path) or names_clip(path))


def starts_as_clip(path: Path) -> bool:
    """Whether a file's first bytes are those of one of the kinds of clip."""
    start = _first_bytes(path)
    return bool(_CLIP_START.match(start)) and not _TEXT.fullmatch(start)


def _first_bytes(path: Path) -> bytes:
    with suppress(OSError):  # whoever reads it will say why it cannot be read
        if path.is_file():
            with path.open("rb") as file:
                return file.read(1024)
    return b""


def is_clip(path: Path) -> bool:
    """Whether a file that was found in a folder is a clip. A camera's sidecar is none, even if it holds a film."""
    return path.suffix.lower() not in _SIDECAR_SUFFIXES and reads_as_clip(path)


def pyav(path: Path) -> Any:
    """The PyAV package, which `path` needs."""
    try:
        import av
    except ImportError as error:
        raise LutboxError(f"{path}: clips need PyAV: install lutbox with its `video` extra") from error
    return av


@contextmanager
def logged(av: Any, level: int) -> Iterator[list[tuple[int, str, str]]]:
    """Gathers what FFmpeg logs at that level or a graver one."""
    before, skipping = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(level)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture(local=False) as lines:
            yield lines
    finally:
        av.logging.set_level(before)
        av.logging.set_skip_repeated(skipping)


class FrameFilter:
    """One of FFmpeg's filters that give a frame for each frame, for frames such as `like`."""

    def __init__(self, av: Any, like: Any, name: str, options: str) -> None:
        self._graph = graph = av.filter.Graph()
        graph.threads = 1
        source = graph.add_buffer(width=like.width, height=like.height, format=like.format, time_base=Fraction(1))
        graph.link_nodes(source, graph.add(name, options), graph.add("buffersink")).configure()

    def __call__(self, frame: Any) -> Any:
        self._graph.push(frame)
        return self._graph.pull()


@dataclass(frozen=True, kw_only=True)
class Storage:
    """The planes of a clip's frames. `sampling` is `420`, `422`, `444` or `rgb`. RGB has no matrix, and no range.

    `siting` is where the chroma of 4:2:0 lies, as a key of `SITINGS`.
    """

    sampling: str
    bits: int
    alpha: bool = False
    matrix: int = 709
    full_range: bool = False
    interlaced: bool = False
    siting: str = "left"

    @classmethod
    def nearest(cls, pixel_format: Any) -> "Storage":
        """The planes that hold all of a PyAV `VideoFormat`."""
        components = pixel_format.components
        bits = next((bits for bits in (8, 10, 12, 14) if bits >= max(each.bits for each in components)), 16)
        alpha = len(components) in (2, 4)
        if pixel_format.is_rgb or pixel_format.has_palette:
            return cls(sampling="rgb", bits=bits, alpha=alpha)
        sampling = {(2, 2): "420", (2, 4): "422"}.get((pixel_format.chroma_width(4), pixel_format.chroma_height(4)))
        return cls(sampling=sampling or "444", bits=bits, alpha=alpha)

    @property
    def pixel_format(self) -> str:
        """FFmpeg's name for it."""
        alpha, depth = "a" * self.alpha, f"{self.bits}le" if self.bits > 8 else ""
        return f"gbr{alpha}p{depth}" if self.sampling == "rgb" else f"yuv{alpha}{self.sampling}p{depth}"

    @property
    def encoding(self) -> Encoding:
        """The encoding of the pictures. 4:2:0 goes up to 4:2:2, with spare bits so that nothing is rounded twice."""
        return Encoding(
            bits=self.bits,
            matrix=self.matrix,
            subsampled=self.sampling != "444",
            full_range=self.full_range,
            spare_bits=min(4, 16 - self.bits) if self.sampling == "420" else 0,
        )

    def picture(self, frame: Any) -> Picture:
        """What a PyAV frame holds."""
        if re.sub("^yuvj", "yuv", frame.format.name) != self.pixel_format:
            frame = frame.reformat(format=self.pixel_format)
        planes, widened = self._planes(frame), value_of_each_code(self.bits, "full", self.bits)
        alpha: Any = widened.take(planes[3], mode="clip") if self.alpha else None
        if self.sampling == "rgb":
            rgb = widened.take(np.stack([planes[n] for n in _RGB_PLANES], axis=-1), mode="clip")
            return Image(rgb, alpha[..., None] if self.alpha else None, self.bits)
        samples: Any = tuple(plane.astype(np.uint16, copy=False) for plane in planes[:3])
        if self.sampling == "420":
            samples = from_420(samples, self.encoding.spare_bits, self.interlaced, SITINGS[self.siting])
        return YCbCrPicture(samples, self.encoding, alpha)

    def fill(self, frame: Any, picture: Picture) -> None:
        """The inverse of `picture`, into a frame of `pixel_format`."""
        planes, narrowed = self._planes(frame), code_of_each_value(self.bits, self.bits, "full")
        if isinstance(picture, Image):
            for channel, plane in enumerate(_RGB_PLANES):
                planes[plane][:] = narrowed[picture.rgb[..., channel]]
        else:
            given = picture.planes
            if self.sampling == "420":
                given = to_420(given, self.encoding.spare_bits, self.interlaced, SITINGS[self.siting])
            for target, samples in zip(planes, given, strict=False):
                target[:] = samples
        if self.alpha:
            planes[3][:] = narrowed[-1 if picture.alpha is None else picture.alpha]

    def _planes(self, frame: Any) -> list[Ints]:
        kind: Any = np.uint8 if self.bits == 8 else np.uint16
        return [np.frombuffer(plane, kind).reshape(plane.height, -1)[:, : plane.width] for plane in frame.planes]
