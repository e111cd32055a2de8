"""Holding a CDL that came from an AMF to the rest of that AMF, wherever it is put into a look."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from lutbox.colour.grade import Grade
from lutbox.support.errors import LutboxError, warn


def held_to_amf(
    grade: Grade, names: Mapping[str, Any], graded: Callable[[Grade], Any], *, refuse: bool = False
) -> Grade:
    """Warn if `grade` is from an AMF that may disagree with a look. Return it, marked as checked.

    Args:
        names: The look's `Chain.names`.
        graded: Gives the look under a grade.
        refuse: Raise `LutboxError` where they do disagree.
    """
    if not (path := grade._amf):
        return grade
    from lutbox.looks.amf_agreement import check_amf  # which loads OpenColorIO

    checked = replace(grade, _amf=None)
    try:
        for doubt in check_amf(path, names, lambda: graded(checked)):
            warn(f"{path}: only its CDL is used, and {doubt}")
    except LutboxError as error:
        if refuse:
            raise
        warn(f"{error}. Only its CDL is used")
    return checked
