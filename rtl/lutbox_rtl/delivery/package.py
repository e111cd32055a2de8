"""What `lutbox rtl` writes: the Verilog, and all that an engineer needs to take it into a project."""

import json
import re
from functools import partial
from pathlib import Path

from lutbox.files.atomic import check_writable
from lutbox.files.filesets import checksums, replace_set
from lutbox.hardware.built import RECORD_SUFFIX, built_record
from lutbox.hardware.bundle import Bundle
from lutbox.support.errors import LutboxError
from lutbox.transforms.levels import warn_of_levels
from lutbox_rtl import names, registers
from lutbox_rtl.build import Build, showing
from lutbox_rtl.delivery import diagrams
from lutbox_rtl.delivery.rendering import render
from lutbox_rtl.delivery.streams import loader_stream
from lutbox_rtl.delivery.vectors import BENCH_LINE, bench_vectors
from lutbox_rtl.delivery.verilog import verilog_files
from lutbox_rtl.gateware.core import core_latency
from lutbox_rtl.gateware.pipeline import multipliers, table_reads, tables_in_logic
from lutbox_rtl.targets import FAMILIES, family_block_rams


def write_rtl(bundle: Bundle, folder: str | Path, build: Build | None = None) -> list[Path]:
    """Write a core for `bundle`, and return the files.

    Files of an earlier core of the same name are replaced or removed, unless they have been edited. Files that are not
    lutbox's are left alone.
    """
    folder, build = Path(folder), showing(build, Bundle.of(bundle).display)
    wire = build.wire
    if wire and (wire.input_range, wire.output_range) != (bundle.input_range, bundle.output_range):
        raise LutboxError(f"{folder}: the wire's ranges are not the bundle's; `Wire.for_bundle` gives one that suits")
    check_writable(folder, folder=True)
    if wire:
        warn_of_levels(bundle, folder)
    try:
        files, record = _files(bundle, build), f".{build.name}.files.json"
    except LutboxError as error:
        raise LutboxError(f"{folder}: cannot write: {error}") from error
    earlier = dict.fromkeys(_control_names(build)) | _recorded_checksums(folder / record)
    listing = json.dumps({"format_version": 1, "checksums": checksums(files)}, indent=2).encode() + b"\n"
    replace_set(folder, files | {record: listing}, earlier, leave_changed=True)
    return [folder / name for name in files]


def _recorded_checksums(record: Path) -> dict[str, str | None]:
    """Return the checksums of the files that an earlier run wrote, and of their `record` itself."""
    try:
        return dict(json.loads(record.read_bytes())["checksums"]) | checksums({record.name: record.read_bytes()})
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _control_names(build: Build) -> dict[str, str]:
    """The files that go with a control port, each with its template. The look's stream has none."""
    prefix = names.prefix(build.name)
    return {
        f"{prefix}_registers.md": "registers.md",
        f"{build.name}.h": "header.h",
        f"{prefix}_loader.c": "loader.c",
        f"{prefix}_look.bin": "",
    }


def _files(bundle: Bundle, build: Build) -> dict[str, bytes]:
    fmt, name, in_logic = bundle.format, build.name, tables_in_logic(bundle.format, build)
    fill = partial(render, fmt=fmt, build=build, bundle=bundle)
    texts = verilog_files(bundle.tables, build, bundle)
    memory_files = list(texts)[1:]
    texts[f"{names.prefix(name)}_datasheet.md"] = fill(
        "datasheet.md",
        look=re.sub(r"[`\s]+", " ", str(bundle.reference.get("name", "unnamed"))),  # it goes in a code span
        record=name + RECORD_SUFFIX,
        reads=table_reads(fmt, build),
        in_logic=in_logic,
        multipliers=multipliers(fmt, build),
        block_rams={family: family_block_rams(fmt, family, build) for family in FAMILIES.values()},
        block_diagram=diagrams.block_diagram(fmt, build),
        timing_diagram=diagrams.timing_diagram,
    )
    texts[f"{name}_example.v"] = fill("example.v")
    texts[f"{name}_tb.v"] = fill(
        "bench.v",
        vectors=bench_vectors(bundle.tables, build),
        line=BENCH_LINE,
        identity=registers.IDENTITY,
        address_bits=registers.address_bits(fmt),
    )
    texts[f"{name}.core"] = fill("fusesoc.core", memory_files=memory_files)
    if build.vendor:
        texts[name + build.conventions.constraints] = fill("crossing", held_tables=sorted(in_logic))
        texts[f"{name}_alone{build.conventions.constraints}"] = fill("alone")
    files = {name: text.encode() for name, text in texts.items()}
    files[name + RECORD_SUFFIX] = built_record(bundle)
    if build.controlled:
        constants = registers.constant_registers(fmt, build, core_latency(fmt, build))
        swapped = [stage for stage in fmt.stages if stage.swap]
        fill = partial(fill, map=registers, constants=constants, bases=registers.table_bases(fmt), swapped=swapped)
        for file, template in _control_names(build).items():
            files[file] = fill(template).encode() if template else loader_stream(bundle)
    return files
