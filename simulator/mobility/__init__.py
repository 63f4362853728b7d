"""Where RRHs and UEs are, and how UEs move."""

from simulator.mobility.base import Mobility, Static, Waypoint
from simulator.mobility.gauss_markov import GaussMarkov
from simulator.mobility.manhattan import Manhattan
from simulator.mobility.random_direction import RandomDirection
from simulator.mobility.random_waypoint import RandomWaypoint
from simulator.mobility.streets import Streets

__all__ = [
    "GaussMarkov",
    "Manhattan",
    "Mobility",
    "RandomDirection",
    "RandomWaypoint",
    "Static",
    "Streets",
    "Waypoint",
]
