"""The Common LUT Format (Academy S-2014-006), CTF, and OpenColorIO's other formats, all through OpenColorIO."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import PyOpenColorIO as ocio

from lutbox.files.source import Source
from lutbox.formats.text import one_line
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.lut import Lut
from lutbox.transforms.ocio import OCIO_ERRORS, OcioStage
from lutbox.transforms.steps import UNIT_DOMAIN, Cube, Curves, Matrix, Step

LARGEST_SIZE = 129  # OpenColorIO's limit
# The input of each entry of a table over every half float, with NaN as 0 and the infinities as the largest numbers.
_HALF_FLOATS = np.nan_to_num(np.arange(1 << 16, dtype=np.uint16).view(np.float16)).astype(float)
_XML = ".clf", ".ctf"


def _read_processor(source: Source) -> Any:
    """OpenColorIO's reading of a file. XML is first put into the one encoding that it always takes."""
    data = source.data
    if source.suffix in _XML:
        text = source.text()
        _refuse_nan(source.path, text)
        data = re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", text, count=1, flags=re.DOTALL).rstrip().encode() + b"\n"
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"lut{source.suffix}")
        copy.write_bytes(data)
        config = ocio.Config.CreateRaw()
        config.setSearchPath(str(source.path.resolve().parent))  # for a CTF's references
        logged: list[str] = []
        ocio.SetLoggingFunction(logged.append)
        try:
            processor = config.getProcessor(ocio.FileTransform(str(copy), interpolation=ocio.INTERP_TETRAHEDRAL))
        except OCIO_ERRORS as error:
            cause = str(error).replace(str(copy), source.path.name).split("with the following errors:")[-1]
            raise LutboxError(f"{source.path}: {' '.join(cause.split())}") from error
        finally:
            ocio.ResetToDefaultLoggingFunction()
            ocio.ClearAllCaches()
    for message in (line for line in logged if "Interpolation specified" not in line):  # that is lutbox's own request
        cause = " ".join(re.sub(r"^\[OpenColorIO \w+\]:", "", message).replace(str(copy), source.path.name).split())
        if re.search(r"element '(ASC_SOP|ASC_SAT|SOPNode|SatNode|Slope|Offset|Power|Saturation)'", cause, re.I):
            raise LutboxError(f"{source.path}: part of its CDL would be left out: {cause}")
        warn(f"{source.path}: {cause}")
    return processor


def _refuse_nan(path: Path, text: str) -> None:
    """Only a table over every half float has a place for NaN and infinity."""
    for match in re.finditer(r"<(?:Array|Slope|Offset|Power|Saturation)\b[^<>]*>([^<]*)", text):
        bad = re.search("nan|inf", match[1], re.IGNORECASE)
        if bad and "halfDomain" not in text[max(text.rfind("<LUT", 0, match.start()), 0) : match.start()]:
            line = text.count("\n", 0, match.start(1) + bad.start()) + 1
            raise LutboxError(f"{path}, line {line}: {bad[0]} is not a finite number")


def read(source: Source) -> Lut:
    """Plain tables become lutbox's own stages, so that they can be written again unchanged."""
    processor = _read_processor(source)
    group = processor.createGroupTransform()
    return Lut(tuple(_stage(step, source.suffix) for step in group), group.getFormatMetadata().getName())


def _stage(step: Any, suffix: str) -> Step:
    forward = step.getDirection() == ocio.TRANSFORM_DIR_FORWARD
    if forward and isinstance(step, ocio.Lut3DTransform):
        table = step.getData().astype(float).reshape(*[step.getGridSize()] * 3, 3)
        return Cube(table, trilinear=step.getInterpolation() not in (ocio.INTERP_TETRAHEDRAL, ocio.INTERP_BEST))
    # An ICC profile's matrix feeds a curve so steep that only OpenColorIO's own arithmetic gives OpenColorIO's result.
    if forward and isinstance(step, ocio.MatrixTransform) and not any(step.getOffset()) and suffix in _XML:
        rows = np.reshape(step.getMatrix(), (4, 4))
        if not rows[:3, 3].any():
            return Matrix(rows[:3, :3])
    curves = isinstance(step, ocio.Lut1DTransform) and not step.getInputHalfDomain()
    if forward and curves and step.getHueAdjust() == ocio.HUE_NONE:
        return Curves.even(step.getData().astype(float).reshape(-1, 3))
    if forward and isinstance(step, ocio.RangeTransform) and step.hasMinInValue() and step.hasMaxInValue():
        ends = [step.getMinInValue(), step.getMaxInValue()], [step.getMinOutValue(), step.getMaxOutValue()]
        return Curves(*(np.array(pair)[:, None].repeat(3, axis=1) for pair in ends))
    return OcioStage(ocio.Config.CreateRaw().getProcessor(step))


