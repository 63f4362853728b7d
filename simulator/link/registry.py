"""The parts of the link layer that `[radio]` chooses by name."""

from typing import Any

from simulator.plugins import Registry

PROCESSING: Registry[Any] = Registry(
    "processing scheme", "pilotsim.processing", "simulator.link.processing"
)
DOWNLINK_POWER: Registry[Any] = Registry(
    "downlink power rule", "pilotsim.downlink_power", "simulator.link.power"
)
UPLINK_POWER: Registry[Any] = Registry(
    "uplink power rule", "pilotsim.uplink_power", "simulator.link.power"
)

REGISTRIES = {"power": DOWNLINK_POWER, "uplink_power": UPLINK_POWER, "processing": PROCESSING}
"""By the radio's key."""
