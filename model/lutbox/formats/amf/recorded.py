"""From the record of a chain, which holds only ids, names and hashes, to its files and its steps again."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from lutbox.formats.amf.files import digest_of
from lutbox.formats.amf.reading import Amf
from lutbox.formats.amf.resolving import Resolved, resolve_all
from lutbox.formats.amf.to_chain import steps_around
from lutbox.formats.luts.reading import read_look_file, split_look
from lutbox.support.errors import LutboxError
from lutbox.transforms.aces_ids import AcesTransform, stage_of
from lutbox.transforms.chain import Chain, LookFile
from lutbox.transforms.lut import Lut
from lutbox.transforms.ocio import STUDIO_CONFIG
from lutbox.transforms.stated import Transform
from lutbox.transforms.steps import Step


def rebuilt(chain: Chain, beside: Amf) -> Lut:
    """Return the look that an ACES chain states. Its files lie beside the AMF, of which nothing else is used."""
    view, space = chain.view, chain.space or "ACEScct"
    before, after = (
        resolve_all(beside, [each for each in side if not each.applied]) for side in (chain.before, chain.after)
    )
    camera = AcesTransform(view.config if view else STUDIO_CONFIG, "space", chain.camera) if chain.camera else None
    if view:
        output = AcesTransform(view.config, "output", view.display, view.name)
        after.append(Resolved((stage_of(output),), str(output), Transform("output", ())))
    into, onward = steps_around(space, camera, before, after, gamut_compress=chain.gamut_compress)
    looks = [step for look in chain.looks for step in look_file_steps(look, beside.path, chain.folders)]
    return Lut.from_chain(replace(chain, space=space, into=into, onward=(*looks, *onward)))


def recorded_file(name: str, digest: bytes, amf: Path, folders: Sequence[Path]) -> Path:
    """Return the file of that name and SHA-256: in `folders`, beside the new `amf`, or in the current folder."""
    if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
        raise ValueError(name)
    for file in (folder / name for folder in (*folders, amf.parent, Path())):
        if file.is_file() and digest_of(file) == digest:
            return file
    raise cannot_write(amf, f"it needs the file {name}, as it was for the fit; put that beside the output")


def look_file_steps(look: LookFile, amf: Path, folders: Sequence[Path]) -> tuple[Step, ...]:
    """Return the steps of a creative look, whose file is found as by `recorded_file`."""
    file, inner = split_look(look.name)
    found = recorded_file(str(file), bytes.fromhex(look.digest), amf, folders)
    return read_look_file(f"{found}#{inner}" if inner else found)


def cannot_write(amf: Path, reason: str) -> LutboxError:
    return LutboxError(f"{amf}: this look cannot be written as an AMF, since {reason}")
