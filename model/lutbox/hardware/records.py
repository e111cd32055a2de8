"""The types of what a bundle records about its fit. At run time they are plain dicts, as the manifest holds them."""

from dataclasses import replace
from typing import Any, Literal, NotRequired, TypedDict

from lutbox.colour.grade import Grade
from lutbox.transforms.chain import Chain


class SetFigures(TypedDict):
    """ΔICtCp over one set of pixels. For a class of several frames, `max` is their greatest and the rest are means."""

    mean: float
    mean3std: float
    p99: float
    max: float


class Figures(TypedDict):
    """One LUT's errors, all in ΔICtCp.

    Attributes:
        mean3std: That of the worst class of picture. The whole cube does not count as a class.
        worst_class: The name of that class. Bundles from before 0.2.0 lack it.
        sets: The figures of each class of picture, and of the whole `cube`.
        black: The error at code 0.
        grey_error, grey_tint: The greatest error over every grey, and the greatest part of it that is colour.
        grey_reversal: The furthest that the grey ramp falls where the reference's does not.
        ripple: The RMS second difference of the error along colour ramps: the curvature that the LUT adds to the
            reference's, or takes from it.
    """

    mean3std: float
    worst_class: NotRequired[str]
    sets: dict[str, SetFigures]
    black: float
    grey_error: float
    grey_tint: float
    grey_reversal: float
    ripple: float


class FitError(Figures):
    """A fit's figures, with how they were measured.

    Attributes:
        metric: `ΔICtCp`.
        method: The method that made the tables. It is `uniform` where no fit could improve on that.
        pixels: Whether the classes are `synthetic` or `footage`.
        uniform: The figures of the uniform LUT of the same size, on the same pixels.
        seam: The worst step that a hunt along ramps found, with no grade. Devices' looks lack it, and so do bundles
            from before 0.2.0.
        shortfall: Only there if the tables are much worse than the fit that they were rounded from: the greatest rise
            of a class's mean3std.
    """

    metric: str
    method: str
    pixels: str
    uniform: Figures
    seam: NotRequired[float]
    shortfall: NotRequired[float]


class ReferenceIdentity(TypedDict):
    """Which reference was fitted. `size` is that of its 3D table, if it has one. `fingerprint` is a SHA-256.

    `chain` is only there if the parts of the reference have names, and holds those: see `Chain.record`.
    """

    name: str
    title: str
    size: int | None
    input_range: str
    output_range: str
    fingerprint: str
    chain: NotRequired[dict[str, Any]]


def unrecorded() -> Any:
    """Return an empty record, of any of these types."""
    return {}


def fitted_chain(reference: ReferenceIdentity, space: str | None, grade: Grade | None, *, live: bool = False) -> Chain:
    """Return the chain that a look was fitted to, with the grade that the look has now."""
    ranges = {side: reference.get(side, "full") for side in ("input_range", "output_range")}
    chain = Chain.from_record(reference.get("chain", {}), space=space, grade=grade, **ranges)
    if live and grade and grade.name != (chain.clip or {}).get("clipName"):
        chain = replace(chain, clip=None)  # a show takes the grades of other clips
    # Before levels were recorded, the LUT's input range was the one way to correct for them.
    return chain if chain.camera_levels or chain.input_range == "full" else replace(chain, camera_levels="video")


class BundleFacts(TypedDict):
    """What `describe` gives for a bundle. `format` and `display` hold the fields of those classes.

    `matrix` is the 3×3 matrix, a row an output channel, and `detail_used` the number of corrections that are stored.
    Each is None in a bundle without that stage. `cdl` holds the fields of its `Grade`, or is None.
    `cdl_space` is where CDLs apply: `ACEScct`, `ACEScc`, or None for the camera's own signal.
    """

    kind: Literal["bundle"]
    size: int
    format: dict[str, int]
    table_bits: int
    checksum: str
    stages: list[str]
    chain: list[str]
    matrix: list[list[float]] | None
    detail_used: int | None
    cdl: dict[str, Any] | None
    cdl_space: str | None
    display: dict[str, Any]
    input_range: str
    output_range: str
    camera_levels: str | None
    reference: ReferenceIdentity
    options: dict[str, Any]
    error: FitError
