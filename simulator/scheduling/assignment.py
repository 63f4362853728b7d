"""An assignment: which pilots each UE sends, which RRHs serve it, and with what power."""

import math
import numbers
from collections.abc import Callable, Mapping
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Bools, Floats, Ints, frozen, lasting, same

POWERS = ("pilot_power", "uplink_power", "downlink_power")
ROUNDING = 1e-6
"""Parts may exceed 1 by this much, as sums in single precision do. They are then cut to it."""


class Assignment:
    """A scheduler's answer. It copies its arrays, and they are read-only.

    pilots   (K, T) real: row k is the mix of orthogonal pilots that UE k sends, zero for none
    serving  (M, K) bool, or None: every RRH serves every UE that sends
    info     numbers for the log

    Powers are parts of the limit, from 0 to 1, and are used as given. None follows the radio.

    pilot_power, uplink_power   (K,)
    downlink_power              (M, K); an RRH's parts sum to at most 1
    """

    pilots: Floats
    serving: Bools | None
    info: dict[str, float]
    pilot_power: Floats | None
    uplink_power: Floats | None
    downlink_power: Floats | None
    _indices: Ints | None
    """Set if it was made from them, which spares looking through the matrix."""

    def __init__(
        self,
        pilots: ArrayLike,
        serving: ArrayLike | None = None,
        info: Mapping[str, float] | None = None,
        *,
        pilot_power: ArrayLike | None = None,
        uplink_power: ArrayLike | None = None,
        downlink_power: ArrayLike | None = None,
    ) -> None:
        vars(self).update(
            pilots=_pilot_matrix(pilots),
            serving=None if serving is None else _serving_matrix(serving),
            info=dict(info or {}),
            pilot_power=_parts("pilot_power", pilot_power),
            uplink_power=_parts("uplink_power", uplink_power),
            downlink_power=_parts("downlink_power", downlink_power),
            _indices=None,
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Assignment can't be changed: make a new one")

    def __reduce__(self) -> tuple[Callable, tuple]:
        given = {name: parts for name in POWERS if (parts := getattr(self, name)) is not None}
        return partial(type(self), **given), (self.pilots, self.serving, self.info)

    def __repr__(self) -> str:
        return f"<Assignment of {self.n_ues} UEs to {self.n_pilots} pilots, info={self.info}>"

    @classmethod
    def from_indices(
        cls,
        index: ArrayLike,
        n_pilots: int,
        serving: ArrayLike | None = None,
        info: Mapping[str, float] | None = None,
        **powers: ArrayLike | None,
    ) -> Self:
        """One pilot for each UE: `index` is (K,), from 0 to n_pilots - 1, or -1 for none.

        It takes the same three powers.
        """
        index = np.asarray(index)
        if index.ndim != 1:
            raise ValueError(f"index needs one entry per UE, but has the shape {index.shape}")
        if index.dtype.kind not in "iu" and not np.array_equal(index, np.floor(index)):
            raise ValueError("index must hold whole numbers, without NaN")
        listed = index.tolist()  # for a few dozen, this is quicker than NumPy
        if listed and not -1 <= min(listed) <= max(listed) < n_pilots:
            wrong = index[(index < -1) | (index >= n_pilots)][0]
            raise ValueError(f"pilot index {wrong} lies outside -1 (none) to {n_pilots - 1}")
        assignment = cls(index[:, None] == np.arange(n_pilots), serving, info, **powers)
        vars(assignment)["_indices"] = frozen(index.astype(np.int64))
        return assignment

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
        return np.asarray(self.pilots.any(axis=1)) if self._indices is None else self._indices >= 0

    @property
    def indices(self) -> Ints:
        """(K,) the first pilot that each UE sends, or -1 for none."""
        if self._indices is not None:
            return self._indices.copy()
        if self.n_pilots == 0:
            return np.full(self.n_ues, -1)
        return np.where(self.sends, (self.pilots != 0).argmax(axis=1), -1)

    def links(self, n_rrhs: int) -> Bools:
        """(M, K) the serving links in effect. A UE without a pilot can't be served."""
        return self.link_rows.repeat(n_rrhs if self.serving is None else 1, axis=0)

    @lasting
    def link_rows(self) -> Bools:
        """The same as (1, K), if every RRH serves."""
        return self.sends[None] if self.serving is None else self.serving & self.sends

    def changed(self, **parts: object) -> "Assignment":
        """A copy with other attributes, which are taken unchecked and uncopied."""
        twin = object.__new__(Assignment)
        if "pilots" in parts:
            parts.setdefault("_indices", None)
        vars(twin).update(vars(self), **parts)
        vars(twin).pop("link_rows", None)
        return twin

    def renumbered(self, order: Ints) -> "Assignment":
        """With the pilot order[t] as its pilot t."""
        indices = self._indices
        if indices is not None:
            indices = frozen(np.where(indices < 0, -1, order.argsort()[indices]))
        return self.changed(pilots=frozen(self.pilots.take(order, axis=1)), _indices=indices)

    def carried(self, old_ids: Ints, new_ids: Ints) -> "Assignment":
        """This assignment of the UEs `old_ids`, for the UEs `new_ids`. Newcomers get nothing."""
        _, old, new = np.intersect1d(old_ids, new_ids, assume_unique=True, return_indices=True)
        places = np.full(len(new_ids), -1)
        places[new] = old
        return self.of(places)

    def of(self, places: Ints) -> "Assignment":
        """The assignment of the UEs at these places. One at the place -1 gets nothing."""
        known = places >= 0
        found = places[known]

        def taken(array: np.ndarray | None, nothing: int = 0) -> np.ndarray | None:
            if array is None:
                return None
            part = np.full((*array.shape[:-1], len(places)), nothing, array.dtype)
            part[..., known] = array[..., found]
            return frozen(part)

        pilots = np.zeros((len(places), self.n_pilots))
        pilots[known] = self.pilots[found]
        parts = {name: taken(getattr(self, name)) for name in ("serving", *POWERS)}
        indices = taken(self._indices, -1)
        return self.changed(pilots=frozen(pilots), info=dict(self.info), _indices=indices, **parts)

    def same_as(self, other: "Assignment") -> bool:
        return self.info == other.info and all(
            same(getattr(self, name), getattr(other, name))
            for name in ("pilots", "serving", *POWERS)
        )

    def check(self, n_rrhs: int, n_ues: int, budget: int) -> None:
        """Raise ValueError unless this fits a network of that size and pilot budget."""
        if self.n_ues != n_ues:
            raise ValueError(
                f"pilots has the shape {self.pilots.shape}, but needs a row for each of {n_ues} UEs"
            )
        if self.n_pilots > budget:
            raise ValueError(f"it uses {self.n_pilots} pilots, but the budget is {budget}")
        for name in ("serving", *POWERS):
            if (array := getattr(self, name)) is None:
                continue
            by_link = name in ("serving", "downlink_power")
            axes, shape = ("(RRHs, UEs)", (n_rrhs, n_ues)) if by_link else ("(UEs,)", (n_ues,))
            if array.shape != shape:
                raise ValueError(f"{name} has the shape {array.shape}, not {axes} = {shape}")
        for key, value in self.info.items():
            if not isinstance(key, str) or not isinstance(value, numbers.Real | np.bool_):
                raise ValueError(f"info must map names to numbers, but holds {key!r}: {value!r}")


def _pilot_matrix(pilots: ArrayLike) -> Floats:
    given = np.asarray(pilots)
    if given.dtype.kind == "c":
        raise ValueError("pilots must be real, not complex")
    matrix = given.astype(float, order="C")
    if matrix.ndim != 2:
        raise ValueError(
            f"pilots must be a (UEs, pilots) matrix, but has the shape {matrix.shape}. "
            "For one index per UE, use Assignment.from_indices"
        )
    if given.dtype.kind != "b" and not math.isfinite(matrix.sum()):
        raise ValueError("pilots holds NaN or infinity")
    return frozen(matrix)


def _serving_matrix(serving: ArrayLike) -> Bools:
    given = np.asarray(serving)
    matrix = given.astype(bool, order="C")
    if given.dtype != bool and not np.array_equal(matrix, given):
        raise ValueError("serving must hold only true and false, not weights or NaN")
    return frozen(matrix)


def _parts(name: str, given: ArrayLike | None) -> Floats | None:
    if given is None:
        return None
    if np.iscomplexobj(given):
        raise ValueError(f"{name} must be real, not complex")
    parts = np.array(given, dtype=float, order="C")
    if not np.isfinite(parts).all():
        raise ValueError(f"{name} holds NaN or infinity")
    if parts.min(initial=0) < 0 or parts.max(initial=0) > 1 + ROUNDING:
        wrong = parts.min() if parts.min() < 0 else parts.max()
        raise ValueError(f"{name} holds {wrong:g}, but must be parts of the limit, from 0 to 1")
    spent = parts.sum(axis=1, keepdims=True) if parts.ndim == 2 else parts
    if name == "downlink_power" and spent.max(initial=0) > 1 + ROUNDING:
        raise ValueError(
            f"{name}: the parts of RRH {spent.argmax()} sum to {spent.max():g}, not 1 or less"
        )
    return frozen(parts / np.maximum(spent, 1) if parts.ndim else parts)
