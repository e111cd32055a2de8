"""The options that say what a fit is for, and the combinations of them that are refused."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from lutbox.optimisers.settings import Settings
from lutbox.support.errors import LutboxError, setting
from lutbox.support.options import given, option

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lutbox.jobs.request import Request
    from lutbox.optimisers.sizing.candidates import Budget
    from lutbox.pictures.footage import Frame

# A device has its own size, stages and widths, but leaves these to the user.
_FREE_ON_A_DEVICE = "headroom", "grade", "input_range", "output_range", "effort", "seed", "keep_format"


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """What decides a fit's format in place of `Settings`: a core that is built, an error to reach, or a device."""

    like: Path | None = option(
        None, "BUNDLE", "Take the format and ranges of this bundle, or of a folder that `rtl` or `board` wrote."
    )
    max_error: float | None = option(
        None, None, "Choose the smallest LUT whose ΔICtCp mean3std is within this on every class of picture."
    )
    device: str | None = option(None, "NAME", "Write the files for an existing box from `lutbox list`, and no bundle.")
    interpolation: str | None = option(None, "KIND", "How the device interpolates: tetrahedral or trilinear.")
    range_mode: str | None = option(
        None, "MODE", "The range mode that the device will be set to; see `lutbox list`.", key="device_range"
    )

    def request(self, settings: Settings, budget: "Budget | None", footage: "Sequence[Frame]") -> "Request":
        """Put the options together. Raise `LutboxError` for any that contradict each other, or would have no effect."""
        from lutbox.devices.profile import load_device
        from lutbox.jobs.request import Request
        from lutbox.optimisers.sizing.like import settings_like

        asked, device = given(settings), load_device(self.device) if self.device else None
        if "size" in asked and (budget or self.max_error is not None):
            raise LutboxError(
                f"{setting('budget')} and {setting('max_error')} choose the size, so leave out {setting('size')}"
            )
        if "size" in asked and self.like:
            raise LutboxError(f"{setting('like')} sets the size, so leave out {setting('size')}")
        if self.interpolation and not device:
            raise LutboxError(f"{setting('interpolation')} goes with {setting('device')}")
        if device:
            own = {"method": "joint", "input_bits": device.bits, "output_bits": device.bits}
            if any(name not in _FREE_ON_A_DEVICE and own.get(name) != value for name, value in asked.items()):
                raise LutboxError(f"{setting('device')} sets the size, the method, the stages and the widths")
            device = replace(device, interpolation=self.interpolation) if self.interpolation else device
        settings = settings_like(self.like, settings) if self.like else settings
        return Request(settings, footage, budget, self.max_error, device, self.range_mode)
