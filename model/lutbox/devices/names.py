"""What a look's files are called on a device, whose library lists them by name."""

import hashlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from lutbox.devices import nodes
from lutbox.devices.look import DeviceLook
from lutbox.devices.profile import Device
from lutbox.pictures.pixels.clip_names import clip_id
from lutbox.support.errors import LutboxError

_DIGITS = 3  # of a checksum, which tells apart names that are cut to the same letters
_LONGEST = 100


def twin_names(look: DeviceLook, name: str, is_taken: Callable[[str], bool]) -> dict[str, str]:
    """Return each file's name for a box's library, in plain characters, which any box's file system takes.

    A bare cube always has one if the device cannot take it as it is. A name that had to be made short is one that
    `is_taken` denies.
    """
    device, suffix = look.device, look.device.file_type or ".cube"
    if device.name_length and name:
        free = (each for each in short_names(name, device.name_length) if not is_taken(each + suffix))
        if not (stem := next(free, "")):
            raise LutboxError(f"{name}: other looks have every name that it could have on {device.label}; rename it")
    else:
        stem = re.sub(r"[^A-Za-z0-9.-]+", "_", name)[:_LONGEST].strip("._")
        stem += f"_{_digest(name)}" * bool(stem and re.search(rf"[^\w ./-]|.{{{_LONGEST + 1}}}", name, re.ASCII))
    if suffix != ".cube":
        return {nodes.BARE: (stem or Path(nodes.BARE).stem) + suffix}
    twins = {file: f"{stem}.cube" if file == nodes.BARE else f"{stem}_{file}" for file in look.files if stem}
    return {file: twin for file, twin in twins.items() if twin.lower() not in nodes.IN_ORDER}


def short_names(name: str, length: int) -> Iterator[str]:
    """Yield ways to write `name` in up to `length` letters and digits, with the plainest first.

    An x stands for whatever parts two numbers, so that 1-12 is not 11-2.

    >>> next(short_names("1-12", 8)), next(short_names("A001C003_240101_R1AB", 8))
    ('1x12', 'A001C003')
    """
    if 0 < len(own := clip_id(name).replace("_", "")) <= length:
        yield own
    letters = re.sub(r"[^A-Za-z0-9]", "", re.sub(r"(?<=\d)[^A-Za-z0-9]+(?=\d)", "x", name))
    if 0 < len(letters) <= length and name.isascii():
        yield letters
    for tries in range(16**_DIGITS):
        yield letters[: length - _DIGITS] + _digest(name + "+" * tries)


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:_DIGITS]


def check_file_name(device: Device, path: Path) -> None:
    """For a bare cube that is written as one file."""
    if device.file_type and path.suffix.lower() != device.file_type:
        raise LutboxError(f"{path}: {device.label} takes only a {device.file_type}")
    if device.name_length and not re.fullmatch(rf"[A-Za-z0-9]{{1,{device.name_length}}}", path.stem):
        example = next(short_names(path.stem, device.name_length)) + path.suffix
        raise LutboxError(
            f"{path}: {device.label} takes names of up to {device.name_length} letters and digits, such as {example}"
        )
