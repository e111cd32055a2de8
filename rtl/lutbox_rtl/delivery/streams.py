"""The files of register writes that load a look into a running core."""

from pathlib import Path

from lutbox.files.atomic import atomic_file
from lutbox.hardware.bundle import Bundle, graded_range
from lutbox.support.errors import LutboxError
from lutbox_rtl import registers
from lutbox_rtl.delivery.rendering import fill_template


def write_stream(bundle: Bundle, path: str | Path, *, grade_only: bool = False) -> int:
    """Write `register_writes` as a .bin for the C loader, or as a .txt for scripts. Returns the number of writes.

    Both state the format and the ranges that the look needs. In a .bin the ranges fill spare bits of the last write.
    In both, others state the look's display, for an SDI core.
    """
    path, encoders = Path(path), {".bin": loader_stream, ".txt": _script_stream}
    if path.suffix.lower() not in encoders:
        raise LutboxError(f"{path}: register writes are written as .bin or .txt")
    stream = encoders[path.suffix.lower()](Bundle.of(bundle), grade_only=grade_only)
    with atomic_file(path) as scratch:
        scratch.write_bytes(stream)
    return len(registers.register_writes(bundle.tables, grade_only=grade_only))


def loader_stream(bundle: Bundle, *, grade_only: bool = False) -> bytes:
    """The content of a .bin."""
    ranges = bundle.input_range, bundle.output_range
    if grade_only and not bundle.format.working_space:  # a loader holds it against the range of the grade on show
        ranges = graded_range(bundle.signal_range), bundle.output_range
    return registers.binary_stream(bundle.tables, grade_only=grade_only, ranges=ranges, display=bundle.display)


def _script_stream(bundle: Bundle, *, grade_only: bool) -> bytes:
    """One comment line, and then a hexadecimal address and value a line."""
    header = fill_template(
        "stream_header.txt",
        bundle=bundle,
        grade_only=grade_only,
        version=registers.version(bundle.format),
        needs=registers.format_registers(bundle.format),
    )
    writes = registers.register_writes(bundle.tables, grade_only=grade_only)
    if not grade_only:
        writes[-1] = writes[-1][0], writes[-1][1] | registers.stated_display(bundle.display)
    return (header + "".join(f"{address:08X} {value:08X}\n" for address, value in writes)).encode()
