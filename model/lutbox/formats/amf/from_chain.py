"""A chain handed back to post, as an AMF."""

import base64
import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import numpy as np

from lutbox.colour.cameras import encoding_of
from lutbox.colour.grade import Grade
from lutbox.colour.working import CAMERA_SIGNAL
from lutbox.files.atomic import atomic_files, check_writable
from lutbox.formats.amf.files import SHA256, digest_of
from lutbox.formats.amf.gamut import compresses_gamut, compression
from lutbox.formats.amf.reading import ODT, RRT
from lutbox.formats.amf.recorded import cannot_write, look_file_steps, recorded_file
from lutbox.formats.amf.schema_ids import is_taken, with_schema_ids
from lutbox.formats.amf.to_chain import working_space_parts
from lutbox.formats.amf.writing import encode_amf
from lutbox.formats.luts import clf
from lutbox.formats.luts.reading import look_name
from lutbox.support.errors import setting, warn
from lutbox.transforms.aces_ids import AcesTransform, find_transform, ids_of, stage_of
from lutbox.transforms.chain import Chain, LookFile
from lutbox.transforms.lut import Lut
from lutbox.transforms.ocio import OCIO_ERRORS, STUDIO_CONFIG
from lutbox.transforms.stated import Part, Transform
from lutbox.transforms.steps import Step

_RRT_ID = "urn:ampas:aces:transformId:v1.5:RRT.a1.0.3"


def write_amf(chain: Chain, path: Path) -> None:
    """Write a chain as an AMF, with any files that it names beside it."""
    check_writable(path)
    _check_chain(chain, path)
    files = _Files(path, chain.folders)
    try:
        before, after = _transforms(path, chain, files)
        aces_2 = any(":v2." in part.id for each in (*before, *after) for part in each.parts)
        if chain.gamut_compress:
            before.insert(sum(each.kind == "input" or each.applied for each in before), compression(aces_2=aces_2))
        # Each entry is one transform, but for the CDL's place, which holds what goes with the CDL or nothing.
        entries = [
            *([_as_written(each, aces_2=aces_2)] for each in before),
            _in_working_space(chain, files, aces_2=aces_2),
            *([_as_written(each, aces_2=aces_2)] for each in after),
        ]
        marked = sum(map(len, entries[: -chain.working_location])) if chain.working_location else None
    except (TypeError, ValueError, AttributeError, LookupError, *OCIO_ERRORS) as error:
        raise cannot_write(path, f"the record of its chain is damaged, or from another release ({error})") from error
    transforms, version = [each for entry in entries for each in entry], (2, 0, 0) if aces_2 else (1, 3, 0)
    content = encode_amf(transforms, "Written by lutbox", _clip(chain), version, working_location=marked)
    with atomic_files(path.parent) as scratch:
        for name, data in {**files.content, path.name: content}.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(data)
    _warn_of_levels(chain, path)


def _check_chain(chain: Chain, path: Path) -> None:
    is_aces = chain.is_from_amf or (chain.view and chain.view.config.startswith("ocio://"))
    if not (is_aces and chain.input_range == chain.output_range == "full"):
        reason = "it is not known to be an ACES chain: one from an AMF, a built-in name or an ocio:// config"
        raise cannot_write(path, f"{reason}, unsmoothed and in full range. A .cc file would hold the grade")
    if chain.space is None and (chain.grade or chain.looks):
        advice = f"it needs {setting('cdl_space', 'ACEScct')}"
        raise cannot_write(path, f"its {'CDL' if chain.grade else 'look file'} works on {CAMERA_SIGNAL}; {advice}")


def _warn_of_levels(chain: Chain, path: Path) -> None:
    known = encoding_of(chain.stated_camera)
    usual = known.cable if known else "video"
    if chain.camera_levels not in (None, usual):
        warn(
            f"{path}: an AMF cannot state the look's {chain.camera_levels} levels, so it will be taken to have {usual} "
            f"levels; give {setting('camera_levels', chain.camera_levels)} with it, and tell post"
        )


def _clip(chain: Chain) -> dict[str, str]:
    clip, grade = dict(chain.clip or {}), chain.grade
    name = clip.get("clipName") or (grade and (grade.name or Path(grade.file).stem))
    if name and not clip.keys() & {"sequence", "file", "uuid"}:
        return {"clipName": name, "file": quote(name)}  # the schema wants a file too, and only its name is known
    return clip


