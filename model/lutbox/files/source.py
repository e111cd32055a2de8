"""From a path to bytes or text: the one place that unzips, bounds and decodes a user's file."""

import codecs
import gzip
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from lutbox.files.originals import note_input
from lutbox.support import limits
from lutbox.support.errors import LutboxError

ARCHIVE_SUFFIXES = ".zip", ".gz"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class Source:
    """A file's content. For an archive, `suffix` and `data` are those of the file inside."""

    path: Path
    suffix: str
    data: bytes

    def text(self) -> str:
        """The content with `\\n` line ends. A legacy code page can only affect titles, and is read as Windows-1252."""
        data = self.data
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
        if encoding is None and data[:64].count(0) > len(data[:64]) // 4:
            encoding = "utf-16-le" if data[1:64:2].count(0) > data[0:64:2].count(0) else "utf-16-be"
        try:
            text = data.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
        except UnicodeDecodeError:
            declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", data)
            try:
                text = data.decode(declared[1].decode() if declared else "cp1252", errors="replace")
            except LookupError:
                text = data.decode("cp1252", errors="replace")
        text = text.rstrip("\0\x1a")
        if "\0" in text:
            raise LutboxError(f"{self.path}: not a text file, which a {self.suffix} file must be")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text.replace("\ufeff", "")


def _check_size(path: Path, size: int, when: str = "") -> None:
    if size > limits.FILE_BYTES:
        raise LutboxError(f"{path}: larger than the limit of {limits.FILE_BYTES >> 20} MiB{when}")


def open_source(path: Path, suffixes: tuple[str, ...]) -> Source:
    """Read `path`, or from an archive the one file with one of `suffixes`."""
    try:
        _check_size(path, path.stat().st_size)
        match path.suffix.lower():
            case ".zip":
                suffix, data = _unzip(path, suffixes)
            case ".gz":
                suffix, data = Path(path.stem).suffix, _gunzip(path)
            case _:
                with path.open("rb") as stream:
                    suffix, data = path.suffix, stream.read(limits.FILE_BYTES + 1)
                _check_size(path, len(data))
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise LutboxError(f"{path}: cannot be unzipped: {error}") from error
    except OSError as error:
        raise LutboxError(f"{path}: cannot read: {error.strerror or error}") from error
    note_input(path)
    if not data:
        raise LutboxError(f"{path}: the file is empty")
    return Source(path, suffix.lower(), data)


def _unzip(path: Path, suffixes: tuple[str, ...]) -> tuple[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        names = [PurePosixPath(name) for name in archive.namelist()]
        luts = [name for name in names if name.suffix.lower() in suffixes and not name.name.startswith(".")]
        luts = [name for name in luts if name.suffix.lower() not in (".png", ".tif", ".tiff")] or luts  # not previews
        if len(luts) != 1:
            listed = f" ({', '.join(map(str, luts[:5]))}); unzip it and choose one" if luts else ""
            raise LutboxError(f"{path}: holds {len(luts)} LUT files, where one is needed{listed}")
        member = archive.infolist()[names.index(luts[0])]
        _check_size(path, member.file_size, " when unzipped")
        with archive.open(member) as stream:
            return luts[0].suffix, stream.read(member.file_size)


def _gunzip(path: Path) -> bytes:
    # A gzip file's stated size cannot be trusted, so it is measured first, without keeping anything.
    with gzip.open(path) as stream:
        while stream.read(1 << 22):
            _check_size(path, stream.tell(), " when unzipped")
        stream.seek(0)
        return stream.read()
