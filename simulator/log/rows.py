"""From the link layer's arrays to whole columns of the log."""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from simulator.arrays import Bools, Floats, Ints
from simulator.link.link import Outcome
from simulator.log import schema
from simulator.scheduling.assignment import Assignment

Columns = dict[str, Any]


class Stint(NamedTuple):
    """What stays the same while one assignment meets one set of gains. Arrays are (K,)."""

    scheduler: str
    first_block: int
    ue_ids: Ints
    n_rrhs: Ints
    dl_rate_bound: Floats
    ul_rate_bound: Floats | None
    nmse_expected: Floats
    pilots_used: int
    pilot_changes: int
    link_changes: int


class Span(NamedTuple):
    """Consecutive blocks of a stint."""

    stint: Stint
    first_block: int
    outcome: Outcome
    solve_s: list[float]


class Adopted(NamedTuple):
    """An assignment that came into force."""

    block: int
    ue_ids: Ints
    assignment: Assignment
    serving: Bools


def block_and_ue_columns(spans: Sequence[Span]) -> tuple[Columns, Columns]:
    """The rows of `blocks` and of `ues` for one scheduler's consecutive spans."""
    stints = [span.stint for span in spans]
    lengths = [len(span.solve_s) for span in spans]
    block = spans[0].first_block + np.arange(sum(lengths))

    def per_block(values: list[int]) -> Ints:
        return np.repeat(values, lengths)

    sizes = [len(stint.ue_ids) for stint in stints]
    n_ues = per_block(sizes)
    block_of_row = np.repeat(np.arange(len(block)), n_ues)
    shift = np.repeat(np.cumsum(sizes) - sizes, lengths) - (np.cumsum(n_ues) - n_ues)
    place_in_stints = np.arange(len(block_of_row)) + shift[block_of_row]

    def constant(name: str) -> np.ndarray:
        return np.concatenate([getattr(stint, name) for stint in stints])[place_in_stints]

    def varying(name: str) -> np.ndarray:
        return np.concatenate([getattr(span.outcome, name) for span in spans], axis=None)

    n_rrhs = constant("n_rrhs")
    ues = {
        "block": block[block_of_row],
        "ue": constant("ue_ids"),
        "served": n_rrhs > 0,
        "n_rrhs": n_rrhs,
        "dl_rate": varying("dl_rate"),
        "dl_rate_bound": constant("dl_rate_bound"),
        "nmse": varying("nmse"),
        "nmse_expected": constant("nmse_expected"),
    }
    if stints[0].ul_rate_bound is not None:
        ues |= {"ul_rate": varying("ul_rate"), "ul_rate_bound": constant("ul_rate_bound")}
    begins = block == per_block([stint.first_block for stint in stints])
    blocks = {
        "block": block,
        "n_ues": n_ues,
        "pilots_used": per_block([stint.pilots_used for stint in stints]),
        "sum_rate": np.bincount(block_of_row, ues["dl_rate"], len(block)),
        "unserved": np.bincount(block_of_row[n_rrhs == 0], minlength=len(block)),
        "pilot_changes": begins * per_block([stint.pilot_changes for stint in stints]),
        "link_changes": begins * per_block([stint.link_changes for stint in stints]),
        "solve_s": np.concatenate([span.solve_s for span in spans]),
    }
    return blocks, ues


def assignment_columns(adopted: Sequence[Adopted]) -> Columns:
    sizes = [len(each.ue_ids) for each in adopted]
    assignments = [each.assignment for each in adopted]
    serving = np.concatenate([each.serving.T for each in adopted])
    rrhs = np.broadcast_to(np.arange(serving.shape[1], dtype=np.int32), serving.shape)[serving]
    infos = [
        json.dumps({key: float(v) if math.isfinite(v) else None for key, v in each.info.items()})
        for each in assignments
    ]
    return {
        "block": np.repeat([each.block for each in adopted], sizes),
        "ue": np.concatenate([each.ue_ids for each in adopted]),
        "pilot": np.concatenate([each.indices for each in assignments]),
        "pilots": _lists(
            np.concatenate([each.pilots for each in assignments], axis=None),
            np.repeat([each.n_pilots for each in assignments], sizes),
        ),
        "serving": _lists(rrhs, np.count_nonzero(serving, axis=1)),
        "info": pa.array(infos).take(np.repeat(np.arange(len(sizes)), sizes)),
    }


def _lists(values: np.ndarray, lengths: Ints) -> pa.Array:
    return pa.ListArray.from_arrays(np.append(0, np.cumsum(lengths)).astype(np.int32), values)


class Averager:
    """Means of one scheduler's rows over windows of blocks, for each UE if there is that column.

    The sums of a window that is still open carry over, so no window needs to fit in memory.
    """

    def __init__(self, window: int) -> None:
        self._window = window
        self._open: Columns | None = None

    def add(self, rows: Columns | None, complete_before: int | None) -> Columns | None:
        """The windows that end before that block; with None, all."""
        parts = [self._open] if self._open else []
        if rows:
            start = rows["block"] - rows["block"] % self._window
            parts.append({**rows, "block": start, schema.WEIGHT: np.ones(len(start))})
        if not parts:
            return None
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        key = joined["block"] * 2**31 + joined.get("ue", 0)
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        sums = {
            name: values[first] if name in schema.KEYS else np.bincount(group, values, len(first))
            for name, values in joined.items()
        }
        done = np.ones(len(first), bool)
        if complete_before is not None:
            done = sums["block"] + self._window <= complete_before
        self._open = {name: values[~done] for name, values in sums.items()}
        weight = sums[schema.WEIGHT][done]
        return {
            name: values[done] if name in (*schema.KEYS, schema.WEIGHT) else values[done] / weight
            for name, values in sums.items()
        }
