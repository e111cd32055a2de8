"""The options that say how a look is read, and what it is shown on."""

from dataclasses import dataclass

from lutbox.support.options import option


@dataclass(frozen=True, kw_only=True)
class LookOptions:
    """What a look's source leaves open, and what is added to it."""

    input_space: str | None = option(
        None, "NAME", "The camera's colour space, as an OpenColorIO config names it. It also tells the camera's levels."
    )
    camera_levels: str | None = option(
        None,
        "video|data",
        "How the camera's curve lies in Y′CbCr: over codes 64 to 940, as ARRI's does, or on the codes themselves, as "
        "Sony's, Panasonic's and Canon's do. By default the camera's own.",
    )
    ocio_display: str | None = option(None, "NAME", "The display to take from an OpenColorIO config.")
    view: str | None = option(None, "NAME", "The view to take from an OpenColorIO config.")
    cdl: tuple[str, ...] = option(
        (),
        "FILE[#ID]",
        "An ASC CDL to apply ahead of the LUT, from a .cc, .ccc, .cdl, .edl, .ale or .amf file. For `optimise` and "
        "`grade` it may be repeated, or be a whole list or a folder, and each CDL then gets a look. For `apply` on a "
        "card, each clip gets its own.",
    )
    cdl_space: str | None = option(
        None, "NAME", "Apply CDLs in ACEScct or ACEScc, as an ACES show does, and not to the camera's signal."
    )
    gamut_compress: bool = option(
        False, None, "Apply the ACES Reference Gamut Compression, straight after the camera's input transform."
    )
    looks: tuple[str, ...] = option(
        (), "FILE", "A LUT to apply after the CDL, in its space. May be repeated.", key="look"
    )
    lut_bits: int | None = option(None, "BITS", "The bit depth of a .3dl's values.")
    lut_layout: str | None = option(None, "KIND", "How an image holds a LUT: hald, tiles or tiles-flipped.")
    input_range: str = option(
        "full", "RANGE", "The range that the LUT expects: full, extended or legal.", key="reference_input_range"
    )
    output_range: str = option(
        "full", "RANGE", "The range that the LUT gives: full, extended or legal.", key="reference_output_range"
    )


@dataclass(frozen=True)
class DisplayOptions:
    """What a look's output means."""

    display: str | None = option(
        None,
        "NAME",
        "The display that the look is for: pq, pq-p3, hlg, hlg-p3, bt1886, rec2020, srgb, display-p3, p3-d65 "
        "or dci-p3.",
    )
    peak: float | None = option(
        None,
        "NITS",
        "The display's white. By default 1000 for hlg and hlg-p3, 100 for bt1886 and rec2020, 80 for srgb and "
        "display-p3, and 48 for p3-d65 and dci-p3.",
    )
