"""Writing a look in another format, with what that costs measured."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lutbox.colour.display import Display
from lutbox.colour.grade import Grade, check_space
from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.colour.ranges import to_signal
from lutbox.colour.working import CAMERA_SIGNAL, WINDOWS, working_space
from lutbox.formats import cdl
from lutbox.formats.amf.reading import AMF_SUFFIX, read_amf
from lutbox.formats.luts.reading import read_lut
from lutbox.formats.luts.writing import as_written, write_lut
from lutbox.support.arrays import Floats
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


_EXACT = Conversion(None, False, 0.0, None)


def convert(look: Look, path: str | Path, *, size: int | None = None, display: Display | None = None) -> Conversion:
    """Write a look with `write_lut`, read the file back, and measure it.

    A bundle or a device's look is measured against its model. A .cc, .ccc or .cdl file gets just the look's grade,
    exactly. An .amf gets the ACES chain that the look was made from, with any files that it needs beside it, and is
    measured against that chain, so a fit's own error does not count.
    """
    look, path, suffix = Look.of(look), Path(path), Path(path).suffix.lower()
    if suffix in (*cdl.SUFFIXES, AMF_SUFFIX):
        _refuse_size(path, size)
    chain, display = chain_of(look), display or look.display
    if suffix in cdl.SUFFIXES:
        if chain.grade is None:
            raise LutboxError(f"{path}: the look has no grade to write; one is given with {setting('cdl')}")
        cdl.write_grade(chain.grade, path, chain.space or CAMERA_SIGNAL)
        return _EXACT
    unit = np.random.default_rng(0).random((100_000, 3))
    if suffix == AMF_SUFFIX:
        stated, written = _as_amf(chain, path)
        inputs = _within_aces(unit, chain_of(stated))
        wanted, got = (np.clip(each(inputs), 0, 1) for each in (stated, written))  # as a reference's outputs are
        return _measured(wanted, got, written, display, resampled=False)
    lut = Lut.of(look)
    if model := None if lut.made_for else look.code_model:  # a device's bare cube is copied, and not run
        bits, signal_range = model.taken
        inputs = np.clip(to_signal(np.floor(unit * (1 << bits)), signal_range, bits), 0, 1)
    else:
        look = lut = as_written(lut, path)
        inputs = lut.domain[0] + unit * (lut.domain[1] - lut.domain[0])
    resampled = write_lut(lut, path, size=size)
    with gathered_warnings():
        written = read_lut(path)
    return _measured(look(inputs), written(inputs), written, display, resampled=resampled)


def convert_grade(grade: Grade, path: Path, cdl_space: str | None, *, size: int | None = None) -> Conversion:
    """Write a grade that belongs to no look. Its space is `cdl_space`, or the one that it states, or not known."""
    _refuse_size(path, size)
    space = working_space(cdl_space) if cdl_space else grade.space
    check_space(grade, space)
    cdl.write_grade(grade, path, space)
    return _EXACT


def _refuse_size(path: Path, size: int | None) -> None:
    if size is not None:
        raise LutboxError(f"{path}: holds no table, so leave out {setting('size')}")


def _measured(wanted: Floats, got: Floats, written: Lut, display: Display | None, *, resampled: bool) -> Conversion:
    wanted, got = np.nan_to_num(wanted), np.nan_to_num(got)
    error = ErrorStats.of(delta_itp(wanted, got, display)) if display else None
    return Conversion(written.size, resampled, float(np.abs(wanted - got).max()), error)


def _within_aces(signals: Floats, chain: Chain) -> Floats:
    """Return the signals that a chain's CDL does not throw far above any camera's white, or all if it throws all.

    An AMF's looks meet in linear light, where such a channel leaves the other two to single precision's rounding.
    """
    if chain.space is None:
        return signals
    graded = Lut.from_chain(replace(chain, onward=()))(signals)
    kept = graded.max(axis=1) <= WINDOWS[chain.space][1]
    return signals[kept] if kept.any() else signals


def _as_amf(chain: Chain, path: Path) -> tuple[Lut, Lut]:
    """Write an AMF. Return the chain in floating point, and the file as it is read back."""
    from lutbox.formats.amf.from_chain import write_amf
    from lutbox.formats.amf.recorded import rebuilt
    from lutbox.formats.amf.to_chain import load_amf

    write_amf(chain, path)
    with gathered_warnings():
        return Lut.from_chain(chain) if chain.onward else rebuilt(chain, read_amf(path)), load_amf(path)
