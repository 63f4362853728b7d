"""Processing schemes: how the RRHs turn estimates into beams (Demir et al. 2021).

The same directions combine the uplink and, scaled to the RRHs' power, send the downlink.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from simulator import limits
from simulator.arrays import Complexes, Floats, Ints, ratio
from simulator.link.registry import PROCESSING
from simulator.link.setup import Setup


class Processing:
    """A scheme, made anew for each assignment and update."""

    closed_form: ClassVar[bool] = False
    """Whether the directions are the estimates themselves, whose moments need no draws."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def direct(self, estimates: Complexes) -> Complexes:
        """(B, M, N, K) directions v from ghat. Only those of serving links are used."""
        raise NotImplementedError(f"{type(self).__name__} must define direct()")

    def downlink_scale(self, norms: Floats) -> Floats:
        """(M, K) factors for the directions, whose mean powers E|v_mk|^2 are `norms`."""
        return np.sqrt(ratio(self.setup.downlink_w, norms))


@PROCESSING.register("mr")
class MaximumRatio(Processing):
    """Conjugate beamforming: v = ghat."""

    closed_form = True

    def direct(self, estimates: Complexes) -> Complexes:
        return estimates


@PROCESSING.register("lp-mmse")
class LocalMmse(Processing):
    """At each RRH, v_k = p_k (sum over its UEs j of p_j (ghat_j ghat_j^H + C_j) + I)^-1 ghat_k."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        errors = np.einsum(
            "mk,mkab->mab", setup.mask * setup.uplink_w, setup.estimator.error_covariance
        )
        self._floor = np.ascontiguousarray(errors + np.eye(setup.channel.antennas))

    def direct(self, estimates: Complexes) -> Complexes:
        from simulator.link import kernels

        return kernels.local_mmse(estimates, self.setup.serving, self.setup.uplink_w, self._floor)


class _Cluster(NamedTuple):
    """UEs that have the same serving RRHs, and so share one solve."""

    rrhs: Ints
    members: Ints
    heard: Ints
    """All UEs that any of these RRHs serves."""
    inverse_floor: np.ndarray
    """(RRHs, N, N) Z^-1, with Z = I + the sum over `heard` of p_j C_j."""


@PROCESSING.register("p-mmse")
class PartialMmse(Processing):
    """MMSE over the stacked RRHs of a UE, against the UEs that share an RRH with it.

    With G their estimates times sqrt(p), v_k = sqrt(p_k) Z^-1 G (I + G^H Z^-1 G)^-1 e_k, which
    inverts a matrix of UEs instead of one of antennas.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        antennas = setup.channel.antennas
        groups: dict[bytes, list[int]] = {}
        for ue in np.flatnonzero(setup.n_rrhs):
            groups.setdefault(setup.serving[:, ue].tobytes(), []).append(int(ue))
        sets = []
        for members in groups.values():
            rrhs = np.flatnonzero(setup.serving[:, members[0]])
            heard = np.flatnonzero(setup.serving[rrhs].any(axis=0))
            limits.require(
                len(rrhs) * antennas * len(heard),
                limits.JOINT_CHANNELS,
                f"channels ({len(rrhs) * antennas} antennas x {len(heard)} UEs) of a p-mmse solve",
                'Use processing = "lp-mmse", or a scheduler that serves each UE from few RRHs, '
                "such as `scalable`.",
            )
            sets.append((rrhs, np.array(members), heard))
        errors = setup.estimator.error_covariance * setup.uplink_w[:, None, None]
        self._clusters = [
            _Cluster(
                rrhs,
                members,
                heard,
                np.linalg.inv(errors[np.ix_(rrhs, heard)].sum(axis=1) + np.eye(antennas)),
            )
            for rrhs, members, heard in sets
        ]

    def direct(self, estimates: Complexes) -> Complexes:
        blocks, _, antennas, _ = estimates.shape
        amplitude = np.sqrt(self.setup.uplink_w)
        sent = estimates * amplitude
        directions = np.zeros_like(estimates)
        for rrhs, members, heard, inverse_floor in self._clusters:
            local = sent.take(rrhs, axis=1).take(heard, axis=3)
            whitened = (inverse_floor @ local).reshape(blocks, -1, len(heard))
            gram = local.reshape(whitened.shape).conj().mT @ whitened + np.eye(len(heard))
            own = (heard[:, None] == members) * amplitude[members]
            beams = whitened @ np.linalg.solve(gram, own[None])
            rrh, antenna, ue = np.ix_(rrhs, np.arange(antennas), members)
            directions[:, rrh, antenna, ue] = beams.reshape(blocks, len(rrhs), antennas, -1)
        return directions

    def downlink_scale(self, norms: Floats) -> Floats:
        """Each v_k is scaled as a whole, so that the busiest of its RRHs stays within its power."""
        setup = self.setup
        total = norms.sum(axis=0)
        peak = ratio(norms.max(axis=0), total)
        weight = ratio(1, np.sqrt(setup.serving_gain * peak))
        load = setup.mask @ (weight * peak)
        busiest = (setup.mask * load[:, None]).max(axis=0)
        power_w = setup.radio.downlink_power_w * ratio(weight, busiest)
        return setup.mask * np.sqrt(ratio(power_w, total))
