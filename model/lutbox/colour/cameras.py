"""The table of cameras' encodings, which is cameras.toml."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class CameraEncoding:
    """One row of the table, whose heading explains the fields."""

    label: str
    names: str
    cable: str
    files: str
    black: float
    grey: float
    source: str
    assumed: bool = False


@cache
def camera_encodings() -> tuple[CameraEncoding, ...]:
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return tuple(CameraEncoding(label=label, **row) for label, row in table.items() if label != "format_version")


def encoding_of(camera: str | None) -> CameraEncoding | None:
    """Return the encoding of a colour space or of an ACES transform id, if the table has it.

    >>> encoding_of("S-Log3 S-Gamut3.Cine").cable, encoding_of("ARRI LogC4").cable, encoding_of("Linear V-Gamut")
    ('data', 'video', None)
    """
    return next((each for each in camera_encodings() if re.search(each.names, camera or "", re.IGNORECASE)), None)
