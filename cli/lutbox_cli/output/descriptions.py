"""What `lutbox info` prints. Each function gives a result for programs, and one for people."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lutbox.colour.grade import Grade, grade_record
from lutbox.devices.look import DeviceLook
from lutbox.devices.sheet import settings_lines
from lutbox.formats.grade_lists.finding import GradeList
from lutbox.hardware.bundle import Bundle
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut
from lutbox_cli.output.console import table
from lutbox_cli.output.summaries import error_table

if TYPE_CHECKING:
    from lutbox.compression.keypoints import Keypoints


def of_library(library: Sequence["Keypoints"]) -> tuple[dict[str, Any], str]:
    looks = [
        {"name": k.name, "size": k.size, "method": k.method, "keypoints": len(k), "colour_bits": k.colour_bits}
        for k in library
    ]
    text = table([[key.replace("_", " ") for key in looks[0]], *(list(look.values()) for look in looks)])
    return {"kind": "keypoints", "looks": looks}, text


def of_grades(shots: GradeList) -> tuple[dict[str, Any], str]:
    rows = [
        [name, *(" ".join(f"{value:g}" for value in values) for values in grade.parameters.values())]
        for name, grade in shots.grades.items()
    ]
    cdls = {name: grade_record(grade) for name, grade in shots.grades.items()}
    return {"kind": "CDLs", "cdls": cdls, "failed": shots.failed}, table([["CDL", *Grade().parameters], *rows])


def of_look(look: Look) -> tuple[dict[str, Any], str]:
    facts = dict(look.describe())
    return facts, "\n".join(_LINES[facts["kind"]](look, facts))


def _lut_lines(look: Lut, facts: dict[str, Any]) -> list[str]:
    return [_lines({**facts, "chain": None, "display": look.display}), *_column("chain", facts["chain"])]


def _bundle_lines(look: Bundle, facts: dict[str, Any]) -> list[str]:
    listed = "stages", "chain", "matrix"
    plain = {key: value for key, value in facts.items() if not isinstance(value, dict) and key not in listed}
    widths = {key: value for key, value in facts["format"].items() if key not in listed}
    lines = [_lines(plain | widths | {"display": look.display, "reference": facts["reference"].get("name")})]
    lines += _column("chain", facts["chain"])
    lines += _column("stages", facts["stages"])
    lines += _column("matrix", [" ".join(f"{value:7.4f}" for value in row) for row in facts["matrix"] or []])
    lines += _cdl_lines(look)
    if earlier := facts["options"].get("measured_with"):
        lines.append(f"These errors were measured with {earlier}. `lutbox compare` measures them with this one.")
    if "sets" in look.error:
        lines.append(error_table(look.error, "uniform", "the bit-accurate model"))
    return lines


def _device_lines(look: DeviceLook, facts: dict[str, Any]) -> list[str]:
    lines = [_lines({"kind": "device", "device": look.device.label, "display": look.display})]
    lines += _column("files", [f"{name}: {stage}" for name, stage in zip(look.files, facts["stages"], strict=True)])
    lines += _cdl_lines(look)
    if look.cdl and look.takes_grades:
        lines.append("These errors are the show LUT's. `lutbox compare` measures them with this grade.")
    return [*lines, error_table(look.error, "plain bake", "a model of the device"), *settings_lines(look)]


_LINES: dict[str, Callable[..., list[str]]] = {"LUT": _lut_lines, "bundle": _bundle_lines, "device": _device_lines}


def _cdl_lines(look: Bundle | DeviceLook) -> list[str]:
    if not look.cdl:
        return []
    name = look.cdl.label if look.cdl.name or look.cdl.file else "given as numbers"
    return _column("CDL", [name + ("" if look.takes_grades else ", fitted in"), str(look.cdl)])


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        joint = " " if isinstance(value[0], float) else " to " if isinstance(value[0], list) else "; "
        return joint.join(map(_plain, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _lines(facts: Mapping[str, Any]) -> str:
    shown = {key: value for key, value in facts.items() if value not in (None, "", [])}
    return "\n".join(f"{key.replace('_', ' '):17}{_plain(value)}" for key, value in shown.items())


def _column(label: str, rows: list[str]) -> list[str]:
    """A fact of several lines, with its label beside the first."""
    return [f"{'' if number else label:17}{row}" for number, row in enumerate(rows)]
