"""A queue that keeps only its two ends in memory, so that overload doesn't fill it."""

import contextlib
import marshal
import os
import tempfile
from array import array
from collections import deque
from typing import IO

from simulator.traffic.source import Packet

CHUNK = 64


class Spool(contextlib.ExitStack):
    """A temporary file for chunks of packets. It is made when first needed."""

    _file: IO[bytes] | None = None

    def put(self, packets: list[Packet]) -> int:
        self._file = self._file or self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        place = self._file.seek(0, os.SEEK_END)
        content = marshal.dumps(packets)
        self._file.write(len(content).to_bytes(4) + content)
        return place

    def get(self, place: int) -> list[Packet]:
        assert self._file
        self._file.seek(place)
        return list(marshal.loads(self._file.read(int.from_bytes(self._file.read(4)))))


class Fifo:
    """`head` holds the first packets, and is empty only if the whole queue is."""

    def __init__(self, spool: Spool) -> None:
        self.head: deque[Packet] = deque()
        self._spool, self._middle, self._read = spool, array("q"), 0
        self._tail: list[Packet] = []

    def append(self, packet: Packet) -> None:
        if len(self.head) < CHUNK and not self._tail and not self._middle:
            self.head.append(packet)
            return
        self._tail.append(packet)
        if len(self._tail) == CHUNK:
            self._middle.append(self._spool.put(self._tail))
            self._tail = []

    def pop(self) -> Packet:
        packet = self.head.popleft()
        if not self.head and self._middle:
            self.head.extend(self._spool.get(self._middle[self._read]))
            self._read += 1
            if self._read == len(self._middle):
                self._middle, self._read = array("q"), 0
        elif not self.head and self._tail:
            self.head.extend(self._tail)
            self._tail = []
        return packet
