"""The `[propagation]` section."""

from typing import Literal

from pydantic import Field

from simulator.propagation.files import GainFileKeys
from simulator.propagation.path_loss import PATH_LOSS, PathLoss
from simulator.sections import ModelSection, Real


class Propagation(GainFileKeys, ModelSection):
    registry = PATH_LOSS
    file_model = "file"
    model: str | PathLoss = "three-slope"
    shadowing_db: Real = Field(default=8.0, ge=0, le=30)
    decorrelation_m: Real = Field(default=100.0, ge=0, le=1e7)
    shadowing: Literal["per-rrh", "two-part"] = "per-rrh"
    shadowing_beyond_m: Real = Field(default=0.0, ge=0)
    update_interval_s: Real = Field(default=0.1, ge=1e-6, le=1e9)
    fading: Literal["independent", "local-scattering"] = "independent"
    angular_spread_deg: Real = Field(default=15.0, ge=0, le=180)
