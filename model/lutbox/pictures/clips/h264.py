"""Telling what an H.264 stream lost to a trim from what it lost to damage."""

import re
from collections.abc import Iterator
from typing import Any

_PLAIN_SLICE, _IDR_SLICE = 1, 5  # kinds of NAL unit
# What the decoder logs when it is told to let go of a picture that it never had, and when it is told to use one.
_RELEASES_EARLIER = "mmco: unref short failure", "number of reference frames"
_USES_EARLIER = "Missing reference picture", "reference picture missing during reorder"


class OpenGopStart:
    """Knows which of the decoder's complaints are only about pictures from before a stream's start.

    A stream that was trimmed without re-encoding may start at a key frame that is no IDR picture. The pictures up to
    the next key frame then still let go of earlier ones. The leading pictures, which are stored after the first key
    frame but come before it in time, also use earlier ones, and the decoder never shows them.

    A picture that is lost later draws the same complaints, so none is harmless after a gap in the decoding times.
    """

    def __init__(self, first: Any) -> None:
        self._first_time, self._leading, self._key_frames = first.pts, True, 0
        self._last_stored: int | None = None
        self._gap = False

    @classmethod
    def of(cls, first: Any) -> "OpenGopStart | None":
        """The open start of the video with that first packet. None if it is not H.264, or needs nothing earlier."""
        decoder = first.stream.codec_context
        if decoder.name != "h264" or not first.is_keyframe:
            return None
        kinds = set(_unit_kinds(bytes(first), decoder.extradata or b""))
        return cls(first) if _PLAIN_SLICE in kinds and _IDR_SLICE not in kinds else None

    def harmless(self, packet: Any) -> tuple[str, ...]:
        """How the lines begin that decoding a packet may log with no fault. Give it each of the video's, in order."""
        if self._key_frames > 1 or self._gap:
            return ()
        self._key_frames += packet.is_keyframe
        if None not in (packet.pts, self._first_time):  # Matroska has no times before zero
            self._leading = self._leading and packet.pts <= self._first_time
        if not self._leading and None not in (packet.dts, self._last_stored):
            self._gap = (packet.dts - self._last_stored) * packet.time_base * (packet.stream.guessed_rate or 0) > 1.5
        self._last_stored = packet.dts
        return _RELEASES_EARLIER + (_USES_EARLIER if self._leading else ())


def _unit_kinds(coded: bytes, setup: bytes) -> Iterator[int]:
    """The kind of each NAL unit in a packet. Each follows its length if `setup` is an `avcC`, or else a start code."""
    if len(setup) < 5 or setup[0] != 1:
        yield from (header[0] & 31 for header in re.findall(rb"\0\0\x01(.)", coded, re.DOTALL))
        return
    at, width = 0, (setup[4] & 3) + 1
    while at + width < len(coded):
        yield coded[at + width] & 31
        at += width + int.from_bytes(coded[at : at + width], "big")
