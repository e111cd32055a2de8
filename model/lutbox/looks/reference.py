"""References: the transform to be matched, and what its numbers mean."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lutbox.colour.display import DISPLAY_NAMES, Display
from lutbox.colour.grade import Grade, check_space
from lutbox.colour.lut import UNIT_DOMAIN, Chain, Curves, Lut, Step
from lutbox.colour.ranges import code_limits, to_levels, to_signal
from lutbox.colour.video_range import FILE_BITS, FILE_TOP, advise, as_used, with_ranges
from lutbox.files.originals import note_input
from lutbox.formats.amf.reading import is_amf
from lutbox.formats.grade_lists.finding import read_grade
from lutbox.formats.luts.reading import SettingNames, read_file, split_look
from lutbox.hardware.records import ReferenceIdentity
from lutbox.looks.amf_warning import held_to_amf
from lutbox.looks.chains import chain_record, chained, regraded_chain
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, setting, warn

# The displays of the ACES configs whose names state an encoding that `Display` has.
_OCIO_DISPLAYS = {
    "Rec.2100-PQ - Display": "pq",
    "ST2084-P3-D65 - Display": "pq-p3",
    "Rec.2100-HLG - Display": "hlg",
    "Rec.1886 Rec.709 - Display": "bt1886",
    "Rec.1886 Rec.2020 - Display": "rec2020",
    "sRGB - Display": "srgb",
    "Display P3 - Display": "display-p3",
    "P3-D65 - Display": "p3-d65",
    "Gamma 2.6 P3-D65 - Display": "p3-d65",
    "P3-DCI - Display": "dci-p3",
}


@dataclass(frozen=True, eq=False)
class Reference:
    """A look to be matched. Call it with camera signals, shaped (..., 3), for display signals in 0..1.

    Attributes:
        lut: The transform.
        display: What its output means.
        name: What messages and manifests call it.
        input_range, output_range: Where black and white lie in the LUT's own 0..1: `full`, `extended` or `legal`.
        cdl: The grade that `lut` holds, if it was loaded with one.
    """

    lut: Lut
    display: Display
    name: str = field(default="reference", kw_only=True)
    input_range: str = field(default="full", kw_only=True)
    output_range: str = field(default="full", kw_only=True)
    cdl: Grade | None = field(default=None, kw_only=True)
    _file: Path | None = field(default=None, kw_only=True, repr=False)  # that it was loaded from

    def __post_init__(self) -> None:
        code_limits(self.input_range, FILE_BITS)
        code_limits(self.output_range, FILE_BITS)
        if self.lut.made_for:
            object.__setattr__(self, "lut", as_used(self.lut, self.input_range, self.output_range))
            object.__setattr__(self, "input_range", "full")
            object.__setattr__(self, "output_range", "full")

    def __call__(self, signal: ArrayLike) -> Floats:
        return np.clip(self.unclipped(signal), 0, 1)

    def unclipped(self, signal: ArrayLike) -> Floats:
        """The output signals, with any that lie below black or above white kept."""
        if self.input_range != "full":
            signal = to_levels(signal, self.input_range, FILE_BITS) / FILE_TOP
        out = self.lut(signal)
        if np.isnan(out).any():
            where = np.asarray(signal)[np.isnan(out).any(axis=-1)][0]
            raise LutboxError(f"{self.name}: gives NaN for the input {where.round(4).tolist()}")
        return out if self.output_range == "full" else to_signal(out * FILE_TOP, self.output_range, FILE_BITS)

    @property
    def identity(self) -> ReferenceIdentity:
        """What a manifest records."""
        identity: ReferenceIdentity = {
            "name": self.name,
            "title": self.lut.title,
            "size": self.lut.size,
            "input_range": self.input_range,
            "output_range": self.output_range,
            "fingerprint": self.lut.fingerprint,
        }
        if (chain := self.lut.chain) and chain.names:
            identity["chain"] = chain_record(chain)
        return identity

    @property
    def cdl_space(self) -> str | None:
        """Where it applies a CDL: `ACEScct`, `ACEScc`, or None for the camera's own signal."""
        return self.lut.chain.space if self.lut.chain else self.cdl.space if self.cdl else None


def signals_at(reference: Reference, inputs: Floats) -> Floats:
    """The camera signals that inputs of the reference's LUT stand for."""
    return to_signal(inputs * FILE_TOP, reference.input_range, FILE_BITS)


def _definitions() -> dict[str, Any]:
    package = Path(__file__).parents[1]
    installed, checkout = package / "references.toml", package.parents[1] / "reference_luts" / "references.toml"
    return tomllib.loads((installed if installed.exists() else checkout).read_text(encoding="utf-8"))


