"""Reading clips through PyAV. A frame that is damaged or missing is an error, and is never concealed."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import Any

from lutbox.files.originals import note_input
from lutbox.pictures.clips.colour import ColourTags, Overrides as Overrides
from lutbox.pictures.clips.facts import FIELD_ORDERS, display_matrix, frame_layout, is_cover, other_tracks, read_facts
from lutbox.pictures.clips.h264 import OpenGopStart
from lutbox.pictures.clips.video import CLIP_CONTAINERS, Storage, logged, pyav, starts_as_clip
from lutbox.pictures.pixels.codes import Picture
from lutbox.pictures.pixels.timecodes import exact_rate
from lutbox.pictures.pixels.ycbcr import SITINGS
from lutbox.support import limits
from lutbox.support.errors import LutboxError, warn
from lutbox.support.threads import thread_count

_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own pass over WebM's alpha
_BARE_STREAMS = "mpegvideo", "m4v", "h264", "hevc"
_UNTIMED = *_BARE_STREAMS, "gxf"  # these do not say when a frame is shown, and FFmpeg's guesses can be wrong
_UNMEASURED = *_BARE_STREAMS, "asf"  # FFmpeg's length for their video is a guess from the bit rate, or the sound's
_JOINABLE = "mpeg", "mpegts"  # two such files end to end are one that plays
_MOST_FILLER = 8  # bytes in a packet that only holds the place of a repeated frame
_AUDIO_TOLERANCE = Fraction(1, 20)  # seconds by which an encoder's padding may put a track's times or its length out


class Clip:
    """An open clip, from `open_clip`.

    Attributes:
        first: Its first frame, as PyAV gives it. All the others have that size and format.
        storage: What the frames hold.
        rate: Frames a second.
        facts: What it says of itself besides its pixels.
        field_code, display_matrix: The field order and the rotation, exactly as FFmpeg gives them.
        length: In seconds, if the file says.
    """

    def __init__(self, path: Path, container: Any, overrides: Overrides) -> None:
        self.path, self.container, self._av = path, container, pyav(path)
        self.stream: Any = next((each for each in container.streams.video if not is_cover(self._av, each)), None)
        if self.stream is None:
            raise LutboxError(f"{path}: holds no video")
        decoder = self.stream.codec_context
        if decoder is None:
            raise LutboxError(f"{path}: its video is of a kind that FFmpeg cannot decode")
        if decoder.width * decoder.height > limits.IMAGE_PIXELS:
            raise LutboxError(
                f"{path}: {decoder.width}×{decoder.height} is over the limit of {limits.IMAGE_PIXELS} pixels"
            )
        # With a thread for each frame, a fault would be reported some frames late.
        decoder.thread_type, decoder.thread_count = "SLICE", thread_count()
        self.rate = Fraction(self.stream.guessed_rate or self.stream.average_rate or 24)
        if abs(exact_rate(self.rate) / self.rate - 1) < 1e-6:  # Matroska's nanoseconds make 59.94 into 19001/317
            self.rate = exact_rate(self.rate)
        # Decoding replaces the container's tags with the frames' own.
        colour = ColourTags(path, decoder.name, decoder.colorspace, decoder.color_range)
        self.field_code: int = decoder.field_order
        self._has_alpha = any(name.lower() == "alpha_mode" and on == "1" for name, on in self.stream.metadata.items())
        self._alpha_decoder = self._decoder_for_alpha()
        self._tagged: Any = None  # the first frame from the stream's own decoder, which alone has the container's tags
        self.keeps_audio = False
        self._audio: list[Any] = []
        self._audio_pts: dict[Any, int] = {}  # the time of the last packet that was taken from each audio track
        self._first_packet: Any = None  # the video's first packet
        self._frames = self._decoded()
        self.first: Any = next(self._frames, None)
        if self.first is None:
            raise LutboxError(f"{path}: damaged or cut off at frame 1: it holds no picture")
        tagged = self._tagged or self.first
        coded_order, siting = frame_layout(self._av, tagged)
        self.facts = read_facts(path, self.stream, tagged, self.rate, coded_order or FIELD_ORDERS.get(self.field_code))
        self.display_matrix = display_matrix(tagged)
        self.storage = replace(Storage.nearest(self.first.format), interlaced=self.facts.field_order is not None)
        if self.storage.sampling == "420" and siting in SITINGS:
            self.storage = replace(self.storage, siting=siting)
        if self.storage.sampling != "rgb":
            self.storage = colour.settled(self.storage, tagged, overrides)

    def _decoder_for_alpha(self) -> Any:
        name = _ALPHA_DECODERS.get(self.stream.codec_context.name)
        if not self._has_alpha or name not in self._av.codecs_available:
            return None
        decoder = self._av.CodecContext.create(name, "r")
        decoder.thread_count = thread_count()
        return decoder

    def _decode(self, packet: Any) -> list[Any]:
        if self._alpha_decoder is None:
            return list(packet.decode())
        if self._tagged is None:
            self._tagged = next(iter(packet.decode()), None)
        return list(self._alpha_decoder.decode(packet))

    @property
    def _start(self) -> Fraction:
        return Fraction((self.stream.start_time or 0) * self.stream.time_base)

    @property
    def length(self) -> Fraction | None:
        if self.container.format.name in _UNMEASURED:
            return None
        if self.stream.duration:
            return Fraction(self.stream.duration * self.stream.time_base)
        if tagged := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", self.stream.metadata.get("DURATION", "")):
            return 3600 * int(tagged[1]) + 60 * int(tagged[2]) + Fraction(tagged[3]) - self._start
        return None

    @property
    def frame_count(self) -> int | None:
        """As the file states it, or as its length suggests."""
        return self.stream.frames or (round(self.length * self.rate) if self.length else None)

    @property
    def settled(self) -> Overrides:
        """The matrix and the range that it is read with. Given these, it opens again with no warning about them."""
        return Overrides(self.storage.matrix, "full" if self.storage.full_range else "legal")

    def frames(self) -> Iterator[Any]:
        """Every frame, once. With `keeps_audio`, the audio that is read meanwhile gathers for `take_audio`."""
        if others := other_tracks(self._av, self.stream):
            warn(f"{self.path}: only its first video track is graded, and these are left out: {', '.join(others)}")
        if self._has_alpha and not self.storage.alpha:
            warn(f"{self.path}: its alpha is of a kind that FFmpeg cannot decode, and is left out")
        packet = self._first_packet
        if not (packet.is_keyframe or packet.is_discard) and packet.pts != self.first.pts:
            warn(f"{self.path}: its start is missing or damaged, so the frames before its first key frame are left out")
        for frame in chain([self.first], self._frames):
            yield frame
            if not self.keeps_audio:
                self._audio.clear()

    def take_audio(self) -> list[Any]:
        """The packets of sound that were read since the last call. Their times must not start again."""
        packets, self._audio = self._audio, []
        for packet in packets if self.container.format.name in _JOINABLE else ():
            if packet.pts is not None:
                if (self._audio_pts.get(packet.stream, packet.pts) - packet.pts) * packet.time_base > _AUDIO_TOLERANCE:
                    raise LutboxError(
                        f"{self.path}: its times start again, as when files are joined end to end, so its sound "
                        "cannot be kept in step; grade each part, or join them with FFmpeg"
                    )
                self._audio_pts[packet.stream] = packet.pts
        return packets

    def picture_at(self, share: float) -> tuple[int, Picture]:
        """The frame at that share of its length, and its number from 1."""
        if self.container.format.name in _UNTIMED:
            return self._picture_by_counting(share)
        length = self.length or Fraction(self.container.duration or 0, self._av.time_base)
        wanted = self._start + int(share * round(length * self.rate) + 1e-6) / self.rate
        number = round((wanted - self._start) * self.rate) + 1
        # Some files have no index. A seek in those can land late, or among frames that need earlier ones.
        for back in (0, 2, 10, length + 1):
            try:
                found = self._last_frame_until(wanted, wanted - back, number)
            except LutboxError:
                if back > length:
                    raise
                continue
            if found is not None and found.pts is None:
                return self._picture_by_counting(share)
            if found is not None:
                return round((found.time - self._start) * self.rate) + 1, self.storage.picture(found)
        return 1, self.storage.picture(self.first)

    def _picture_by_counting(self, share: float) -> tuple[int, Picture]:
        """Return the number and picture at `share` of a clip that has no times to seek by, decoding from the start."""
        with _opened(self.path) as container, self._guarded(1, ignore_log=True):
            count = sum(bool(packet.size) for packet in container.demux(container.streams[self.stream.index]))
        with open_clip(self.path, self.settled) as again:
            frames = islice(chain([again.first], again._frames), int(share * count + 1e-6) + 1)
            number, frame = deque(enumerate(frames, 1), maxlen=1).pop()
            return number, self.storage.picture(frame)

    def _last_frame_until(self, wanted: Fraction, start: Fraction, number: int) -> Any:
        found = None
        if self.container.format.name == "avi":
            start = max(start, self._start)  # it refuses a seek to before its start
        with self._guarded(number, ignore_log=True):
            self.container.seek(int(start / self.stream.time_base), stream=self.stream)
            if self._alpha_decoder:
                self._alpha_decoder.flush_buffers()
            packets = dropwhile(lambda packet: not packet.is_keyframe, self.container.demux(self.stream))
            for frame in (frame for packet in packets for frame in self._decode(packet)):
                if (frame.time or 0) > wanted + 0.5 / self.rate:
                    break
                self._check(found := frame, number)
        return found

    def _next_video(self, packets: Iterator[Any], number: int) -> Any:
        """The next packet of the video, or None at its end. The audio before it is set aside."""
        with self._guarded(number):
            for packet in packets:
                if packet.stream.type == "audio":
                    self._audio += [packet] if packet.size else []
                elif packet.is_corrupt or self._overruns(packet):
                    raise self._damaged(number, "part of it is missing")
                else:
                    return packet
        return None

    def _overruns(self, packet: Any) -> bool:
        """Whether a packet runs past the file's end. DV's reader fills such a one from the frame before."""
        return self.container.format.name == "dv" and (packet.pos or 0) + packet.size > self.container.size

    def _decoded(self) -> Iterator[Any]:
        given, stored, end, due = 0, 0, self._start, self._start
        tick, untimed = self.stream.time_base, self.container.format.name in _UNTIMED
        packets = self.container.demux(self.stream, *self.container.streams.audio)
        packet = self._next_video(packets, 1)
        self._first_packet = packet
        open_start = None if packet is None else OpenGopStart.of(packet)
        # H.264's decoder would drop good frames over a picture that is gone. It still logs and marks every fault.
        self.stream.codec_context.options = {"err_detect": "crccheck" if open_start else "crccheck+explode"}
        while packet is not None:
            with self._guarded(given + 1, harmless=open_start.harmless(packet) if open_start else ()):
                frames, stored = self._decode(packet), stored + bool(packet.size)
            if not frames and packet.size > _MOST_FILLER and not any(memoryview(packet)):
                raise self._damaged(given + 1, "its data is all zeros")  # which MPEG-2's decoder skips without a word
            if (time := packet.dts if packet.pts is None else packet.pts) is not None:
                end = max(end, time * tick + ((packet.duration or 0) * tick or 1 / self.rate))
            for frame in frames:
                given += 1
                self._check(frame, given)
                if untimed or frame.pts is None:  # it follows the frame before it
                    frame.pts, frame.time_base = round(due / tick), tick
                lasts = (frame.duration or 0) * tick  # pulldown varies this, and GXF gives that of one field
                due = frame.pts * tick + (lasts if lasts * self.rate > 0.75 else 1 / self.rate)
                yield frame
            packet = self._next_video(packets, given + 1)
        # An edit list may leave frames out, or end between them, so only both signs together show a cut.
        if self.length and stored != self.stream.frames and self._start + self.length - end > 0.75 / self.rate:
            raise self._damaged(given + 1, f"it should have {self.frame_count} frames")

    def _check(self, frame: Any, number: int) -> None:
        if frame.is_corrupt:
            raise self._damaged(number, "it does not decode whole")
        first = getattr(self, "first", frame)
        if (frame.width, frame.height, frame.format.name) != (first.width, first.height, first.format.name):
            raise LutboxError(f"{self.path}: its size or its pixel format changes at frame {number}")

    def _damaged(self, number: int, cause: str) -> LutboxError:
        return LutboxError(f"{self.path}: damaged or cut off at frame {number}: {cause}")

    @contextmanager
    def _guarded(self, number: int, *, ignore_log: bool = False, harmless: tuple[str, ...] = ()) -> Iterator[None]:
        """Raise for any fault that FFmpeg logs, since several decoders then carry on. After a seek some log falsely."""
        with logged(self._av, self._av.logging.ERROR) as lines:
            try:
                yield
            except self._av.FFmpegError as error:
                raise self._damaged(number, lines[0][2].strip() if lines else error.strerror) from error
        faults = [line.strip() for _, _, line in lines if not line.startswith(harmless)]
        if faults and not ignore_log:
            raise self._damaged(number, faults[0])


@contextmanager
def open_clip(path: Path, overrides: Overrides | None = None) -> Iterator[Clip]:
    with _opened(path) as container:
        yield Clip(path, container, overrides or Overrides())


def holds_only_sound(path: Path) -> bool:
    """Whether a file is of a kind that clips are, but holds sound and no picture, as those in a P2 card's AUDIO do.

    Such a file is read to its end. The answer is False if it is damaged or cannot be read, and without PyAV.
    """
    try:
        av = pyav(path)
    except LutboxError:
        return False
    try:
        with _opened(path) as container, logged(av, av.logging.ERROR) as faults:
            no_picture = all(_is_no_picture(av, each) for each in container.streams)
            return no_picture and _has_whole_sound(container) and not faults
    except (LutboxError, OSError, av.FFmpegError):
        return False


def _is_no_picture(av: Any, track: Any) -> bool:
    """Whether a track is known to hold no picture. A video with a damaged header is listed as data of no kind."""
    if track.type == "data":  # `data_type` marks an MXF track whose essence is in another file
        return "timecode" in track.metadata or "data_type" in track.metadata
    return track.type in ("audio", "subtitle") or is_cover(av, track)


def _has_whole_sound(container: Any) -> bool:
    """Whether it has sound, and each track decodes for as long as the file says."""
    decoded = dict.fromkeys(container.streams.audio, Fraction(0))
    if not decoded or any(track.codec_context is None for track in decoded):
        return False
    for packet in container.demux(*decoded):
        if packet.is_corrupt:
            return False
        decoded[packet.stream] += sum(Fraction(sound.samples, sound.rate) for sound in packet.decode())
    return all(
        seconds and seconds > (track.duration or 0) * track.time_base - _AUDIO_TOLERANCE
        for track, seconds in decoded.items()
    )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    av = pyav(path)
    if not path.is_file():
        raise LutboxError(f"{path}: no such file")
    note_input(path)
    with logged(av, av.logging.ERROR) as lines:
        try:
            options = {"format_whitelist": ",".join(CLIP_CONTAINERS)}
            container = av.open(f"file:{path}", container_options=options, metadata_errors="replace")
        except av.FFmpegError as error:
            cause = lines[0][2].strip() if lines else error.strerror
            if isinstance(error, av.InvalidDataError) and not starts_as_clip(path):
                cause = "it does not start as a clip does" if path.stat().st_size else "it is empty"
            elif "moov atom" in cause:
                raise LutboxError(f"{path}: cut off before its index, so not even frame 1 can be found") from error
            raise LutboxError(f"{path}: not a clip that can be read: {cause}") from error
    with container:
        yield container
