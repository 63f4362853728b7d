"""The mobility interface: a UE's path is a series of waypoints."""

from collections.abc import Iterator

import numpy as np

from simulator.arrays import Floats
from simulator.mobility.region import Region
from simulator.plugins import Configurable, Registry

Waypoint = tuple[float, float, float]
"""Seconds since the UE appeared, x and y in metres."""


class Mobility(Configurable):
    """How UEs move. Options are typed class attributes, set in `[mobility]`."""

    def waypoints(
        self, start: Floats, region: Region, rng: np.random.Generator
    ) -> Iterator[Waypoint]:
        """One UE's path from `start` (x, y), drawn from that UE's own stream.

        The first waypoint is at time 0, and times never fall. The UE moves between waypoints in
        straight lines, and rests at the last. In a wrapped region the path may run over the edge.
        """
        raise NotImplementedError(f"{type(self).__name__} must define waypoints()")

    def steady_waypoints(
        self, start: Floats, region: Region, rng: np.random.Generator
    ) -> Iterator[Waypoint]:
        """The path of a UE whose `start` is merely uniform, so the model may choose its own."""
        return self.waypoints(start, region, rng)


MOBILITY: Registry[Mobility] = Registry("mobility model", "pilotsim.mobility", "simulator.mobility")


@MOBILITY.register("static")
class Static(Mobility):
    """UEs stay where they are."""

    def waypoints(
        self, start: Floats, region: Region, rng: np.random.Generator
    ) -> Iterator[Waypoint]:
        yield 0.0, start[0], start[1]
