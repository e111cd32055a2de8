"""A look handed back to post: its grade as a CDL file, or its whole chain as an AMF."""

import base64
import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

import numpy as np

from lutbox.colour.aces_ids import AcesTransform, find_transform, ids_of, stage_of
from lutbox.colour.grade import Grade
from lutbox.colour.lut import Lut, Step
from lutbox.colour.ocio import OCIO_ERRORS, STUDIO_CONFIG
from lutbox.colour.working import CAMERA_SIGNAL
from lutbox.devices.look import DeviceLook
from lutbox.files.atomic import atomic_files, check_writable
from lutbox.formats.amf.files import SHA256, digest_of
from lutbox.formats.amf.reading import ODT, RRT, Part, Transform
from lutbox.formats.amf.writing import encode_amf
from lutbox.formats.cdl import write_grade
from lutbox.formats.luts import clf
from lutbox.formats.luts.reading import look_name, split_look
from lutbox.hardware.bundle import Bundle
from lutbox.looks.amf_chain import working_space_parts
from lutbox.looks.chains import read_look_file
from lutbox.looks.stored import takes_grades
from lutbox.support.errors import LutboxError, setting

_RRT_ID = "urn:ampas:aces:transformId:v1.5:RRT.a1.0.3"
_INPUT_ID = r".*:(IDT\.\S+\.a\d+\.v\d+|ACEScsc\.\S+\.a\d+\.\d+\.\d+|CSC\.\S+)"  # those that the schema takes


def write_cdl_file(look: Bundle | DeviceLook | Lut, path: Path) -> None:
    grade, space = _grade_of(look)
    if grade is None:
        raise LutboxError(f"{path}: the look has no grade to write; one is given with {setting('cdl')}")
    write_grade(grade, path, space or CAMERA_SIGNAL)


def write_amf(look: Bundle | DeviceLook | Lut, path: Path) -> None:
    """Any files that it names are written beside it."""
    check_writable(path)
    (grade, space), names = _grade_of(look), _names_of(look, path)
    if space is None and (grade or names.get("looks")):
        advice = f"it needs {setting('cdl_space', 'ACEScct')}"
        raise _cannot(path, f"its {'CDL' if grade else 'look file'} works on {CAMERA_SIGNAL}; {advice}")
    files = _Files(path, names)
    try:
        before, after = _transforms(path, names, files)
        aces_2 = any(":v2." in part.id for each in (*before, *after) for part in each.parts)
        middle, looks, hashes = [], names.get("looks", []), names.get("look_hashes", [])
        if grade and space:
            middle.append(Transform("look", working_space_parts(space, aces_2=aces_2), grade, description=grade.name))
        middle += [_wrapped(name, digest, str(space), files) for name, digest in zip(looks, hashes, strict=True)]
    except (KeyError, TypeError, ValueError, AttributeError, *OCIO_ERRORS) as error:
        raise _cannot(path, f"the record of its chain is damaged, or from another release ({error})") from error
    clip = names.get("clip", {})
    if isinstance(look, Bundle) and takes_grades(look) and grade and grade.name != clip.get("clipName"):
        clip = {}  # a show's bundle takes the grades of other clips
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


def _grade_of(look: Bundle | DeviceLook | Lut) -> tuple[Grade | None, str | None]:
    if isinstance(look, Lut):
        return (look.chain.grade, look.chain.space) if look.chain else (None, None)
    return look.cdl, look.cdl_space


def _names_of(look: Bundle | DeviceLook | Lut, path: Path) -> dict[str, Any]:
    if isinstance(look, DeviceLook):
        raise _cannot(path, "a device's folder does not record its chain; convert its reference instead")
    if isinstance(look, Lut):
        names = look.chain.names if look.chain else {}
    else:
        ranges = {look.reference.get("input_range", "full"), look.reference.get("output_range", "full")}
        names = look.reference.get("chain", {}) if ranges == {"full"} else {}
        names = {key: value for key, value in names.items() if key != "folders"}  # a manifest cannot send us elsewhere
    if "amf" not in names and not str(names.get("config")).startswith("ocio://"):
        reason = "it is not known to be an ACES chain: one from an AMF, a built-in name or an ocio:// config"
        raise _cannot(path, f"{reason}, unsmoothed and in full range. A .cc file would hold its grade")
    return names


class _Files:
    """What is to be written beside the AMF `path`. A bundle holds only the names and hashes of its files."""

    def __init__(self, path: Path, names: dict[str, Any]) -> None:
        self.content: dict[str, bytes] = {}
        self._path, self._folders = path, [*map(Path, names.get("folders", [])), path.parent, Path()]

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


def _transforms(path: Path, names: dict[str, Any], files: _Files) -> tuple[list[Transform], list[Transform]]:
    """Those before the CDL, and those after it and its look files."""
    config = names.get("config", STUDIO_CONFIG)
    if "amf" in names:
        before, after = ([_restated(each, files) for each in names["amf"][side]] for side in ("before", "after"))
    else:
        before, after = [], [_output(path, AcesTransform(config, "output", names["display"], names["view"]))]
    if "input_space" in names:
        camera = AcesTransform(config, "space", names["input_space"])
        found = next((each for each in _same_ids(camera) if re.fullmatch(_INPUT_ID, each)), None)
        by_id = found and Transform("input", (Part(id=found),), description=camera.name)
        before.insert(0, by_id or files.as_clf("input", f"{camera.name} to ACES", (stage_of(camera),)))
    return before, after


def _restated(record: dict[str, Any], files: _Files) -> Transform:
    parts = tuple(Part(**part) for part in record["parts"])
    for part in parts:
        if part.file and not record["applied"]:
            files.keep(part.file, files.find(part.file, base64.b64decode(part.digest)).read_bytes())
    return Transform(record["kind"], parts, Grade(**record["cdl"]) if "cdl" in record else None, record["applied"])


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


def _wrapped(name: str, digest: str, space: str, files: _Files) -> Transform:
    """A look file works in the CDL's space, and an AMF's look in ACES2065-1."""
    file, inner = split_look(name)
    found, back = files.find(str(file), bytes.fromhex(digest)), AcesTransform(STUDIO_CONFIG, "space", space)
    steps = read_look_file(f"{found}#{inner}" if inner else found)
    around: tuple[Step, ...] = (stage_of(replace(back, inverse=True)), *steps, stage_of(back))
    return files.as_clf("look", f"{look_name(name)} in {space}", around)
