"""A look as the files of a device's nodes, and the model of a device that has loaded them."""

from dataclasses import dataclass, field, replace

import numpy as np

from lutbox.colour.grade import Grade
from lutbox.colour.ranges import FILE_TOP, RANGES, code_limits, to_levels, to_signal
from lutbox.devices.profile import Device
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Cube, Curves, Matrix, Step

GRADE_CURVES, GRADE_MATRIX = "0a_grade_1d.cube", "0b_grade.ajamtx"
PRE, CUBE, POST, BARE = "1_pre_1d.cube", "2_3d.cube", "3_post_1d.cube", "look.cube"
IN_ORDER = GRADE_CURVES, GRADE_MATRIX, PRE, CUBE, BARE, POST
# A mode whose name ends so is the device's mode of the name before it, on a box that turns out not to stretch that.
UNSCALED = "/unscaled"


@dataclass(frozen=True)
class Levels:
    """How a device's LUTs meet the signal.

    Attributes:
        mode: The device's range mode, which stretches some of the cable's codes over its LUTs. None if it has none.
        input_range, output_range: Where black and white lie among the cable's codes.
        camera: The camera's levels. With `data`, a mode's input range is `full`, as the camera uses every code.
    """

    mode: str | None
    input_range: str
    output_range: str
    camera: str = field(default="video", repr=False)  # earlier resume keys are made from the repr

    @property
    def stretches(self) -> bool:
        """Whether they are a bare cube's, over which the device stretches video black and white."""
        return not self.mode and self.input_range == self.output_range == "full"

    @property
    def mode_on_device(self) -> str | None:
        return self.mode and self.mode.removesuffix(UNSCALED)


def choose_levels(
    device: Device, mode: str | None, input_range: str, output_range: str, camera: str = "video"
) -> Levels:
    """`full` stands for the widest signal that the mode holds, or for the range that a bare cube's profile gives.

    Without a `mode` it is the device's first, or its widest if a signal range is given or the camera has data levels.
    """
    if not device.ranges:
        if mode:
            raise LutboxError(f"{device.label} has no range modes to choose from")
        own = {"input_range": device.input_range, "output_range": device.output_range}
        given = {"input_range": input_range, "output_range": output_range}
        return Levels(None, **own | {side: name for side, name in given.items() if name != "full"}, camera=camera)
    modes = {name.lower(): name for name in device.ranges}
    widest = max(device.ranges, key=lambda name: np.ptp(device.ranges[name]))
    if camera == "data" and not mode and output_range == "full":
        output_range = "legal"
    default = next(iter(device.ranges)) if input_range == output_range == "full" else widest
    if (chosen := modes.get((mode or default).lower().replace("–", "-"))) is None:
        raise LutboxError(f"{device.label} has no range {mode!r}: choose from {', '.join(device.ranges)}")
    low, high = device.ranges[chosen]
    held = [name for name in RANGES if low <= code_limits(name, 10)[0] and code_limits(name, 10)[1] <= high]
    usual = "legal" if chosen.endswith(UNSCALED) else held[0]
    sides = [usual if name == "full" else name for name in (input_range, output_range)]
    if clipped := [name for name in sides if name not in held]:
        raise LutboxError(
            f"{device.label}: its range {chosen} would clip a signal in {clipped[0]} range; choose {widest}"
        )
    return Levels(chosen, "full" if camera == "data" else sides[0], sides[1], camera)


def fitted_range(device: Device, levels: Levels, signal_range: str) -> str:
    """The range to fit one side in. A signal that just fills the mode has the LUTs' whole domain."""
    return "full" if levels.mode and device.ranges[levels.mode] == code_limits(signal_range, 10) else signal_range


def camera_range(device: Device, levels: Levels) -> str:
    """Return the range to fit the input in."""
    if levels.camera != "data":
        return fitted_range(device, levels, levels.input_range)
    return "data/full" if levels.stretches and not device.in_camera else "data"


def _domain(device: Device, levels: Levels, signal_range: str) -> tuple[int, int]:
    """The fit's codes that lie at the two ends of the LUTs."""
    if levels.mode is None or fitted_range(device, levels, signal_range) == "full":
        return code_limits("full", device.bits)
    limits = {code_limits(name, 10): code_limits(name, device.bits) for name in RANGES}
    low, high = device.ranges[levels.mode]
    return limits.get((low, high), (low << device.bits >> 10, high << device.bits >> 10))


