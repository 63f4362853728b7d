"""What the network knows of the gains: the `[measurement]` section."""

from pydantic import Field

from simulator.sections import Real, Section


class Measurement(Section):
    averaging_s: Real = Field(default=0.0, ge=0, le=1e9)
    error_db: Real = Field(default=0.0, ge=0, le=30)
