"""The `[log]` section."""

from pydantic import Field

from simulator import limits
from simulator.sections import Section, Whole


class Log(Section):
    every_blocks: Whole = Field(default=1, ge=1, le=limits.BLOCKS)
    gains: bool = False
    bounds: bool = True