def builtin_references() -> dict[str, dict[str, str]]:
    """The built-in names, each with its OpenColorIO `config`, `input_space`, `display` and `view`."""
    defined = _definitions()
    return {
        f"{camera}-{output}": {"config": defined["config"], "input_space": space, **view}
        for camera, space in defined["cameras"].items()
        for output, view in defined["outputs"].items()
    }


def load_lut(
    source: str | Path,
    *,
    input_space: str | None = None,
    ocio_display: str | None = None,
    view: str | None = None,
    lut_bits: int | None = None,
    lut_layout: str | None = None,
    cdl_space: str | None = None,
    looks: Sequence[str | Path] = (),
    input_range: str = "full",
    output_range: str = "full",
) -> tuple[Lut, Display | None]:
    """Load any source that `load_reference` takes. Also returns the display, if the source states one.

    The ranges are made part of the LUT, so that it takes and gives black as 0 and white as 1.
    """
    text, from_amf = str(source), is_amf(source)
    takes_camera = from_amf or (cdl_space and not _is_builtin(text))
    if not _is_config(text) and (ocio_display or view or (input_space and not takes_camera)):
        raise LutboxError(
            f"{source}: {setting('input_space')}, {setting('ocio_display')} and {setting('view')} go with an "
            f"OpenColorIO config. The first also names a LUT file's camera, for {setting('cdl_space')}"
        )
    if from_amf:
        lut, stated = _read_amf(Path(text), input_space, cdl_space)
    else:
        lut, stated = _read_source(text, input_space, ocio_display, view, lut_bits, lut_layout)
    if lut.chain and (cdl_space or lut.chain.space) and not input_range == output_range == "full":
        raise LutboxError(f"{source}: an ACES chain takes and gives full-range signals, so it has no range to set")
    warn_of_extended(source, input_range, output_range)
    lut = with_ranges(lut, input_range, output_range)
    if cdl_space or looks:
        advise(lut, source)
    return chained(lut, source, cdl_space, looks, input_space), stated


def _is_config(source: str) -> bool:
    return source.startswith("ocio:/") or source.lower().endswith((".ocio", ".ocioz"))


def _is_builtin(source: str) -> bool:
    return source.lower() in builtin_references() and not Path(source).is_file()


def _read_amf(path: Path, input_space: str | None, cdl_space: str | None) -> tuple[Lut, Display | None]:
    from lutbox.looks.amf_chain import load_amf

    lut, display = load_amf(path, input_space, cdl_space)
    return lut, Display(_OCIO_DISPLAYS[display]) if display in _OCIO_DISPLAYS else None


def _read_source(
    source: str,
    input_space: str | None,
    ocio_display: str | None,
    view: str | None,
    lut_bits: int | None,
    lut_layout: str | None,
) -> tuple[Lut, Display | None]:
    text, builtins, is_config = source, builtin_references(), _is_config(source)
    if is_builtin := _is_builtin(source):
        entry, is_config = builtins[text.lower()], True
        text, input_space, ocio_display, view = (entry[key] for key in ("config", "input_space", "display", "view"))
    if is_config:
        from lutbox.colour.ocio import view_lut

        # HLG cannot encode the brightest saturated colours of its view, so ACES gives signals beyond 0..1 there.
        clamped = is_builtin and _OCIO_DISPLAYS[str(ocio_display)] == "hlg"
        lut, ocio_display = view_lut(text, input_space, ocio_display, view, clamped=clamped)
        stated = Display(_OCIO_DISPLAYS[ocio_display]) if ocio_display in _OCIO_DISPLAYS else None
    elif Path(text).is_dir():
        from lutbox.looks.export import float_twin
        from lutbox.looks.stored import read_look

        look = read_look(Path(text))
        note_input(Path(text))
        lut, stated = float_twin(look), look.display
    elif not Path(text).exists() and not Path(text).suffix:
        raise LutboxError(f"{source}: no such file, bundle or built-in reference ({', '.join(builtins)})")
    else:
        names = SettingNames(bits=setting("lut_bits"), layout=setting("lut_layout"))
        lut, stated = read_file(text, lut_bits, lut_layout, names, advising=False), None
    return lut, stated