class Nodes:
    """The nodes of one device at chosen levels. Inputs and outputs are the codes of the fit."""

    def __init__(self, device: Device, levels: Levels) -> None:
        self._device, self._top = device, (1 << device.bits) - 1
        self.input_range = camera_range(device, levels)
        self.output_range = fitted_range(device, levels, levels.output_range)
        self._taken, self._given = (_domain(device, levels, side) for side in (levels.input_range, levels.output_range))
        if levels.camera == "data" and levels.mode:
            low, high = (round(code * self._top / FILE_TOP) for code in device.ranges[levels.mode])
            self._taken = low, high

    def _rounded(self, values: Floats) -> Floats:
        return np.round(np.clip(values, 0, 1) * self._top) / self._top

    def _input_codes(self, entries: int) -> Floats:
        return np.linspace(*self._taken, entries)[:, None].repeat(3, axis=1)

    def show_files(self, steps: tuple[Step, ...], graded: bool) -> dict[str, Step]:
        """From a fit's steps. Where those lack a curve that the device has, that curve is straight."""
        device, top = self._device, self._top
        at, cube = next((at, step) for at, step in enumerate(steps) if isinstance(step, Cube))
        files: dict[str, Step] = {}
        if device.pre_entries:
            codes = self._input_codes(device.pre_entries)
            if graded:  # this is where a grade's last clamp happens
                codes = np.clip(codes, *code_limits(self.input_range, device.bits))
            files[PRE] = Curves.even(self._rounded(Lut(steps[:at])(codes / top)))
        name = CUBE if device.pre_entries or device.post_entries else BARE
        files[name] = Cube(np.round(cube.table * top) / top, trilinear=device.interpolation == "trilinear")
        if device.post_entries:
            codes = Lut(steps[at + 1 :])(np.linspace(0, 1, device.post_entries)[:, None].repeat(3, axis=1)) * top
            files[POST] = Curves.even(self._rounded((codes - self._given[0]) / np.ptp(self._given)))
        return files

    def grade_files(self, grade: Grade) -> dict[str, Step]:
        """The matrix's rows sum to one, so it needs no offsets wherever black lies."""
        bits = self._device.bits
        signal = to_signal(self._input_codes(self._device.pre_entries), self.input_range, bits)
        codes = to_levels(grade.channel_curves(signal), self.input_range, bits)
        curves = Curves.even(self._rounded((codes - self._taken[0]) / np.ptp(self._taken)))
        return {GRADE_CURVES: curves, GRADE_MATRIX: Matrix(grade.saturation_matrix.round(6))}

    def run(self, files: dict[str, Step], codes: Ints | Floats) -> Floats:
        """The model of the device: each node in floats, rounded to its depth."""
        values = self.through(files, (codes - self._taken[0]) / np.ptp(self._taken))
        return np.floor(self._given[0] + values * np.ptp(self._given) + 0.5)

    def through(self, files: dict[str, Step], values: Floats) -> Floats:
        """The nodes alone, whose domain is 0 to 1 at both ends."""
        values = self._rounded(values)
        for step in files.values():
            values = np.floor(np.clip(step(values), 0, 1) * self._top + 0.5) / self._top
        return values

    def shown(self, files: dict[str, Step], signal: Floats) -> Floats:
        """`run`, from signals to signals."""
        codes = np.floor(to_levels(signal, self.input_range, self._device.bits) + 0.5)
        return to_signal(self.run(files, codes), self.output_range, self._device.bits)

    def float_twin(self, files: dict[str, Step]) -> tuple[Step, ...]:
        """`shown` without its roundings. The scaling between signals and nodes is folded into the outer two."""
        steps, bits = list(files.values()), self._device.bits
        domain = to_signal(self._input_codes(2), self.input_range, bits)
        low, high = to_signal(self._given, self.output_range, bits)
        if isinstance(first := steps[0], Cube):
            steps[0] = replace(first, domain=domain)
        elif isinstance(first, Curves):
            steps[0] = Curves.even(first.outputs, domain)
        if isinstance(last := steps[-1], Cube):
            steps[-1] = replace(last, table=low + last.table * (high - low))
        elif isinstance(last, Curves):
            steps[-1] = replace(last, outputs=low + last.outputs * (high - low))
        return tuple(steps)


def as_trilinear(files: dict[str, Step]) -> dict[str, Step]:
    return {name: replace(step, trilinear=True) if isinstance(step, Cube) else step for name, step in files.items()}
