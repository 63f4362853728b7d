"""One scheduler's queues: a first-come, first-served one for each UE."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from simulator.arrays import Floats, Ints, lined_up
from simulator.clock import TICKS_PER_S, ticks
from simulator.traffic.fifo import Fifo, Spool
from simulator.traffic.settings import TrafficSettings
from simulator.traffic.source import Packet

ROUNDING = 1e-9
"""A packet that lacks only this part of itself is done: whole blocks may add up to a hair less."""

Fate = Callable[[Packet, float, float, str], None]
"""Hears of each packet once: with the bits that were sent, the tick or NaN, and the outcome."""


class Queues:
    """`backlog_bits` is lined up with the UEs `ue_ids` that were present at the last block."""

    def __init__(self, settings: TrafficSettings, spool: Spool, fate: Fate) -> None:
        self._deadline = ticks(settings.deadline_s) if settings.deadline_s else math.inf
        self._buffer_bits, self._fate = settings.buffer_bits or math.inf, fate
        self._fifos: dict[int, Fifo] = defaultdict(lambda: Fifo(spool))
        self._sent: dict[int, float] = defaultdict(float)
        self._place: dict[int, int] = {}
        self._end = 0
        self.ue_ids: Ints = np.zeros(0, int)
        self.backlog_bits: Floats = np.zeros(0)
        self._oldest: Floats = np.zeros(0)

    def waited_s(self, time_s: float) -> Floats:
        """(K,) the age of each queue's first packet; zero for an empty queue."""
        return np.maximum(time_s - self._oldest / TICKS_PER_S, 0)

    def begin(self, end: int, ue_ids: Ints, packets: Sequence[Packet]) -> None:
        """Before the block that ends at `end`: drop what would be late, and take new packets."""
        self._end = end
        if ue_ids is not self.ue_ids:
            self._meet(ue_ids)
        self._expire(end)
        for packet in packets:
            place, bits = self._place.get(packet[1]), packet[2]
            if place is None:
                self._fate(packet, 0, math.nan, "left")
            elif self.backlog_bits[place] + bits > self._buffer_bits:
                self._fate(packet, 0, math.nan, "overflow")
            else:
                self._fifos[packet[1]].append(packet)
                self.backlog_bits[place] += bits
                self._oldest[place] = min(self._oldest[place], packet[0])
        if packets:
            self._expire(end)

    def serve(self, ue_ids: Ints, bits: Floats) -> None:
        """The block carries this many bits for each of these UEs."""
        for ue, room in zip(ue_ids.tolist(), bits.tolist(), strict=True):
            head = self._fifos[ue].head
            while head and room + ROUNDING * head[0][2] >= (rest := head[0][2] - self._sent[ue]):
                room = max(room - rest, 0)
                self._remove(ue, "delivered")
            if head:
                self._sent[ue] += room
                self.backlog_bits[self._place[ue]] -= room

    def finish(self, end: int, ue_ids: Ints, packets: Sequence[Packet]) -> None:
        """The drop ends at this tick, with these UEs, and these packets that met no block."""
        self.begin(end, ue_ids, packets)
        for ue in self._place:
            while self._fifos[ue].head:
                self._remove(ue, "waiting")

    def _meet(self, ue_ids: Ints) -> None:
        for ue in sorted(self._place.keys() - set(ue_ids.tolist())):
            while self._fifos[ue].head:
                self._remove(ue, "left")
            del self._fifos[ue]
            self._sent.pop(ue, None)
        self.backlog_bits = lined_up(self.backlog_bits, self.ue_ids, ue_ids)
        self._oldest = lined_up(self._oldest, self.ue_ids, ue_ids, math.inf)
        self.ue_ids, self._place = ue_ids, {ue: place for place, ue in enumerate(ue_ids.tolist())}

    def _expire(self, tick: int) -> None:
        if self._deadline < math.inf:
            for place in np.flatnonzero(self._oldest < tick - self._deadline).tolist():
                while self._oldest[place] < tick - self._deadline:
                    self._remove(int(self.ue_ids[place]), "late")

    def _remove(self, ue: int, outcome: str) -> None:
        fifo, place = self._fifos[ue], self._place[ue]
        packet, sent = fifo.pop(), self._sent.pop(ue, 0.0)
        if outcome == "delivered":
            self._fate(packet, packet[2], self._end, outcome)
        else:
            self._fate(packet, sent, math.nan, outcome)
        rest = self.backlog_bits[place] - (packet[2] - sent)
        self.backlog_bits[place] = rest if fifo.head else 0
        self._oldest[place] = fifo.head[0][0] if fifo.head else math.inf
