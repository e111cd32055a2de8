"""A chain handed back to post, as an AMF."""

import base64
import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import numpy as np

from lutbox.colour.working import CAMERA_SIGNAL
from lutbox.files.atomic import atomic_files, check_writable
from lutbox.formats.amf.files import SHA256, digest_of
from lutbox.formats.amf.reading import ODT, RRT
from lutbox.formats.amf.to_chain import working_space_parts
from lutbox.formats.amf.writing import encode_amf
from lutbox.formats.luts import clf
from lutbox.formats.luts.reading import look_name, read_look_file, split_look
from lutbox.support.errors import LutboxError, setting
from lutbox.transforms.aces_ids import AcesTransform, find_transform, ids_of, stage_of
from lutbox.transforms.chain import Chain, LookFile
from lutbox.transforms.lut import Lut
from lutbox.transforms.ocio import OCIO_ERRORS, STUDIO_CONFIG
from lutbox.transforms.stated import Part, Transform
from lutbox.transforms.steps import Step

_RRT_ID = "urn:ampas:aces:transformId:v1.5:RRT.a1.0.3"
_INPUT_ID = r".*:(IDT\.\S+\.a\d+\.v\d+|ACEScsc\.\S+\.a\d+\.\d+\.\d+|CSC\.\S+)"  # those that the schema takes


def write_amf(chain: Chain, path: Path) -> None:
    """Write a chain as an AMF, with any files that it names beside it."""
    check_writable(path)
    is_aces = chain.is_from_amf or (chain.view and chain.view.config.startswith("ocio://"))
    if not (is_aces and chain.input_range == chain.output_range == "full"):
        reason = "it is not known to be an ACES chain: one from an AMF, a built-in name or an ocio:// config"
        advice = "A device's folder does not record its chain. A .cc file would hold the grade"
        raise _cannot(path, f"{reason}, unsmoothed and in full range. {advice}")
    grade, space, files = chain.grade, chain.space, _Files(path, chain.folders)
    if space is None and (grade or chain.looks):
        advice = f"it needs {setting('cdl_space', 'ACEScct')}"
        raise _cannot(path, f"its {'CDL' if grade else 'look file'} works on {CAMERA_SIGNAL}; {advice}")
    try:
        before, after = _transforms(path, chain, files)
        aces_2, middle = any(":v2." in part.id for each in (*before, *after) for part in each.parts), []
        if grade and space:
            middle.append(Transform("look", working_space_parts(space, aces_2=aces_2), grade, description=grade.name))
        middle += [_wrapped(look, str(space), files) for look in chain.looks]
    except (TypeError, ValueError, AttributeError, *OCIO_ERRORS) as error:
        raise _cannot(path, f"the record of its chain is damaged, or from another release ({error})") from error
    clip = dict(chain.clip or {})
    name = clip.get("clipName") or (grade and (grade.name or Path(grade.file).stem))
    if name and not clip.keys() & {"sequence", "file", "uuid"}:
        clip = {"clipName": name, "file": quote(name)}  # the schema wants a file too, and only its name is known
    version = (2, 0, 0) if aces_2 else (1, 3, 0)
    content = encode_amf([*before, *middle, *after], "Written by lutbox", clip, version)
    with atomic_files(path.parent) as scratch:
        for name, data in {**files.content, path.name: content}.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(data)


def _cannot(path: Path, reason: str) -> LutboxError:
    return LutboxError(f"{path}: this look cannot be written as an AMF, since {reason}")


class _Files:
    """What is to be written beside the AMF `path`. A bundle holds only the names and hashes of its files."""

    def __init__(self, path: Path, folders: tuple[Path, ...]) -> None:
        self.content: dict[str, bytes] = {}
        self._path, self._folders = path, [*folders, path.parent, Path()]

    def find(self, name: str, digest: bytes) -> Path:
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
            raise ValueError(name)
        for file in (folder / name for folder in self._folders):
            if file.is_file() and digest_of(file) == digest:
                return file
        raise _cannot(self._path, f"it needs the file {name}, as it was for the fit; put that beside the output")

    def keep(self, name: str, data: bytes) -> None:
        target = self._path.parent / name
        if not target.exists():
            self.content[name] = data
        elif digest_of(target) != hashlib.sha256(data).digest():
            raise _cannot(self._path, f"it names the file {name}, and another of that name is already there")

    def as_clf(self, kind: str, name: str, steps: tuple[Step, ...]) -> Transform:
        """The file is named by its content too, so that shots share it and nothing is overwritten."""
        lut = Lut(steps, name)
        if not clf.can_write(lut, ".clf"):
            raise _cannot(self._path, f"CLF cannot hold {name} as it is")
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
        files.keep(part.file, files.find(part.file, base64.b64decode(part.digest)).read_bytes())
    if view:
        after.append(_output(path, AcesTransform(view.config, "output", view.display, view.name)))
    if chain.camera:
        camera = AcesTransform(view.config if view else STUDIO_CONFIG, "space", chain.camera)
        found = next((each for each in _same_ids(camera) if re.fullmatch(_INPUT_ID, each)), None)
        by_id = found and Transform("input", (Part(id=found),), description=camera.name)
        before.insert(0, by_id or files.as_clf("input", f"{camera.name} to ACES", (stage_of(camera),)))
    return before, after


def _output(path: Path, view: AcesTransform) -> Transform:
    if (found := next(_same_ids(view), None)) is None:
        raise _cannot(path, f"no ACES transform id stands for {view}")
    parts = (Part(RRT, _RRT_ID), Part(ODT, found)) if ":ODT." in found else (Part(id=found),)
    return Transform("output", parts, description=str(view))


def _same_ids(transform: AcesTransform) -> Iterator[str]:
    """Its ids that give the same picture when they are read back, which may be through another config."""
    probes = np.random.default_rng(0).random((256, 3))
    for name in ids_of(transform):
        found = find_transform(name)
        if found and np.allclose(stage_of(found)(probes), stage_of(transform)(probes), rtol=1e-4, atol=1e-4):
            yield name


def _wrapped(look: LookFile, space: str, files: _Files) -> Transform:
    """A look file works in the CDL's space, and an AMF's look in ACES2065-1."""
    file, inner = split_look(look.name)
    found, back = files.find(str(file), bytes.fromhex(look.digest)), AcesTransform(STUDIO_CONFIG, "space", space)
    steps = read_look_file(f"{found}#{inner}" if inner else found)
    around: tuple[Step, ...] = (stage_of(replace(back, inverse=True)), *steps, stage_of(back))
    return files.as_clf("look", f"{look_name(look.name)} in {space}", around)
