"""Resume keys. A stored result carries one, by which a later run knows that it need not be made again."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

from lutbox import __version__
from lutbox.devices.record import changed_files, is_device_folder, read_folder
from lutbox.hardware.bundle import read_bundle
from lutbox.pictures.footage import Frame
from lutbox.support.errors import LutboxError

KEY_LENGTH = 24


def job_key(*parts: object, version: str = "") -> str:
    """Return a name for a result that changes with anything that the result depends on, and with lutbox's `version`."""
    text = json.dumps([version or __version__, parts], sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:KEY_LENGTH]


def footage_key(footage: Sequence[Frame]) -> list[tuple[str, str]]:
    return [(frame.kind, hashlib.sha256(frame.codes(16, "legal").tobytes()).hexdigest()) for frame in footage]


def stored_key(folder: Path) -> str | None:
    """Return the resume key stored in a bundle or a device's folder, or None if it has none or is damaged."""
    try:
        if not is_device_folder(folder):
            return read_bundle(folder).options.get("job")
        stored = read_folder(folder)
        return None if changed_files(stored) else stored.record.get("job")
    except (LutboxError, OSError):
        return None
