"""Names for arrays. Shapes use M RRHs, K UEs, T pilots, N antennas and B blocks."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.errors import InputError

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Gains = Floats
"""(M, K) linear large-scale gains, beta."""

Positions = Floats
"""(n, 2) x and y in metres."""

Array = TypeVar("Array", bound=np.ndarray)


def frozen(array: Array) -> Array:
    """The same array, now read-only."""
    array.setflags(write=False)
    return array


def same(one: np.ndarray, other: np.ndarray) -> bool:
    """Equality, at no cost for an array and itself."""
    return one is other or np.array_equal(one, other)


def ratio(top: Any, bottom: Any) -> Floats:
    """top / bottom, and zero where bottom is zero."""
    return top / np.where(bottom == 0, np.inf, bottom)


def checked_gains(gains: ArrayLike) -> Gains:
    """A read-only copy of a user's (M, K) matrix of linear gains."""
    if np.iscomplexobj(gains):
        raise InputError("gains are powers, so they can't be complex")
    matrix = np.array(gains, dtype=float, order="C")
    if matrix.ndim != 2 or len(matrix) == 0:
        raise InputError(f"gains must be an (RRHs, UEs) matrix, but has the shape {matrix.shape}")
    if not (np.isfinite(matrix) & (matrix >= 0)).all():
        raise InputError("gains must be linear (not dB): finite, and zero or above")
    return frozen(matrix)
