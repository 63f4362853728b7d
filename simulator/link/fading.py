"""Small-scale fading and receiver noise, drawn anew for every block."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complexes
from simulator.link import kernels
from simulator.link.channel import Channel
from simulator.streams import Streams


class Blocks(NamedTuple):
    """The draws of consecutive blocks."""

    trained: Complexes
    """(B, M, N, K) the channel that the pilots meet."""
    data: Complexes
    """(B, M, N, K) the channel that the data meets: the same, unless it ages."""
    noise: Complexes
    """(B, T, M, N) on each pilot."""

    def part(self, start: int, stop: int) -> "Blocks":
        return Blocks(self.trained[start:stop], self.data[start:stop], self.noise[start:stop])


class Gaussians:
    """CN(0, 1) numbers in single precision, several times faster than NumPy's.

    Each is a function of the key, its block and its place in the block. So it depends neither on
    the batch, nor on how many numbers are asked for.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._key = rng.integers(2**64, dtype=np.uint64)

    def draw(self, first: int, count: int, shape: tuple[int, ...]) -> Complexes:
        """(count, *shape) numbers for the blocks from `first` on."""
        uniform, angle = kernels.uniforms(self._key, first, count, math.prod(shape))
        numbers = kernels.polar(np.log(uniform, uniform), np.cos(angle), np.sin(angle, angle))
        return numbers.reshape(count, *shape)


class Fading:
    """The draws of one purpose in one drop."""

    def __init__(self, streams: Streams, *purpose: str | int) -> None:
        self._fading = Gaussians(streams.rng(*purpose, "fading"))
        self._noise = Gaussians(streams.rng(*purpose, "noise"))
        self._ageing = Gaussians(streams.rng(*purpose, "ageing"))

    def draw(self, channel: Channel, first: int, count: int, n_pilots: int) -> Blocks:
        """With ageing, the data meets a g + sqrt(1 - a^2) g', where g' is independent of g."""
        trained = data = _channels(self._fading, channel, first, count)
        if channel.memory is not None:
            kept = channel.memory.astype(np.float32)
            lost = np.sqrt(1 - channel.memory**2).astype(np.float32)
            fresh = _channels(self._ageing, channel, first, count)
            parts = trained.view(np.float32) * kept.repeat(2) + fresh.view(
                np.float32
            ) * lost.repeat(2)
            data = parts.view(np.complex64)
        noise = self._noise.draw(first, count, (n_pilots, *trained.shape[1:3]))
        return Blocks(trained, data, noise)

    def batches(self, channel: Channel, count: int, n_pilots: int) -> Iterator[Blocks]:
        """The first `count` blocks, a batch at a time."""
        batch = channel.batch_blocks(n_pilots)
        for first in range(0, count, batch):
            yield self.draw(channel, first, min(batch, count - first), n_pilots)


def _channels(source: Gaussians, channel: Channel, first: int, count: int) -> Complexes:
    rrhs, ues = channel.gains.shape
    unit = source.draw(first, count, (rrhs, channel.antennas, ues))
    if channel.correlation is None:
        return kernels.scale(unit, channel.root, False)
    return kernels.mix(channel.root, unit)
