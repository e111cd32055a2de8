"""Settling a Y′CbCr clip's matrix and range, which its container, its bitstream and the user may each state."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lutbox.hardware.ycbcr import LUMA_WEIGHTS
from lutbox.pictures.clips.video import FULL_CODE, LEGAL_CODE, MATRIX_CODES, Storage
from lutbox.support.errors import LutboxError, setting, warn

_MATRICES = {code: matrix for matrix, code in MATRIX_CODES.items()} | {5: 601}
_NO_MATRIX = 0, 2, 3  # H.273's identity, which some writers leave in place of a tag; unspecified; and reserved
_RANGES = {LEGAL_CODE: "legal", FULL_CODE: "full"}


@dataclass(frozen=True)
class Overrides:
    """What the user says of a Y′CbCr clip, in place of its tags."""

    matrix: int | None = None
    signal_range: str | None = None

    def __post_init__(self) -> None:
        if self.matrix not in (None, *LUMA_WEIGHTS):
            raise LutboxError(f"a clip's matrix must be 601, 709 or 2020, not {self.matrix!r}")
        if self.signal_range not in (None, "legal", "full"):
            raise LutboxError(f"a clip's range must be legal or full, not {self.signal_range!r}")


@dataclass(frozen=True)
class ColourTags:
    """What a clip's container says, in FFmpeg's codes. Where the bitstream says otherwise, that is mostly believed."""

    path: Path
    codec: str
    matrix_code: int
    range_code: int

    def settled(self, storage: Storage, frame: Any, overrides: Overrides) -> Storage:
        matrix = overrides.matrix or self._matrix(frame.colorspace)
        signal_range = overrides.signal_range or self._range(frame.color_range)
        return replace(storage, matrix=matrix, full_range=signal_range == "full")

    def _matrix(self, coded: int) -> int:
        stated = [code for code in (self.matrix_code, coded) if code not in _NO_MATRIX]
        if not stated:
            warn(f"{self.path}: it has no matrix tag, so BT.709 is assumed; {setting('input_matrix')} sets another")
            return 709
        # DNx says BT.709 with bits of zero, which is also what an encoder leaves that does not set them.
        code = stated[0] if self.codec == "dnxhd" and coded == MATRIX_CODES[709] else stated[-1]
        if code not in _MATRICES:
            raise LutboxError(
                f"{self.path}: it is tagged with {_named(code)}, which lutbox does not have. "
                f"If that is wrong, give {setting('input_matrix')}"
            )
        if _named(stated[0]) != _named(stated[-1]):
            self._report(_named(stated[0]), _named(stated[-1]), _named(code), setting("input_matrix"))
        return _MATRICES[code]

    def _range(self, coded: int) -> str:
        stated = [_RANGES[code] for code in (self.range_code, coded) if code in _RANGES]
        if not stated:
            warn(f"{self.path}: it has no range tag, so legal range is assumed; {setting('clip_range')} sets another")
            return "legal"
        taken = stated[0] if self.codec == "dnxhd" else stated[-1]  # FFmpeg calls every DNx frame legal
        if stated[0] != stated[-1]:
            self._report(f"{stated[0]} range", f"{stated[-1]} range", f"{taken} range", setting("clip_range"))
        return taken

    def _report(self, outer: str, coded: str, taken: str, override: str) -> None:
        warn(
            f"{self.path}: its container says {outer} and its bitstream says {coded}, so {taken} is assumed; "
            f"{override} sets another"
        )


def _named(code: int) -> str:
    return f"BT.{_MATRICES[code]}" if code in _MATRICES else f"matrix {code} of ITU-T H.273"
