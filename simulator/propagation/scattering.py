"""Gaussian local scattering at a half-wavelength line array (Demir et al. 2021)."""

import math

import numpy as np

from simulator.arrays import Complexes, Floats


def array_response(azimuth: Floats, elevation: Floats, antennas: int) -> Complexes:
    """(M, K, N) vectors s, such that s s^H is the matrix of `local_scattering` without spread."""
    step = np.exp(-1j * math.pi * np.sin(azimuth) * np.cos(elevation))
    return np.vander(step.ravel(), antennas, increasing=True).reshape(*step.shape, antennas)


def local_scattering(
    azimuth: Floats, elevation: Floats, antennas: int, spread_deg: float
) -> Complexes:
    """(M, K, N, N) Hermitian Toeplitz matrices, from (M, K) angles in radians.

    Row 0, column n holds E exp(j pi n sin(azimuth + a) cos(elevation + b)), a and b Gaussian.
    The product of sine and cosine is half of sin(sum) + sin(difference), and a + b and a - b are
    independent. So the mean splits into two factors, and each is a Bessel series:

        F_n(x) = sum over p of J_p(pi n / 2) exp(-(p spread)^2) exp(j p x)
    """
    from scipy.special import jv

    lags = np.arange(antennas)
    orders = np.arange(2 * antennas + 14)[:, None]
    terms = 2 * jv(orders, math.pi * lags / 2) * np.exp(-((orders * math.radians(spread_deg)) ** 2))
    terms[0] /= 2

    def factor(angle: Floats) -> Complexes:
        waves = np.vander(np.exp(1j * angle), len(orders), increasing=True)
        return waves.real[:, ::2] @ terms[::2] + 1j * (waves.imag[:, 1::2] @ terms[1::2])

    first_rows = np.array(
        [factor(a + e) * factor(a - e) for a, e in zip(azimuth, elevation, strict=True)]
    )
    lag = lags - lags[:, None]
    entries = first_rows[..., np.abs(lag)]
    return np.where(lag >= 0, entries, entries.conj())
