"""The files that an AMF names. They lie beside it or below, and nothing else is opened on its word."""

import base64
import hashlib
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from lutbox.files.source import open_source
from lutbox.formats import cdl
from lutbox.formats.amf.reading import is_amf, read_amf
from lutbox.formats.signatures import by_content
from lutbox.support.errors import LutboxError
from lutbox.transforms.stated import CdlReference, Part

SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
_ALGORITHMS = "sha256", "sha1", "md5"


def named_file(amf: Path, part: Part) -> Path:
    """The file of `part`, with its hash checked if it has one."""
    path = _located(amf, part.file)
    if part.digest:
        _check_hash(amf, part, path)
    return path


def named_lut(amf: Path, part: Part, suffixes: tuple[str, ...]) -> Path:
    """`named_file`, for a LUT. OpenColorIO would follow a CTF's references to any place."""
    path = named_file(amf, part)
    source = by_content(open_source(path, suffixes))
    if source.suffix in cdl.SUFFIXES:
        raise LutboxError(f"{amf}: its file {part.file} is a CDL, where a LUT is needed")
    if source.suffix in (".clf", ".ctf") and re.search(r"<(!DOCTYPE|!ENTITY|Reference\b)", source.text(), re.I):
        raise LutboxError(f"{amf}: its file {part.file} has a DTD, or refers to further files, which is not followed")
    return path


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
                        found.add(_located(path, part.file).resolve())
    return found


def _located(amf: Path, written: str) -> Path:
    """The name is a URI by the schema, but programs also write plain names, and Windows' slashes."""
    outside = LutboxError(f"{amf}: names the file {written}, but only files beside it or below are read")
    for name in dict.fromkeys(each.replace("\\", "/") for each in (unquote(written), written)):
        if re.match(r"/|[A-Za-z][\w+.-]*:", name) or ".." in PurePosixPath(name).parts:
            raise outside
        path = amf.parent / name
        with suppress(OSError, ValueError, RuntimeError):  # a name that no file can have, or links in a loop
            if not path.resolve().is_relative_to(amf.parent.resolve()):
                raise outside
            if path.is_file():
                return path
    raise LutboxError(f"{amf}: names the file {written}, which is not beside it")


def _check_hash(amf: Path, part: Part, path: Path) -> None:
    """The schema asks for base 64, and the Academy's own examples are in hexadecimal."""
    algorithm = part.algorithm.rpartition("#")[2].lower()
    if algorithm not in _ALGORITHMS:
        raise LutboxError(f"{amf}: the hash of {part.file} is by {part.algorithm!r}, and not {', '.join(_ALGORITHMS)}")
    digest, stated = digest_of(path, algorithm), "".join(part.digest.split())
    if stated.lower() != digest.hex() and stated != base64.b64encode(digest).decode():
        raise LutboxError(
            f"{amf}: the file {part.file} does not have the hash that is stated for it, so it has changed"
        )
