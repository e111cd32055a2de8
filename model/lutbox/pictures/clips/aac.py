"""Coding a clip's sound as AAC, for an .mp4, whose players take no PCM."""

from fractions import Fraction
from typing import Any

import numpy as np

from lutbox.pictures.clips.facts import edited_end, portable_tags
from lutbox.support.arrays import Floats

_RATE, _BITS_A_CHANNEL = 48000, 128_000  # a second
_JITTER = Fraction(1, 500)  # seconds; Matroska's times are rounded to milliseconds


class AacTracks:
    """One audio stream of a source, added to `container`. `origin` is the source's time at the new file's start.

    More than two channels become several stereo tracks. As one, AAC would take a camera's microphones for surround
    sound, and cut all but the bass from the fourth.
    """

    def __init__(self, av: Any, container: Any, source: Any, origin: Fraction) -> None:
        self._av, self._container, self._source, self._origin, self._next = av, container, source, origin, 0
        self._end = None if (end := edited_end(source, origin)) is None else round(end * source.rate)
        self._streams, channels = [], source.layout.nb_channels
        for first in range(0, channels, 2):
            stream = container.add_stream("aac", rate=_RATE, layout="stereo" if channels - first > 1 else "mono")
            stream.bit_rate = _BITS_A_CHANNEL * stream.layout.nb_channels
            stream.metadata.update(portable_tags(source.metadata))
            self._streams.append(stream)

    def write(self, packet: Any) -> None:
        for sound in packet.decode():
            self._take(sound)

    def finish(self) -> None:
        for sound in self._source.decode(None):
            self._take(sound)
        for stream in self._streams:
            self._container.mux(stream.encode(None))

    def _take(self, sound: Any) -> None:
        """What lies before the start, after the end, or over earlier sound is cut, and a gap becomes silence."""
        samples, rate, late = _as_floats(sound), self._source.rate, 0
        if sound.pts is not None:
            late = round((sound.pts * self._source.time_base - self._origin) * rate) - self._next
        if self._next and abs(late) <= _JITTER * rate:
            late = 0
        for silent in range(late, 0, -rate):
            self._encode(np.zeros((len(samples), min(silent, rate)), np.float32))
        self._encode(samples[:, max(-late, 0) :])

    def _encode(self, samples: Floats) -> None:
        samples = samples if self._end is None else samples[:, : max(self._end - self._next, 0)]
        for number, stream in enumerate(self._streams if samples.size else ()):
            pair = np.ascontiguousarray(samples[2 * number : 2 * number + 2])
            sound = self._av.AudioFrame.from_ndarray(pair, format="fltp", layout=stream.layout.name)
            sound.sample_rate, sound.time_base = self._source.rate, Fraction(1, self._source.rate)
            sound.pts = self._next
            self._container.mux(stream.encode(sound))
        self._next += samples.shape[1]


def _as_floats(sound: Any) -> Floats:
    """Shaped (channels, samples), from −1 to 1."""
    samples = sound.to_ndarray()
    if not sound.format.is_planar:
        samples = samples.reshape(sound.samples, -1).T
    if samples.dtype.kind == "f":
        return np.asarray(samples, np.float32)
    half = 1 << 8 * samples.itemsize - 1
    return np.asarray(samples / half - (samples.dtype.kind == "u"), np.float32)
