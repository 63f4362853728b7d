"""The `[handover]` section."""

from pydantic import Field

from simulator.sections import Real, Section


class Handover(Section):
    link_setup_s: Real = Field(default=0.0, ge=0, le=1e9)
    pilot_switch_s: Real = Field(default=0.0, ge=0, le=1e9)
    ping_pong_s: Real = Field(default=1.0, ge=0, le=1e9)
