"""The channel between two updates: what is known of it, in units of the noise power."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complexes, Floats, Gains
from simulator.link.radio import Radio

LIGHT_MPS = 299_792_458.0

BATCH_BYTES = 2**22
"""The working memory of one batch of blocks: large enough to hide Python, and still in cache."""


class DirectPaths(NamedTuple):
    """The part of each link's channel that arrives along a line of sight."""

    rice_factor: Floats
    """(M, K) linear: its power over that of the scattered part."""
    response: Complexes
    """(M, K, N) the array's response towards the UE, in entries of size 1."""


class Channel:
    """g_mk ~ CN(0, gains[m, k] R_mk), with the gains divided by the noise power in watts.

    correlation  (M, K, N, N) R with trace N, or None for independent antennas
    memory       (K,) a_k, the part of the trained channel that the data still meets, or None
    """

    def __init__(
        self,
        gains: Gains,
        radio: Radio,
        correlation: Complexes | None = None,
        speeds_mps: Floats | None = None,
        direct: DirectPaths | None = None,
    ) -> None:
        self.direct = direct
        self.gains = gains / radio.noise_w
        self.antennas = radio.antennas
        self.correlation = correlation
        self.memory = ageing(speeds_mps, radio) if radio.ageing and speeds_mps is not None else None

    def batch_blocks(self, n_pilots: int) -> int:
        """How many blocks to evaluate at once."""
        rrhs, ues = self.gains.shape
        return max(
            1, BATCH_BYTES // (32 * rrhs * self.antennas * (max(ues, n_pilots) + 1) + 8 * ues * ues)
        )

    @cached_property
    def covariance(self) -> Complexes:
        """(M, K, N, N) gains[m, k] R_mk."""
        shape = np.eye(self.antennas, dtype=complex)
        return self.gains[..., None, None] * (
            shape if self.correlation is None else self.correlation
        )

    @cached_property
    def root(self) -> np.ndarray:
        """What shapes unit noise into the channel: (M, K), or with correlation (M, N, N, K)."""
        if self.correlation is None:
            return np.sqrt(self.gains).astype(np.float32)
        try:
            root = np.linalg.cholesky(self.correlation + 1e-12 * np.eye(self.antennas))
        except np.linalg.LinAlgError:  # singular, and rounded to the wrong side
            values, vectors = np.linalg.eigh(self.correlation)
            root = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
        return by_antenna(root * np.sqrt(self.gains)[..., None, None])


def by_antenna(matrices: Complexes) -> Complexes:
    """(M, K, N, N) matrices in the layout and precision of the kernels, (M, N, N, K)."""
    return np.ascontiguousarray(np.moveaxis(matrices, 1, -1), np.complex64)


def ageing(speeds_mps: Floats, radio: Radio) -> Floats:
    """J0(2 pi Doppler x delay), where half a block lies between the pilots and the data."""
    from scipy.special import j0

    doppler_hz = radio.carrier_hz * speeds_mps / LIGHT_MPS
    return np.asarray(j0(2 * math.pi * doppler_hz * radio.block_duration_s / 2))
