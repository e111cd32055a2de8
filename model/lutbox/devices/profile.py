"""Device profiles: small TOML files, shipped or the user's own."""

import os
import tomllib
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path

from lutbox.colour.ranges import RANGES, code_limits
from lutbox.files.source import open_source
from lutbox.formats.luts import vlt
from lutbox.support.errors import LutboxError

FORMAT_VERSION = 4
# The entries that each version brought.
NEW_ENTRIES = {
    2: ("nodes", "grade_nodes", "ranges"),
    3: ("file_type", "name_length", "input_range", "output_range"),
    4: ("in_camera",),
}
_ALIASES = {"colorbox": "aja-colorbox", "boxio": "fsi-boxio", "boxio-dual": "fsi-boxio-dual", "teranex-mini": "cube33"}


@dataclass(frozen=True, kw_only=True)
class Device:
    """What a device can load.

    Attributes:
        label, source: Its name, and where these figures come from.
        size, interpolation: Its 3D LUT: 2 to 65, and `tetrahedral` or `trilinear`.
        bits: The depth of its tables and of the values between its stages.
        pre_entries, post_entries: The length of its 1D LUTs before and after; 0 where it has none.
        nodes: What the device calls those LUTs, in order, if that is known.
        grade_nodes: What it calls a further 1D LUT and a matrix ahead of them, if it has those. They load as .cube
            and .ajamtx.
        ranges: Its range modes, the usual one first. Each has the 10-bit codes that lie at the two ends of its LUTs.
        file_type: `.cube` or `.vlt`, for a bare cube that is taken only in that.
        name_length: The most letters and digits that such a file's name may have before its suffix; 0 for any name.
        input_range, output_range: Where black and white lie in a bare cube's domain and values, unless a fit says.
        in_camera: The cube is in the camera, and so takes its signal as it is, before there are any levels.
    """

    label: str
    source: str
    size: int
    interpolation: str = "tetrahedral"
    bits: int = 12
    pre_entries: int = 0
    post_entries: int = 0
    nodes: tuple[str, ...] = ()
    grade_nodes: tuple[str, ...] = ()
    ranges: dict[str, tuple[int, int]] = field(default_factory=dict, hash=False)
    file_type: str = ""
    name_length: int = 0
    input_range: str = "full"
    output_range: str = "full"
    in_camera: bool = field(default=False, repr=False)  # earlier resume keys are made from the repr

    def __post_init__(self) -> None:
        for each in fields(self):
            if each.type in (str, int) and type(getattr(self, each.name)) is not each.type:
                raise LutboxError(f"{each.name} must be {'text' if each.type is str else 'a whole number'}")
        object.__setattr__(self, "interpolation", self.interpolation.strip().lower())
        if self.interpolation not in ("tetrahedral", "trilinear"):
            raise LutboxError(f"interpolation must be tetrahedral or trilinear, not {self.interpolation!r}")
        if not 2 <= self.size <= 65 or not 8 <= self.bits <= 16:
            raise LutboxError("size must be from 2 to 65, and bits from 8 to 16")
        if any(entries and not 256 <= entries <= 65536 for entries in (self.pre_entries, self.post_entries)):
            raise LutboxError("a 1D LUT must have from 256 to 65536 entries, or 0 if there is none")
        if self.interpolation == "trilinear" and (self.pre_entries or self.post_entries):
            raise LutboxError("trilinear interpolation can be fitted only for a bare cube, without 1D LUTs")
        self._check_nodes()
        self._check_ranges()
        self._check_file()

    def _check_file(self) -> None:
        for name in "file_type", "input_range", "output_range":
            object.__setattr__(self, name, getattr(self, name).strip().lower())
        if self.file_type not in ("", ".cube", *[".vlt"] * (self.size == vlt.SIZE)):
            raise LutboxError(f"file_type must be .cube, or at size {vlt.SIZE} .vlt, not {self.file_type!r}")
        if self.name_length and not 6 <= self.name_length <= 255:
            raise LutboxError("name_length must be from 6 to 255, or 0 for any name")
        if {self.input_range, self.output_range} - set(RANGES):
            raise LutboxError(f"input_range and output_range must each be one of {', '.join(RANGES)}")
        if type(self.in_camera) is not bool:
            raise LutboxError("in_camera must be true or false")
        if self.has_file_rules and (self.pre_entries or self.post_entries):
            raise LutboxError(f"{', '.join(NEW_ENTRIES[3])} are for a bare cube, without 1D LUTs")

    @property
    def has_file_rules(self) -> bool:
        return any(getattr(self, name) != getattr(Device, name) for name in (*NEW_ENTRIES[3], *NEW_ENTRIES[4]))

    def _check_nodes(self) -> None:
        for name, count in ("nodes", 1 + bool(self.pre_entries) + bool(self.post_entries)), ("grade_nodes", 2):
            names = getattr(self, name)
            if not isinstance(names, list | tuple) or len(names) not in (0, count) or set(map(type, names)) - {str}:
                raise LutboxError(f"{name} must be a list of {count} names")
            object.__setattr__(self, name, tuple(names))
        if (self.grade_nodes or self.ranges) and not (self.pre_entries and self.post_entries):
            raise LutboxError("grade nodes and range modes need 1D LUTs before and after the 3D LUT")

    def _check_ranges(self) -> None:
        black, white = code_limits("legal", 10)
        if not isinstance(self.ranges, dict):
            raise LutboxError("ranges must be a table")
        for name, ends in self.ranges.items():
            pair = isinstance(ends, list | tuple) and list(map(type, ends)) == [int, int]
            if not (pair and 0 <= ends[0] <= black and white <= ends[1] <= 1023):
                raise LutboxError(f"the range {name} must be two 10-bit codes that take in {black} to {white}")
        object.__setattr__(self, "ranges", {name: tuple(ends) for name, ends in self.ranges.items()})