def with_cdl(lut: Lut, grade: Grade | None, input_range: str = "full") -> Lut:
    """`lut` with a grade in the place that its chain has for one.

    Without a chain the grade goes first, and works on the camera's signal, whatever range the LUT takes that in.
    """
    if grade is None:
        return lut
    check_space(grade, lut.chain.space if lut.chain and input_range == "full" else None)
    grade = held_to_amf(grade, lut.chain.names if lut.chain else {}, lambda each: with_cdl(lut, each, input_range))
    if lut.chain and input_range == "full" and (lut.chain.space or not lut.chain.grade):
        return regraded_chain(lut.chain, grade)
    bits, input_range = (lut.made_for.bits, lut.made_for.input_range) if lut.made_for else (FILE_BITS, input_range)
    into: tuple[Step, ...] = ()
    onward = lut.stages
    if input_range != "full":
        top = (1 << bits) - 1
        into = (Curves(UNIT_DOMAIN, to_signal(UNIT_DOMAIN * top, input_range, bits)),)
        onward = (Curves(UNIT_DOMAIN, to_levels(UNIT_DOMAIN, input_range, bits) / top), *onward)
    graded = regraded_chain(Chain(None, into, onward, lut.title), grade)
    return replace(graded, video_range=lut.video_range, made_for=lut.made_for)


def graded_reference(reference: Reference, grade: Grade | None) -> Reference:
    """With None, it keeps any grade that it has."""
    return replace(reference, lut=with_cdl(reference.lut, grade, reference.input_range), cdl=grade or reference.cdl)


def ungraded_reference(reference: Reference) -> Reference:
    """Without the grade of its chain, such as an AMF brings."""
    chain = reference.lut.chain
    return replace(reference, lut=regraded_chain(chain, None), cdl=None) if chain and chain.grade else reference


def warn_of_extended(source: str | Path, *ranges: str) -> None:
    if "extended" in ranges and split_look(source)[0].is_file():
        warn(
            f"{source}: `extended` here means codes 4 to 1019. A LUT that is called extended range usually spans 0 to "
            "1023, which is `full`"
        )


def choose_display(source: object, stated: Display | None, name: str | None, peak: float | None) -> Display:
    """The display that the user named or the source states. It is never guessed, and the two must agree."""
    if name is None and stated is None:
        raise LutboxError(
            f"{source}: does not say what its output means; give {setting('display')} ({', '.join(DISPLAY_NAMES)})"
        )
    if stated is None:
        return Display(str(name), peak)
    if name is not None and Display(name).name != stated.name:
        raise LutboxError(f"{source}: its output is {stated.name}, but {setting('display')} says {name}")
    return stated if peak is None else Display(stated.name, peak)


def load_reference(
    source: str | Path,
    display: str | None = None,
    *,
    peak: float | None = None,
    input_space: str | None = None,
    ocio_display: str | None = None,
    view: str | None = None,
    cdl: str | Path | Grade | None = None,
    lut_bits: int | None = None,
    lut_layout: str | None = None,
    input_range: str = "full",
    output_range: str = "full",
    cdl_space: str | None = None,
    looks: Sequence[str | Path] = (),
) -> Reference:
    """Load a LUT file, an AMF, a bundle, a device's folder, a built-in, or an OpenColorIO config (a path or `ocio://`).

    Args:
        display, peak: What the output means; see `Display`. Needed unless the source states it.
        input_space, ocio_display, view: What to take from an OpenColorIO config. The first also names the camera
            for an AMF that does not.
        cdl: A `Grade`, or a file or `FILE#ID` that holds one. It takes the place of an AMF's own.
        cdl_space: `ACEScct` or `ACEScc`, to apply CDLs there, unclamped. By default they work on the camera's signal,
            unless the reference or the CDL is an AMF's. A LUT file then needs `input_space`, which is its camera's
            name in the ACES studio config.
        looks: LUT files to apply in turn, after the CDL and in its space.
        lut_bits: The bit depth of a .3dl file's values.
        lut_layout: How an image holds its cube: `hald`, `tiles` or `tiles-flipped`.
        input_range, output_range: See `Reference`.
    """
    grade = read_grade(cdl) if isinstance(cdl, str | Path) else cdl
    cdl_space = cdl_space or (grade.space if grade else None)
    ranges = {"input_range": input_range, "output_range": output_range}
    inside = ranges if cdl_space or looks or is_amf(source) else {}  # a chain's parts meet in full range
    lut, stated = load_lut(
        source,
        input_space=input_space,
        ocio_display=ocio_display,
        view=view,
        lut_bits=lut_bits,
        lut_layout=lut_layout,
        cdl_space=cdl_space,
        looks=looks,
        **inside,
    )
    if not inside:
        advise(lut, source, input_range, output_range)
        warn_of_extended(source, input_range, output_range)
    chosen = choose_display(source, stated, display, peak)
    own = lut.chain.grade if lut.chain else None
    file = Path(source).absolute() if split_look(source)[0].exists() else None
    reference = Reference(lut, chosen, name=Path(source).name, cdl=own, _file=file, **({} if inside else ranges))
    return graded_reference(reference, grade)
