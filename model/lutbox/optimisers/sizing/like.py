"""Settings for a core that is already built."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from lutbox.hardware.built import built_for
from lutbox.hardware.bundle import Bundle
from lutbox.optimisers.settings import Settings
from lutbox.support.errors import LutboxError, setting
from lutbox.support.options import given


def settings_like(like: Bundle | str | Path, settings: Settings) -> Settings:
    """Return `settings` with the format and the ranges of `like`. Any that the user gave must agree with those."""
    built, name = built_for(like), str(like) if isinstance(like, str | Path) else "that bundle"
    fmt = built.format
    fixed: dict[str, Any] = {
        **{field: getattr(fmt, field) for field in ("size", "input_bits", "vertex_bits", "output_bits", "grade")},
        "input_range": built.input_range,
        "output_range": built.output_range,
    }
    stages: dict[str, Any] = {
        "shapers": fmt.shapers,
        "output_curve": fmt.curve_segments > 0,
        "matrix": fmt.matrix,
        "detail": fmt.detail_vertices > 0,
        "detail_vertices": fmt.detail_vertices or None,
    }
    for field, value in given(settings).items():
        if (own := (fixed | stages).get(field, value)) != value:
            raise LutboxError(
                f"{name}: its {field.replace('_', ' ')} is {_in_words(own)}, and not {_in_words(value)}; "
                f"{setting('like')} sets the format and the ranges, so leave those out"
            )
    if built.has_rgb_ports and built.input_range == "full":  # such ports convert no levels, so a look brings its own
        del fixed["input_range"]
    if settings.method == "paper":
        paper = replace(settings, **fixed).format
        if fmt.ungraded != paper.ungraded:  # the grade is fixed above, and the reference decides what lies ahead of it
            raise LutboxError(f"{name}: the paper method cannot fill that format")
    if settings.method == "joint":  # the other methods have no options for stages
        fixed |= stages
    return replace(settings, **fixed, keep_format=True, fixed_format=fmt)


def _in_words(value: object) -> str:
    return "on" if value is True else "off" if value is False or value is None else str(value)
