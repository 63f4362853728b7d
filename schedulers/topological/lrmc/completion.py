"""Real pilot rows of low rank that every RRH can decode.

The matrix to complete has a row for each link (m, k) of G_E: 1 at k, 0 at the other UEs that m
hears, and free elsewhere. It has a completion A = C X' of rank r exactly if the (K, r) rows X
decode. An RRH that hears at most r UEs decodes rows in general position, so both methods work on
the busier RRHs alone, and check their result at all.
"""

import numpy as np

from schedulers.topological.lrmc.decoding import all_decode, extend_basis
from simulator.arrays import Bools, Floats

CONVERGED = 1e-22
"""The squared distance between the two projections at which they have met."""
PATIENCE = 10
"""The distance has stalled when this many steps fail to halve its square."""
MAX_ENTRIES = 4_000_000
"""A larger matrix is not tried."""


def rank_bounds(links: Bools, pattern: Bools) -> tuple[int, int]:
    """An RRH needs a pilot per wanted UE and one for all others; one per UE heard is enough."""
    wanted, heard = pattern.sum(axis=1), links.sum(axis=1) * pattern.any(axis=1)
    return int((wanted + (heard > wanted)).max()), int(heard.max())


def alternating_projection(
    links: Bools, pattern: Bools, rank: int, rng: np.random.Generator
) -> Floats | None:
    """(K, rank) rows by Algorithm 1's inner loop, from a random matrix. None if it stalls."""
    rrh, ue = np.nonzero(pattern & (links.sum(axis=1, keepdims=True) > rank))
    if len(rrh) * links.shape[1] > MAX_ENTRIES:
        return None
    fixed = links[rrh]
    entries = ue[:, None] == np.arange(links.shape[1])
    # Faint rows with no fixed entry keep X in general position where the rest leave it open.
    free = 0.01 * rng.standard_normal((rank, links.shape[1]))
    matrix = np.vstack([np.where(fixed, entries, rng.standard_normal(fixed.shape)), free])
    distance, before = np.inf, np.inf
    while distance > CONVERGED:
        for _ in range(PATIENCE):
            rows = np.linalg.eigh(matrix.T @ matrix).eigenvectors[:, -rank:]
            matrix = matrix @ rows @ rows.T
            error = (matrix[: len(rrh)] - entries) * fixed
            matrix[: len(rrh)] -= error
        before, distance = distance, float((error**2).sum())
        if distance > max(before / 2, CONVERGED):
            return None
    return rows if all_decode(rows, links, pattern) else None


def align_interference(links: Bools, pattern: Bools, rng: np.random.Generator) -> Floats | None:
    """(K, r) rows built directly, for the lowest r below the upper bound that this reaches.

    Start from X = I. For each lower r, every RRH at which |wanted| + rank(heard-only rows) exceeds
    r has one random mix of its heard-only rows projected out of all rows. That goes on while r
    dimensions are left, and X is then mapped into r dimensions at random.
    """
    n_ues = links.shape[1]
    lower, upper = rank_bounds(links, pattern)
    unwanted, wanted = links & ~pattern, pattern.sum(axis=1)
    heard = links.sum(axis=1) * (wanted > 0)
    rows, basis = np.eye(n_ues), np.empty((upper, n_ues))
    removed: list[Floats] = []
    reached = []
    for rank in range(upper - 1, lower - 1, -1):
        for m in np.flatnonzero(heard > rank):
            if len(removed) > n_ues - rank:
                break
            if wanted[m] + extend_basis(basis, 0, rows, unwanted[m]) > rank:
                mix = (rng.standard_normal(n_ues) * unwanted[m]) @ rows
                removed.append(mix / np.linalg.norm(mix))
                rows -= removed[-1][:, None] * removed[-1]
        if len(removed) > n_ues - rank:
            break
        reached.append((rank, len(removed)))

    for rank, count in reversed(reached):
        directions = np.array(removed[:count])
        rows = rng.standard_normal((n_ues, rank)) / np.sqrt(rank)
        rows -= directions.T @ (directions @ rows)
        if all_decode(rows, links, pattern):
            return rows
    return None
