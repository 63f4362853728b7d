"""The network between two changes."""

from typing import NamedTuple

from simulator.arrays import Gains, Ints, Positions
from simulator.link.channel import Channel


class Snapshot(NamedTuple):
    ue_ids: Ints
    ue_positions: Positions
    gains: Gains
    measured: Gains
    """The gains as schedulers are shown them."""
    channel: Channel
