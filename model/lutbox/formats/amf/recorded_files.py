"""Finding the files of a chain again. A fitted look holds only their names and their hashes."""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from lutbox.formats.amf.files import digest_of
from lutbox.formats.luts.reading import read_look_file, split_look
from lutbox.support.errors import LutboxError
from lutbox.transforms.chain import LookFile
from lutbox.transforms.steps import Step


def recorded_file(name: str, digest: bytes, amf: Path, folders: Sequence[Path]) -> Path:
    """Return the file of that name and SHA-256: in `folders`, beside the new `amf`, or in the current folder."""
    if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
        raise ValueError(name)
    for file in (folder / name for folder in (*folders, amf.parent, Path())):
        if file.is_file() and digest_of(file) == digest:
            return file
    raise cannot_write(amf, f"it needs the file {name}, as it was for the fit; put that beside the output")


def look_file_steps(look: LookFile, amf: Path, folders: Sequence[Path]) -> tuple[Step, ...]:
    """Return the steps of a creative look, whose file is found as by `recorded_file`."""
    file, inner = split_look(look.name)
    found = recorded_file(str(file), bytes.fromhex(look.digest), amf, folders)
    return read_look_file(f"{found}#{inner}" if inner else found)


def cannot_write(amf: Path, reason: str) -> LutboxError:
    return LutboxError(f"{amf}: this look cannot be written as an AMF, since {reason}")
