"""The parts of the link layer that `[radio]` chooses by name."""

from typing import Any

from simulator.arrays import Floats
from simulator.plugins import Registry

PROCESSING: Registry[Any] = Registry(
    "processing scheme", "pilotsim.processing", "simulator.link.processing"
)
DOWNLINK_POWER: Registry[Floats] = Registry(
    "downlink power rule", "pilotsim.downlink_power", "simulator.link.power"
)
UPLINK_POWER: Registry[Floats] = Registry(
    "uplink power rule", "pilotsim.uplink_power", "simulator.link.power"
)
