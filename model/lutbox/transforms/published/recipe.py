"""How a published transform is put together, and the operators that several of them share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import PyOpenColorIO as ocio

V1, V2 = "urn:ampas:aces:transformId:v1.5:", "urn:ampas:aces:transformId:v2.0:"
Rows = Sequence[Sequence[float]]


class Recipe(NamedTuple):
    """One transform. `kind`, `name` and `view` are as in `AcesTransform`.

    Attributes:
        ids: Those that stand for it.
        operators: Makes the OpenColorIO transforms that it runs in turn.
        inverse_ids: Those that stand for it run backwards.
    """

    kind: str
    name: str
    ids: tuple[str, ...]
    operators: Callable[[], list[Any]]
    view: str = ""
    inverse_ids: tuple[str, ...] = ()


def builtin(style: str, *, inverse: bool = False) -> Any:
    return ocio.BuiltinTransform(style, ocio.TRANSFORM_DIR_INVERSE if inverse else ocio.TRANSFORM_DIR_FORWARD)


def matrix(rows: Rows) -> Any:
    """Return the operator of a 3×3 matrix that has a row for each output channel."""
    whole = np.eye(4)
    whole[:3, :3] = rows
    return ocio.MatrixTransform(whole.ravel())
