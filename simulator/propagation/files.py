"""Gains from files: their keys, and the plain arrays that they hold."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, field_validator

from simulator.arrays import Floats
from simulator.sections import AnyCase, FileKeys, Real


class GainFileKeys(FileKeys):
    """The file keys of `[propagation]`."""

    unit: Annotated[Literal["linear", "db"] | None, AnyCase] = None
    noise_dbm: Real | None = Field(default=None, ge=-300, le=100)
    axes: tuple[str, ...] | None = None
    header: bool | None = None
    index: bool | None = None

    @field_validator("axes")
    @classmethod
    def _check_axes(cls, axes: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if axes is None:
            return None
        names = tuple(axis.lower().removesuffix("s") for axis in axes)
        if sorted(names) not in (["rrh", "ue"], ["rrh", "time", "ue"], ["drop", "rrh", "ue"]):
            raise ValueError(
                'should name "rrh", "ue" and for a stack "time" or "drop", in the order of the '
                f"file's axes, not {list(axes)}"
            )
        return names


@dataclass(frozen=True)
class GainStack:
    """Linear gains from another program."""

    gains: Floats
    """(layers, M, K)."""
    over: Literal["time", "drops"] | None = None
    """A layer for each update, a layer for each drop, or one layer for all."""
    notes: tuple[str, ...] = ()
    """How the file was read, in words."""
