"""Bundles: a folder with a manifest and the ROM images of one look."""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from lutbox import __version__
from lutbox.colour.display import Display
from lutbox.colour.grade import Grade, check_space, grade_record
from lutbox.colour.ranges import at_levels, code_limits, is_data, on_cable, to_codes, to_signal
from lutbox.files.atomic import atomic_folder, check_replaceable
from lutbox.files.originals import note_input, set_aside
from lutbox.files.ownership import KEPT, Written, checksum_of, obstacle
from lutbox.hardware.format import Format, format_record
from lutbox.hardware.records import BundleFacts, FitError, ReferenceIdentity, fitted_chain, unrecorded
from lutbox.hardware.rom import ROM_WRITERS, from_bin
from lutbox.hardware.stages.base import Meaning
from lutbox.hardware.stages.matrix import COEFFICIENT_POINT, full_matrix
from lutbox.hardware.tables import Tables, with_grade_words
from lutbox.hardware.words import from_words, to_words
from lutbox.support.arrays import Floats, rounded
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.chain import Chain
from lutbox.transforms.look import CodeModel, Look
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Step

MANIFEST = "manifest.json"
KIND = "lutbox bundle"
FORMAT_VERSION = 4  # only for one with data levels or a gamut compression stage. 3 is for one with a working space
# A bundle that uses none of these is written as version 1, without them, so that every release can read it.
_VERSION_2_FIELDS = "matrix", "detail_vertices", "grade"
_LARGEST_FILE = 64 << 20
_BATCH_NOTES = "job", "show", "origin"  # options that do not hold for a bundle that no batch made
NO_GRADE_STAGE = f"this bundle has no grade stage; one comes from optimise {setting('grade', True)}"
# A manifest names the release that wrote it, so its checksum cannot be worked out again from the bundle alone.
_READ_CHECKSUMS: "WeakKeyDictionary[Bundle, str]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Bundle(Look):
    """A look's tables, what their codes mean, and how they were made.

    Attributes:
        tables: The integers. `bundle.tables(codes)` runs the bit-accurate model.
        display: What the output means.
        input_range, output_range: Where video black and white lie among the codes: `full`, `extended` or `legal`.
            A camera with data levels has its own black elsewhere; see `signal_range`.
        reference: The reference's identity. `name` may come from a user's file.
        options: The optimiser's options.
        error: What the optimiser measured.
        cdl: The grade that is in its grade stage, or without that stage, the one that was fitted as part of the look.
        cdl_space: Where that grade applies: `ACEScct`, `ACEScc`, or None for the camera's own signal.

    `reference`, `options` and `error` are dicts. They are empty in a bundle that was put together by hand.
    """

    tables: Tables
    display: Display
    input_range: str = field(default="full", kw_only=True)
    output_range: str = field(default="full", kw_only=True)
    reference: ReferenceIdentity = field(default_factory=unrecorded, kw_only=True)
    options: dict[str, Any] = field(default_factory=dict, kw_only=True)
    error: FitError = field(default_factory=unrecorded, kw_only=True)
    cdl: Grade | None = field(default=None, kw_only=True)
    cdl_space: str | None = field(default=None, kw_only=True)
    _KIND, _SOURCE = "a bundle", "`optimise()` fits one"

    def __post_init__(self) -> None:
        code_limits(self.input_range, self.format.input_bits)
        code_limits(self.output_range, self.format.output_bits)
        stage = self.format.grade_stage
        if stage and self.format.working_space and (space := stage.signal(self.tables.content)) != self.cdl_space:
            raise LutboxError(f"the tables' working space is {space}, but the bundle's CDL space is {self.cdl_space}")

    @property
    def format(self) -> Format:
        return self.tables.format

    @property
    def signal_range(self) -> str:
        """Where the camera's signal lies among the input codes, given `input_range` and the camera's levels."""
        return at_levels(self.input_range, self.reference.get("chain", {}).get("camera_levels"))

    def __call__(self, signal: ArrayLike) -> Floats:
        """Signals in 0..1, shaped (..., 3), rounded to input codes and run through the model, as output signals."""
        bits = self.format.input_bits
        codes = self.tables(np.clip(to_codes(signal, self.signal_range, bits), 0, (1 << bits) - 1))
        return to_signal(codes, self.output_range, self.format.output_bits)

    @property
    def chain(self) -> Chain:
        """The chain that it was fitted to, with the grade that it has now."""
        return fitted_chain(self.reference, self.cdl_space, self.cdl, live=self.takes_grades)

    @property
    def takes_grades(self) -> bool:
        return self.format.grade

    def describe(self) -> BundleFacts:
        matrix, detail = self.tables.matrix, self.tables.detail
        return {
            "kind": "bundle",
            "size": self.format.size,
            "format": asdict(self.format),
            "table_bits": self.format.table_bits,
            "checksum": bundle_checksum(self),
            "stages": [f"{stage.label}: {stage.summary}" for stage in self.format.stages],
            "chain": self.chain.parts(),
            "matrix": None if matrix is None else list(map(rounded, full_matrix(matrix / (1 << COEFFICIENT_POINT)))),
            "detail_used": None if detail is None else int(detail.any(axis=-1).sum()),
            "cdl": grade_record(self.cdl) if self.cdl else None,
            "cdl_space": self.cdl_space,
            "display": asdict(self.display),
            "input_range": self.input_range,
            "output_range": self.output_range,
            "camera_levels": self.chain.camera_levels,
            "reference": self.reference,
            "options": self.options,
            "error": self.error,
        }

    def _with_grade(self, grade: Grade) -> "Bundle":
        if not (stage := self.format.grade_stage):
            raise LutboxError(NO_GRADE_STAGE)
        check_space(grade, self.cdl_space)
        signal = stage.signal(self.tables.content) if self.format.working_space else graded_range(self.signal_range)
        words = stage.words(grade, signal)
        options = {name: value for name, value in self.options.items() if name not in _BATCH_NOTES}
        options.setdefault("measured_with", self.cdl.label if self.cdl else "no grade")
        return replace(self, tables=with_grade_words(self.tables, words), cdl=grade, options=options)

    def _as_lut(self) -> Lut:
        fmt = self.format
        taken: Meaning = partial(to_signal, signal_range=self.signal_range, bits=fmt.input_bits)
        last: Meaning = partial(to_signal, signal_range=self.output_range, bits=fmt.output_bits)
        steps: list[Step] = []
        for stage in fmt.stages:
            given = last if stage == fmt.stages[-1] else stage.meaning(taken)
            steps += stage.float_twin(self.tables.content, taken, given)
            taken = given
        title = str(self.reference.get("title") or self.reference.get("name", ""))
        title = f"{self.cdl.label} over {title}" if self.cdl and fmt.grade else title
        return Lut.from_steps(steps, title, self)

    @property
    def code_model(self) -> CodeModel:
        fmt = self.format
        return CodeModel(self.tables, (fmt.input_bits, self.signal_range), (fmt.output_bits, self.output_range))

    @property
    def resume_key(self) -> object:
        return bundle_checksum(self)


