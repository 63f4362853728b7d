"""Positions from files: their keys, and the plain arrays in metres that they hold."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simulator.arrays import Floats, Ints, Positions
from simulator.sections import AnyCase, FileKeys, Real


class PositionFileKeys(FileKeys):
    """The file keys of `[rrhs]`, `[ues]` and `[mobility]`."""

    unit: Annotated[Literal["m", "km", "cm", "mm", "ft", "yd", "mi", "deg"] | None, AnyCase] = None
    columns: tuple[str, ...] | None = None
    within_m: Real | None = Field(default=None, gt=0)
    centre: tuple[Real, Real] | None = None
    gaps: Literal["absent", "bridge"] | None = None
    presence: Literal["throughout", "commands"] | None = None
    frame_rate_hz: Real | None = Field(default=None, ge=1e-6, le=1e9)
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "d"] | None = None
    time_format: str | None = None
    time_column: str | None = None
    id_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    height_column: str | None = None


@dataclass(frozen=True)
class Sites:
    """Fixed RRHs or UEs, in the order of their file."""

    positions: Positions
    heights_m: Floats | None = None
    """(n,); NaN where the section's `height_m` applies."""
    names: list[str] | None = None
    notes: tuple[str, ...] = ()
    """How the file was read, in words."""


@dataclass(frozen=True)
class Trace:
    """Moving UEs, numbered as they first appear. The first sample is at time 0.

    UE k owns the samples starts[k]:starts[k + 1], whose times rise strictly.
    """

    names: list[str]
    starts: Ints
    times_s: Floats
    positions: Positions
    returns: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The samples with which a UE comes back. It is absent since the sample before."""
    notes: tuple[str, ...] = ()
    """How the file was read, in words."""

    def stays(self) -> tuple[Ints, Ints, Ints]:
        """The UE, the first sample and the last of each unbroken presence, by time of arrival."""
        bounds = np.union1d(self.starts, self.returns)
        order = np.argsort(self.times_s[bounds[:-1]], kind="stable")
        firsts, lasts = bounds[:-1][order], bounds[1:][order] - 1
        return np.searchsorted(self.starts, firsts, side="right") - 1, firsts, lasts

    def busiest(self, before_s: float = np.inf) -> tuple[float, int]:
        """The first time at which the most UEs are present, and their number."""
        _, firsts, lasts = self.stays()
        arrivals, departures = self.times_s[firsts], np.sort(self.times_s[lasts])
        arrivals = arrivals[arrivals < before_s]
        present = np.arange(1, len(arrivals) + 1) - np.searchsorted(departures, arrivals)
        return float(arrivals[present.argmax()]), int(present.max())

    def steps(self) -> tuple[Floats, Floats]:
        """Metres and seconds from each sample to the next; zero where no UE goes that way."""
        steps_m, steps_s = np.hypot(*np.diff(self.positions, axis=0).T), np.diff(self.times_s)
        breaks = np.concatenate((self.starts[1:-1], self.returns)) - 1
        steps_m[breaks] = steps_s[breaks] = 0
        return steps_m, steps_s

    def speeds_mps(self) -> Floats:
        """The mean speed of each UE that is present for more than an instant."""
        metres, seconds = (np.add.reduceat(np.append(s, 0), self.starts[:-1]) for s in self.steps())
        return metres[seconds > 0] / seconds[seconds > 0]
