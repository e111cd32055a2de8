"""Every published transform that lutbox puts together, and other ids for those that are known."""

import re
from functools import cache

from lutbox.transforms.published.inputs import input_recipes
from lutbox.transforms.published.outputs import output_recipes
from lutbox.transforms.published.recipe import V1, V2, Recipe, builtin

_OTHERS = (
    Recipe(
        "look",
        "Blue Light Artifact Fix",
        (f"{V1}LMT.Academy.BlueLightArtifactFix.a1.1.0",),
        lambda: [builtin("ACES-LMT - BLUE_LIGHT_ARTIFACT_FIX")],
    ),
    Recipe("space", "ACES2065-1", (f"{V2}CSC.Academy.Unity.a2.v1",), lambda: [builtin("IDENTITY")]),
)
# Ids without their URN, each with the id of the same transform. The first two are from the Academy's registry, and
# the rest have the same constants in their CTL files.
_SAME_AS = (
    (r"ACEScsc\.(\w+)\.a1\.0\.[0-3]", r"ACEScsc.Academy.\1.a1.0.3"),
    (r"ACEScsc\.(\w+)\.a1\.v1", r"ACEScsc.Academy.\1.a1.1.0"),
    (r"IDT\.ARRI\.Alexa-v3-logC-EI800\.a1\.v1", "IDT.ARRI.Alexa-v3-logC-EI800.a1.v2"),
    (r"CSC\.Arri\.LogC3-EI800_to_ACES\.a2\.v1", "CSC.Arri.LogC3_to_ACES.a2.v1"),
    (r"IDT\.Canon\.CanonLog([23])_CinemaGamut_D55\.a1\.v2", r"CSC.Canon.CLog\1_CGamut_to_ACES.a1.v1"),
    (r"(CSC\.Canon\.\w+)\.a2\.v1", r"\1.a1.v1"),
    (r"LMT\.Academy\.GamutCompress\.a1\.0\.1", "LMT.Academy.GamutCompress.a1.3.0"),
    (r"LMT\.Academy\.BlueLightArtifactFix\.a1\.1", "LMT.Academy.BlueLightArtifactFix.a1.1.0"),
)


@cache
def recipes() -> dict[tuple[str, str], Recipe]:
    """Return every recipe, by its name and its view."""
    return {(each.name, each.view): each for each in (*input_recipes(), *output_recipes(), *_OTHERS)}


def usual_id(bare_id: str) -> str:
    """Return the id under which a transform is listed. Neither has its URN.

    >>> usual_id("ACEScsc.ACEScct_to_ACES.a1.0.3")
    'ACEScsc.Academy.ACEScct_to_ACES.a1.0.3'
    """
    for pattern, same in _SAME_AS:
        if match := re.fullmatch(pattern, bare_id, re.IGNORECASE):
            return match.expand(same)
    return bare_id
