"""A grade as OpenColorIO runs it."""

from lutbox.colour.grade import Grade
from lutbox.transforms.steps import Step


def grade_step(grade: Grade, *, clamped: bool = True) -> Step:
    """The grade as a stage of a `Lut`, which CLF keeps as an ASC_CDL node.

    In a working space it is not `clamped`: any value may pass, and the power leaves those below zero as they are.
    """
    import PyOpenColorIO as ocio  # `lutbox grade` needs none of it

    from lutbox.transforms.ocio import OcioStage

    step = ocio.CDLTransform(slope=grade.slope, offset=grade.offset, power=grade.power, sat=grade.saturation)
    step.setStyle(ocio.CDL_ASC if clamped else ocio.CDL_NO_CLAMP)
    return OcioStage(ocio.Config.CreateRaw().getProcessor(step))
