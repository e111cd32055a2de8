"""A look as a device holds it."""

from dataclasses import KW_ONLY, asdict, dataclass, field, replace
from functools import partial
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from lutbox.colour.display import Display
from lutbox.colour.grade import Grade, check_space, grade_record
from lutbox.devices.nodes import BARE, CUBE, GRADE_CURVES, Levels, Nodes
from lutbox.devices.profile import Device
from lutbox.hardware.records import FitError, ReferenceIdentity, fitted_chain, unrecorded
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, setting
from lutbox.transforms.chain import Chain
from lutbox.transforms.look import CodeModel, Look
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Step, describe_step


class DeviceFacts(TypedDict):
    """What `describe` gives for a device's look. `device`, `levels`, `display` and `cdl` hold the fields of each."""

    kind: Literal["device"]
    size: int
    device: dict[str, Any]
    levels: dict[str, Any]
    files: list[str]
    stages: list[str]
    chain: list[str]
    cdl: dict[str, Any] | None
    display: dict[str, Any] | None
    error: FitError


@dataclass(frozen=True)
class DeviceLook(Look):
    """A look for a device. Call it with signals, shaped (..., 3), to run the model of the device.

    Attributes:
        files: Each file's name and content, in the order of the device's nodes.
        error: As in a bundle's manifest, through a model of the device. Its `uniform` is a plain bake of that size.
        levels: The range mode and the signal that the files are made for.
        cdl: The grade that is in the grade nodes, or without those, the one that was fitted as part of the look.
        cdl_space: The working space in which that was fitted in, or None for the camera's own signal.
        display: What the output means. It is None for a folder whose record is too old to say.
        trilinear_error: What `error["mean3std"]` becomes if the device is set to trilinear interpolation.
        reference: The identity of what it was fitted to. It is empty if that has no chain, or the record is too old.
    """

    device: Device
    files: dict[str, Lut]
    error: FitError
    _: KW_ONLY
    levels: Levels = Levels(None, "full", "full")  # noqa: RUF009
    cdl: Grade | None = None
    cdl_space: str | None = None
    display: Display | None = None
    trilinear_error: float | None = None
    reference: ReferenceIdentity = field(default_factory=unrecorded, compare=False)
    _KIND, _SOURCE = "a device's look", "`optimise_for_device()` fits one"

    @property
    def nodes(self) -> Nodes:
        return Nodes(self.device, self.levels)

    @property
    def steps(self) -> dict[str, Step]:
        """What each node holds."""
        return {name: lut.stages[0] for name, lut in self.files.items()}

    def __call__(self, signal: ArrayLike) -> Floats:
        values = np.asarray(signal, dtype=float)
        return self.nodes.shown(self.steps, np.nan_to_num(values.reshape(-1, 3))).reshape(values.shape)

    @property
    def chain(self) -> Chain:
        """The chain that it was fitted to, with the grade that it has now."""
        return fitted_chain(self.reference, self.cdl_space, self.cdl, live=self.takes_grades)

    @property
    def output_on_cable(self) -> str:
        return "legal" if self.levels.stretches else self.levels.output_range

    @property
    def takes_grades(self) -> bool:
        return GRADE_CURVES in self.files

    def describe(self) -> DeviceFacts:
        return {
            "kind": "device",
            "size": self.device.size,
            "device": asdict(self.device),
            "levels": asdict(self.levels),
            "files": list(self.files),
            "stages": list(map(describe_step, self.steps.values())),
            "chain": self.chain.parts(),
            "cdl": grade_record(self.cdl) if self.cdl else None,
            "display": asdict(self.display) if self.display else None,
            "error": self.error,
        }

    def _with_grade(self, grade: Grade) -> "DeviceLook":
        if not self.takes_grades:
            raise LutboxError(f"this look uses no grade nodes; fit the show LUT with {setting('grade', True)}")
        return replace(self, files=self.files | grade_files(self.device, self.levels, grade), cdl=grade)

    def _as_lut(self) -> Lut:
        title = self.files.get(CUBE, self.files.get(BARE, Lut(()))).title
        title = f"{self.cdl.label} over {title}" if self.cdl and self.takes_grades else title
        return Lut.from_steps(self.nodes.float_twin(self.steps), title, self)

    @property
    def code_model(self) -> CodeModel:
        nodes = self.nodes
        return CodeModel.of_floats(
            partial(nodes.run, self.steps), self.device.bits, nodes.input_range, nodes.output_range
        )

    @property
    def resume_key(self) -> object:
        tables = [lut.fingerprint for lut in self.files.values()]
        return self.device, self.levels, tables, *["data"] * (self.levels.camera == "data")


def grade_files(device: Device, levels: Levels, grade: Grade) -> dict[str, Lut]:
    """A shot's two files, which go over a show LUT that was fitted with `Settings.grade`."""
    check_space(grade, None)
    return {name: Lut((step,), grade.label) for name, step in Nodes(device, levels).grade_files(grade).items()}
