"""The packets of a drop, in the order of their arrival. All schedulers meet the same."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

from simulator import limits
from simulator.clock import TICKS_PER_S
from simulator.streams import Streams
from simulator.traffic.models import TRAFFIC, Traffic

Packet = tuple[int, int, float]
"""The tick of its arrival, its UE, and its bits."""

MOST_AT_ONCE = 1_000_000
"""In one block. A model that gives more is taken to be stuck."""


class _Sender(NamedTuple):
    ue: int
    arrives: int
    leaves: float
    packets: Iterator[tuple[float, float]]


class PacketSource:
    def __init__(self, model: Traffic, streams: Streams) -> None:
        self._model, self._streams, self._blame = model, streams, TRAFFIC.blame(model)
        self._coming: list[tuple[Packet, _Sender]] = []
        self._count = 0

    def add(self, ue: int, arrives: int, leaves: int | None) -> None:
        """A UE that is present from the tick `arrives` until just before `leaves`."""
        with self._blame:
            packets = iter(self._model.packets(ue, self._streams.rng("traffic", ue, arrives)))
        self._draw(_Sender(ue, arrives, math.inf if leaves is None else leaves, packets), arrives)

    def until(self, tick: int) -> list[Packet]:
        """Those that have arrived since the last call, up to and at this tick."""
        packets = []
        while self._coming and self._coming[0][0][0] <= tick:
            packet, sender = heapq.heappop(self._coming)
            packets.append(packet)
            self._draw(sender, packet[0])
            if len(packets) > MOST_AT_ONCE:
                raise self._blame.invalid(f"it gives over {MOST_AT_ONCE:,} packets in one block")
        self._count += len(packets)
        if self._count > 2 * limits.PACKETS:  # a built-in model's mean is checked beforehand
            raise self._blame.invalid(f"it gives far over {limits.PACKETS:,} packets in a drop")
        return packets

    def _draw(self, sender: _Sender, last: int) -> None:
        ue, arrives, leaves, packets = sender
        with self._blame:
            given = next(packets, (math.inf, 1))
        try:
            time_s, bits = map(float, given)
        except (TypeError, ValueError):
            time_s = bits = math.nan
        if not (time_s >= 0 and 0 < bits <= limits.PACKET_BITS):
            raise self._blame.invalid(f"a packet must be (time, bits above 0), not {given!r:.80}")
        tick = arrives + round(time_s * TICKS_PER_S) if time_s < 1e10 else None
        if tick is None or tick >= leaves:
            return
        if tick < last:
            raise self._blame.invalid(f"the packets' times fall at {time_s:g} s")
        heapq.heappush(self._coming, ((tick, ue, bits), sender))
