"""ACES transform ids: those that OpenColorIO's built-in configs list, and those of the transforms in `published`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import PyOpenColorIO as ocio

from lutbox.colour.working import encoded
from lutbox.transforms.ocio import ACES, STUDIO_CONFIG, OcioStage
from lutbox.transforms.published.catalogue import recipes, usual_id

_PUBLISHED = "published"  # stands in the place of a config
# For ACES 2.0, for ACES 1.3, and for the first id of the gamut compression. OpenColorIO 2.5 has all three.
_CONFIGS = (
    STUDIO_CONFIG,
    "ocio://studio-config-v2.2.0_aces-v1.3_ocio-v2.4",
    "ocio://studio-config-v1.0.0_aces-v1.3_ocio-v2.1",
    _PUBLISHED,
)
_PREFIX = r"urn:ampas:aces:transformId:v\d+\.\d+:"


@dataclass(frozen=True)
class AcesTransform:
    """A transform of a built-in config, or a published one, with ACES2065-1 on at least one side.

    Attributes:
        kind: `space` leads from the colour space `name` to ACES, and `output` from ACES to `view` on the display
            `name`. A `look` stays in ACES.
        inverse: It runs the other way.
    """

    config: str
    kind: str
    name: str
    view: str = ""
    inverse: bool = False

    def __str__(self) -> str:
        name = f"{self.view}, {self.name}" if self.view else self.name
        return f"the inverse of {name}" if self.inverse else name


def find_transform(transform_id: str) -> AcesTransform | None:
    """Return the transform of an id, if it is known. Its version matters, but not its case, spaces or URN."""
    key = usual_id(_key(transform_id)).lower()
    return next((found for config in _CONFIGS if (found := _by_key(config).get(key))), None)


def is_rendering(transform_id: str, *, inverse: bool) -> bool:
    """Whether it is ACES 1's RRT. The configs do not list that, since each of their views of an ODT includes it."""
    return bool(re.fullmatch("inv" * inverse + r"rrt\.a1\.0\.[0-3]", _key(transform_id)))


def ids_of(transform: AcesTransform) -> list[str]:
    return [name for name, listed in _listed(transform.config).items() if listed == transform]


def other_ids(transform_id: str) -> Iterator[str]:
    """Yield each listed id of the transform that `transform_id` stands for, in any version of ACES."""
    found = find_transform(transform_id)
    for config in _CONFIGS if found else ():
        yield from (name for name, listed in _listed(config).items() if str(listed) == str(found))


def scene_space(name: str) -> AcesTransform | None:
    """A colour space of the ACES studio config, by any of its names."""
    found = _config(STUDIO_CONFIG).getColorSpace(name)
    return None if found is None or found.isData() else AcesTransform(STUDIO_CONFIG, "space", found.getName())


@cache
def stage_of(transform: AcesTransform) -> OcioStage:
    direction = ocio.TRANSFORM_DIR_INVERSE if transform.inverse else ocio.TRANSFORM_DIR_FORWARD
    if transform.config == _PUBLISHED:
        operators = ocio.GroupTransform(recipes()[transform.name, transform.view].operators())
        return OcioStage(ocio.Config.CreateRaw().getProcessor(operators, direction))
    if transform.kind == "space":
        step = ocio.ColorSpaceTransform(transform.name, ACES)
    elif transform.kind == "look":
        step = ocio.LookTransform(ACES, ACES, transform.name)
    else:
        step = ocio.DisplayViewTransform(ACES, transform.name, transform.view)
    return OcioStage(_config(transform.config).getProcessor(step, direction))


@cache
def unit_clamp() -> OcioStage:
    return OcioStage(ocio.Config.CreateRaw().getProcessor(ocio.RangeTransform(0.0, 1.0, 0.0, 1.0)))


@cache
def finite_ceiling() -> OcioStage:
    """Keeps ACEScct and ACEScc, far above any white, from decoding to infinity in single precision."""
    top = float(encoded("ACEScct", 1e30))
    return OcioStage(ocio.Config.CreateRaw().getProcessor(ocio.RangeTransform(maxInValue=top, maxOutValue=top)))


@cache
def _config(name: str) -> Any:
    return ocio.Config.CreateFromFile(name)


def _key(transform_id: str) -> str:
    return re.sub(f"^{_PREFIX}", "", "".join(transform_id.split()), flags=re.IGNORECASE).lower()


@cache
def _by_key(config: str) -> dict[str, AcesTransform]:
    return {_key(name): transform for name, transform in _listed(config).items()}


@cache
def _listed(source: str) -> dict[str, AcesTransform]:
    """Return a config's transforms by their ids. An output's id is listed by both its display and its view."""
    if source == _PUBLISHED:
        return {
            name: AcesTransform(source, each.kind, each.name, each.view, inverse=name in each.inverse_ids)
            for each in recipes().values()
            for name in (*each.ids, *each.inverse_ids)
        }
    config, listed = _config(source), {}
    for space in config.getColorSpaces(ocio.SEARCH_REFERENCE_SPACE_SCENE, ocio.COLORSPACE_ALL):
        for name in _ids(space):
            listed[name] = AcesTransform(source, "space", space.getName(), inverse=".ACES_to_" in name)
    for look in config.getLooks():
        for name in _ids(look):
            listed[name] = AcesTransform(source, "look", look.getName(), inverse=":Inv" in name)
    views = {view.getName(): _ids(view) for view in config.getViewTransforms()}
    for display in config.getDisplaysAll():
        of_display = _ids(config.getColorSpace(display))
        for view in config.getViews(ocio.VIEW_SHARED, display):
            for name in views.get(config.getDisplayViewTransformName(display, view), []):
                if name in of_display:
                    listed[name] = AcesTransform(source, "output", display, view, inverse=":Inv" in name)
    return listed


def _ids(item: Any) -> list[str]:
    """Configs from before OpenColorIO 2.5 have them in their descriptions."""
    return re.findall(rf"{_PREFIX}\S+", f"{item.getInterchangeAttribute('amf_transform_ids')} {item.getDescription()}")
