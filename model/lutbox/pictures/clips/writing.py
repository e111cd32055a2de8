"""Writing clips through PyAV, with all that still holds of the clip that the frames came from."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from lutbox.colour.display import Display, encoding
from lutbox.files.atomic import atomic_file, require_room
from lutbox.pictures.clips import matroska, quicktime
from lutbox.pictures.clips.aac import AacTracks
from lutbox.pictures.clips.audio import AudioTrack, audio_track
from lutbox.pictures.clips.codecs import CODECS, CONTAINERS
from lutbox.pictures.clips.facts import FIELD_ORDERS, ORIENTATIONS, orientation_of
from lutbox.pictures.clips.reading import Clip
from lutbox.pictures.clips.video import FULL_CODE, LEGAL_CODE, MATRIX_CODES, FrameFilter, Storage, pyav
from lutbox.pictures.pixels.codes import Picture
from lutbox.pictures.pixels.facts import ShotFacts, report_losses
from lutbox.pictures.pixels.tags import UNSPECIFIED, cicp_codes
from lutbox.support.errors import LutboxError, warn
from lutbox.support.threads import thread_count

# The tags that FFmpeg writes as a .mov's user data. Any others become QuickTime keys.
_USER_DATA = "title", "artist", "album", "date", "comment", "genre", "copyright", "make", "model", "location"
_FIELD_CODES = {None: 1, "top": 2, "bottom": 3}  # FFmpeg's
_PRORES_TRANSFER_AT = 23  # the byte of a frame that holds its transfer function's code
_PRORES_TRANSFERS = 1, 2, 16, 18  # those that FFmpeg's encoder writes there; for any other it writes 0
# Gamma 2.6 has no transfer code, so it goes in a `gama` atom. Without that code FFmpeg writes `colr` only if asked.
_MOV_GAMMA = {"movflags": "write_colr+write_gama", "mov_gamma": "2.6"}


@dataclass(frozen=True)
class ClipFormat:
    """What is to be written. Sizes are a height and a width: that of the pictures given, and that of the clip."""

    codec: str
    storage: Storage
    given_size: tuple[int, int]
    size: tuple[int, int]
    display: Display | None
    facts: ShotFacts

    @property
    def rate(self) -> Fraction:
        assert self.facts.rate, "a clip needs a rate"
        return self.facts.rate


class ClipWriter:
    """From `writing_clip`. Give each picture to `frame`, on any thread, and then the frames in order to `write`."""

    def __init__(self, av: Any, container: Any, fmt: ClipFormat, source: Clip | None) -> None:
        self._av, self._container, self._format, self._source = av, container, fmt, source
        self._in_matroska, self._in_mp4 = (container.format.name == name for name in ("matroska", "mp4"))
        self._codec = CODECS[fmt.codec]
        self._field_order = fmt.facts.field_order if self._codec.fields else None
        self._user_data = () if self._in_mp4 else _USER_DATA
        self._transfer = cicp_codes(fmt.display)[1] if fmt.display else UNSPECIFIED
        self._stream, self._written, self._last_time = self._add_video(), 0, -1
        self._filters: dict[str, FrameFilter] = {}
        self._origin = _origin(source) if source else Fraction(0)
        self._audio = self._add_audio(source) if source else {}
        self._add_tags()

    def _add_video(self) -> Any:
        fmt, storage, source = self._format, self._format.storage, self._source
        stream = self._container.add_stream(self._codec.encoder, rate=fmt.rate)
        encoder = stream.codec_context
        (encoder.height, encoder.width), encoder.pix_fmt = fmt.size, storage.pixel_format
        encoder.thread_type, encoder.thread_count = "AUTO", thread_count()
        options = dict(self._codec.options)
        if fmt.codec == "ffv1" and min(fmt.size) >= 16:
            options = {"level": "3", "g": "1"}  # slices with checksums, and every frame stands alone
        elif fmt.codec == "prores" and storage.sampling == "444":
            options = {"profile": "4"}  # 4444
        elif fmt.codec == "hevc":
            encoder.codec_tag = "hvc1"  # the only one that Apple's players take
        if self._field_order and (self._codec.is_prores or fmt.codec == "h264"):
            encoder.flags |= self._av.codec.context.Flags.interlaced_dct
        if storage.sampling in ("420", "422"):
            options["chroma_sample_location"] = storage.siting if storage.sampling == "420" else "left"
        encoder.options = options
        stream.time_base = encoder.time_base = 1 / fmt.rate
        if source and source.stream.average_rate and abs(source.stream.average_rate / fmt.rate - 1) > 1e-4:
            stream.time_base = encoder.time_base = source.stream.time_base  # its frames are unevenly spaced
        self._tag(encoder)
        encoder.sample_aspect_ratio = self._pixel_aspect
        encoder.field_order = _FIELD_CODES[self._field_order]
        if source and self._field_order and FIELD_ORDERS.get(source.field_code) == self._field_order:
            encoder.field_order = source.field_code  # each order has two codes
        stream.set_display_matrix(_display_matrix(fmt, source))
        return stream

    @property
    def _pixel_aspect(self) -> Fraction:
        return self._format.facts.pixel_aspect.limit_denominator(1 << 16)

    def _add_audio(self, source: Clip) -> dict[int, AudioTrack | AacTracks]:
        """By the index of the source's stream."""
        source.keeps_audio, tracks = True, {}
        for each in source.container.streams.audio:
            if each.codec_context is None or not each.rate:
                warn(
                    f"{source.path}: audio track {each.index + 1} is of a kind that FFmpeg cannot read, and is left out"
                )
            else:
                tracks[each.index] = audio_track(self._av, self._container, each, self._origin)
        return tracks

    def _add_tags(self) -> None:
        facts, tags = self._format.facts, self._container.metadata
        if self._source and (created := self._source.container.metadata.get("creation_time")):
            tags["creation_time"] = created
        tags.update({name: value for name, value in facts.keys.items() if self._in_matroska or name in self._user_data})
        if facts.timecode:
            tags["timecode"] = facts.timecode
        if facts.reel:
            tags["reel_name"] = self._stream.metadata["reel_name"] = facts.reel  # a time code track takes the video's
        if self._in_matroska:
            self._stream.metadata["title"] = matroska.placeholder(len(self._container.streams))

    def _tag(self, target: Any) -> None:
        fmt, rgb = self._format, self._format.storage.sampling == "rgb"
        target.color_primaries, target.color_trc = cicp_codes(fmt.display) if fmt.display else (UNSPECIFIED,) * 2
        target.colorspace = 0 if rgb else MATRIX_CODES[fmt.storage.matrix]
        target.color_range = FULL_CODE if fmt.storage.full_range else LEGAL_CODE

    def frame(self, picture: Picture) -> Any:
        height, width = self._format.given_size
        frame = self._av.VideoFrame(width, height, self._format.storage.pixel_format)
        self._format.storage.fill(frame, picture)
        return frame

    def write(self, frame: Any, seconds: Fraction | None = None) -> None:
        """`seconds` is the frame's time in the source, which keeps it in step with the audio."""
        frame = self._filtered(frame)
        step = self._stream.codec_context.time_base
        seconds = self._written / self._format.rate if seconds is None else seconds - self._origin
        time = round(seconds / step)
        self._last_time = max(time, self._last_time + 1) if self._written else time
        frame.pts, frame.time_base, self._written = self._last_time, step, self._written + 1
        self._write_video(frame)
        self._write_audio()

    def _filtered(self, frame: Any) -> Any:
        """Scaled, and marked as interlaced, which PyAV itself cannot do."""
        fmt, steps = self._format, {}
        if fmt.size != fmt.given_size:
            interlaced = int(bool(fmt.facts.field_order))
            steps["scale"] = f"{fmt.size[1]}:{fmt.size[0]}:flags=bicubic+accurate_rnd:interl={interlaced}"
        if self._field_order:
            steps["setfield"] = "tff" if self._field_order == "top" else "bff"
        for name, options in steps.items():
            if name not in self._filters:
                self._filters[name] = FrameFilter(self._av, frame, name, options)
            frame = self._filters[name](frame)
        self._tag(frame)
        return frame

    def finish(self) -> None:
        self._write_video(None)
        self._write_audio()
        for track in self._audio.values():
            track.finish()

    def _write_video(self, frame: Any) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = round(1 / self._format.rate / packet.time_base)
            if frame is None and self._written <= 2:  # too few to reorder, and x265 then leaves this uninitialised
                packet.dts = packet.pts
            if self._codec.is_prores and self._transfer not in _PRORES_TRANSFERS:
                coded = bytearray(packet)
                coded[_PRORES_TRANSFER_AT] = self._transfer
                packet.update(coded)
            self._container.mux(packet)

    def _write_audio(self) -> None:
        if not (source := self._source):
            return
        for packet in source.take_audio():
            if track := self._audio.get(packet.stream.index):
                try:
                    track.write(packet)
                except self._av.InvalidDataError as error:
                    raise LutboxError(f"{source.path}: its sound is damaged near frame {self._written}") from error

    def close(self, file: Path) -> set[str]:
        """Close the file, add to it what PyAV cannot write, and name the facts that it now holds."""
        facts, size = self._format.facts, self._format.size
        tracks = [track for track in self._audio.values() if isinstance(track, AudioTrack)]
        delays = {track.stream.index: track.delay for track in tracks if track.delay}
        self._container.close()
        require_room(file)
        kept = {"rate", "pixel_aspect", "orientation", "reel", "keys", *["field_order"] * self._codec.fields}
        if self._in_matroska:
            crop = matroska.crop_for(facts.aperture, size)
            matroska.amend_tracks(file, size, self._pixel_aspect, crop, delays)
            return kept | ({"timecode", "aperture"} if crop else {"timecode"})
        keys = {name: value for name, value in facts.keys.items() if name not in self._user_data}
        if quicktime.has_time_code(file):  # FFmpeg passes over one that does not suit the rate
            kept.add("timecode")
        if facts.reel and (self._in_mp4 or "timecode" not in kept):  # only a .mov's time code track has a name
            keys |= {"reel_name": facts.reel, "com.apple.proapps.reel": facts.reel}
        if keys:
            quicktime.add_keys(file, keys)
        if facts.aperture:
            quicktime.add_aperture(file, facts.aperture, size)
        return kept | {"aperture"}


