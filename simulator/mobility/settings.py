"""The sections that say who is where: `[area]`, `[rrhs]`, `[ues]` and `[mobility]`."""

from typing import Self

from pydantic import Field, model_validator

from simulator import limits
from simulator.mobility.base import MOBILITY, Mobility
from simulator.mobility.files import PositionFileKeys
from simulator.mobility.placement import PLACEMENT, Placement
from simulator.sections import ModelSection, Real, Section, Whole


class Area(Section):
    side_m: Real = Field(default=1000.0, ge=1, le=1e7)
    wrap: bool = True


class Placed(PositionFileKeys, ModelSection):
    """RRHs or UEs: from a file, or a number of them in a layout."""

    registry = PLACEMENT
    choice_key = "layout"
    layout: str | Placement = "uniform"

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.file and self.layout != "uniform":
            raise ValueError("give `file` or `layout`, not both")
        return self


class Rrhs(Placed):
    count: Whole = Field(default=100, ge=1, le=limits.RRHS)
    height_m: Real = Field(default=15.0, gt=0, le=1e5)


class Ues(Placed):
    count: Whole = Field(default=40, ge=0, le=limits.UES)
    height_m: Real = Field(default=1.65, ge=0, le=1e5)
    arrival_rate_hz: Real = Field(default=0.0, ge=0, le=1e5)
    mean_stay_s: Real | None = Field(default=None, gt=0, le=1e9)

    @model_validator(mode="after")
    def _check_arrivals(self) -> Self:
        if self.arrival_rate_hz and self.mean_stay_s is None:
            raise ValueError("arrival_rate_hz needs mean_stay_s")
        return self


class MobilitySettings(PositionFileKeys, ModelSection):
    registry = MOBILITY
    file_model = "trace"
    model: str | Mobility = "static"
