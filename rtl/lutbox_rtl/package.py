"""What `lutbox rtl` writes: the Verilog, a data sheet, and for a control port the register map and C loader."""

import re
from pathlib import Path

import jinja2

from lutbox import __version__
from lutbox.hardware.bundle import Bundle
from lutbox.support.atomic import atomic_files
from lutbox_rtl import registers
from lutbox_rtl.build import Build
from lutbox_rtl.core import core_latency
from lutbox_rtl.pipeline import multipliers, table_reads
from lutbox_rtl.targets import FAMILIES, family_block_rams
from lutbox_rtl.verilog import TOP, ports, to_verilog

_CONTROL_FILES = "lutbox_registers.md", "lutbox_core.h", "lutbox_loader.c"
_LOOK = "lutbox_look.bin"


def write_rtl(bundle: Bundle, folder: str | Path, build: Build | None = None) -> list[Path]:
    """Write a core for `bundle`, and return the files. Files in `folder` that are not lutbox's are left alone."""
    folder, build, fmt = Path(folder), build or Build(), bundle.format
    latency = core_latency(fmt, build)
    facts = {
        "version": __version__,
        "bundle": bundle,
        "look": re.sub(r"[`\s]+", " ", str(bundle.reference.get("name", "unnamed"))),  # it goes in a code span
        "fmt": fmt,
        "build": build,
        "latency": latency,
        "ports": ports(fmt, build),
        "reads": table_reads(fmt, build),
        "multipliers": multipliers(fmt, build),
        "block_rams": {family: family_block_rams(fmt, family, build) for family in FAMILIES.values()},
        "map": registers,
        "constants": registers.constant_registers(fmt, build, latency),
        "bases": registers.table_bases(fmt),
    }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lutbox_rtl"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    files = {f"{TOP}.v": to_verilog(bundle.tables, build).encode()}
    for name in ("lutbox_datasheet.md", *(_CONTROL_FILES if build.controlled else ())):
        files[name] = templates.get_template(f"{name}.j2").render(facts).encode()
    if build.controlled:
        files[_LOOK] = registers.binary_stream(bundle.tables)
    with atomic_files(folder) as scratch:
        for name, data in files.items():
            (scratch / name).write_bytes(data)
    for name in {*_CONTROL_FILES, _LOOK} - files.keys():  # an earlier build's, which would now mislead
        (folder / name).unlink(missing_ok=True)
    return [folder / name for name in files]
