"""From positions to large-scale gains and spatial correlation."""

from simulator.propagation.radio_map import FromMap
from simulator.propagation.three_gpp import IndoorOffice, UrbanMacro, UrbanMicro

__all__ = ["FromMap", "IndoorOffice", "UrbanMacro", "UrbanMicro"]
