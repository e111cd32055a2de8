"""OpenColorIO processors as LUT stages."""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import PyOpenColorIO as ocio

from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, setting
from lutbox.support.threads import in_slices
from lutbox.transforms.chain import Chain, View

OCIO_ERRORS = (ocio.Exception, ocio.ExceptionMissingFile)
STUDIO_CONFIG = "ocio://studio-config-v4.0.0_aces-v2.0_ocio-v2.5"  # pinned, since `latest` moves
ACES = "ACES2065-1"
_INTERCHANGE = "aces_interchange"  # the role of ACES2065-1


class OcioStage:
    """Runs a processor without OpenColorIO's lossy shortcuts. It pickles as CTF text, so it needs no files."""

    def __init__(self, processor: Any) -> None:
        self.processor = processor
        self._cpu = processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_LOSSLESS)

    def __call__(self, rgb: Floats) -> Floats:
        out = np.array(rgb, dtype=np.float32, order="C")
        if len(out):
            in_slices(lambda rows: self._cpu.applyRGB(out[rows]), len(out))
        return out.astype(float)

    def __reduce__(self) -> tuple[Any, ...]:
        group = self.processor.createGroupTransform()
        return _from_ctf, (group.write("Color Transform Format", ocio.Config.CreateRaw()),)


class GamutCompression(OcioStage):
    """The ACES Reference Gamut Compression, from ACES2065-1 to ACES2065-1."""

    def __init__(self) -> None:
        builtin = ocio.BuiltinTransform("ACES-LMT - ACES 1.3 Reference Gamut Compression")
        super().__init__(ocio.Config.CreateRaw().getProcessor(builtin))

    def __reduce__(self) -> tuple[Any, ...]:
        return GamutCompression, ()


def _from_ctf(text: str) -> OcioStage:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stage.ctf")
        path.write_text(text, encoding="utf-8")
        return OcioStage(ocio.Config.CreateRaw().getProcessor(ocio.FileTransform(str(path))))


def view_chain(
    source: str, input_space: str | None, display: str | None, view: str | None, *, clamped: bool = False
) -> Chain:
    """Return a config's transform from `input_space` to `view` on `display`.

    `clamped` keeps its outputs within 0..1.
    """
    name = re.sub("^ocio:/+", "ocio://", source)  # a `Path` drops the second slash
    try:
        config = ocio.Config.CreateFromFile(name)
        if input_space is None or config.getColorSpace(input_space) is None:
            _choose(name, setting("input_space"), input_space, config.getColorSpaceNames())
        display = _choose(name, setting("ocio_display"), display, config.getDisplays())
        view = _choose(name, setting("view"), view, config.getViews(display))
        stages = [OcioStage(_processor(config, input_space, display, view, ocio.TRANSFORM_DIR_FORWARD))]
        if clamped:
            stages.append(OcioStage(config.getProcessor(ocio.RangeTransform(0.0, 1.0, 0.0, 1.0))))
        camera, title = config.getColorSpace(input_space).getName(), f"{input_space} to {view}, {display}"
        return Chain(None, (), tuple(stages), title, camera=camera, view=View(name, display, view))
    except OCIO_ERRORS as error:
        raise LutboxError(f"{name}: {error}") from error


def _processor(config: Any, *way: Any) -> Any:
    """Return a processor of a user's config that gives the same picture when it is taken apart and joined again.

    In version 1, OpenColorIO drops a power of 1 together with its clamp. Taken apart first, it would keep the clamp.
    """
    processor = config.getProcessor(*way)
    return processor.getOptimizedProcessor(ocio.OPTIMIZATION_LOSSLESS) if config.getMajorVersion() < 2 else processor


def _choose(config: str, option: str, given: str | None, offered: Iterable[str]) -> str:
    names = {name.lower(): name for name in offered}
    if given is not None and given.lower() in names:
        return names[given.lower()]
    problem = f"needs {option}" if given is None else f"has no {given!r} for {option}"
    raise LutboxError(f"{config}: {problem}; choose from:\n  " + "\n  ".join(names.values()))


def view_around_space(output: View, camera: str, space: str) -> tuple[OcioStage, OcioStage]:
    """Return `view_chain` in two parts: from the camera to the ACES working space `space`, and on from there.

    A config that lacks the space is joined to the ACES studio config, by its role `aces_interchange`.
    """
    source, display, view = output
    try:
        config = ocio.Config.CreateFromFile(source)
        if config.getColorSpace(space) is not None:
            onward = _processor(config, space, display, view, ocio.TRANSFORM_DIR_FORWARD)
            return OcioStage(_processor(config, camera, space)), OcioStage(onward)
        if not config.hasRole(_INTERCHANGE):
            raise LutboxError(f"{source}: has no colour space {space}, and no role {_INTERCHANGE} by which to reach it")
        studio = ocio.Config.CreateFromFile(STUDIO_CONFIG)
        into = _processor(config, camera, _INTERCHANGE), studio.getProcessor(_INTERCHANGE, space)
        shown = _processor(config, _INTERCHANGE, display, view, ocio.TRANSFORM_DIR_FORWARD)
        return in_turn(*into), in_turn(studio.getProcessor(space, _INTERCHANGE), shown)
    except OCIO_ERRORS as error:
        raise LutboxError(f"{source}: {error}") from error


def studio_camera(name: str) -> str:
    """Return the proper name of a colour space of the ACES studio config."""
    studio = ocio.Config.CreateFromFile(STUDIO_CONFIG)
    scene = studio.getColorSpaceNames(ocio.SEARCH_REFERENCE_SPACE_SCENE, ocio.COLORSPACE_ACTIVE)
    found = studio.getColorSpace(name)
    return str(found.getName()) if found else _choose(STUDIO_CONFIG, setting("input_space"), name, scene)


def around_space(camera: str, space: str) -> tuple[OcioStage, OcioStage]:
    """Return the ways from a camera of the ACES studio config to `space`, and back."""
    studio, camera = ocio.Config.CreateFromFile(STUDIO_CONFIG), studio_camera(camera)
    return OcioStage(studio.getProcessor(camera, space)), OcioStage(studio.getProcessor(space, camera))


def in_turn(*processors: Any) -> OcioStage:
    """One stage that runs each of them."""
    steps = ocio.GroupTransform([processor.createGroupTransform() for processor in processors])
    return OcioStage(ocio.Config.CreateRaw().getProcessor(steps))
