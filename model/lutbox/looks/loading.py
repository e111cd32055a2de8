"""Loading a look with its grade and its display."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lutbox.colour.display import DISPLAY_NAMES, Display
from lutbox.colour.grade import Grade
from lutbox.colour.working import CAMERA_SIGNAL, WINDOWS, working_space
from lutbox.formats.amf.reading import is_amf
from lutbox.formats.grade_lists.finding import read_grade
from lutbox.formats.luts.reading import split_look
from lutbox.looks.options import DisplayOptions, LookOptions
from lutbox.looks.reference import Reference
from lutbox.looks.sources import adds_parts, read_source, read_stored, warn_of_extended
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.chain import Chain
from lutbox.transforms.levels import check_levels
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.lut import Lut
from lutbox.transforms.video_range import advise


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
    camera_levels: str | None = None,
    gamut_compress: bool = False,
) -> Reference:
    """Load a LUT file, an AMF, a bundle, a device's folder, a built-in, or an OpenColorIO config (a path or `ocio://`).

    Args:
        display, peak: What the output means; see `Display`. Needed unless the source states it.
        input_space, ocio_display, view: What to take from an OpenColorIO config. The first also names the camera
            for a LUT file, or an AMF that does not.
        camera_levels: `video` or `data`, where the camera is not known, or to override its own. They bear only on how
            the look takes Y′CbCr and a cable's codes. It is always called with the camera's own signal.
        gamut_compress: Apply the ACES Reference Gamut Compression, straight after the input transform.
        cdl: A `Grade`, or a file or `FILE#ID` that holds one. It takes the place of an AMF's own.
        cdl_space: `ACEScct` or `ACEScc`, to apply CDLs there, unclamped. By default they work on the camera's signal,
            unless the reference or the CDL is an AMF's. A LUT file then needs `input_space`, which is its camera's
            name in the ACES studio config.
        looks: LUT files to apply in turn, after the CDL and in its space.
        lut_bits: The bit depth of a .3dl file's values.
        lut_layout: How an image holds its cube: `hald`, `tiles` or `tiles-flipped`.
        input_range, output_range: See `Reference`.
    """
    options = LookOptions(
        input_space=input_space,
        ocio_display=ocio_display,
        view=view,
        camera_levels=camera_levels,
        cdl_space=cdl_space,
        gamut_compress=gamut_compress,
        looks=tuple(map(str, looks)),
        lut_bits=lut_bits,
        lut_layout=lut_layout,
        input_range=input_range,
        output_range=output_range,
    )
    grade = read_grade(cdl) if isinstance(cdl, str | Path) else cdl
    return graded_reference(source, options, DisplayOptions(display, peak), grade)


def graded_reference(
    source: str | Path, options: LookOptions, shown_on: DisplayOptions, grade: Grade | None
) -> Reference:
    """Load a reference under `grade`, or with any that its source has."""
    reference = ungraded_reference(source, options, shown_on, grade.space if grade else None)
    return reference.with_grade(grade) if grade else reference


def ungraded_reference(
    source: str | Path, options: LookOptions, shown_on: DisplayOptions, space: str | None
) -> Reference:
    """Load a reference with a place for the CDLs of `options`, which state the working space `space` or none."""
    options = replace(options, cdl_space=options.cdl_space or space)
    if adds_parts(options) or is_amf(source):
        lut, ranges = read_source(source, options), ("full", "full")
    else:
        check_levels(options.camera_levels, has_range=options.input_range != "full")
        lut = read_source(source, replace(options, input_range="full", output_range="full"))
        advise(lut, source, *(ranges := (options.input_range, options.output_range)))
        warn_of_extended(source, *ranges)
    reference = Reference(
        replace(lut, display=None),
        required_display(source, lut.display, shown_on),
        name=Path(source).name,
        input_range=ranges[0],
        output_range=ranges[1],
        cdl=chain_of(lut).grade,
        _file=Path(source).absolute() if split_look(source)[0].exists() else None,
    )
    if options.cdl:
        check_cdl_space(reference, source, None)
    return reference


def load_look(source: str, options: LookOptions, *, advising: bool = True, strict: bool = False) -> Look:
    """Load a look under the CDL of `options`. A fitted look stays what it is, so that it runs through its model.

    Args:
        advising: Warn of any range that a LUT's file states, and `options` do not.
        strict: As for `Look.with_grade`.
    """
    grade = one_grade(options)
    look = ungraded_look(source, options, grade.space if grade else None, advising=advising)
    return look.with_grade(grade, strict=strict) if grade else look


def load_lut(source: str, options: LookOptions) -> Lut:
    """Load any look in floating point, under the CDL of `options`."""
    grade = one_grade(options)
    lut = _ungraded_lut(source, options, grade.space if grade else None)
    return lut.with_grade(grade) if grade else lut


def ungraded_look(source: str, options: LookOptions, space: str | None, *, advising: bool = True) -> Look:
    """Load a look with a place for the CDLs of `options`, which state the working space `space` or none."""
    if not Path(source).is_dir():
        lut = _ungraded_lut(source, options, space)
        if advising:
            advise(lut, source)
        return lut
    look = read_stored(Path(source))
    if replace(options, cdl=(), cdl_space=None, gamut_compress=False) != LookOptions():
        raise LutboxError(f"{source}: a fitted look takes no range or other reading options; give them to `optimise()`")
    if (options.cdl or options.cdl_space) and not look.takes_grades:
        raise LutboxError(f"{source}: has no grade stage, so it takes no CDL; give that to `optimise()`")
    check_gamut_compression(chain_of(look), source, wanted=options.gamut_compress)
    if options.cdl or options.cdl_space:
        check_cdl_space(look, source, options.cdl_space)
    return look


def _ungraded_lut(source: str, options: LookOptions, space: str | None) -> Lut:
    lut = read_source(source, replace(options, cdl_space=options.cdl_space or space))
    if options.cdl:
        check_cdl_space(lut, source, None)
    return lut


def one_grade(options: LookOptions) -> Grade | None:
    """Read the CDL of `options`, for a command that takes just one."""
    if len(options.cdl) > 1:
        warn(f"this command takes one {setting('cdl')}, so it uses the last, and not {', '.join(options.cdl[:-1])}")
    return read_grade(options.cdl[-1]) if options.cdl else None


def check_cdl_space(look: Look | None, source: str | Path, wanted: str | None) -> None:
    """Refuse a look whose CDL is not in the space `wanted`, and warn of an ACES look that has its CDL in none.

    `look` is None for a device's folder that has not been read.
    """
    chain = chain_of(look) if look else Chain()
    own = chain.space
    if wanted and working_space(wanted) != own:
        advice = f"optimise it again with {setting('cdl_space', working_space(wanted))}"
        raise LutboxError(f"{source}: its grade works on {own or CAMERA_SIGNAL}; {advice}")
    if not own and chain.view and "ACES" in chain.view.name and chain.camera not in WINDOWS:
        advice = f"For an ACES show, give {setting('cdl_space', 'ACEScct')}"
        warn(f"{source}: the CDL is applied in {chain.camera}, {CAMERA_SIGNAL}. {advice}")


def check_gamut_compression(fitted: Chain, source: str | Path, *, wanted: bool) -> None:
    """Refuse a fitted look that lacks the gamut compression, if that is `wanted`."""
    if not wanted or fitted.gamut_compress:
        return
    from lutbox.formats.amf.gamut import leading_compression  # an earlier release recorded it as an AMF's look

    if not leading_compression(fitted.before):
        raise LutboxError(
            f"{source}: has no gamut compression; optimise it again with {setting('gamut_compress', True)}"
        )


def required_display(source: object, stated: Display | None, given: DisplayOptions) -> Display:
    """Return the display that the user named or the source states. It is never guessed, and the two must agree."""
    name, peak = given.display, given.peak
    if name is None and stated is None:
        raise LutboxError(
            f"{source}: does not say what its output means; give {setting('display')} ({', '.join(DISPLAY_NAMES)})"
        )
    if stated is None:
        return Display(str(name), peak)
    if name is not None and Display(name).name != stated.name:
        raise LutboxError(f"{source}: its output is {stated.name}, but {setting('display')} says {name}")
    return stated if peak is None else Display(stated.name, peak)


def known_display(source: object, stated: Display | None, given: DisplayOptions) -> Display | None:
    """Return `required_display`, or None if nothing is said of one."""
    return required_display(source, stated, given) if given.display or given.peak or stated else None
