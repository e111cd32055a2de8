"""Finding the colour among an image's channels, which an OpenEXR file may group into layers and parts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lutbox.pictures.pixels.image import Layer
from lutbox.support.errors import LutboxError, setting

_CHANNEL_NAMES = {"r": "r", "red": "r", "g": "g", "green": "g", "b": "b", "blue": "b", "a": "a", "alpha": "a"}
# What renderers and compositors call the finished picture.
_PICTURE_NAMES = "", "rgba", "rgb", "beauty", "combined", "main", "color", "colour", "image", "c", "finalimage"


def _rgb_layers(part: int, spec: Any) -> list[Layer]:
    groups: dict[str, dict[str, int]] = {}
    for index, full_name in enumerate(spec.channelnames):
        group, _, channel = full_name.rpartition(".")
        groups.setdefault(group, {}).setdefault(_CHANNEL_NAMES.get(channel.lower(), channel), index)
    part_name = spec.get_string_attribute("oiio:subimagename")
    return [
        Layer(group or part_name, part, tuple(channels[c] for c in "rgb"), channels.get("a"))
        for group, channels in groups.items()
        if channels.keys() >= set("rgb")
    ]


def choose_layer(path: Path, parts: Sequence[Any], wanted: str | None) -> Layer:
    """The layer of that name; or else the only one with colour, or the only one that is named as a picture."""
    layers = [layer for part, spec in enumerate(parts) for layer in _rgb_layers(part, spec)]
    listed = ", ".join(layer.name or "''" for layer in layers) or "none"
    if wanted is not None:
        named = [layer for layer in layers if layer.name == wanted]
        if not (named := named or [layer for layer in layers if layer.name.lower() == wanted.lower()]):
            raise LutboxError(f"{path}: has no colour layer {wanted!r}. Its colour layers are: {listed}")
        return named[0]
    unnamed = [layer for layer in layers if not layer.name]
    pictures = [layer for layer in layers if layer.name.rpartition(".")[2].lower() in _PICTURE_NAMES]
    for found in (layers, unnamed, pictures):
        if len(found) == 1:
            return found[0]
    if layers:
        raise LutboxError(
            f"{path}: any of these layers could be the picture: {listed}. "
            f"Choose one with {setting('layer')} of `apply_image()`"
        )
    return _without_colour_names(path, parts[0])


def _without_colour_names(path: Path, spec: Any) -> Layer:
    names, alpha = list(spec.channelnames), spec.alpha_channel if spec.alpha_channel >= 0 else None
    if len(names) < 3 or ("Y" in names and "X" not in names):
        return Layer("", 0, (names.index("Y") if "Y" in names else 0,) * 3, alpha)
    if any("." in name for name in names[:3]):
        raise LutboxError(f"{path}: has no red, green and blue among its channels ({', '.join(names[:12])})")
    return Layer("", 0, (0, 1, 2), alpha)
