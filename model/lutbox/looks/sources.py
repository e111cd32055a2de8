"""From a look's source, which is a file, a folder or a name, to its chain in floating point."""

import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from lutbox.colour.display import display_in_config
from lutbox.colour.working import working_space
from lutbox.devices.record import is_device_folder
from lutbox.files.originals import note_input
from lutbox.formats.amf.files import digest_of
from lutbox.formats.amf.reading import is_amf
from lutbox.formats.luts.reading import read_for_look, read_look_file, split_look
from lutbox.hardware.bundle import read_bundle
from lutbox.looks.options import LookOptions
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.chain import Chain, LookFile
from lutbox.transforms.levels import with_levels
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.lut import Lut, whole_chain
from lutbox.transforms.steps import Step
from lutbox.transforms.video_range import advise, as_used, with_ranges


@cache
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


def read_stored(folder: Path) -> Look:
    """Read a bundle or a device's folder."""
    if not is_device_folder(folder):
        return read_bundle(folder)
    from lutbox.devices.reading import read_device_look

    return read_device_look(folder)


def read_source(source: str | Path, options: LookOptions) -> Lut:
    """Read any source as a LUT with a place for a CDL. Its ranges are made part of it, so black is 0 and white 1."""
    text, ranges = str(source), (options.input_range, options.output_range)
    if not _is_config(text) and (options.ocio_display or options.view):
        raise LutboxError(f"{source}: {setting('ocio_display')} and {setting('view')} go with an OpenColorIO config")
    if options.input_space and _is_builtin(text):
        raise LutboxError(f"{source}: names its own camera, so leave out {setting('input_space')}")
    lut = _as_written(text, options)
    chain = chain_of(lut)
    if (chain.space or (chain.view and (options.cdl_space or options.gamut_compress))) and ranges != ("full", "full"):
        raise LutboxError(f"{source}: an ACES chain takes and gives full-range signals, so it has no range to set")
    if options.input_space and not (chain.view or chain.is_from_amf):
        lut = _for_camera(lut, options.input_space)
    warn_of_extended(source, *ranges)
    lut = with_ranges(with_levels(lut, options.camera_levels, has_range=ranges[0] != "full"), *ranges)
    if not adds_parts(options):
        return lut
    advise(lut, source)
    lut = as_used(lut)
    chain = whole_chain(lut)
    space = working_space(options.cdl_space) if options.cdl_space else chain.space
    if chain.space and space != chain.space:
        raise LutboxError(f"{source}: its CDL is in {chain.space}, and cannot be moved to {space}")
    if options.gamut_compress and not (chain.gamut_compress or is_amf(source)):  # `load_amf` has settled an AMF's
        chain = _with_gamut_compression(chain, source, space)
    elif space and not chain.space:
        into, onward = _either_side(chain, source, space)
        chain = replace(chain, space=space, into=into, onward=onward)
    return replace(Lut.from_chain(_with_looks(chain, options)), display=lut.display)


def adds_parts(options: LookOptions) -> bool:
    """Whether `options` put anything into a source's chain, whose parts then meet in full range."""
    return bool(options.cdl_space or options.looks or options.gamut_compress)


def warn_of_extended(source: str | Path, *ranges: str) -> None:
    if "extended" in ranges and split_look(source)[0].is_file():
        warn(
            f"{source}: `extended` here means codes 4 to 1019. A LUT that is called extended range usually spans 0 to "
            "1023, which is `full`"
        )


def _is_config(source: str) -> bool:
    return source.startswith("ocio:/") or source.lower().endswith((".ocio", ".ocioz"))


def _is_builtin(source: str) -> bool:
    return source.lower() in builtin_references() and not Path(source).is_file()


def _as_written(source: str, options: LookOptions) -> Lut:
    """Read just what the source itself states."""
    path = Path(source)
    if is_amf(source):
        from lutbox.formats.amf.to_chain import load_amf

        return load_amf(path, options.input_space, options.cdl_space, gamut_compress=options.gamut_compress)
    if _is_builtin(source):
        entry = builtin_references()[source.lower()]
        # HLG cannot encode the brightest saturated colours of its view, so ACES gives signals beyond 0..1 there.
        return _view(entry["config"], entry["input_space"], entry["display"], entry["view"], "HLG" in entry["display"])
    if _is_config(source):
        return _view(source, options.input_space, options.ocio_display, options.view, clamped=False)
    if path.is_dir():
        note_input(path)
        return Lut.of(read_stored(path))
    if not path.exists() and not path.suffix:
        raise LutboxError(f"{source}: no such file, bundle or built-in reference ({', '.join(builtin_references())})")
    return read_for_look(source, options.lut_bits, options.lut_layout)


def _view(config: str, camera: str | None, display: str | None, view: str | None, clamped: bool) -> Lut:
    from lutbox.transforms.ocio import view_chain

    chain = view_chain(config, camera, display, view, clamped=clamped)
    return replace(Lut.from_chain(chain), display=display_in_config(chain.view.display if chain.view else None))


def _for_camera(lut: Lut, name: str) -> Lut:
    """Return a LUT that does not know its camera as one for the colour space `name` of the ACES studio config."""
    from lutbox.transforms.ocio import studio_camera

    chain = whole_chain(lut)
    return replace(lut, chain=replace(chain, camera=studio_camera(name)))


def _either_side(chain: Chain, source: str | Path, space: str) -> tuple[tuple[Step, ...], tuple[Step, ...]]:
    """Return a chain's steps from its camera to `space`, and on from there."""
    from lutbox.transforms.ocio import around_space, view_around_space

    if chain.camera is None:
        raise LutboxError(
            f"{source}: does not say which camera it is for, so {space} cannot be reached; give "
            f"{setting('input_space')}, with a colour space of the ACES studio config such as 'ARRI LogC3 (EI800)'"
        )
    if chain.view:
        into, onward = view_around_space(chain.view, chain.camera, space)
        return (into,), (onward, *chain.onward[1:])
    into, back = around_space(chain.camera, space)
    return (into,), (back, *chain.onward)


def _with_gamut_compression(chain: Chain, source: str | Path, space: str | None) -> Chain:
    """Return `chain` with the compression, and with its CDL in `space`, or else ahead of the input transform."""
    from lutbox.transforms.ocio import ACES, GamutCompression, around_space

    to_aces, from_aces = _either_side(chain, source, ACES)
    compressed = replace(chain, gamut_compress=True, title=f"{chain.title or 'a LUT'}, with gamut compression")
    if space is None:
        return replace(compressed, onward=(*to_aces, GamutCompression(), *from_aces))
    into: tuple[Step, ...] = *to_aces, GamutCompression(), around_space(ACES, space)[0]
    return replace(compressed, space=space, into=into, onward=_either_side(chain, source, space)[1])


def _with_looks(chain: Chain, options: LookOptions) -> Chain:
    """Return `chain` with the creative looks of `options` straight after its CDL."""
    if not options.looks:
        return chain
    steps = [step for look in options.looks for step in read_look_file(look)]
    files = [(Path(look).name, split_look(look)[0]) for look in options.looks]
    return replace(
        chain,
        onward=(*steps, *chain.onward),
        title=f"{' and '.join(name for name, _ in files)} over {chain.title or 'a LUT'}",
        looks=tuple(LookFile(name, digest_of(file).hex()) for name, file in files),
        folders=(*(file.parent.absolute() for _, file in files), *chain.folders),
    )
