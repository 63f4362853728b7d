"""Training: each RRH's joint LMMSE estimate of its channels, from all pilots.

With A = sqrt(p) X the amplitudes that the UEs send and D_m the covariance of RRH m's channels,

    r_m = A' g_m + w_m        W_m = D_m A (A' D_m A + I)^-1        ghat_m = W_m r_m

With one pilot per UE, the matrix to invert falls apart into one small block for each pilot.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simulator import limits
from simulator.arrays import Complexes, Floats, Ints, Sealed, lasting
from simulator.link.channel import Channel, by_antenna

if TYPE_CHECKING:
    from simulator.link.fading import Blocks


class Estimator(Sealed, ABC):
    """The filters for a channel and (K, T) amplitudes A, and the statistics of their output."""

    power: Floats
    """(M, K) gamma, the estimate's mean power per antenna."""

    def __init__(self, channel: Channel, sent: Floats) -> None:
        self.channel = channel
        self.sent = sent
        self.n_pilots = sent.shape[1]
        self._entries = np.nonzero(sent)
        ue, pilot = self._entries
        self._one_each = bool((ue[1:] != ue[:-1]).all())
        # Where each UE sends one pilot: which, and how loud.
        own_pilot = np.zeros(len(sent), np.uint32)
        own_pilot[ue] = pilot
        self._pilot = own_pilot
        self._amplitude = sent.sum(axis=1)
        if not self._one_each:
            matrix = 1 if channel.correlation is None else channel.antennas**2
            limits.require(
                len(channel.gains) * matrix * self.n_pilots * max(len(sent), self.n_pilots),
                limits.FILTER_ENTRIES,
                "filter entries, for UEs that send several pilots,",
                "Give each UE one pilot, or use fewer pilots or a smaller network.",
            )

    @abstractmethod
    def estimate(self, blocks: "Blocks") -> Complexes:
        """(B, M, N, K) ghat."""

    @property
    @abstractmethod
    def covariance(self) -> Complexes:
        """(M, K, N, N) of ghat."""

    @abstractmethod
    def couplings(self, scale: np.ndarray) -> tuple[np.ndarray, Floats]:
        """Mean and variance, (K, K), of sum_m scale[m, j] g_mk^H ghat_mj at entry j, k."""

    @abstractmethod
    def traces(self, rrh: Ints, ue: Ints, matrices: Complexes | None = None) -> np.ndarray:
        """(L, H) for L links: trace(F X), where F is what the link's estimate makes of the channel
        of one of its `hearers`, and X that UE's entry of `matrices`. By default X is its
        covariance, which gives E g^H ghat."""

    def calm(self, rrh: Ints, ue: Ints) -> Floats | None:
        """(L, H) by how much the variance of g^H ghat lies below a Gaussian channel's."""
        return None

    def spread(self, rrh: Ints, ue: Ints) -> Floats:
        """(L, K) trace(covariance of ghat x covariance of g_k): a Gaussian channel's variance."""
        rrhs, ues = self.power.shape
        own = self.covariance[rrh, ue].reshape(len(ue), -1)
        channels = self.channel.covariance.reshape(rrhs, ues, -1)
        spread = np.empty((len(ue), ues))
        for m in np.unique(rrh):
            spread[rrh == m] = (own[rrh == m] @ channels[m].conj().T).real
        return spread

    @lasting
    def hearers(self) -> Ints:
        """(K, H) each UE itself, then those whose channels are part of its estimates, then -1."""
        ues, sends = len(self.sent), np.asarray(self.sent.any(axis=1))
        mixed = sends & sends[:, None]
        if self._one_each:
            mixed &= self._pilot == self._pilot[:, None]
        np.fill_diagonal(mixed, False)
        others = np.argsort(~mixed, axis=1, kind="stable")[:, : mixed.sum(axis=1).max(initial=0)]
        others[~np.take_along_axis(mixed, others, axis=1)] = -1
        return np.column_stack([np.arange(ues), others])

    @lasting
    def error_covariance(self) -> Complexes:
        """(M, K, N, N) of g - ghat."""
        return self.channel.covariance - self.covariance

    def _heard(self, ue: Ints) -> tuple[Ints, Floats]:
        """The (L, H) hearers of these UEs, and their (L, H, taps) amplitudes at each filter."""
        hearers = self.hearers[ue]
        if self._one_each:
            sent = self.sent[hearers, self._pilot[ue, None], None]
        else:
            sent = self.sent[hearers]
        return hearers, sent * (hearers >= 0)[..., None]

    def _receive(self, blocks: "Blocks") -> Complexes:
        from simulator.link import kernels

        return kernels.receive(blocks.trained, blocks.noise, self.n_pilots, *self._sendings)

    @cached_property
    def _sendings(self) -> tuple[np.ndarray, ...]:
        ue, pilot = self._entries
        return (
            ue.astype(np.uint32),
            pilot.astype(np.uint32),
            self.sent[ue, pilot].astype(np.float32),
        )

    def _leakage(self, filters: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """(K, K): how much of channel k comes through the filters of UE j.

        Each row of `channels` (rows, K) goes with that row of `filters` (rows, taps, K). There is
        a tap for each pilot, or only one where each UE sends one pilot.
        """
        if self._one_each:
            return (filters[:, 0].T @ channels) * self.sent.T[self._pilot]
        total = np.zeros((len(self.sent),) * 2, filters.dtype)
        for t, column in enumerate(self.sent.T):
            senders = np.flatnonzero(column)
            total[:, senders] += filters[:, t].T @ (channels[:, senders] * column[senders])
        return total


def _with_noise(signal: np.ndarray) -> np.ndarray:
    """Covariance matrices plus unit noise, raised where rounding would otherwise swallow it."""
    peak = np.diagonal(signal, axis1=-2, axis2=-1).real.max(axis=-1)
    return signal + np.maximum(1, 1e-14 * peak)[..., None, None] * np.eye(signal.shape[-1])


class IndependentEstimator(Estimator):
    """For antennas that fade independently: all of an RRH's antennas use the same real filter."""

    def __init__(self, channel: Channel, sent: Floats) -> None:
        super().__init__(channel, sent)
        gains = channel.gains
        if self._one_each:
            heard = (1 + gains @ sent**2).take(self._pilot, axis=1)
            own = gains * self._amplitude
            self._filters = (own / heard)[:, None]
            self.power = self._filters[:, 0] * own
        else:
            heard = _with_noise((gains[:, None] * sent.T) @ sent)
            self._filters = np.linalg.solve(heard, sent.T[None]) * gains[:, None]
            self.power = np.maximum(np.einsum("mtk,kt->mk", self._filters, sent) * gains, 0)

    @cached_property
    def _taps(self) -> Floats:
        return self._filters.astype(np.float32, order="C")

    def estimate(self, blocks: "Blocks") -> Complexes:
        from simulator.link import kernels

        if self._one_each:
            return kernels.pick(self._receive(blocks), self._pilot, self._taps[:, 0])
        return kernels.combine(self._receive(blocks), self._taps)

    @lasting
    def covariance(self) -> Complexes:
        return np.asarray(self.power[..., None, None] * np.eye(self.channel.antennas), complex)

    def traces(self, rrh: Ints, ue: Ints, matrices: Complexes | None = None) -> Floats:
        power = self.channel.antennas * self.channel.gains
        if matrices is not None:
            power = np.einsum("mkaa->mk", matrices).real
        hearers, sent = self._heard(ue)
        part = np.einsum("lt,lht->lh", self._filters[rrh, :, ue], sent)
        return np.asarray(part * power[rrh[:, None], hearers])

    def couplings(self, scale: np.ndarray) -> tuple[np.ndarray, Floats]:
        gains, antennas = self.channel.gains, self.channel.antennas
        mean = self._leakage(self._filters * scale[:, None], gains)
        return antennas * mean, antennas * ((np.abs(scale) ** 2 * self.power).T @ gains)


class CorrelatedEstimator(Estimator):
    """For any covariance. The filters are (M, K, taps, N, N)."""

    def __init__(self, channel: Channel, sent: Floats) -> None:
        super().__init__(channel, sent)
        full = channel.covariance
        rrhs, ues, n, _ = full.shape
        pilots, flat = self.n_pilots, full.reshape(rrhs, ues, n * n)
        if self._one_each:
            heard = _with_noise((sent.T**2 @ flat).reshape(rrhs, pilots, n, n))
            own = full * self._amplitude[:, None, None]
            self._filters = (own @ np.linalg.inv(heard)[:, self._pilot])[:, :, None]
            self._covariance = self._filters[:, :, 0] @ own
        else:
            pairs = (sent[:, :, None] * sent[:, None]).reshape(ues, -1)
            heard = (pairs.T @ flat).reshape(rrhs, pilots, pilots, n, n).swapaxes(2, 3)
            heard = _with_noise(heard.reshape(rrhs, pilots * n, pilots * n))
            own = np.einsum("kt,mkab->mtakb", sent, full).reshape(rrhs, pilots * n, ues * n)
            adjoint = np.linalg.solve(heard, own).reshape(rrhs, pilots, n, ues, n)
            self._filters = adjoint.conj().transpose(0, 3, 1, 4, 2)
            self._covariance = np.einsum("mktab,kt->mkab", self._filters, sent) @ full
        self.power = np.maximum(np.einsum("mkaa->mk", self._covariance).real / n, 0)

    @cached_property
    def _taps(self) -> Complexes:
        if self._one_each:
            return by_antenna(self._filters[:, :, 0])
        rrhs, ues, pilots, n, _ = self._filters.shape
        taps = self._filters.transpose(0, 4, 2, 3, 1).astype(np.complex64, order="C")
        return taps.reshape(rrhs, n * pilots, n * ues)

    def estimate(self, blocks: "Blocks") -> Complexes:
        from simulator.link import kernels

        received = self._receive(blocks)
        if self._one_each:
            ones = np.ones(self.power.shape, np.float32)
            return kernels.mix(self._taps, kernels.pick(received, self._pilot, ones))
        stacked = np.moveaxis(received, 1, -1).reshape(len(received), len(self._taps), 1, -1)
        return (stacked @ self._taps).reshape(blocks.trained.shape)

    @property
    def covariance(self) -> Complexes:
        return self._covariance

    def traces(self, rrh: Ints, ue: Ints, matrices: Complexes | None = None) -> Complexes:
        matrices = self.channel.covariance if matrices is None else matrices
        hearers, sent = self._heard(ue)
        filters, traces = self._filters[rrh, ue], np.empty(hearers.shape, complex)
        for h, hearer in enumerate(hearers.T):
            each = np.einsum("ltab,lba->lt", filters, matrices[rrh, hearer])
            traces[:, h] = (each * sent[:, h]).sum(axis=1)
        return traces

    def couplings(self, scale: np.ndarray) -> tuple[Complexes, Floats]:
        # trace(F C) is the inner product of F's entries with those of C's transpose.
        rrhs, ues, taps, n, _ = self._filters.shape
        rows = rrhs * n * n
        channels = self.channel.covariance.transpose(0, 3, 2, 1).reshape(rows, ues)
        filters = (self._filters * scale[..., None, None, None]).transpose(0, 3, 4, 2, 1)
        powers = (self._covariance * np.abs(scale[..., None, None]) ** 2).transpose(0, 2, 3, 1)
        mean = self._leakage(filters.reshape(rows, taps, ues), channels)
        return mean, (powers.reshape(rows, ues).T @ channels).real


def gaussian_estimator(channel: Channel, sent: Floats) -> Estimator:
    kind = IndependentEstimator if channel.correlation is None else CorrelatedEstimator
    return kind(channel, sent)