def can_write(lut: Lut, suffix: str) -> bool:
    try:
        write(lut, suffix, trial=True)
    except (*OCIO_ERRORS, TypeError):
        return False
    return True


def write(lut: Lut, suffix: str, trial: bool = False) -> bytes:
    group = ocio.GroupTransform()
    for stage in lut.stages:
        for step in _steps(stage, trial):
            group.appendTransform(step)
    group.getFormatMetadata().setName(one_line(lut.title))
    name = "Academy/ASC Common LUT Format" if suffix == ".clf" else "Color Transform Format"
    return str(group.write(name, ocio.Config.CreateRaw())).encode()


def in_single_precision(lut: Lut) -> Callable[[Floats], Floats]:
    """`lut` for pictures, which may overwrite its `float32` input. OpenColorIO runs it, unless that would resample."""
    if any(isinstance(stage, Curves) and stage.evened() is not stage for stage in lut.stages):
        return lut
    try:
        group = ocio.GroupTransform([step for stage in lut.stages for step in _steps(stage, False)])
        processor = ocio.Config.CreateRaw().getProcessor(group).getOptimizedCPUProcessor(ocio.OPTIMIZATION_LOSSLESS)
    except (*OCIO_ERRORS, TypeError):  # a stage that OpenColorIO has no form for
        return lut

    def run(rgb: Floats) -> Floats:
        processor.applyRGB(rgb)
        return rgb

    return run


def _suits_half_floats(curves: Curves) -> bool:
    """Whether its inputs crowd about zero too closely for even entries, as those of a curve over linear light do."""
    closest, largest = np.diff(curves.inputs, axis=0).min(), np.abs(curves.inputs).max()
    return bool(closest < np.ptp(curves.inputs) / (1 << 22) and largest <= np.finfo(np.float16).max)


def _steps(stage: Step, trial: bool) -> list[Any]:
    if isinstance(stage, OcioStage):
        return list(stage.processor.createGroupTransform())
    if isinstance(stage, Matrix):
        return [ocio.MatrixTransform(np.pad(stage.rows, (0, 1)).ravel() + np.eye(1, 16, 15)[0])]
    if isinstance(stage, Curves) and _suits_half_floats(stage):
        table = ocio.Lut1DTransform(length=len(_HALF_FLOATS), inputHalfDomain=True)
        table.setData(stage(_HALF_FLOATS[:, None].repeat(3, axis=1)).astype(np.float32).ravel())
        table.setFileOutputBitDepth(ocio.BIT_DEPTH_F32)
        return [table]
    if isinstance(stage, Curves):
        stage = stage.evened()
        table, values = ocio.Lut1DTransform(), stage.outputs
    elif isinstance(stage, Cube) and len(set(stage.table.shape[:3])) == 1 and len(stage.table) <= LARGEST_SIZE:
        table, values = ocio.Lut3DTransform(), stage.table
        table.setInterpolation(ocio.INTERP_LINEAR if stage.trilinear else ocio.INTERP_TETRAHEDRAL)
    else:
        raise TypeError("this stage has no CLF form")
    if not trial:
        table.setData(values.astype(np.float32).ravel())
    table.setFileOutputBitDepth(ocio.BIT_DEPTH_F32)
    low, high = stage.domain
    if (stage.domain == UNIT_DOMAIN).all():
        return [table]
    if np.ptp(low) == np.ptp(high) == 0:
        return [ocio.RangeTransform(low[0], high[0], 0, 1), table]
    return [ocio.MatrixTransform.Fit([*low, 0], [*high, 1], [0] * 4, [1] * 4), table]
