"""Transform ids, spelt as version 2 of the AMF schema takes them."""

import re
from dataclasses import replace

from lutbox.formats.amf.reading import FROM_SPACE, INVERSE, INVERSE_ODT, INVERSE_RRT, ODT, RRT, TO_SPACE
from lutbox.transforms.aces_ids import other_ids
from lutbox.transforms.published.recipe import V1, V2
from lutbox.transforms.stated import Part, Transform

_MAKERS, _ACADEMYS = r"\.\S+\.\S+\.a\d+\.v\d+", r"\.Academy\.\S+\.a\d+\.\d+\.\d+"  # an id after its first word
_EITHER = f"({_MAKERS}|{_ACADEMYS})"
# By an element's name, or else its transform's kind: the ids that it may hold in ACES 1, and in ACES 2.
_TAKEN = {
    "input": (f"IDT{_MAKERS}|ACEScsc{_ACADEMYS}", f"(Input|CSC){_MAKERS}"),
    "look": (f"LMT{_EITHER}", f"Look{_MAKERS}"),
    "output": (f"RRTODT{_EITHER}", f"Output{_MAKERS}"),
    INVERSE: (f"InvRRTODT{_EITHER}", f"InvOutput{_MAKERS}"),
    **dict.fromkeys((TO_SPACE, FROM_SPACE), (f"ACEScsc{_EITHER}", f"CSC{_MAKERS}")),
    ODT: (f"ODT{_EITHER}",),
    INVERSE_ODT: (f"InvODT{_EITHER}",),
    RRT: (r"RRT\.a\d+\.\d+\.\d+",),
    INVERSE_RRT: (r"InvRRT\.a\d+\.\d+\.\d+",),
}


def is_taken(transform_id: str, place: str) -> bool:
    """Whether the schema takes an id in `place`, which is a `Part.role`, or else a `Transform.kind`."""
    return any(re.fullmatch(f"{urn}({ids})", transform_id) for urn, ids in zip((V1, V2), _TAKEN[place], strict=False))


def with_schema_ids(transform: Transform) -> Transform:
    """Return `transform` with each id that the schema refuses replaced by one for the same transform, if any is."""

    def respelt(part: Part) -> Part:
        same = [part.id, V1 + part.id, V2 + part.id, *sorted(other_ids(part.id))]
        return replace(part, id=next((each for each in same if is_taken(each, part.role or transform.kind)), part.id))

    return replace(transform, parts=tuple(respelt(part) if part.id else part for part in transform.parts))
