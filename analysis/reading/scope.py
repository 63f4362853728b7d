"""A part of one or more run folders: chosen points, drops, schedulers and a span of time."""

import contextlib
import json
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from analysis.reading.folder import Folder, LoggedPoint

SLACK_S = 1e-10
"""Logged times are rounded, so one that lies this close below an edge counts as on it."""


def identity(value: Any) -> Hashable:
    """Equal for the ways to write one value: 2, 2.0 and "2"; [1, 2] and "[1, 2]"."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            parsed = json.loads(value.lower() if value in ("True", "False") else value)
            value = parsed if isinstance(parsed, int | float | list) else value
    return tuple(map(identity, value)) if isinstance(value, list | tuple) else value


def _identity_at(point: LoggedPoint, key: str) -> Hashable:
    section, _, name = key.partition(".")
    file = point.scenario.get(section, {}).get(name) if name == "file" else None
    return file or identity(point.setting(key))


@dataclass(frozen=True)
class Scope:
    points: tuple[LoggedPoint, ...]
    schedulers: tuple[str, ...]
    keys: tuple[str, ...]
    """What tells points apart: the swept keys, then "run" if several folders were loaded."""
    drops: frozenset[int] | None = None
    time_s: tuple[float, float] = (-math.inf, math.inf)
    spellings: Mapping[tuple[str, Hashable], Any] = field(default_factory=dict)
    """For a key and a value's `identity`, how all folders name that value."""

    @classmethod
    def of(cls, folders: Sequence[Folder]) -> "Scope":
        points = tuple(point for folder in folders for point in folder.points)
        labels = dict.fromkeys(label for folder in folders for label in folder.schedulers)
        swept = [(key, value, point) for point in points for key, value in point.swept.items()]
        keys = tuple(dict.fromkeys(key for key, _, _ in swept))
        # A sweep that holds a list logs all its values as text, and files by their names alone.
        spellings = {
            (key, _identity_at(point, key)): value for key, value, point in reversed(swept)
        }
        return cls(points, tuple(labels), keys + ("run",) * (len(folders) > 1), spellings=spellings)

    @property
    def folders(self) -> list[Folder]:
        return list(dict.fromkeys(point.folder for point in self.points))

    def key_values(self, point: LoggedPoint) -> dict[str, Any]:
        return {
            key: point.folder.name
            if key == "run"
            else self.spellings.get((key, _identity_at(point, key)), point.setting(key))
            for key in self.keys
        }

    def key_columns(self, point_numbers: NDArray[np.intp]) -> pd.DataFrame:
        """The values of `keys` for rows that belong to the given entries of `points`."""
        values = pd.DataFrame([self.key_values(point) for point in self.points])
        return values.take(point_numbers).reset_index(drop=True)

    def finished(self, *, common: bool = False) -> list[tuple[int, int]]:
        """(entry of `points`, drop) of each finished drop; if `common`, only of the drops that
        are finished at every point of their folder."""
        shared = {folder: folder.common_drops() for folder in self.folders if common}
        return [
            (number, drop)
            for number, point in enumerate(self.points)
            for drop in sorted(point.files)
            if drop in shared.get(point.folder, point.files)
            and (self.drops is None or drop in self.drops)
        ]

    def logged(self) -> list[tuple[int, int]]:
        """As `finished`, with the drops that an incomplete run logged in part."""
        return [
            (number, drop)
            for number, point in enumerate(self.points)
            for drop in sorted(point.files | point.unfinished)
            if self.drops is None or drop in self.drops
        ]

    def scan(
        self, table: str, number: int, drop: int, columns: Sequence[str] | None = None
    ) -> Iterator[pa.RecordBatch]:
        """The chosen rows of one drop at one point. Columns that choose them may come along."""
        point = self.points[number]
        timed = self.time_s != (-math.inf, math.inf)
        clock = "arrival_s" if table == "packets" else "time_s"
        if columns is not None:
            columns = [*columns, "scheduler", *([clock] if timed else [])]
        for piece in (point.files.get(drop) or point.unfinished[drop]).get(table, ()):
            for batch in point.folder.read(piece, drop, columns):
                keep = np.ones(len(batch), bool)
                if "scheduler" in batch.schema.names:
                    if not {*batch["scheduler"].dictionary.to_pylist()} <= {
                        *point.folder.schedulers
                    }:
                        raise point.folder.damaged(f"{piece} holds a scheduler of another run")
                    keep &= self.scheduler_numbers(batch) >= 0
                if timed and clock in batch.schema.names:
                    time_s = batch[clock].to_numpy() + SLACK_S
                    keep &= (self.time_s[0] <= time_s) & (time_s < self.time_s[1])
                yield batch if keep.all() else batch.filter(pa.array(keep))

    def scheduler_numbers(self, batch: pa.RecordBatch) -> NDArray[np.intp]:
        """Each row's entry of `schedulers`, or -1."""
        column = batch["scheduler"]
        numbers = {label: number for number, label in enumerate(self.schedulers)}
        lookup = [numbers.get(label, -1) for label in column.dictionary.to_pylist()]
        return np.array(lookup, np.intp)[column.indices.to_numpy()]
