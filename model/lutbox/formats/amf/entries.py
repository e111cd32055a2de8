"""AMFs as the entries of a list of grades."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from lutbox.colour.grade import Grade
from lutbox.colour.working import WINDOWS
from lutbox.files.folders import folded
from lutbox.files.reading_once import read_once
from lutbox.files.source import Source
from lutbox.formats.amf.files import plain_uuid
from lutbox.formats.amf.grades import grade_of, working_space_of
from lutbox.formats.amf.reading import AMF_SUFFIX, Amf, parse_amf, read_amf
from lutbox.formats.cdl import CdlEntry
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.look import Look


def corrections(source: Source) -> list[CdlEntry]:
    """Return the one entry of an AMF, which is `graded` if it has a CDL that is still to be applied."""
    return [_entry(parse_amf(source))]


def linked_entry(path: Path, name: str, uuid: str) -> CdlEntry | None:
    """Return the entry of the AMF beside the list `path` that has this `uuid`, or else this `name`, if there is one."""
    by_uuid, by_name = _amfs_in_folder(path.parent)
    name = folded(re.split(r"[/\\]", name)[-1])
    named = by_name.get(name) or by_name.get(name + AMF_SUFFIX)
    if found := by_uuid.get(plain_uuid(uuid), []):
        if named not in found and len(found) > 1:
            raise LutboxError(f"{path}: {found[0].name} and {found[1].name} both have the AMF_UUID {uuid}")
        return _entry(_read(named if named in found else found[0]))
    if named and uuid and _read(named).uuid:
        raise LutboxError(f"{path}: {named.name} does not have the AMF_UUID {uuid}, so it is not the AMF that is meant")
    return _entry(_read(named)) if named else None


_read = read_once(read_amf)


@read_once
def _amfs_in_folder(folder: Path) -> tuple[dict[str, list[Path]], dict[str, Path]]:
    """Return a folder's AMFs by their uuids, and by their names."""
    by_name = {folded(file.name): file for file in sorted(folder.iterdir()) if file.suffix.lower() == AMF_SUFFIX}
    by_uuid: dict[str, list[Path]] = {}
    for file in by_name.values():
        with suppress(LutboxError):  # which is told if a row names this one
            if uuid := plain_uuid(_read(file).uuid):
                by_uuid.setdefault(uuid, []).append(file)
    return by_uuid, by_name


def _entry(amf: Amf) -> CdlEntry:
    pending = [each for each in amf.transforms if each.cdl and not each.applied]

    def load() -> Grade:
        advice = "give the AMF as the reference instead"
        if len(pending) > 1:
            raise LutboxError(f"{amf.path}: applies {len(pending)} CDLs in turn, which are not one grade; {advice}")
        (look,) = pending
        if look.parts and not working_space_of(look):
            stated = " and ".join(map(str, look.parts))
            raise LutboxError(f"{amf.path}: its CDL is not in {' or '.join(WINDOWS)}, but has {stated}; {advice}")
        return replace(grade_of(amf, look), _check=partial(_check, amf.path))

    files = tuple(amf.clip[name] for name in ("file", "sequence") if amf.clip.get(name))
    return CdlEntry(amf.clip_name, load if pending else Grade, files, amf=amf.path, graded=bool(pending))


def _check(path: Path, graded: Look) -> None:
    from lutbox.formats.amf.agreement import check_amf  # which loads OpenColorIO

    for doubt in check_amf(path, graded):
        warn(f"{path}: only its CDL is used, and {doubt}")
