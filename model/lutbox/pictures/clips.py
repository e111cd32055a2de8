"""Reading clips through PyAV. A frame that is damaged or missing is an error, and is never concealed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import chain, dropwhile
from pathlib import Path
from typing import Any

from lutbox.pictures.clip_colour import ColourTags
from lutbox.pictures.clip_colour import Overrides as Overrides
from lutbox.pictures.clip_facts import FIELD_ORDERS, display_matrix, frame_layout, other_tracks, read_facts
from lutbox.pictures.codes import Picture
from lutbox.pictures.h264 import OpenStart
from lutbox.pictures.timecodes import exact_rate
from lutbox.pictures.video import Storage, logged, pyav
from lutbox.pictures.ycbcr import SITINGS
from lutbox.support import limits
from lutbox.support.errors import LutboxError, warn
from lutbox.support.originals import note_input
from lutbox.support.threads import thread_count

# A clip is one file of one of these kinds. FFmpeg's playlists, whatever they are named, could open other files.
_CONTAINERS = "mov,mxf,matroska,avi,mpegts,nut,yuv4mpegpipe"
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own pass over WebM's alpha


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
        covers = self._av.stream.Disposition.attached_pic
        self.stream: Any = next((each for each in container.streams.video if not each.disposition & covers), None)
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
    def timecode(self) -> str | None:
        return self.facts.timecode

    def frames(self) -> Iterator[Any]:
        """Every frame, once. With `keeps_audio`, the audio that is read meanwhile gathers for `take_audio`."""
        if others := other_tracks(self._av, self.stream):
            warn(f"{self.path}: only its first video track is graded, and these are left out: {', '.join(others)}")
        if self._has_alpha and not self.storage.alpha:
            warn(f"{self.path}: its alpha is of a kind that FFmpeg cannot decode, and is left out")
        for frame in chain([self.first], self._frames):
            yield frame
            if not self.keeps_audio:
                self._audio.clear()

    def take_audio(self) -> list[Any]:
        packets, self._audio = self._audio, []
        return packets

    def picture_at(self, share: float) -> tuple[int, Picture]:
        """The frame at that share of its length, and its number from 1."""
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
            if found is not None:
                return round(((found.time or 0) - self._start) * self.rate) + 1, self.storage.picture(found)
        return 1, self.storage.picture(self.first)

    def _last_frame_until(self, wanted: Fraction, start: Fraction, number: int) -> Any:
        found = None
        if self.container.format.name == "avi":
            start = max(start, self._start)  # it refuses a seek to before its start
        with self._guarded(number, forgiving=True):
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
                elif packet.is_corrupt:
                    raise self._damaged(number, "part of it is missing")
                else:
                    return packet
        return None

    def _decoded(self) -> Iterator[Any]:
        given, stored, end = 0, 0, self._start
        packets = self.container.demux(self.stream, *self.container.streams.audio)
        packet = self._next_video(packets, 1)
        open_start = None if packet is None else OpenStart.of(packet)
        # H.264's decoder would drop good frames over a picture that is gone. It still logs and marks every fault.
        self.stream.codec_context.options = {"err_detect": "crccheck" if open_start else "crccheck+explode"}
        while packet is not None:
            with self._guarded(given + 1, harmless=open_start.harmless(packet) if open_start else ()):
                frames, stored = self._decode(packet), stored + bool(packet.size)
            if (time := packet.dts if packet.pts is None else packet.pts) is not None:
                lasts = (packet.duration or 0) * packet.time_base or 1 / self.rate
                end = max(end, time * packet.time_base + lasts)
            for frame in frames:
                given += 1
                self._check(frame, given)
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
    def _guarded(self, number: int, *, forgiving: bool = False, harmless: tuple[str, ...] = ()) -> Iterator[None]:
        """Several decoders and demuxers only log a fault, and carry on. After a seek some do so with no fault."""
        with logged(self._av, self._av.logging.ERROR) as lines:
            try:
                yield
            except self._av.FFmpegError as error:
                raise self._damaged(number, lines[0][2].strip() if lines else error.strerror) from error
        faults = [line.strip() for _, _, line in lines if not line.startswith(harmless)]
        if faults and not forgiving:
            raise self._damaged(number, faults[0])


@contextmanager
def open_clip(path: Path, overrides: Overrides | None = None) -> Iterator[Clip]:
    av = pyav(path)
    if not path.is_file():
        raise LutboxError(f"{path}: no such file")
    note_input(path)
    with logged(av, av.logging.ERROR) as lines:
        try:
            options = {"format_whitelist": _CONTAINERS}
            container = av.open(f"file:{path}", container_options=options, metadata_errors="replace")
        except av.FFmpegError as error:
            cause = lines[0][2].strip() if lines else error.strerror
            if "moov atom" in cause:
                raise LutboxError(f"{path}: cut off before its index, so not even frame 1 can be found") from error
            raise LutboxError(f"{path}: not a clip that can be read: {cause}") from error
    with container:
        yield Clip(path, container, overrides or Overrides())
