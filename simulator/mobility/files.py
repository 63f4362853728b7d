"""Positions from files: their keys, and the plain arrays in metres that they hold."""

from dataclasses import dataclass
from typing import Annotated, Literal

from simulator.arrays import Floats, Ints, Positions
from simulator.sections import AnyCase, FileKeys


class PositionFileKeys(FileKeys):
    """The file keys of `[rrhs]`, `[ues]` and `[mobility]`."""

    unit: Annotated[Literal["m", "deg"] | None, AnyCase] = None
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


@dataclass(frozen=True)
class Trace:
    """Moving UEs, numbered as they first appear. The first sample is at time 0.

    UE k owns the samples starts[k]:starts[k + 1], whose times rise strictly.
    """

    names: list[str]
    starts: Ints
    times_s: Floats
    positions: Positions