def graded_range(signal_range: str) -> str:
    """Return the range that a grade stage works in. At data levels, the camera's codes all but fill full range."""
    if is_data(signal_range) and signal_range != on_cable("data"):
        raise LutboxError(
            "a grade on the signal of a camera with data levels needs a core whose input range is legal; build one "
            f"for this look, or give {setting('cdl_space', 'ACEScct')}"
        )
    return "full" if is_data(signal_range) else signal_range


def is_bundle(path: Path) -> bool:
    """Whether `path` is a folder whose manifest calls it a bundle, sound or not."""
    try:
        _read_manifest(path)
    except LutboxError:
        return False
    return True


def check_destination(path: Path) -> None:
    """Refuse a path that `write_bundle` would refuse, so that a caller can find out before a long fit."""
    if blocker := next((p for p in (path, *path.parents) if p.exists() and not p.is_dir()), None):
        raise LutboxError(f"{path}: cannot write a bundle here: {blocker} is a file")
    if path.exists() and any(path.iterdir()) and not is_bundle(path):
        raise LutboxError(f"{path}: this folder is not a bundle, so it is left alone; name a new or empty one")
    if path.resolve() == Path.cwd():
        raise LutboxError(f"{path}: a bundle replaces its folder whole, so it cannot be the working folder")
    check_replaceable(path)


def bundle_checksum(bundle: Bundle) -> str:
    """Return the checksum of the manifest that `bundle` was read from, or else of the one that would be written."""
    return _READ_CHECKSUMS.get(bundle) or str(_manifest(bundle, _images(bundle.tables))["checksum"])


def _manifest(bundle: Bundle, images: dict[str, bytes]) -> dict[str, Any]:
    version, fields = 3 if bundle.format.working_space else 2, format_record(bundle.format)
    if is_data(bundle.signal_range) or bundle.format.gamut_compress:
        version = FORMAT_VERSION
    elif not any(fields[name] for name in _VERSION_2_FIELDS):
        version, fields = 1, {name: value for name, value in fields.items() if name not in _VERSION_2_FIELDS}
    elif not fields["grade"]:
        del fields["grade"]
    manifest = {
        "kind": KIND,
        "format_version": version,
        "written_by": f"lutbox {__version__}",
        "format": fields,
        "table_bits": bundle.format.table_bits,
        "memories": [asdict(memory) for memory in bundle.format.memories],
        "display": asdict(bundle.display),
        "input_range": bundle.input_range,
        "output_range": bundle.output_range,
        "reference": bundle.reference,
        **({"cdl": grade_record(bundle.cdl)} if bundle.cdl else {}),
        **({"cdl_space": bundle.cdl_space} if bundle.cdl_space else {}),
        "options": bundle.options,
        "error": bundle.error,
        "files": {name: hashlib.sha256(data).hexdigest() for name, data in images.items()},
    }
    return manifest | {"checksum": _checksum(manifest)}


