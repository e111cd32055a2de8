"""A grade: the ten numbers of an ASC Color Decision List (CDL)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any

import numpy as np

from lutbox.colour.working import CAMERA_SIGNAL
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, setting

LUMA = np.array([0.2126, 0.7152, 0.0722])  # the ASC's weights for saturation


@dataclass(frozen=True)
class Grade:
    """Each channel becomes (signal · slope + offset) ^ power, and then saturation is applied.

    Signals are clamped to 0..1 before the power and at the end, as in version 1.2 of the ASC's specification.
    In an ACES working space, which is a matter for the look that takes the grade, they are not.

    Attributes:
        slope, offset, power: For red, green and blue.
        name, file: The correction's id, and the name of the file that it came from.
        space: The working space that its file states for it, as an AMF does. It is then refused in any other.

    >>> Grade(slope=(2, 1, 1))(np.array([0.25, 0.25, 0.25])).round(6).tolist()
    [0.5, 0.25, 0.25]
    """

    slope: Sequence[float] = (1.0, 1.0, 1.0)
    offset: Sequence[float] = (0.0, 0.0, 0.0)
    power: Sequence[float] = (1.0, 1.0, 1.0)
    saturation: float = 1.0
    _: KW_ONLY
    name: str = field(default="", compare=False)
    file: str = field(default="", compare=False)
    space: str | None = field(default=None, compare=False, repr=False)
    # Holds a graded look against the AMF that the grade is from; see `Look.with_grade`.
    _check: Callable[[Any], None] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("slope", "offset", "power"):
            if np.shape(getattr(self, name)) != (3,):
                raise LutboxError(f"{self.label}: its {name} needs three numbers, for red, green and blue")
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        object.__setattr__(self, "saturation", float(self.saturation))
        for name, values in self.parameters.items():
            if not all(map(math.isfinite, values)):
                raise LutboxError(f"{self.label}: its {name} is not a finite number")
            if name != "offset" and (min(values) < 0 or (name == "power" and min(values) == 0)):
                least = "above 0" if name == "power" else "0 or more"
                raise LutboxError(f"{self.label}: its {name} must be {least}, not {min(values):g}")

    @property
    def parameters(self) -> dict[str, Sequence[float]]:
        return {"slope": self.slope, "offset": self.offset, "power": self.power, "saturation": (self.saturation,)}

    @property
    def label(self) -> str:
        """What messages call it."""
        return "#".join(filter(None, [self.file, self.name])) or "the grade"

    def __str__(self) -> str:
        numbers = (f"{name} {' '.join(f'{value:g}' for value in values)}" for name, values in self.parameters.items())
        return ", ".join(numbers)

    def __call__(self, signal: Floats) -> Floats:
        return saturated(self.channel_curves(signal), self.saturation)

    def channel_curves(self, signal: Floats) -> Floats:
        """Slope, offset and power, without the saturation."""
        return np.asarray(np.clip(signal * self.slope + self.offset, 0, 1) ** self.power)

    @property
    def saturation_matrix(self) -> Floats:
        return self.saturation * np.eye(3) + (1 - self.saturation) * LUMA


def saturated(signal: Floats, saturation: float | Floats) -> Floats:
    luma = (signal * LUMA).sum(axis=-1, keepdims=True)
    return np.clip(luma + saturation * (signal - luma), 0, 1)


def grade_record(grade: Grade) -> dict[str, Any]:
    """Return `grade` as manifests hold it, without the space, which a look records. `Grade(**record)` gives it back."""
    fields = {name: value for name, value in asdict(grade).items() if name not in ("space", "_check")}
    return {name: list(value) if isinstance(value, tuple) else value for name, value in fields.items()}


def check_space(grade: Grade, space: str | None) -> None:
    """For a grade that is about to be applied in `space`, which is None for the camera's own signal."""
    if grade.space and grade.space != space:
        raise LutboxError(
            f"{grade.label}: is a CDL in {grade.space}, but this look's grade works on {space or CAMERA_SIGNAL}; "
            f"it needs one that was made with {setting('cdl_space', grade.space)}"
        )
