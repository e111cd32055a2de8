"""Ancillary packets (SMPTE ST 291), and among them the payload id (ST 352), which says what a stream carries."""

from collections.abc import Sequence
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from lutbox.colour.display import Display, encoding
from lutbox.hardware.sdi.lines import guarded

FLAG = 0x000, 0x3FF, 0x3FF
_ID_DID, _ID_SDID, ID_BYTES = 0x41, 0x01, 4
# The first byte of the ids that may be graded: 720 and 1080 lines, at 1.5 Gbit/s and then as 3G level A.
HD_720, HD_1080, LEVEL_A_720, LEVEL_A_1080 = GRADED_KINDS = 0x84, 0x85, 0x88, 0x89
HD_KINDS = HD_720, HD_1080
SAMPLING_MASK = 0x0F  # of the third byte; it is zero for Y′CbCr 4:2:2
DEPTH_MASK, ICTCP = 0x03, 0x10  # of the fourth


class Depth(Enum):
    """A payload id's bit depth and range, which share two bits."""

    LEGAL_8 = auto()
    LEGAL_10 = auto()
    FULL_10 = auto()
    LEGAL_12 = auto()
    FULL_12 = auto()


# By the value of those bits. HD and 3G give 0 and 3 different meanings.
_HD_DEPTHS = Depth.LEGAL_8, Depth.LEGAL_10, Depth.LEGAL_12, Depth.FULL_10
_3G_DEPTHS = Depth.FULL_10, Depth.LEGAL_10, Depth.LEGAL_12, Depth.FULL_12


class Transfer(IntEnum):
    SDR = 0
    HLG = 1
    PQ = 2
    UNSPECIFIED = 3


class Colorimetry(IntEnum):
    BT_709 = 0
    BT_2020 = 2
    UNKNOWN = 3


class Signalled(NamedTuple):
    """What a payload id tells a monitor about a look."""

    transfer: Transfer
    colorimetry: Colorimetry

    @classmethod
    def of(cls, display: Display) -> "Signalled":
        """ST 352 has no code for P3, nor for the curves of sRGB and the cinema."""
        coding = encoding(display)
        transfers = {"gamma 2.4": Transfer.SDR, "HLG": Transfer.HLG, "PQ": Transfer.PQ}
        gamuts = {"BT.709": Colorimetry.BT_709, "BT.2020": Colorimetry.BT_2020}
        return cls(transfers.get(coding.curve, Transfer.UNSPECIFIED), gamuts.get(coding.gamut, Colorimetry.UNKNOWN))


def with_parity(byte: int) -> int:
    return guarded(byte | (byte.bit_count() & 1) << 8)


def checksum(words: Sequence[int]) -> int:
    """Of a packet's words from its DID on."""
    return guarded(sum(words))


def packet(did: int, sdid: int, data: Sequence[int]) -> list[int]:
    """A whole packet that carries the bytes `data`."""
    body = [with_parity(byte) for byte in (did, sdid, len(data), *data)]
    return [*FLAG, *body, checksum(body)]


def id_packet(payload_id: Sequence[int]) -> list[int]:
    return packet(_ID_DID, _ID_SDID, payload_id)


ID_HEADER = tuple(id_packet([0] * ID_BYTES)[: -ID_BYTES - 1])
ID_WORDS = len(ID_HEADER) + ID_BYTES + 1


def _depth_of_ycbcr_422(payload_id: Sequence[int]) -> Depth | None:
    """Return the depth that an id states, or None unless it tells of Y′CbCr 4:2:2 in HD or 3G level A."""
    kind, _, sampling, depth = payload_id
    if kind not in GRADED_KINDS or sampling & SAMPLING_MASK or depth & ICTCP:
        return None
    return (_HD_DEPTHS if kind in HD_KINDS else _3G_DEPTHS)[depth & DEPTH_MASK]


def can_grade(payload_id: Sequence[int]) -> bool:
    """Return whether an id tells of legal-range Y′CbCr 4:2:2 of up to 10 bits, a pixel a clock."""
    return _depth_of_ycbcr_422(payload_id) in (Depth.LEGAL_8, Depth.LEGAL_10)


def is_full_range(payload_id: Sequence[int]) -> bool:
    """Return whether an id tells of a stream that could be graded, but for being in full range."""
    return _depth_of_ycbcr_422(payload_id) is Depth.FULL_10


def restated(payload_id: Sequence[int], signalled: Signalled) -> list[int]:
    """The id's bytes with another transfer and colorimetry.

    >>> bytes(restated([0x89, 0xCA, 0x80, 0x01], Signalled(Transfer.PQ, Colorimetry.BT_2020))).hex(" ")
    '89 ea a0 01'
    """
    kind, rate, sampling, depth = payload_id
    high_place = 7 if kind == HD_1080 else 5  # there bit 5 was already taken, for the aspect ratio
    high, low = divmod(signalled.colorimetry, 2)
    sampling = sampling & ~(1 << high_place | 0x10) | high << high_place | low << 4
    return [kind, rate & ~0x30 | signalled.transfer << 4, sampling, depth]
