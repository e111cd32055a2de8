"""A shot's bundle, made from the show's without a fit."""

from dataclasses import replace
from functools import partial

from lutbox.colour.grade import Grade, check_space
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.tables import with_grade_words
from lutbox.looks.amf_warning import held_to_amf
from lutbox.support.errors import LutboxError, setting

_BATCH_NOTES = "job", "show", "origin"  # which do not hold for a bundle that no batch made
NO_GRADE_STAGE = f"this bundle has no grade stage; one comes from optimise {setting('grade', True)}"


def with_grade(bundle: Bundle, grade: Grade) -> Bundle:
    """`options["measured_with"]` names the grade that the result's `error` was measured with."""
    if not (stage := bundle.format.grade_stage):
        raise LutboxError(NO_GRADE_STAGE)
    check_space(grade, bundle.cdl_space)
    grade = held_to_amf(grade, bundle.reference.get("chain", {}), partial(with_grade, bundle))
    words = stage.words(
        grade, stage.signal(bundle.tables.content) if bundle.format.working_space else bundle.input_range
    )
    options = {name: value for name, value in bundle.options.items() if name not in _BATCH_NOTES}
    options.setdefault("measured_with", bundle.cdl.label if bundle.cdl else "no grade")
    return replace(bundle, tables=with_grade_words(bundle.tables, words), cdl=grade, options=options)
