"""ACES transforms as an AMF states them, by their ids or their files, with nothing resolved."""

from dataclasses import asdict, dataclass
from typing import Any

from lutbox.colour.grade import Grade, grade_record


@dataclass(frozen=True)
class Part:
    """One transform, as its `id`, a `file`, or a bare `uuid`. An id comes before a file, where both are given.

    Attributes:
        role: The element that holds it, such as `RRT`. It is empty for the whole of an input, a look or an output.
        algorithm, digest: Its hash, as the AMF spells that.
    """

    role: str = ""
    id: str = ""
    file: str = ""
    uuid: str = ""
    algorithm: str = ""
    digest: str = ""

    def __str__(self) -> str:
        return self.id or self.file or self.uuid


@dataclass(frozen=True)
class CdlReference:
    """The correction with the id `name`, if it has one, in `holder`'s file, or else in any file beside the AMF."""

    name: str
    holder: Part


@dataclass(frozen=True)
class Transform:
    """An `input`, a `look` or an `output`. The `parts` of a look that is a `cdl` lead to and from its working space."""

    kind: str
    parts: tuple[Part, ...]
    cdl: Grade | CdlReference | None = None
    applied: bool = False
    description: str = ""

    def __str__(self) -> str:
        return "a fixed CDL" if self.cdl else " and ".join(str(part).rpartition(":")[2] for part in self.parts)

    def record(self) -> dict[str, Any]:
        """Return what bears on the picture, as plain JSON values."""
        parts = [{name: value for name, value in asdict(part).items() if value} for part in self.parts]
        record: dict[str, Any] = {"kind": self.kind, "applied": self.applied, "parts": parts}
        if isinstance(self.cdl, Grade):
            record["cdl"] = {name: grade_record(self.cdl)[name] for name in self.cdl.parameters}
        return record

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Transform":
        parts, cdl = tuple(Part(**part) for part in record["parts"]), record.get("cdl")
        return cls(record["kind"], parts, cdl and Grade(**cdl), record["applied"])
