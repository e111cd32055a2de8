"""The codecs that clips are written in, and the samples and the size that each is given."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from lutbox.colour.display import Display, is_sdr
from lutbox.pictures.clips.video import Storage, pyav
from lutbox.support.errors import LutboxError, setting, warn

CONTAINERS = {".mkv": "matroska", ".mov": "mov", ".mp4": "mp4"}
_LEAST_DNXHR = 120, 256  # the height and the width that FFmpeg's encoder needs


@dataclass(frozen=True)
class Codec:
    """`suffixes` are the containers that take it, the usual one first. `fields` says if it can be interlaced."""

    encoder: str
    suffixes: tuple[str, ...]
    sampling: str = "422"
    bits: int = 10
    options: Mapping[str, str] = field(default_factory=dict)
    fields: bool = True

    @property
    def is_prores(self) -> bool:
        return self.encoder == "prores_aw"


def _dnxhr(grade: str, bits: int) -> Codec:
    return Codec("dnxhd", (".mov",), bits=bits, options={"profile": f"dnxhr_{grade}"}, fields=False)


CODECS = {
    "ffv1": Codec("ffv1", (".mkv",)),
    "v210": Codec("v210", (".mov",)),
    "prores": Codec("prores_aw", (".mov", ".mkv"), options={"profile": "3"}),
    "prores-lt": Codec("prores_aw", (".mov", ".mkv"), options={"profile": "1"}),
    "prores-proxy": Codec("prores_aw", (".mov", ".mkv"), options={"profile": "0"}),
    "dnxhr-lb": _dnxhr("lb", 8),
    "dnxhr-sq": _dnxhr("sq", 8),
    "dnxhr-hq": _dnxhr("hq", 8),
    "dnxhr-hqx": _dnxhr("hqx", 10),
    "h264": Codec("libx264", (".mp4", ".mov"), "420", 8, {"crf": "18", "preset": "veryfast"}),
    "hevc": Codec(
        "libx265",
        (".mp4", ".mov"),
        "420",
        options={"crf": "20", "preset": "veryfast", "x265-params": "log-level=none"},
        fields=False,
    ),
}
_SPELLINGS = {re.sub(r"\W", "", name): name for name in CODECS} | {"proreshq": "prores", "h265": "hevc", "avc": "h264"}


def codec_named(wanted: str, display: Display | None) -> str:
    """The key of `CODECS`. Plain `dnxhr` is SQ, or for HDR the HQX that has ten bits."""
    key = re.sub(r"[\W_]", "", wanted.lower())
    if key == "dnxhr":
        return "dnxhr-hqx" if _is_hdr(display) else "dnxhr-sq"
    if key not in _SPELLINGS:
        raise LutboxError(f"unknown codec {wanted!r}: choose from {', '.join(CODECS)}")
    return _SPELLINGS[key]


def choose_codec(path: Path, wanted: str | None, display: Display | None, source_codec: str = "") -> str:
    suffix = path.suffix.lower()
    if suffix not in CONTAINERS:
        raise LutboxError(f"{path}: clips are written as .mkv, .mov or .mp4")
    if wanted is None:
        in_mov = "v210" if source_codec == "v210" else "prores"
        return {".mkv": "ffv1", ".mov": in_mov, ".mp4": "hevc" if _is_hdr(display) else "h264"}[suffix]
    if suffix not in CODECS[name := codec_named(wanted, display)].suffixes:
        raise LutboxError(f"{path}: {wanted} cannot be written in a {suffix}; it takes a {CODECS[name].suffixes[0]}")
    return name


def _is_hdr(display: Display | None) -> bool:
    return display is not None and not is_sdr(display)


def storage_for(path: Path, name: str, source: Storage, size: tuple[int, int], display: Display | None) -> Storage:
    """The nearest to `source` that the codec has."""
    codec, (height, width) = CODECS[name], size
    if name == "ffv1":
        offered = {each.name for each in pyav(path).Codec("ffv1", "w").video_formats}
        deeper = (replace(source, bits=bits) for bits in (8, 10, 12, 14, 16) if bits >= source.bits)
        return next(each for each in deeper if each.pixel_format in offered)
    if width % 2:
        raise LutboxError(f"{path}: {name} needs an even width, not {width}; FFV1 in .mkv takes any")
    if height % 2 and codec.sampling == "420":
        raise LutboxError(f"{path}: {name} needs an even height, not {height}; {setting('size')} gives one")
    if codec.encoder == "dnxhd" and (height < _LEAST_DNXHR[0] or width < _LEAST_DNXHR[1]):
        raise LutboxError(f"{path}: DNxHR needs {_LEAST_DNXHR[1]}×{_LEAST_DNXHR[0]} or more, not {width}×{height}")
    if name == "prores" and (source.alpha or source.sampling in ("444", "rgb")):
        return replace(source, sampling="444", bits=10)
    if source.alpha:
        warn(f"{path}: {name} has no place for alpha; ProRes or FFV1 would keep it")
    if codec.bits == 8 and _is_hdr(display):
        warn(f"{path}: {name} has 8 bits, in which HDR shows bands; hevc, dnxhr-hqx and ProRes have 10")
    return Storage(sampling=codec.sampling, bits=codec.bits, matrix=source.matrix, interlaced=source.interlaced)


def parse_size(text: str) -> tuple[int, int]:
    """The greatest height and width that `1920x1080`, `1920` or `1080p` allows. A side that is left open is huge."""
    found = re.fullmatch(r"(?P<width>\d{1,5})(?:[x×](?P<height>\d{1,5}))?|(?P<lines>\d{1,5})p", text.strip().lower())
    sides = [int(side or 1 << 20) for side in (found["height"] or found["lines"], found["width"])] if found else [0]
    if min(sides) < 16:
        raise LutboxError(f"{setting('size', text)}: give a size such as 1920x1080, 1280 or 720p, of 16 or more")
    return sides[0], sides[1]


def fitted_size(size: tuple[int, int], room: tuple[int, int], *, turned: bool) -> tuple[int, int]:
    """`size`, shrunk if need be to fit `room` as it is shown, with both sides even."""
    room = (room[1], room[0]) if turned else room
    scale = min(Fraction(1), Fraction(room[0], size[0]), Fraction(room[1], size[1]))

    def even(side: int, most: int) -> int:
        return 2 * max(min(round(side * scale / 2), min(side, most) // 2), 1)

    return even(size[0], room[0]), even(size[1], room[1])
