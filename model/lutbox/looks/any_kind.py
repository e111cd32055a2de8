"""The methods of `Look` as functions."""

from collections.abc import Mapping
from typing import Any, cast, overload

from lutbox.colour.grade import Grade
from lutbox.devices.look import DeviceFacts, DeviceLook
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.records import BundleFacts
from lutbox.looks.reference import Reference
from lutbox.transforms.look import AnyLook, Look
from lutbox.transforms.lut import Lut, LutFacts


@overload
def describe(look: Bundle) -> BundleFacts: ...
@overload
def describe(look: DeviceLook) -> DeviceFacts: ...
@overload
def describe(look: Lut | Reference) -> LutFacts: ...
@overload
def describe(look: Look) -> Mapping[str, Any]: ...
def describe(look: Look) -> Mapping[str, Any]:
    """Return what `lutbox info` shows of any look, as a dict."""
    return Look.of(look).describe()


def with_grade(bundle: AnyLook, grade: Grade) -> AnyLook:
    """Return any look with `grade` in place of any that it had. A fitted one needs `Settings.grade`.

    A fitted look keeps its format, and its `error` is not measured again. A bundle's `options["measured_with"]` names
    the grade that it was measured with.
    """
    return cast(AnyLook, Look.of(bundle).with_grade(grade))
