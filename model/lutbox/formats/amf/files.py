"""The files that an AMF names. They lie beside it or below, and nothing else is opened on its word."""

import base64
import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote

from lutbox.files.reading_once import read_once
from lutbox.files.source import open_source
from lutbox.formats import cdl
from lutbox.formats.amf.reading import is_amf, read_amf
from lutbox.formats.signatures import by_content
from lutbox.support.errors import LutboxError
from lutbox.transforms.stated import CdlReference, Part

SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
_ALGORITHMS = "sha256", "sha1", "md5"
_CLF_SUFFIXES = ".clf", ".ctf"


def named_file(amf: Path, part: Part) -> Path:
    """The file of `part`, with its hash checked if it has one."""
    path = _located(amf, part.file)
    if part.digest and not _has_hash(amf, part, path):
        raise LutboxError(
            f"{amf}: the file {part.file} does not have the hash that is stated for it, so it has changed"
        )
    return path


def named_lut(amf: Path, part: Part, suffixes: tuple[str, ...]) -> Path:
    """`named_file`, for a LUT. OpenColorIO would follow a CTF's references to any place."""
    path = named_file(amf, part)
    source = by_content(open_source(path, suffixes))
    if source.suffix in cdl.SUFFIXES:
        raise LutboxError(f"{amf}: its file {part.file} is a CDL, where a LUT is needed")
    if source.suffix in _CLF_SUFFIXES and re.search(r"<(!DOCTYPE|!ENTITY|Reference\b)", source.text(), re.I):
        raise LutboxError(f"{amf}: its file {part.file} has a DTD, or refers to further files, which is not followed")
    return path


def file_with_uuid(amf: Path, part: Part) -> str | None:
    """Return the name, as an AMF would spell it, of the CLF whose id is the uuid of `part`.

    Files beside the AMF come before those in folders below it. Copies that differ are told apart by a stated hash.
    """
    wanted, home = plain_uuid(part.uuid), amf.parent
    found = _clfs_in(home).get(wanted) or [
        file for folder, _, _ in os.walk(home) for file in _clfs_in(Path(folder)).get(wanted, ())
    ]
    names = {file: file.relative_to(home).as_posix() for file in sorted(found)}
    if part.digest:
        found = [file for file in names if _has_hash(amf, part, file)] or found[:1]
    if len(set(map(digest_of, found))) > 1:
        raise LutboxError(f"{amf}: {' and '.join(names.values())} differ, but each has the id {part.uuid}")
    return quote(names[min(found)]) if found else None


def plain_uuid(text: str) -> str:
    return text.strip().lower().removeprefix("urn:uuid:")


@read_once
def _clfs_in(folder: Path) -> dict[str, list[Path]]:
    """Return a folder's CLF files by their ids, which are an attribute, or in SMPTE's version an element."""
    by_id: dict[str, list[Path]] = {}
    for file in folder.glob("*"):
        if file.suffix.lower() not in _CLF_SUFFIXES or not file.resolve().is_relative_to(folder.resolve()):
            continue
        with suppress(LutboxError):  # it may be any other look's
            text = re.sub(r"<!--.*?-->", "", open_source(file, _CLF_SUFFIXES).text(), flags=re.DOTALL)
            if root := re.search(r"<(?:\w+:)?ProcessList\b([^>]*)>\s*(?:<(?:\w+:)?Id>([^<]*))?", text):
                attribute = re.search(r"""\sid\s*=\s*["']([^"']*)""", root[1])
                for stated in {plain_uuid(each) for each in (attribute and attribute[1], root[2]) if each}:
                    by_id.setdefault(stated, []).append(file)
    return by_id


def digest_of(path: Path, algorithm: str = "sha256") -> bytes:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, lambda: hashlib.new(algorithm, usedforsecurity=False)).digest()
    except OSError as error:
        raise LutboxError(f"{path}: cannot read: {error.strerror or error}") from error


def files_named_by(paths: list[Path]) -> set[Path]:
    """Resolved, for whichever of `paths` are AMFs that can be read. Such files are no looks or shots of their own."""
    found = set()
    for path in filter(is_amf, paths):
        with suppress(LutboxError):
            for transform in read_amf(path).transforms:
                holder = [transform.cdl.holder] if isinstance(transform.cdl, CdlReference) else []
                for part in (*transform.parts, *holder):
                    with suppress(LutboxError):
                        is_by_uuid = part.uuid and not (part.id or part.file)
                        name = file_with_uuid(path, part) if is_by_uuid else part.file
                        found.add(_located(path, name or "").resolve())
    return found


def _located(amf: Path, written: str) -> Path:
    """The name is a URI by the schema, but programs also write plain names, and Windows' slashes."""
    outside = LutboxError(f"{amf}: names the file {written}, but only files beside it or below are read")
    relative = re.sub("^file://(?!/)", "", written, flags=re.IGNORECASE)
    for name in dict.fromkeys(each.replace("\\", "/") for each in (unquote(relative), relative)):
        if re.match(r"/|[A-Za-z][\w+.-]*:", name) or ".." in PurePosixPath(name).parts:
            raise outside
        path = amf.parent / name
        with suppress(OSError, ValueError, RuntimeError):  # a name that no file can have, or links in a loop
            if not path.resolve().is_relative_to(amf.parent.resolve()):
                raise outside
            if path.is_file():
                return path
    raise LutboxError(f"{amf}: names the file {written}, which is not beside it")


def _has_hash(amf: Path, part: Part, path: Path) -> bool:
    """Whether a file has the hash of `part`, in the schema's base 64 or the Academy's examples' hexadecimal."""
    algorithm = part.algorithm.rpartition("#")[2].lower()
    if algorithm not in _ALGORITHMS:
        raise LutboxError(f"{amf}: the hash of {part} is by {part.algorithm!r}, and not {', '.join(_ALGORITHMS)}")
    digest, stated = digest_of(path, algorithm), "".join(part.digest.split())
    return stated.lower() == digest.hex() or stated == base64.b64encode(digest).decode()
