"""What a clip says of itself, gathered from its container, its streams and its first frame."""

import re
import struct
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from lutbox.pictures.clips import matroska, mxf, quicktime
from lutbox.pictures.clips.video import FrameFilter, logged
from lutbox.pictures.pixels.facts import Aperture, FieldOrder, ShotFacts

# FFmpeg's codes. 4 and 5 are QuickTime's interleaved fields, where the one that is named first is shown first.
FIELD_ORDERS: dict[int, FieldOrder] = {2: "top", 3: "bottom", 4: "top", 5: "bottom"}
# For each EXIF orientation, the a, b, c and d of a display matrix, which takes (x, y) to (ax + cy, bx + dy).
ORIENTATIONS = {
    1: (1, 0, 0, 1),
    2: (-1, 0, 0, 1),
    3: (-1, 0, 0, -1),
    4: (1, 0, 0, -1),
    5: (0, 1, 1, 0),
    6: (0, 1, -1, 0),
    7: (0, -1, -1, 0),
    8: (0, -1, 1, 0),
}
_REEL_TAGS = "reel_name", "com.apple.proapps.reel", "com.arri.camera.reelname"
_ENCODING_TAGS = re.compile(
    "encoder|software|duration|timecode|major_brand|minor_version|compatible_brands|vendor_id|"
    "operational_pattern_ul|uid|generation_uid|modification_date|toolkit_version_num"
)
# These name the camera and its recording, unless FFmpeg wrote the file.
_MXF_WRITER_TAGS = re.compile(r"company_name|product_\w+|application_platform|material_package_umid")


def portable_tags(tags: Mapping[str, str]) -> dict[str, str]:
    """Return `tags` without those that describe the old file's encoding."""
    return {name: value for name, value in tags.items() if not _ENCODING_TAGS.fullmatch(name.lower())}


def frame_layout(av: Any, frame: Any) -> tuple[FieldOrder | None, str]:
    """A frame's field order and FFmpeg's name for its chroma siting. PyAV gives neither, but a filter logs both."""
    describe = FrameFilter(av, frame, "showinfo", "checksum=0")
    with logged(av, av.logging.INFO) as lines:
        describe(frame)
    text = "".join(line for _, _, line in lines)
    siting = re.search(r" cl:(\w+)", text)
    order: FieldOrder = "bottom" if " i:B " in text else "top"
    return order if frame.interlaced_frame else None, siting[1] if siting else "unspecified"


def display_matrix(frame: Any) -> tuple[int, ...] | None:
    found = frame.side_data.get("DISPLAYMATRIX")
    return None if found is None else struct.unpack("9i", bytes(found))


def orientation_of(matrix: tuple[int, ...]) -> int | None:
    """None for a turn that is not by right angles."""
    corners = matrix[0], matrix[1], matrix[3], matrix[4]
    least = max(map(abs, corners)) / 1000
    signs = tuple((each > least) - (each < -least) for each in corners)
    return next((number for number, turn in ORIENTATIONS.items() if turn == signs), None)


def read_facts(path: Path, stream: Any, frame: Any, rate: Fraction, field_order: FieldOrder | None) -> ShotFacts:
    """`frame` is the first of the video `stream`."""
    matrix = display_matrix(frame)
    return ShotFacts(
        rate=rate,
        timecode=_tag(stream, "timecode") or _coded_timecode(frame),
        pixel_aspect=Fraction(stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1),
        orientation=(orientation_of(matrix) if matrix else None) or 1,
        field_order=field_order,
        aperture=_aperture(path, stream.container.format.name, (frame.height, frame.width)),
        reel=next(filter(None, (_tag(stream, name) for name in _REEL_TAGS)), None),
        keys=_keys(stream),
    )


def _tag(stream: Any, wanted: str) -> str | None:
    tags = (each.metadata for each in (stream, stream.container, *stream.container.streams))
    return next((value for each in tags for name, value in each.items() if name.lower() == wanted), None)


def _coded_timecode(frame: Any) -> str | None:
    """MPEG-2 has a time code in each group of pictures, and an encoder that was given none counts from zero."""
    text: str = frame.metadata.get("timecode", "")
    return text if text.strip("0:;") else None


def _aperture(path: Path, container: str, size: tuple[int, int]) -> Aperture | None:
    found = None
    if container.startswith("mov"):
        found = quicktime.read_aperture(path, size)
    elif container.startswith("matroska"):
        found = matroska.read_aperture(path, size)
    elif container == "mxf":
        found = mxf.read_aperture(path)
    if found is None or (found.height, found.width) == size:
        return None
    across, down = (found.left, found.width, size[1]), (found.top, found.height, size[0])
    return found if all(0 <= start < start + length <= whole for start, length, whole in (across, down)) else None


def _keys(stream: Any) -> dict[str, str]:
    """The file's tags, and those of its video that have a maker's dotted name. Matroska puts names in capitals."""
    tags = {name: value for name, value in stream.metadata.items() if "." in name} | stream.container.metadata
    keys = {name.lower() if name.isupper() else name: value for name, value in portable_tags(tags).items()}
    if keys.get("company_name") == "FFmpeg":
        keys = {name: value for name, value in keys.items() if not _MXF_WRITER_TAGS.fullmatch(name)}
    return {name: value for name, value in keys.items() if name not in ("reel_name", "creation_time")}


def is_cover(av: Any, track: Any) -> bool:
    return bool(track.disposition & av.stream.Disposition.attached_pic)


def edited_end(track: Any, origin: Fraction) -> Fraction | None:
    """Return the seconds from `origin` at which an edit list ends a track, or None. Only QuickTime's kin have one."""
    if not (track.container.format.name.startswith("mov") and track.duration):
        return None
    return Fraction(((track.start_time or 0) + track.duration) * track.time_base - origin)


def other_tracks(av: Any, video: Any) -> list[str]:
    """In words, the tracks that hold something besides that video, the sound, the time code and a cover picture."""
    found, counted = [], video.container.format.name.startswith("mov")
    for each in video.container.streams:
        if each.index == video.index or each.type == "audio" or is_cover(av, each):
            continue
        time_code = each.type == "data" and "timecode" in each.metadata and each.frames <= 1
        # FFmpeg lists an MXF track whose essence is in another file as data, with a `data_type`.
        empty = "data_type" in each.metadata or (counted and not each.frames and not each.duration)
        if not time_code and not empty:
            found.append(f"{each.type} track {each.index + 1}")
    return found + ["its chapters"] * bool(video.container.chapters())
