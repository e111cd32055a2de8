"""SDI streams that put a core through its paces: sound ones, and ones with faults."""

from collections.abc import Iterator

import numpy as np

from lutbox.hardware.sdi import packets
from lutbox.hardware.sdi.lines import BLANK, CRC_PLACE, GREATEST_SAMPLE, LEAST_SAMPLE, TIMING_WORDS
from lutbox.hardware.sdi.raster import HD_ID, Raster
from lutbox.hardware.sdi.relay import LONGEST_LINE
from lutbox.support.arrays import Ints

PROGRESSIVE = Raster(width=10, fields=((2, 3, 1),))
INTERLACED = Raster(width=24, fields=((1, 2, 1), (1, 2, 1)))
LEVEL_A_ID = packets.LEVEL_A_1080, 0xCA, 0x80, 0x01  # 1080p59.94
FULL_RANGE_ID = packets.LEVEL_A_1080, 0xCA, 0x80, 0x00
_SMALL = Raster(width=4, fields=((1, 1, 0),))
_UNGRADABLE_IDS = {
    "4:4:4": (packets.LEVEL_A_1080, 0xC5, 0x82, 0x01),
    "12 bits": (packets.LEVEL_A_1080, 0xC5, 0x80, 0x02),
    "ICtCp": (packets.LEVEL_A_1080, 0xEA, 0xA0, 0x11),
    "level B": (0x8A, 0x4A, 0x00, 0x01),
}


def frames(raster: Raster, count: int, payload_id: tuple[int, ...] | None = HD_ID, seed: int = 0) -> Ints:
    """Frames of random samples."""
    shape = count, raster.height, raster.width, 2
    return raster.stream(np.random.default_rng(seed).integers(LEAST_SAMPLE, GREATEST_SAMPLE + 1, shape), payload_id)


def sound_streams() -> Iterator[tuple[str, Ints]]:
    yield "progressive", frames(PROGRESSIVE, 2)
    yield "interlaced, with ids in Y and C", frames(INTERLACED, 2, LEVEL_A_ID)
    yield "one pixel wide, with no id", frames(Raster(width=1, fields=((1, 2, 0),)), 2, None)
    yield "720p", frames(Raster(width=7, fields=((1, 2, 0),)), 2, (packets.HD_720, 0xF9, 0xB0, 0x01))


def ungradable_streams() -> Iterator[tuple[str, Ints]]:
    for name, payload_id in _UNGRADABLE_IDS.items():
        yield name, frames(_SMALL, 2, payload_id)
    yield "level B, with each link's C and Y in turn", _level_b()


def _level_b() -> Ints:
    link = frames(_SMALL, 1, _UNGRADABLE_IDS["level B"])[:, ::-1].reshape(-1, 1)
    return link.repeat(2, axis=1)


def range_streams() -> Iterator[tuple[str, Ints]]:
    """Yield a frame for each depth and range that an id can state, and then streams whose range changes."""
    for kind in packets.GRADED_KINDS:
        for depth in range(packets.DEPTH_MASK + 1):
            yield f"an id of {kind:X} with depth {depth}", frames(_SMALL, 1, (kind, 0xC5, 0x00, depth))
    yield "4:4:4 in full range", frames(_SMALL, 1, (packets.LEVEL_A_1080, 0xC5, 0x82, 0x00))
    yield "ICtCp in full range", frames(_SMALL, 1, (packets.LEVEL_A_1080, 0xEA, 0xA0, 0x10))

    legal, full, unstated = (frames(_SMALL, 1, payload_id) for payload_id in (LEVEL_A_ID, FULL_RANGE_ID, None))
    yield "legal range, then full", np.concatenate([legal, full])
    yield "full range, then legal", np.concatenate([full, legal])
    yield "full range, then no id", np.concatenate([full, unstated])
    yield "full range, then level B", np.concatenate([full, _level_b()])
    yield "full range, in C alone", np.stack([unstated[:, 0], full[:, 1]], axis=1)
    for name, frame in ("full range", full), ("no id", unstated):
        yield f"{name}, from a reset in mid-picture", np.concatenate([frame[_SMALL.line_words :], frame])


def faulty_streams() -> Iterator[tuple[str, Ints]]:
    """Each has its fault within its first frames, and ends with two whole frames of `PROGRESSIVE` with no fault."""
    rng, line = np.random.default_rng(1), PROGRESSIVE.line_words
    sound, eav = frames(PROGRESSIVE, 3), 3 * line  # which ends the first line of picture
    sav, in_picture = eav + line - PROGRESSIVE.width - TIMING_WORDS, eav - 4

    def damaged(at: int, channels: slice = slice(None), bits: int = 0x40) -> Ints:
        stream = sound.copy()
        stream[at, channels] ^= bits
        return stream

    def rejoined(*first: Ints) -> Ints:
        return np.concatenate([*first, sound[in_picture + 1 :]])

    yield "an EAV's preamble", damaged(eav + 1)
    yield "an EAV's last word", damaged(eav + 3)
    yield "an EAV in Y alone", damaged(eav + 3, slice(1))
    yield "an SAV", damaged(sav + 3, bits=0x80)
    yield "a CRC in C", damaged(eav + CRC_PLACE + 1, slice(1, 2))
    yield "a reserved code in the picture", damaged(in_picture, bits=int(sound[in_picture, 0]))
    yield "a payload id", damaged(line + CRC_PLACE + 2 + len(packets.ID_HEADER), slice(1))
    yield "a cable pulled, which gives noise", rejoined(sound[:in_picture], rng.integers(0, 1024, (150, 2)))
    yield "a cable pulled for long", rejoined(sound[:in_picture], np.full((LONGEST_LINE + 20, 2), BLANK))
    yield "a cut from another raster", rejoined(frames(INTERLACED, 2, LEVEL_A_ID)[: -3 * INTERLACED.line_words - 5])
    foreign = frames(PROGRESSIVE, 1, _UNGRADABLE_IDS["4:4:4"])[:in_picture]
    yield "a cut from 4:4:4 to no id", np.concatenate([foreign, frames(PROGRESSIVE, 3, None)[in_picture:]])
