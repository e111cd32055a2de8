"""Writing a look in another format, with what that costs measured."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lutbox.colour.display import Display
from lutbox.colour.grade import Grade, check_space
from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.colour.ranges import to_signal
from lutbox.colour.working import CAMERA_SIGNAL, working_space
from lutbox.formats import cdl
from lutbox.formats.amf.reading import AMF_SUFFIX
from lutbox.formats.luts.reading import read_lut
from lutbox.formats.luts.writing import as_written, write_lut
from lutbox.support.errors import LutboxError, gathered_warnings, setting
from lutbox.transforms.chain import Chain
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.lut import Lut


@dataclass(frozen=True)
class Conversion:
    """What a written file gives when read back, against its source, on random inputs over the source's domain.

    Attributes:
        size: The size of the file's 3D table, if it has one.
        resampled: Whether any stage had to be resampled.
        largest_difference: In any channel, with white at 1.
        error: ΔICtCp, if the display is known.
    """

    size: int | None
    resampled: bool
    largest_difference: float
    error: ErrorStats | None


def convert(look: Look, path: str | Path, *, size: int | None = None, display: Display | None = None) -> Conversion:
    """Write a look with `write_lut`, read the file back, and measure it.

    A bundle or a device's look is measured against its model. A .cc, .ccc or .cdl file gets just the look's grade,
    exactly. An .amf gets the ACES chain that the look was made from, with any files that it needs beside it.
    """
    look, path, suffix = Look.of(look), Path(path), Path(path).suffix.lower()
    if size is not None and suffix in (*cdl.SUFFIXES, AMF_SUFFIX):
        raise LutboxError(f"{path}: holds no table, so leave out {setting('size')}")
    chain, lut, display = chain_of(look), Lut.of(look), display or look.display
    if suffix in cdl.SUFFIXES:
        if chain.grade is None:
            raise LutboxError(f"{path}: the look has no grade to write; one is given with {setting('cdl')}")
        cdl.write_grade(chain.grade, path, chain.space or CAMERA_SIGNAL)
        return Conversion(None, False, 0.0, None)
    unit = np.random.default_rng(0).random((100_000, 3))
    if model := None if lut.made_for else look.code_model:  # a device's bare cube is copied, and not run
        bits, signal_range = model.taken
        inputs = np.clip(to_signal(np.floor(unit * (1 << bits)), signal_range, bits), 0, 1)
    else:
        look = lut = lut if suffix == AMF_SUFFIX else as_written(lut, path)
        inputs = lut.domain[0] + unit * (lut.domain[1] - lut.domain[0])
    if suffix == AMF_SUFFIX:
        resampled, written = False, _as_amf(chain, path)
    else:
        resampled = write_lut(lut, path, size=size)
        with gathered_warnings():
            written = read_lut(path)
    wanted, got = np.nan_to_num(look(inputs)), np.nan_to_num(written(inputs))
    if suffix == AMF_SUFFIX and model:
        got = np.clip(got, 0, 1)  # as the fit's reference was
    error = ErrorStats.of(delta_itp(wanted, got, display)) if display else None
    return Conversion(written.size, resampled, float(np.abs(wanted - got).max()), error)


def grade_alone(grade: Grade, cdl_space: str | None) -> Lut:
    """Return a look of nothing but `grade`, in `cdl_space` or else the space that the grade states."""
    space = working_space(cdl_space) if cdl_space else grade.space
    check_space(grade, space)
    return Lut.from_chain(Chain(space, grade=grade))


def _as_amf(chain: Chain, path: Path) -> Lut:
    """Write an AMF, and read it back."""
    from lutbox.formats.amf.from_chain import write_amf
    from lutbox.formats.amf.to_chain import load_amf

    write_amf(chain, path)
    with gathered_warnings():
        return load_amf(path)
