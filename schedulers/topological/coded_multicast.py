"""Coded multicast (section III-D2): with any T pilot rows independent, an RRH separates T UEs."""

import numpy as np

from schedulers.registry import register
from schedulers.topology import Plan, Share, TopologicalScheduler, strongest_in_rows, thinning_info
from simulator import NetworkState
from simulator.arrays import Bools, Floats

DRAWS = 16
BUSIEST = 16
"""The RRHs at which the draws are compared. With fewer UEs to separate, the rest have it easier."""
KEEP = 0.5
"""The last code stays while it separates at least this well, relative to the best new draw."""


@register("coded-multicast")
class CodedMulticast(TopologicalScheduler):
    """Real mixes of as many pilots as the busiest RRH hears UEs, so that each RRH separates all."""

    connectivity: Share = 0.3
    _rows: Floats | None = None

    def plan(self, state: NetworkState, links: Bools) -> Plan:
        needed = int(links.sum(axis=1).max())
        width = min(needed, state.n_pilots)
        kept = links & strongest_in_rows(state.gains * links, width)
        info = {"min_pilots": needed, **thinning_info(links, kept)}
        sends = kept.any(axis=0, keepdims=True).T
        if width in (0, state.n_ues):
            return Plan(np.eye(state.n_ues, width) * sends, kept, info)

        codes = [_random_code(state.n_ues, width, state.rng) for _ in range(DRAWS)]
        busiest = kept[np.argsort(-kept.sum(axis=1), kind="stable")[:BUSIEST]]
        rows, last = max(codes, key=lambda code: _separation(code, busiest)), self._rows
        if last is not None and last.shape == rows.shape:
            good_enough = _separation(last, busiest) >= KEEP * _separation(rows, busiest)
            rows = last if good_enough else rows
        self._rows = rows
        return Plan(rows * sends, kept, info)


def _random_code(n_ues: int, width: int, rng: np.random.Generator) -> Floats:
    """(K, T) unit rows of a random orthonormal frame: any T are independent, with probability 1.

    A Vandermonde code has that for certain, but some of its subsets are singular to rounding.
    """
    frame = np.linalg.qr(rng.standard_normal((n_ues, width))).Q
    return frame / np.linalg.norm(frame, axis=1, keepdims=True)


def _separation(code: Floats, links: Bools) -> float:
    """The smallest singular value of the rows that one RRH hears, at the worst RRH."""
    return min(np.linalg.svd(code[heard], compute_uv=False)[-1] for heard in links if heard.any())
