"""Device profiles: small TOML files, shipped or the user's own."""

import os
import tomllib
from dataclasses import MISSING, dataclass, fields
from pathlib import Path

from lutbox.support.errors import LutboxError
from lutbox.support.source import open_source

FORMAT_VERSION = 1
_ALIASES = {"colorbox": "aja-colorbox", "boxio": "fsi-boxio", "boxio-dual": "fsi-boxio-dual", "teranex-mini": "cube33"}


@dataclass(frozen=True, kw_only=True)
class Device:
    """What a device can load.

    Attributes:
        label, source: Its name, and where these figures come from.
        size, interpolation: Its 3D LUT: 2 to 65, and `tetrahedral` or `trilinear`.
        bits: The depth of its tables and of the values between its stages.
        pre_entries, post_entries: The length of its 1D LUTs before and after; 0 where it has none.
    """

    label: str
    source: str
    size: int
    interpolation: str = "tetrahedral"
    bits: int = 12
    pre_entries: int = 0
    post_entries: int = 0

    def __post_init__(self) -> None:
        for field in fields(self):
            if type(getattr(self, field.name)) is not field.type:
                raise LutboxError(f"{field.name} must be {'text' if field.type is str else 'a whole number'}")
        object.__setattr__(self, "interpolation", self.interpolation.strip().lower())
        if self.interpolation not in ("tetrahedral", "trilinear"):
            raise LutboxError(f"interpolation must be tetrahedral or trilinear, not {self.interpolation!r}")
        if not 2 <= self.size <= 65 or not 8 <= self.bits <= 16:
            raise LutboxError("size must be from 2 to 65, and bits from 8 to 16")
        if any(entries and not 256 <= entries <= 65536 for entries in (self.pre_entries, self.post_entries)):
            raise LutboxError("a 1D LUT must have from 256 to 65536 entries, or 0 if there is none")
        if self.interpolation == "trilinear" and (self.pre_entries or self.post_entries):
            raise LutboxError("trilinear interpolation can be fitted only for a bare cube, without 1D LUTs")


def device_files() -> dict[str, Path]:
    """Profiles by name: those shipped, and those in the folders that `LUTBOX_DEVICES` lists, which win."""
    folders = [
        Path(__file__).with_name("profiles"),
        *(Path(folder) for folder in os.environ.get("LUTBOX_DEVICES", "").split(os.pathsep) if folder),
    ]
    return {file.stem.lower(): file for folder in folders for file in sorted(folder.glob("*.toml"))}


def load_device(name: str | Path) -> Device:
    """A profile by its name, or from a .toml file."""
    known, key = device_files(), str(name).lower()
    path = Path(name) if key.endswith(".toml") else known.get(key) or known.get(_ALIASES.get(key, ""))
    if path is None:
        raise LutboxError(f"unknown device {str(name)!r}: choose from {', '.join(known)}, or name a .toml profile")
    text = open_source(path, (".toml",)).text()
    try:
        entries = {name.lower(): value for name, value in tomllib.loads(text).items()}
        if entries.pop("format_version", None) != FORMAT_VERSION:
            raise LutboxError(f"needs format_version = {FORMAT_VERSION}")
        if unknown := entries.keys() - {field.name for field in fields(Device)}:
            raise LutboxError(f"unknown entry {min(unknown)!r}")
        if missing := [f.name for f in fields(Device) if f.default is MISSING and f.name not in entries]:
            raise LutboxError(f"needs an entry for {missing[0]}")
        return Device(**entries)
    except (tomllib.TOMLDecodeError, LutboxError) as error:
        raise LutboxError(f"{path}: {error}") from error