def _as_written(transform: Transform, *, aces_2: bool) -> Transform:
    if compresses_gamut(transform):
        return compression(aces_2=aces_2, applied=transform.applied)
    return with_schema_ids(transform)


class _Files:
    """What is to be written beside the AMF `path`. `folders` are where the chain's own files lie."""

    def __init__(self, path: Path, folders: tuple[Path, ...]) -> None:
        self.content: dict[str, bytes] = {}
        self.path, self.folders = path, folders

    def keep(self, name: str, data: bytes) -> None:
        target = self.path.parent / name
        if not target.exists():
            self.content[name] = data
        elif digest_of(target) != hashlib.sha256(data).digest():
            raise cannot_write(self.path, f"it names the file {name}, and another of that name is already there")

    def as_clf(self, kind: str, name: str, steps: tuple[Step, ...]) -> Transform:
        """The file is named by its content too, so that shots share it and nothing is overwritten."""
        lut = Lut(steps, name)
        if not clf.can_write(lut, ".clf"):
            raise cannot_write(self.path, f"CLF cannot hold {name} as it is")
        data = clf.write(lut, ".clf")
        digest = hashlib.sha256(data).digest()
        file = f"{re.sub(r'[^A-Za-z0-9.-]+', '_', name).strip('._')}_{digest.hex()[:8]}.clf"
        self.keep(file, data)
        part = Part(file=file, algorithm=SHA256, digest=base64.b64encode(digest).decode())
        return Transform(kind, (part,), description=name)


def _transforms(path: Path, chain: Chain, files: _Files) -> tuple[list[Transform], list[Transform]]:
    """Return the transforms before the CDL, and those after it and its look files."""
    before, after, view = list(chain.before), list(chain.after), chain.view
    for part in (part for each in (*before, *after) for part in each.parts if part.file and not each.applied):
        files.keep(part.file, recorded_file(part.file, base64.b64decode(part.digest), path, chain.folders).read_bytes())
    if view:
        after.append(_output(path, AcesTransform(view.config, "output", view.display, view.name)))
    if chain.camera:
        camera = AcesTransform(view.config if view else STUDIO_CONFIG, "space", chain.camera)
        found = next((each for each in _same_ids(camera) if is_taken(each, "input")), None)
        by_id = found and Transform("input", (Part(id=found),), description=camera.name)
        before.insert(0, by_id or files.as_clf("input", f"{camera.name} to ACES", (stage_of(camera),)))
    return before, after


def _output(path: Path, view: AcesTransform) -> Transform:
    if (found := next(_same_ids(view), None)) is None:
        raise cannot_write(path, f"no ACES transform id stands for {view}")
    parts = (Part(RRT, _RRT_ID), Part(ODT, found)) if ":ODT." in found else (Part(id=found),)
    return Transform("output", parts, description=str(view))


def _same_ids(transform: AcesTransform) -> Iterator[str]:
    """Yield a transform's ids that give the same picture when read back, which may be through another config."""
    probes = np.random.default_rng(0).random((256, 3))
    for name in ids_of(transform):
        found = find_transform(name)
        if found and np.allclose(stage_of(found)(probes), stage_of(transform)(probes), rtol=1e-4, atol=1e-4):
            yield name


def _in_working_space(chain: Chain, files: _Files, *, aces_2: bool) -> list[Transform]:
    """Return the CDL and the look files. Without a CDL a reader assumes ACEScct, so ACEScc gets a neutral one."""
    if chain.space is None:
        return []
    grade = chain.grade or (None if chain.space == "ACEScct" else Grade())
    ways = working_space_parts(chain.space, aces_2=aces_2)
    cdl = [Transform("look", ways, grade, description=grade.name)] if grade else []
    return [*cdl, *(_wrapped(look, chain.space, files) for look in chain.looks)]


def _wrapped(look: LookFile, space: str, files: _Files) -> Transform:
    """Return a look file, which works in the CDL's space, as an AMF's look, which works in ACES2065-1."""
    steps, back = look_file_steps(look, files.path, files.folders), AcesTransform(STUDIO_CONFIG, "space", space)
    around: tuple[Step, ...] = (stage_of(replace(back, inverse=True)), *steps, stage_of(back))
    return files.as_clf("look", f"{look_name(look.name)} in {space}", around)
