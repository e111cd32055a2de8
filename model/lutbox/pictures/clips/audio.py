"""Carrying a clip's sound into a new file, in step with the pictures and without what an edit list cut."""

import re
import struct
from fractions import Fraction
from itertools import groupby
from typing import Any

from lutbox.pictures.clips.aac import AacTracks
from lutbox.pictures.clips.facts import edited_end, portable_tags

_IN_MOV = "aac", "ac3", "eac3", "alac", "mp3"
_COPIED = {"mov": _IN_MOV, "matroska": (*_IN_MOV, "flac", "opus"), "mp4": ("aac",)}
_PLAIN = re.compile(r"pcm_[sf](\d+)(le|be)?")
_MOST_PRIMING = 2112  # samples: what Apple's AAC encoder puts first, which is more than others do


def audio_track(av: Any, container: Any, source: Any, origin: Fraction) -> "AudioTrack | AacTracks":
    """What carries one audio stream of a source into `container`."""
    kind = AacTracks if container.format.name == "mp4" and not _can_copy(container, source, origin) else AudioTrack
    return kind(av, container, source, origin)


def _can_copy(container: Any, source: Any, origin: Fraction) -> bool:
    """Whether the new file holds this coded sound, and can hide what is not to be heard."""
    if source.codec_context.codec.canonical_name not in _COPIED[container.format.name]:
        return False
    start = source.start_time or 0
    if source.container.format.name.startswith("mov") and len(entries := source.index_entries):
        if sum(not hidden for hidden, _ in groupby(entry.is_discard for entry in entries)) > 1:
            return False  # there are cuts in the middle
        start = entries[0].timestamp
    return container.format.name != "matroska" or (origin - start * source.time_base) * source.rate <= _MOST_PRIMING


class AudioTrack:
    """One audio stream of a source, added to `container`. `origin` is the source's time at the new file's start.

    PCM is cut to the sample. Other codecs are copied where the new file can hide what is not to be heard, and
    otherwise become PCM.

    Attributes:
        delay: The seconds of priming that a Matroska track has still to be marked with, if any.
    """

    def __init__(self, av: Any, container: Any, source: Any, origin: Fraction) -> None:
        self._av, self._container, self._source, self._origin = av, container, source, origin
        self._in_matroska, self._rate = container.format.name == "matroska", source.rate
        self._end = edited_end(source, origin)
        self._marked = Fraction(source.codec_context.delay, self._rate or 1)  # which the muxer carries over itself
        self._shift: Fraction | None = None
        self.delay: Fraction | None = None
        name = source.codec_context.codec.canonical_name
        plain = _PLAIN.fullmatch(name)
        self._decodes = not plain and not _can_copy(container, source, origin)
        if self._decodes:
            self.stream = container.add_stream("pcm_s24le", rate=source.rate, layout=source.layout)
        else:
            self.stream = container.add_stream_from_template(source)
        bits = int(plain[1]) if plain else 24 if self._decodes else 0
        self._sample_bytes = bits // 8 * source.layout.nb_channels
        self.stream.metadata.update(portable_tags(source.metadata))

    def write(self, packet: Any) -> None:
        if self._decodes:
            self._encode([*packet.decode()])
        elif not self._sample_bytes:
            self._copy(packet)
        elif not packet.is_discard:
            self._write_samples(packet)

    def finish(self) -> None:
        if self._decodes:
            self._encode([*self._source.decode(None), None])

    def _encode(self, sounds: list[Any]) -> None:
        for sound in sounds:
            for packet in self.stream.encode(sound):
                self._write_samples(packet)

    def _write_samples(self, packet: Any) -> None:
        if packet.pts is None:
            self._mux(packet)
            return
        first = round((packet.pts * packet.time_base - self._origin) * self._rate)
        last = first + packet.size // self._sample_bytes
        start, end = max(first, 0), last if self._end is None else min(last, round(self._end * self._rate))
        if start >= end:
            return
        if (start, end) != (first, last):
            samples = bytes(packet)[(start - first) * self._sample_bytes : (end - first) * self._sample_bytes]
            packet = self._av.Packet(samples)
            packet.is_keyframe = True
        packet.time_base, packet.pts, packet.dts, packet.duration = Fraction(1, self._rate), start, start, end - start
        self._mux(packet)

    def _copy(self, packet: Any) -> None:
        if packet.pts is not None:
            seconds = packet.pts * packet.time_base - self._origin
            if self._end is not None and seconds >= self._end:
                return
            if self._end is not None and (over := seconds + (packet.duration or 0) * packet.time_base - self._end) > 0:
                self._shorten(packet, over)
            if self._shift is None:
                self._shift = self._priming(seconds)
            packet.pts = packet.dts = round((seconds + self._shift) / packet.time_base)
        self._mux(packet)

    def _priming(self, first: Fraction) -> Fraction:
        """How much later to store the packets. Matroska has no times before zero, and states a delay instead."""
        if not self._in_matroska or -first - self._marked < Fraction(1, 2000):  # its times are in milliseconds
            return Fraction(0)
        self.delay = -first
        return self.delay - self._marked

    def _shorten(self, packet: Any, seconds: Fraction) -> None:
        packet.duration -= round(seconds / packet.time_base)
        if self._in_matroska and not packet.has_sidedata("skip_samples"):
            skip = self._av.packet.PacketSideData(self._av.packet.packet_sidedata_type_from_literal("skip_samples"), 10)
            skip.update(struct.pack("<IIxx", 0, round(seconds * self._rate)))  # from its start, and from its end
            packet.set_sidedata(skip)

    def _mux(self, packet: Any) -> None:
        packet.stream = self.stream
        self._container.mux(packet)