def write_bundle(bundle: Bundle, path: str | Path) -> None:
    """Write `bundle` as the folder `path`, whole or not at all.

    The folder must be absent, empty or a bundle. Files that a user put into an older bundle, or edited there,
    are carried over.
    """
    bundle, path = Bundle.of(bundle), Path(path)
    check_destination(path)
    images = _images(bundle.tables)
    manifest = json.dumps(_manifest(bundle, images), indent=2, allow_nan=False).encode() + b"\n"
    with atomic_folder(path) as folder:
        if is_bundle(path):
            own = _own_files(path)
            shutil.copytree(path, folder, True, lambda at, _: own if Path(at) == path else [], dirs_exist_ok=True)
        for name, data in (images | {MANIFEST: manifest}).items():
            if obstacle(folder / name, None, new=checksum_of(data)):
                kept = set_aside(folder / name, name + KEPT)
                warn(f"{path / name}: it is not as lutbox wrote it, so it is renamed {kept.name}")
            (folder / name).write_bytes(data)


def remove_bundles(folder: Path) -> None:
    """Remove the bundles below `folder`, and the folders that are then empty. A user's files there stay."""
    for path, _, _ in os.walk(folder, topdown=False):
        for name in _own_files(Path(path)) if is_bundle(Path(path)) else ():
            Path(path, name).unlink()
        with suppress(OSError):
            os.rmdir(path)


def _own_files(path: Path) -> list[str]:
    """Return the names of a bundle's files that are still as lutbox wrote them."""
    manifest = _read_manifest(path)
    if manifest.pop("checksum", None) != _checksum(manifest) or not isinstance(listed := manifest.get("files"), dict):
        return []
    present = [file for file in path.iterdir() if file.name in listed and not file.is_symlink()]
    return [MANIFEST, *(file.name for file in present if Written(listed[file.name]).describes(file))]


def read_bundle(path: str | Path) -> Bundle:
    """Read a bundle, checking every file. A damaged one raises `LutboxError` with the file's name."""
    path = Path(path)
    manifest = _read_manifest(path)
    version = manifest.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise LutboxError(
            f"{path / MANIFEST}: bundle format version {version} is newer than {FORMAT_VERSION}, "
            "the latest that this lutbox reads; upgrade lutbox"
        )
    if manifest.pop("checksum", None) != _checksum(manifest):
        raise LutboxError(f"{path / MANIFEST}: damaged: its content does not match its checksum")
    try:
        bundle = _load(path, manifest)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise LutboxError(f"{path / MANIFEST}: damaged: an entry is missing or wrong ({error})") from error
    _READ_CHECKSUMS[bundle] = _checksum(manifest)
    return bundle


def _load(path: Path, manifest: dict[str, Any]) -> Bundle:
    fmt = Format(**manifest["format"])
    names = [memory.name + suffix for memory in fmt.memories for suffix in ROM_WRITERS]
    images = {name: _read_image(path / name, manifest["files"][name]) for name in names}
    tables = from_words(fmt, {m.name: from_bin(images[f"{m.name}.bin"], m.width) for m in fmt.memories})
    for name, data in _images(tables).items():
        if images[name] != data:
            raise LutboxError(f"{path / name}: damaged: it does not hold the same words as the other images")
    described = {key: manifest[key] for key in ("input_range", "output_range", "reference", "options", "error")}
    cdl = Grade(**manifest["cdl"]) if "cdl" in manifest else None
    return Bundle(tables, Display(**manifest["display"]), cdl=cdl, cdl_space=manifest.get("cdl_space"), **described)


def _images(tables: Tables) -> dict[str, bytes]:
    words = to_words(tables)
    return {
        memory.name + suffix: write(words[memory.name], memory.width)
        for memory in tables.format.memories
        for suffix, write in ROM_WRITERS.items()
    }


def _checksum(manifest: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(manifest, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise LutboxError(f"{path}: damaged: far larger than any file of a bundle")
        return path.read_bytes()
    except OSError as error:
        raise LutboxError(f"{path}: cannot read this file of the bundle: {error.strerror}") from error


def _read_image(path: Path, checksum: str) -> bytes:
    note_input(path)
    data = _read_bytes(path)
    if path.suffix != ".bin":
        data = data.replace(b"\r\n", b"\n")  # as version control on Windows checks text out
    if hashlib.sha256(data).hexdigest() != checksum:
        raise LutboxError(f"{path}: damaged: it does not match its checksum in {MANIFEST}")
    return data


def _read_manifest(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise LutboxError(f"{path}: no such bundle")
    if not (path / MANIFEST).is_file():
        raise LutboxError(f"{path}: not a bundle, which is a folder with a {MANIFEST}; `optimise()` makes one")
    try:
        manifest = json.loads(_read_bytes(path / MANIFEST))
    except (ValueError, RecursionError) as error:
        raise LutboxError(f"{path / MANIFEST}: damaged: not JSON ({error})") from error
    if not isinstance(manifest, dict) or manifest.get("kind") != KIND:
        raise LutboxError(f"{path / MANIFEST}: not the manifest of a lutbox bundle")
    return manifest
