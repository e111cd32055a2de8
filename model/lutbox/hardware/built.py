"""What a core that is already built asks of a look, and the record of that beside its Verilog or its bitstream."""

import json
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from lutbox.colour.ranges import RANGES
from lutbox.files.source import open_source
from lutbox.hardware.bundle import MANIFEST, Bundle, read_bundle
from lutbox.hardware.format import Format, format_record
from lutbox.support.errors import LutboxError

RECORD_SUFFIX = "_format.json"
RECORD_VERSION = 3  # only for a core with a gamut compression stage. 2 is for one with a working space
_KIND = "lutbox core"


@dataclass(frozen=True)
class Built:
    """A look loads into a core, and shows the right levels, if it has these."""

    format: Format
    input_range: str
    output_range: str
    has_rgb_ports: bool = field(default=False, compare=False)  # as far as a data sheet tells


def built_record(bundle: Bundle) -> bytes:
    """For a core that was built for `bundle`. Its file's name must end with `RECORD_SUFFIX`."""
    ranges = {"input_range": bundle.input_range, "output_range": bundle.output_range}
    version = RECORD_VERSION if bundle.format.gamut_compress else 2 if bundle.format.working_space else 1
    record = {"kind": _KIND, "format_version": version, "format": format_record(bundle.format), **ranges}
    return json.dumps(record, indent=2).encode() + b"\n"


def built_for(source: Bundle | str | Path) -> Built:
    """From a bundle, from a folder that holds a core or a bitstream, or from one core's record or data sheet."""
    if not isinstance(source, str | os.PathLike):
        bundle = Bundle.of(source)
        return Built(bundle.format, bundle.input_range, bundle.output_range)
    if Path(source, MANIFEST).exists():
        return built_for(read_bundle(source))
    path = Path(source)
    if not path.exists():
        raise LutboxError(f"{path}: no such bundle or folder")
    files = [path] if path.is_file() else sorted(path.glob(f"*{RECORD_SUFFIX}")) or sorted(path.glob("*_datasheet.md"))
    found = {_from_data_sheet(file) if file.suffix == ".md" else _from_record(file) for file in files}
    if not found:
        raise LutboxError(
            f"{path}: is no bundle, and holds no core's *{RECORD_SUFFIX} or data sheet; give the bundle that the core "
            "was built from"
        )
    if len(found) > 1:
        raise LutboxError(f"{path}: holds cores of several formats; name one of {', '.join(f.name for f in files)}")
    sheets = list(path.glob("*_datasheet.md"))
    rgb = bool(sheets) and all("| Input | " in open_source(sheet, (".md",)).text() for sheet in sheets)
    return replace(found.pop(), has_rgb_ports=rgb)


def _from_record(path: Path) -> Built:
    text = open_source(path, (".json",)).text()
    try:
        record = json.loads(text)
        if record["kind"] != _KIND or not {record["input_range"], record["output_range"]} <= set(RANGES):
            raise ValueError("its kind or a range is unknown")
        if record["format_version"] <= RECORD_VERSION:
            return Built(Format(**record["format"]), record["input_range"], record["output_range"])
    except (LutboxError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise LutboxError(f"{path}: damaged, or not the record of a core's format ({error})") from error
    raise LutboxError(f"{path}: version {record['format_version']} needs a later lutbox")


def _from_data_sheet(path: Path) -> Built:
    """Before version 0.2.0 a core had no record, but its data sheet states all the same facts."""
    text = open_source(path, (".md",)).text()
    if "| Working " in text:
        raise LutboxError(f"{path}: this core has a working space; give the *{RECORD_SUFFIX} that was written with it")

    def number(pattern: str) -> int:
        return int(found[1]) if (found := re.search(pattern, text)) else 0

    sides = re.findall(rf"(?i)(?:input|output) \| (\d+) bits a channel, ({'|'.join(RANGES)}) range", text)
    try:
        (input_bits, input_range), (output_bits, output_range) = sides
        matrix, shaper = number(r"input curve of (\d+) segments"), number(r"\| Shaper \| (\d+) segments")
        fmt = Format(
            size=number(r"A (\d+)³ tetrahedral"),
            input_bits=int(input_bits),
            vertex_bits=number(r"\| bank0 \| \d+ \| (\d+) \|") // 3,
            output_bits=int(output_bits),
            shapers=0 if not shaper else 3 if "segments, one a channel" in text else 1,
            shaper_segments=matrix or shaper or Format.shaper_segments,
            curve_segments=number(r"\| Output curve \| (\d+) segments"),
            matrix=matrix > 0,
            detail_vertices=number(r"detail at up to (\d+) vertices"),
            grade="| Grade | " in text,
        )
    except (LutboxError, ValueError) as error:
        raise LutboxError(f"{path}: does not state a core's format; give the bundle that it was built from") from error
    return Built(fmt, input_range, output_range)
