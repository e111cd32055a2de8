"""What `lutbox optimise` prints about one look, or about a batch."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from lutbox.colour.grade import grade_record
from lutbox.devices.look import DeviceLook
from lutbox.devices.record import is_device_folder, read_record
from lutbox.devices.sheet import settings_lines
from lutbox.hardware.bundle import Bundle, read_bundle
from lutbox.hardware.format import Format
from lutbox.hardware.records import FitError
from lutbox.workers.tally import Tally
from lutbox_cli.output.console import table


def summary(result: Bundle | DeviceLook, path: Path) -> tuple[dict[str, Any], str]:
    """A result for programs, and for people."""
    if isinstance(result, Bundle):
        fmt = result.format
        facts: dict[str, Any] = {"size": fmt.size, "table_bits": fmt.table_bits, "format": asdict(fmt)}
        heading = f"{path}: {_in_words(fmt)}; {fmt.table_bits} table bits"
        lines = [heading, error_table(result.error, "uniform", "the bit-accurate model"), _worst(result)]
        if result.error["method"] != result.options["method"]:
            kept = ", in the format that was asked for" if result.options.get("keep_format") else ""
            lines.append(f"No fit could improve on the uniform LUT, so the bundle holds that{kept}.")
    else:
        facts = {"size": result.device.size, "device": asdict(result.device), "files": list(result.files)}
        lines = [f"{path}: {result.device.label}", error_table(result.error, "plain bake", "a model of the device")]
        facts["levels"] = asdict(result.levels)
        lines += settings_lines(result)
        if result.cdl and result.takes_grades:
            lines.insert(2, "These errors are the show LUT's. The class `graded` shows it under random grades.")
        lines.append("These files have not been tried on the device itself.")
    if result.cdl:
        facts["cdl"] = grade_record(result.cdl)
        lines.insert(1, f"CDL {result.cdl.label}: {result.cdl}" + f", in {result.cdl_space}" * bool(result.cdl_space))
    if result.cdl_space:
        facts["cdl_space"] = result.cdl_space
    return {"output": str(path), **facts, "error": result.error}, "\n".join(lines)


def _worst(bundle: Bundle) -> str:
    error = bundle.error
    return f"Worst class: {error['worst_class']}, at {error['mean3std']:.2f}. Worst seam: {error['seam']:.2f} ΔICtCp."


def _in_words(fmt: Format) -> str:
    parts = [f"{fmt.size}³"]
    if fmt.gamut_compress:
        parts.append("gamut compression")
    if fmt.grade:
        parts.append("a grade stage in a working space" if fmt.working_space else "a grade stage")
    if fmt.matrix:
        parts.append("a matrix")
    parts.append({0: "no shaper", 1: "one shaper", 3: "three shapers"}[fmt.shapers])
    parts.append(f"{fmt.vertex_bits}-bit vertices")
    if fmt.detail_vertices:
        parts.append(f"detail at {fmt.detail_vertices} fine vertices")
    parts.append("an output curve" if fmt.curve_segments else "no output curve")
    return ", ".join(parts)


def error_table(error: FitError, baseline: str, through: str) -> str:
    plain = error["uniform"]
    rows: list[Sequence[object]] = [("ΔICtCp mean3std", error["method"], baseline)]
    rows += [(f"  {kind}", stats["mean3std"], plain["sets"][kind]["mean3std"]) for kind, stats in error["sets"].items()]
    rows += [
        ("grey error", error["grey_error"], plain["grey_error"]),
        ("grey tint", error["grey_tint"], plain["grey_tint"]),
        ("grey reversal", error["grey_reversal"], plain["grey_reversal"]),
        ("ripple", error["ripple"], plain["ripple"]),
    ]
    pixels = "Classes are synthetic pixels" if error["pixels"] == "synthetic" else "Classes are pixels of the footage"
    return f"{table(rows)}\n{pixels} that were not trained on, measured through {through}."


def batch_summary(tally: Tally, output: Path) -> tuple[dict[str, Any], str]:
    """Each stored look's error and format."""
    looks: dict[str, dict[str, Any]] = {}
    rows: list[Sequence[object]] = [("Look", "ΔICtCp mean3std", "Format")]
    formats: set[Format] = set()
    for name in sorted([*tally.done, *tally.reused]):
        if is_device_folder(output / name):
            record = read_record(output / name)
            looks[name] = {key: record.get(key) for key in ("error", "device", "levels", "cdl")}
            described = record["device"]["label"] + (", a grade over the show LUT" if "over" in record else "")
        else:
            bundle = read_bundle(output / name)
            fmt, cdl = bundle.format, bundle.cdl and grade_record(bundle.cdl)
            looks[name] = {"error": bundle.error, "format": asdict(fmt), "table_bits": fmt.table_bits, "cdl": cdl}
            described = _in_words(fmt)
            formats.add(fmt)
        rows.append((name, looks[name]["error"]["mean3std"] if looks[name]["error"] else "–", described))
    lines = [f"{line}  {row[2]}" for line, row in zip(table([row[:2] for row in rows]).split("\n"), rows, strict=True)]
    result = {
        "output": str(output),
        **asdict(tally),
        "looks": looks,
        "share_a_core": len(formats) == 1 if formats else None,
    }
    return result, "\n".join([*lines * bool(looks), f"{output}: {tally}"])
