"""A bundle as a floating-point LUT, and conversion between LUT formats with its cost measured."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from lutbox.colour.display import Display
from lutbox.colour.lut import Lut, Step
from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.colour.ranges import to_signal
from lutbox.devices.look import DeviceLook
from lutbox.devices.nodes import BARE, CUBE, GRADE_CURVES
from lutbox.formats import cdl
from lutbox.formats.amf.reading import AMF_SUFFIX
from lutbox.formats.luts.reading import read_lut
from lutbox.formats.luts.writing import as_written, write_lut
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.stages.base import Meaning
from lutbox.looks.stored import code_model
from lutbox.support.errors import LutboxError, gathered_warnings, setting


def bundle_lut(bundle: Bundle) -> Lut:
    """The float twins of the bundle's stages, as a LUT that takes and gives signals, with black at 0 and white at 1.

    It differs from the bit-accurate model only by the model's roundings.
    """
    fmt = bundle.format
    taken: Meaning = partial(to_signal, signal_range=bundle.input_range, bits=fmt.input_bits)
    last: Meaning = partial(to_signal, signal_range=bundle.output_range, bits=fmt.output_bits)
    steps: list[Step] = []
    for stage in fmt.stages:
        given = last if stage == fmt.stages[-1] else stage.meaning(taken)
        steps += stage.float_twin(bundle.tables.content, taken, given)
        taken = given
    title = str(bundle.reference.get("title") or bundle.reference.get("name", ""))
    return Lut(tuple(steps), f"{bundle.cdl.label} over {title}" if bundle.cdl and fmt.grade else title)


def float_twin(look: Bundle | DeviceLook) -> Lut:
    """A look that has a model, as a LUT that takes and gives signals."""
    if isinstance(look, Bundle):
        return bundle_lut(look)
    title = look.files.get(CUBE, look.files.get(BARE, Lut(()))).title
    graded = GRADE_CURVES in look.files
    return Lut(look.nodes.float_twin(look.steps), f"{look.cdl.label} over {title}" if look.cdl and graded else title)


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


def convert(
    look: Bundle | DeviceLook | Lut, path: str | Path, *, size: int | None = None, display: Display | None = None
) -> Conversion:
    """Write a look with `write_lut`, read the file back, and measure it.

    A bundle or a device's look is measured against its model. A .cc, .ccc or .cdl file gets just the look's grade,
    exactly. An .amf gets the ACES chain that the look was made from, with any files that it needs beside it.
    """
    path, suffix = Path(path), Path(path).suffix.lower()
    if size is not None and suffix in (*cdl.SUFFIXES, AMF_SUFFIX):
        raise LutboxError(f"{path}: holds no table, so leave out {setting('size')}")
    if suffix in cdl.SUFFIXES:
        from lutbox.looks.to_post import write_cdl_file

        write_cdl_file(look, path)
        return Conversion(None, False, 0.0, None)
    unit = np.random.default_rng(0).random((100_000, 3))
    if not isinstance(look, Lut):
        model = code_model(look)
        assert model
        (bits, signal_range), lut, display = model.taken, float_twin(look), display or look.display
        inputs = np.clip(to_signal(np.floor(unit * (1 << bits)), signal_range, bits), 0, 1)
    else:
        look = lut = look if suffix == AMF_SUFFIX else as_written(look, path)
        inputs = look.domain[0] + unit * (look.domain[1] - look.domain[0])
    if suffix == AMF_SUFFIX:
        resampled, written = False, _as_amf(look, path)
    else:
        resampled = write_lut(lut, path, size=size)
        with gathered_warnings():
            written = read_lut(path)
    wanted, got = np.nan_to_num(look(inputs)), np.nan_to_num(written(inputs))
    if suffix == AMF_SUFFIX and not isinstance(look, Lut):
        got = np.clip(got, 0, 1)  # as the fit's reference was
    error = ErrorStats.of(delta_itp(wanted, got, display)) if display else None
    return Conversion(written.size, resampled, float(np.abs(wanted - got).max()), error)


def _as_amf(look: Bundle | DeviceLook | Lut, path: Path) -> Lut:
    """Write it, and read it back."""
    from lutbox.looks.amf_chain import load_amf
    from lutbox.looks.to_post import write_amf

    write_amf(look, path)
    with gathered_warnings():
        return load_amf(path, None, None)[0]
