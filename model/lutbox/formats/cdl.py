"""ASC CDL files: .cc, .ccc and .cdl."""

from pathlib import Path

import PyOpenColorIO as ocio

from lutbox.colour.lut import Lut
from lutbox.colour.ocio import OcioStage
from lutbox.formats.clf import read_processor
from lutbox.support.errors import LutboxError, warn
from lutbox.support.source import Source, open_source

SUFFIXES = ".cc", ".ccc", ".cdl"


def read(source: Source) -> Lut:
    """The file's first correction, clamped to 0..1 as version 1.2 of the ASC's specification has it."""
    if (count := source.text().count("</ColorCorrection>")) > 1:
        warn(f"{source.path}: holds {count} corrections; using the first")
    (step, *_) = list(read_processor(source).createGroupTransform()) or [ocio.CDLTransform()]
    if isinstance(step, ocio.CDLTransform):
        step.setStyle(ocio.CDL_ASC)
    return Lut((OcioStage(ocio.Config.CreateRaw().getProcessor(step)),))


def read_cdl(path: str | Path) -> Lut:
    source = open_source(Path(path), SUFFIXES)
    if source.suffix not in SUFFIXES:
        raise LutboxError(f"{path}: an ASC CDL is a {', '.join(SUFFIXES)} file")
    return read(source)
