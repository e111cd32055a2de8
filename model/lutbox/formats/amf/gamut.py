"""The Reference Gamut Compression among an AMF's looks."""

from collections.abc import Sequence

from lutbox.transforms.aces_ids import find_transform
from lutbox.transforms.published.recipe import V1, V2
from lutbox.transforms.stated import Part, Transform

_NAME = "ACES 1.3 Reference Gamut Compression"  # in OpenColorIO's configs


def compresses_gamut(transform: Transform) -> bool:
    """Whether a transform is the Reference Gamut Compression, by any of its ids."""
    name = transform.parts[0].id if transform.kind == "look" and not transform.cdl else ""
    found = find_transform(name) if name else None
    return bool(found and found.name == _NAME and not found.inverse)


def leading_compression(transforms: Sequence[Transform]) -> Transform | None:
    """Return the first look that is still to be applied, if that is the compression."""
    first = next((each for each in transforms if each.kind == "look" and not each.applied), None)
    return first if first and compresses_gamut(first) else None


def applied_compression(transforms: Sequence[Transform]) -> Transform | None:
    """Return the compression that the picture has been through already, if there is one."""
    return next((each for each in transforms if each.applied and compresses_gamut(each)), None)


def compression(*, aces_2: bool, applied: bool = False) -> Transform:
    """Return the compression as it is written. The schema refuses the id that ACES 1.3.1 gave it, so 1.3's is used."""
    name, description = f"{V1}LMT.Academy.GamutCompress.a1.3.0", "ACES 1.3 Look - Reference Gamut Compress"
    if aces_2:
        name, description = f"{V2}Look.Academy.ReferenceGamutCompress.a2.v1", "Reference Gamut Compress"
    return Transform("look", (Part(id=name),), applied=applied, description=description)
