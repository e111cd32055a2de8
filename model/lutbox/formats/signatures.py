"""Knowing a LUT's format by its content, since extensions mislead: Truelight's files are often named .cube."""

import re
from dataclasses import replace

from lutbox.files.source import Source
from lutbox.support.errors import LutboxError

HEAD_BYTES = 16384
# A pattern that only one format's files have, and that format's extensions with the usual one first.
_BINARY = {
    rb"\x89PNG\r\n": (".png",),
    rb"II\*\0|MM\0\*": (".tif", ".tiff"),
    rb"(?s).{36}acsp": (".icc", ".icm", ".pf"),
}
_TEXT = {
    r"\A(?:\s|<!--(?s:.*?)-->|<[?!][^>]*>)*+<(?:[\w.-]+:)?acesMetadataFile\b": (".amf",),
    r"\A\s*<(?s:.*?)(?<=<)ProcessList\b|\A\s*<ProcessList\b": (".clf", ".ctf"),
    r"\A\s*<(?s:.*?)Color(Correction|DecisionList)": (".cc", ".ccc", ".cdl"),
    r"\A\s*CSPLUTV100": (".csp",),
    r"\A\s*SPILUT": (".spi3d",),
    r"\A\s*#\s*panasonic vlt": (".vlt",),
    r"^\s*LUT_[13]D_SIZE\b": (".cube", ".itx", ".vlt"),
    r"\A\s*#\s*Truelight Cube": (".cub",),
    r"\A\s*#Inventor": (".vf",),
    r"^\s*Components\s+\d\s*\{": (".spi1d",),
    r"^\s*3DMESH\b|\A(?:[ \t]*(?:#.*)?\n)*[ \t]*0(?:[ \t]+\d+){4,}[ \t]*$": (".3dl", ".spimtx"),
}


def by_content(source: Source) -> Source:
    """`source`, with the suffix of the format that it is in. A file without a telling mark keeps its own."""
    found = [suffixes for pattern, suffixes in _BINARY.items() if re.match(pattern, source.data)]
    if not found:
        try:
            head = replace(source, data=source.data[:HEAD_BYTES]).text()
        except LutboxError:
            return source
        head = re.sub(r"\n\s*\n", "\n", head)  # long runs of blank lines would make the search slow
        found = [suffixes for pattern, suffixes in _TEXT.items() if re.search(pattern, head, re.I | re.M)]
    return source if not found or source.suffix in found[0] else replace(source, suffix=found[0][0])