def device_files() -> dict[str, Path]:
    """Profiles by name: those shipped, and those in the folders that `LUTBOX_DEVICES` lists, which win."""
    folders = [
        Path(__file__).with_name("profiles"),
        *(Path(folder) for folder in os.environ.get("LUTBOX_DEVICES", "").split(os.pathsep) if folder),
    ]
    return {file.stem.lower(): file for folder in folders for file in sorted(folder.glob("*.toml"))}


def list_devices() -> dict[str, Device]:
    """Every profile that `load_device` knows by name."""
    return {name: load_device(name) for name in device_files()}


def load_device(name: str | Path) -> Device:
    """A profile by its name, or from a .toml file."""
    known, key = device_files(), str(name).lower()
    path = Path(name) if key.endswith(".toml") else known.get(key) or known.get(_ALIASES.get(key, ""))
    if path is None:
        raise LutboxError(f"unknown device {str(name)!r}: choose from {', '.join(known)}, or name a .toml profile")
    text = open_source(path, (".toml",)).text()
    try:
        entries = {name.lower(): value for name, value in tomllib.loads(text).items()}
        version = entries.pop("format_version", None)
        least = max((number for number, names in NEW_ENTRIES.items() if entries.keys() & names), default=1)
        if version not in range(least, FORMAT_VERSION + 1):
            raise LutboxError(f"needs format_version = {least if version in range(1, least) else FORMAT_VERSION}")
        if unknown := entries.keys() - {each.name for each in fields(Device)}:
            raise LutboxError(f"unknown entry {min(unknown)!r}")
        if missing := [
            f.name for f in fields(Device) if f.default is f.default_factory is MISSING and f.name not in entries
        ]:
            raise LutboxError(f"needs an entry for {missing[0]}")
        return Device(**entries)
    except (tomllib.TOMLDecodeError, LutboxError) as error:
        raise LutboxError(f"{path}: {error}") from error
