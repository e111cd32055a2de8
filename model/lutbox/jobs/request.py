"""What is asked of a fit, whichever look it is for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from lutbox.devices.folder import check_device_destination, write_device_folder, write_device_look
from lutbox.devices.look import DeviceLook
from lutbox.devices.profile import Device
from lutbox.files.atomic import check_writable
from lutbox.formats.luts.writing import WRITABLE
from lutbox.hardware.bundle import Bundle, check_destination, write_bundle
from lutbox.jobs.keys import footage_key, job_key, stored_key
from lutbox.jobs.origins import keep_other_look, origin_of
from lutbox.looks.reference import Reference
from lutbox.optimisers.entry import optimise, optimise_within
from lutbox.optimisers.fitting import Progress
from lutbox.optimisers.for_device import check_settings, optimise_for_device
from lutbox.optimisers.settings import Settings
from lutbox.optimisers.sizing.candidates import Budget, families
from lutbox.pictures.footage import Frame
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.workers.batch import Job, Task


@dataclass(frozen=True)
class Request:
    """Everything about a fit but its reference. The names are those of `optimise_within` and `optimise_for_device`."""

    settings: Settings
    footage: Sequence[Frame] = ()
    budget: Budget | None = None
    max_error: float | None = None
    device: Device | None = None
    range_mode: str | None = None

    def __post_init__(self) -> None:
        if self.settings.fixed_format and (self.device or self.chooses_size):
            others = f"{setting('device')}, {setting('budget')} and {setting('max_error')}"
            raise LutboxError(f"{setting('like')} sets the format, so leave out {others}")
        if self.device and self.chooses_size:
            raise LutboxError(f"a device has its own size, so leave out {setting('budget')} and {setting('max_error')}")
        if self.device:
            check_settings(self.device, self.settings, self.range_mode)
        elif self.range_mode:
            raise LutboxError(f"{setting('range_mode')} goes with {setting('device')}")

    @property
    def chooses_size(self) -> bool:
        return self.budget is not None or self.max_error is not None

    @property
    def arguments(self) -> dict[str, Any]:
        """The fields, as `optimise_many` takes them."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def check_destination(self, path: Path) -> None:
        if self.device:
            check_device_destination(self.device, path)
            return
        check_destination(path)
        if path.suffix.lower() in WRITABLE and not path.is_dir():
            advice = f"give {setting('device')}, or use `convert()` on the bundle"
            warn(f"{path}: this will be a bundle, which is a folder. For a LUT file, {advice}")

    def fit(self, reference: Reference, progress: Progress = lambda done: None) -> Bundle | DeviceLook:
        shared: dict[str, Any] = {"footage": self.footage, "progress": progress}
        if self.device:
            return optimise_for_device(reference, self.device, self.settings, range_mode=self.range_mode, **shared)
        if self.chooses_size:
            return optimise_within(reference, self.settings, budget=self.budget, max_error=self.max_error, **shared)
        return optimise(reference, self.settings, **shared)

    @cached_property
    def key(self) -> str:
        """The resume key of every field. A budget's cost may be any function, so it counts by what it says."""
        budget = None
        if self.budget:
            costs = [self.budget.cost(trial.format) for trial in families(self.settings)[0]]
            budget = self.budget.amount, self.budget.unit, costs
        return job_key(*(self.arguments | {"footage": footage_key(self.footage), "budget": budget}).values())

    def task(self, name: str, load: Callable[[], Reference], folder: Path) -> Task:
        """A batch's task, which fits one look into `folder` unless that holds the result already."""

        def prepare() -> Job | None:
            reference = load()
            key = job_key(reference.identity, reference.cdl, reference.cdl_space, reference.display, self.key)
            if stored_key(folder) == key:
                return None
            if self.device:
                check_writable(folder, folder=True)
            else:
                check_destination(folder)
            return Job(partial(self.fit, reference), partial(store_in_batch, reference, folder, {"job": key}, name))

        return Task(name, prepare)


def store_in_batch(
    reference: Reference, path: Path, notes: dict[str, Any], name: str, look: Bundle | DeviceLook
) -> None:
    """Store a look that was fitted to `reference`, in a folder whose name lutbox chose."""
    keep_other_look(path, look.cdl, origin := origin_of(reference, path))
    store(look, path, notes | {"origin": origin}, name)


def store(look: Bundle | DeviceLook, path: Path, notes: dict[str, Any], name: str = "") -> None:
    """A look that has a `name` is one of a batch. It is a folder, even if that name is night.cube."""
    if isinstance(look, Bundle):
        write_bundle(replace(look, options=look.options | notes), path)
    elif name:
        write_device_folder(look, path, notes, name)
    else:
        write_device_look(look, path, notes)
