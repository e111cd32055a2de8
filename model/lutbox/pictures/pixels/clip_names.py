"""The names that cameras give their clips."""

import re

_CLIP_ID = re.compile(r"([a-z]_?\d{3,4}_?[a-z]\d{3,4})(?:_|$)", re.IGNORECASE)


def clip_id(name: str) -> str:
    """Return the camera, reel and clip number with which a camera starts a clip's name, or nothing if it has none.

    >>> [clip_id(name) for name in ("A001C003_240101_R1AB", "A001_C002_0314M2", "A_0001C001_240101", "A001C0033x")]
    ['A001C003', 'A001_C002', 'A_0001C001', '']
    """
    return found[1] if (found := _CLIP_ID.match(name)) else ""
