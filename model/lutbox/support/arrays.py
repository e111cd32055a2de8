"""Names for the array types in signatures, and arrays as plain values."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]


def rounded(values: Floats) -> list[float]:
    """Return a row of values as a list, to six decimals."""
    return [round(float(value), 6) for value in values]
