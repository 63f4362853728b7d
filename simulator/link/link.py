"""One assignment on one channel: its bounds, and what it achieves in each block."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complexes, Floats, ratio
from simulator.errors import InputError
from simulator.link import kernels
from simulator.link.beams import Beams
from simulator.link.fading import Blocks, Fading
from simulator.link.moments import Moments, conjugate_moments, sampled_moments
from simulator.link.registry import PROCESSING
from simulator.link.setup import Setup

KEPT_SAMPLE_BYTES = 2**27
"""Draws for the moments are kept between passes up to this size, and drawn again above it."""

Samples = Callable[[], Iterable[tuple[Complexes, Complexes]]]
"""Batches of directions, with the channels that the data meets."""


class Outcome(NamedTuple):
    """(B, K) results in single precision."""

    dl_rate: Floats
    nmse: Floats
    ul_rate: Floats | None


class Link:
    """Estimate, direct, share the power, rate.

    `sampling` gives the draws for moments that have no closed form; others never call it.
    """

    def __init__(self, setup: Setup, sampling: Callable[[], Fading]) -> None:
        self.setup = setup
        radio, n_links = setup.radio, int(setup.n_rrhs.sum())
        self.processing = PROCESSING.get(radio.processing)(setup)
        samples = None if self.processing.closed_form else self._samples(sampling())

        self.norms: Floats
        if samples is None:
            self.norms = radio.antennas * setup.estimator.power * setup.mask
        else:
            energy = sum(kernels.energy(directions).sum(axis=0) for directions, _ in samples())
            self.norms = energy / radio.n_moment_draws * setup.mask
        self.downlink_scale = self.processing.downlink_scale(self.norms)

        def moments(scale: Floats, beams: Beams) -> Moments:
            if samples is None:
                return conjugate_moments(setup.estimator, scale)
            return sampled_moments(beams.couplings(*sample) for sample in samples())

        self._downlink = Beams(self.downlink_scale, n_links, radio.antennas)
        sinr = moments(self.downlink_scale, self._downlink).downlink_sinr()
        self.dl_rate_bound = setup.rate(sinr, 1 - radio.uplink_share)

        self._uplink = Beams(setup.mask, n_links, radio.antennas) if radio.uplink_share else None
        self.ul_rate_bound = None
        if self._uplink:
            noise = self.norms.sum(axis=0)
            sinr = moments(setup.mask, self._uplink).uplink_sinr(setup.uplink_w, noise)
            self.ul_rate_bound = setup.rate(sinr, radio.uplink_share)

        self._mask = setup.serving.astype(np.float32)
        self._error_unit = ratio(1 / radio.antennas, setup.serving_gain)

    def run(self, blocks: Blocks) -> Outcome:
        """One TDD frame in each block: the pilots, then the data in both directions."""
        setup, share = self.setup, self.setup.radio.uplink_share
        estimates = setup.estimator.estimate(blocks)
        error = kernels.error_energy(blocks.trained, estimates, self._mask)
        nmse = error * self._error_unit + (setup.n_rrhs == 0)
        directions = self._direct(estimates)

        ones = np.ones(nmse.shape)
        couplings = self._downlink.couplings(directions, blocks.data)
        dl_rate = setup.rate(kernels.sinr(couplings, ones[0], ones), 1 - share)

        ul_rate = None
        if self._uplink:
            couplings = np.ascontiguousarray(self._uplink.couplings(directions, blocks.data).mT)
            noise = (kernels.energy(directions) * setup.mask).sum(axis=1)
            sinr = kernels.sinr(couplings, setup.uplink_w, noise)
            ul_rate = setup.rate(sinr, share).astype(np.float32)
        return Outcome(dl_rate.astype(np.float32), nmse.astype(np.float32), ul_rate)

    def _direct(self, estimates: Complexes) -> Complexes:
        directions = np.ascontiguousarray(self.processing.direct(estimates), np.complex64)
        if directions is not estimates and (
            directions.shape != estimates.shape
            or not np.isfinite(directions.view(np.float32)).all()
        ):
            raise InputError(
                f"the processing scheme '{self.setup.radio.processing}' must return finite "
                f"directions of the shape {estimates.shape}"
            )
        return directions

    def _samples(self, fading: Fading) -> Samples:
        channel, estimator = self.setup.channel, self.setup.estimator
        draws = self.setup.radio.n_moment_draws

        def batches() -> Iterator[tuple[Complexes, Complexes]]:
            for blocks in fading.batches(channel, draws, estimator.n_pilots):
                yield self._direct(estimator.estimate(blocks)), blocks.data

        if 16 * draws * channel.gains.size * channel.antennas > KEPT_SAMPLE_BYTES:
            return batches
        kept = list(batches())
        return lambda: kept
