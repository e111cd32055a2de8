"""Streams as a camera would send them, for simulations to play."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lutbox.hardware.sdi import lines, packets
from lutbox.hardware.sdi.lines import CRC_PLACE, TIMING_WORDS, Timing
from lutbox.support.arrays import Ints

_FIRST_ANCILLARY = CRC_PLACE + 2
_AUDIO_DID, _AUDIO_BYTES = 0xE7, 24  # the first group of ST 299-1
_TIME_CODE, _TIME_CODE_BYTES = (0x60, 0x60), 16  # the DID and SDID of ST 12-2
_ID_LINE = 10  # of each field
_LEAST_SPACE = 32  # room for an audio packet
HD_ID = packets.HD_1080, 0xC5, 0x20, 0x01  # the payload id of 1080p25 in SDR and BT.709


def as_sent(samples: Ints) -> Ints:
    """Without the reserved codes, which no transmitter sends in a picture."""
    return samples.clip(lines.LEAST_SAMPLE, lines.GREATEST_SAMPLE)


@dataclass(frozen=True, kw_only=True)
class Raster:
    """The shape of a frame. A line is its EAV, number and CRC, then `space` for packets, its SAV, and `width` words.

    Attributes:
        fields: For one field or two: the lines of blanking above the picture, of picture, and of blanking below.
    """

    width: int
    fields: tuple[tuple[int, int, int], ...]
    space: int = _LEAST_SPACE

    @property
    def height(self) -> int:
        return sum(picture for _, picture, _ in self.fields)

    @property
    def line_words(self) -> int:
        return _FIRST_ANCILLARY + self.space + TIMING_WORDS + self.width

    @property
    def _blanking(self) -> Ints:
        """Whether each line is."""
        return np.concatenate([np.repeat([True, False, True], field) for field in self.fields])

    @property
    def frame_words(self) -> int:
        return len(self._blanking) * self.line_words

    def pictures(self, stream: Ints) -> Ints:
        """Those of a stream of whole frames, shaped (frames, height, width, 2), with one field after the other."""
        frames = stream.reshape(-1, len(self._blanking), self.line_words, 2)
        return frames[:, np.flatnonzero(~self._blanking), self.line_words - self.width :]

    def stream(self, pictures: Ints, payload_id: Sequence[int] | None = None) -> Ints:
        """The inverse of `pictures`, with packets of made-up audio on every line, and time code in the blanking."""
        frame, active = self._empty_frame(payload_id), self.line_words - self.width
        frames = np.tile(frame, (len(pictures), 1, 1, 1))
        frames[:, np.flatnonzero(~self._blanking), active:] = pictures
        rows = frames.reshape(-1, self.line_words, 2)
        # A line's CRC covers the active words of the line before. The first follows one of plain blanking.
        before = np.concatenate([np.broadcast_to(lines.BLANK, (1, self.width, 2)), rows[:-1, active:]])
        covered = np.concatenate([before, rows[:, :CRC_PLACE]], axis=1)
        rows[:, CRC_PLACE:_FIRST_ANCILLARY] = lines.crc_words(list(covered))
        return rows.reshape(-1, 2)

    def _empty_frame(self, payload_id: Sequence[int] | None) -> Ints:
        frame = np.full((len(self._blanking), self.line_words, 2), lines.BLANK, np.uint16)
        active, field_2 = self.line_words - self.width, sum(self.fields[0])
        for index, blanking in enumerate(self._blanking.tolist()):
            end, start = ([*lines.PREAMBLE, Timing(index >= field_2, blanking, h).word] for h in (True, False))
            frame[index, :CRC_PLACE] = np.array([*end, *lines.line_number_words(index + 1)])[:, None]
            frame[index, active - TIMING_WORDS : active] = np.array(start)[:, None]
            sound = [(index * 29 + byte * 37) % 256 for byte in range(_AUDIO_BYTES)]
            self._put(frame[index, _FIRST_ANCILLARY:, 1], packets.packet(_AUDIO_DID, 1 + index % 255, sound))
        time_code = packets.packet(*_TIME_CODE, range(0, 16 * _TIME_CODE_BYTES, 16))
        for first, (above, _, _) in zip((0, field_2), self.fields, strict=False):
            if len(time_code) <= self.width:
                self._put(frame[first, active:, 0], time_code)
            if payload_id:
                for channel in (0, 1) if payload_id[0] == packets.LEVEL_A_1080 else (0,):
                    line = frame[first + min(above, _ID_LINE) - 1, _FIRST_ANCILLARY : active - TIMING_WORDS, channel]
                    line[:] = lines.BLANK[channel]
                    self._put(line, packets.id_packet(payload_id))
        return frame

    @staticmethod
    def _put(words: Ints, packet: list[int]) -> None:
        words[: len(packet)] = packet