def _origin(source: Clip) -> Fraction:
    """The source's time at the new file's start: that of its first frame, less any whole frames of sound before it."""
    first = Fraction(source.first.pts * source.stream.time_base) if source.first.pts is not None else Fraction(0)
    tracks = source.container.streams.audio
    sounds = [each.start_time * each.time_base for each in tracks if each.start_time is not None]
    lead = first - max(min(sounds, default=first), 0)
    return first - max(math.floor(lead * source.rate + Fraction(1, 20)), 0) / source.rate


def _display_matrix(fmt: ClipFormat, source: Clip | None) -> tuple[int, ...] | None:
    if fmt.facts.orientation == 1:
        matrix = source.display_matrix if source else None
        return matrix if matrix and orientation_of(matrix) is None else None  # a tilt, which no orientation describes
    (a, b, c, d), (height, width) = (each << 16 for each in ORIENTATIONS[fmt.facts.orientation]), fmt.size
    across, down = -min(a * width + c * height, 0), -min(b * width + d * height, 0)  # which bring it back into view
    return a, b, 0, c, d, 0, across, down, 1 << 30


@contextmanager
def writing_clip(path: Path, fmt: ClipFormat, source: Clip | None = None) -> Iterator[ClipWriter]:
    """The file appears whole when the block succeeds, or not at all."""
    av, kind = pyav(path), CONTAINERS[path.suffix.lower()]
    plain_gamma = fmt.display is not None and encoding(fmt.display).curve == "gamma 2.6"
    options = dict(_MOV_GAMMA) if plain_gamma and kind == "mov" else {}
    with atomic_file(path) as scratch:
        container = av.open(f"file:{scratch}", "w", format=kind, container_options=options)
        try:
            writer = ClipWriter(av, container, fmt, source)
            yield writer
            writer.finish()
            kept = writer.close(scratch)
        except av.FFmpegError as error:
            if scratch.exists():
                require_room(scratch)  # a full disk is the likeliest cause, and the system words it best
            raise LutboxError(f"{path}: cannot write {fmt.codec} here: {error.strerror}") from error
        finally:
            with suppress(av.FFmpegError):
                container.close()
    report_losses(path, fmt.facts, kept)
    if plain_gamma and kind != "mov":
        name = "MP4" if kind == "mp4" else "Matroska"
        warn(f"{path}: {name} has no tag for gamma 2.6, so only the primaries are stated; a .mov would state both")
