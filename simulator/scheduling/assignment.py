"""An assignment: which pilots each UE sends, and which RRHs serve it."""

import math
import numbers
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Bools, Floats, Ints, frozen


class Assignment:
    """A scheduler's answer. It copies its arrays, and they are read-only.

    pilots   (K, T) real: row k is the mix of orthogonal pilots that UE k sends, zero for none
    serving  (M, K) bool, or None: every RRH serves every UE that sends
    info     numbers for the log
    """

    __slots__ = ("info", "pilots", "serving")
    pilots: Floats
    serving: Bools | None
    info: dict[str, float]

    def __init__(
        self,
        pilots: ArrayLike,
        serving: ArrayLike | None = None,
        info: Mapping[str, float] | None = None,
    ) -> None:
        set_once = super().__setattr__
        set_once("pilots", _pilot_matrix(pilots))
        set_once("serving", None if serving is None else _serving_matrix(serving))
        set_once("info", dict(info or {}))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Assignment can't be changed: make a new one")

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self.pilots, self.serving, self.info)

    def __repr__(self) -> str:
        return f"<Assignment of {self.n_ues} UEs to {self.n_pilots} pilots, info={self.info}>"

    @classmethod
    def from_indices(
        cls,
        index: ArrayLike,
        n_pilots: int,
        serving: ArrayLike | None = None,
        info: Mapping[str, float] | None = None,
    ) -> Self:
        """One pilot for each UE: `index` is (K,), from 0 to n_pilots - 1, or -1 for none."""
        index = np.asarray(index)
        if index.ndim != 1:
            raise ValueError(f"index needs one entry per UE, but has the shape {index.shape}")
        if index.dtype.kind not in "iu" and not np.array_equal(index, np.floor(index)):
            raise ValueError("index must hold whole numbers, without NaN")
        if index.size and not -1 <= index.min() <= index.max() < n_pilots:
            wrong = index[(index < -1) | (index >= n_pilots)][0]
            raise ValueError(f"pilot index {wrong} lies outside -1 (none) to {n_pilots - 1}")
        return cls(index[:, None] == np.arange(n_pilots), serving, info)

    @property
    def n_ues(self) -> int:
        return self.pilots.shape[0]

    @property
    def n_pilots(self) -> int:
        """T, the number of samples that training takes from each block."""
        return self.pilots.shape[1]

    @property
    def sends(self) -> Bools:
        """(K,) whether each UE sends a pilot."""
        return np.asarray(self.pilots.any(axis=1))

    @property
    def indices(self) -> Ints:
        """(K,) the first pilot that each UE sends, or -1 for none."""
        if self.n_pilots == 0:
            return np.full(self.n_ues, -1)
        return np.where(self.sends, (self.pilots != 0).argmax(axis=1), -1)

    def links(self, n_rrhs: int) -> Bools:
        """(M, K) the serving links in effect. A UE without a pilot can't be served."""
        if self.serving is None:
            return np.tile(self.sends, (n_rrhs, 1))
        return self.serving & self.sends

    def changed(self, **parts: object) -> "Assignment":
        """A copy with other attributes, which are taken unchecked and uncopied."""
        twin = object.__new__(Assignment)
        for name in Assignment.__slots__:
            object.__setattr__(twin, name, parts[name] if name in parts else getattr(self, name))
        return twin

    def carried(self, old_ids: Ints, new_ids: Ints) -> "Assignment":
        """This assignment of the UEs `old_ids`, for the UEs `new_ids`. Newcomers get nothing."""
        _, old, new = np.intersect1d(old_ids, new_ids, assume_unique=True, return_indices=True)
        pilots = np.zeros((len(new_ids), self.n_pilots))
        pilots[new] = self.pilots[old]
        if self.serving is None:
            return Assignment(pilots, None, self.info)
        serving = np.zeros((len(self.serving), len(new_ids)), bool)
        serving[:, new] = self.serving[:, old]
        return Assignment(pilots, serving, self.info)

    def same_as(self, other: "Assignment") -> bool:
        return (
            np.array_equal(self.pilots, other.pilots)
            and np.array_equal(self.serving, other.serving)  # type: ignore[arg-type]
            and self.info == other.info
        )

    def check(self, n_rrhs: int, n_ues: int, budget: int) -> None:
        """Raise ValueError unless this fits a network of that size and pilot budget."""
        if self.n_ues != n_ues:
            raise ValueError(
                f"pilots has the shape {self.pilots.shape}, but needs a row for each of {n_ues} UEs"
            )
        if self.n_pilots > budget:
            raise ValueError(f"it uses {self.n_pilots} pilots, but the budget is {budget}")
        if self.serving is not None and self.serving.shape != (n_rrhs, n_ues):
            raise ValueError(
                f"serving has the shape {self.serving.shape}, not (RRHs, UEs) = {(n_rrhs, n_ues)}"
            )
        for key, value in self.info.items():
            if not isinstance(key, str) or not isinstance(value, numbers.Real | np.bool_):
                raise ValueError(f"info must map names to numbers, but holds {key!r}: {value!r}")


def _pilot_matrix(pilots: ArrayLike) -> Floats:
    if np.iscomplexobj(pilots):
        raise ValueError("pilots must be real, not complex")
    matrix = np.array(pilots, dtype=float, order="C")
    if matrix.ndim != 2:
        raise ValueError(
            f"pilots must be a (UEs, pilots) matrix, but has the shape {matrix.shape}. "
            "For one index per UE, use Assignment.from_indices"
        )
    if not math.isfinite(matrix.sum()):
        raise ValueError("pilots holds NaN or infinity")
    return frozen(matrix)


def _serving_matrix(serving: ArrayLike) -> Bools:
    given = np.asarray(serving)
    matrix = given.astype(bool, order="C")
    if given.dtype != bool and not np.array_equal(matrix, given):
        raise ValueError("serving must hold only true and false, not weights or NaN")
    return frozen(matrix)
