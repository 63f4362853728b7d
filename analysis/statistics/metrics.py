"""The metrics: what each is called, which column it reads, and how it is computed."""

import difflib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from analysis.reading.folder import RunError
from analysis.statistics.resampling import Floats, Indices, Ranking
from simulator.log.schema import WEIGHT

OUTAGE_BELOW = 0.5
PERCENTILES = (5, 10, 50, 90)

Values = tuple[Floats, int]
"""A metric on each resample, and the number of drops in which it is defined."""


@dataclass
class Group:
    """What one scheduler achieved at one point, and the resamples of its D drops."""

    ues: dict[str, Floats]
    """(N,) columns of the UEs' means."""
    drop: Indices
    """(N,) each UE's drop, from 0 to D - 1."""
    drops: dict[str, Floats]
    """(D,) columns of the drops' means."""
    counts: Floats
    """(R, D) how often each resample draws each drop."""
    outage_below: float
    _rankings: dict[str, Ranking] = field(default_factory=dict)

    def block_mean(self, column: str) -> Values:
        return self._ratio(self.drops[column] * self.drops[WEIGHT], self.drops[WEIGHT])

    def share_of_ues(self, column: str) -> Values:
        blocks = self.drops[WEIGHT]
        return self._ratio(self.drops[column] * blocks, self.drops["n_ues"] * blocks)

    def ue_mean(self, column: str) -> Values:
        return self._ratio(self._by_drop(self.ues[column]), self._by_drop())

    def outage(self, column: str) -> Values:
        below = np.heaviside(self.outage_below - self.ues[column], 0)
        return self._ratio(self._by_drop(below), self._by_drop())

    def jain(self, column: str) -> Values:
        """The mean over drops of (sum x)^2 / (K sum x^2), where any UE has a rate."""
        rates = self.ues[column]
        spread = self._by_drop() * self._by_drop(rates**2)
        index = self._by_drop(rates) ** 2 / np.where(spread == 0, 1, spread)
        return self._ratio(index, (spread != 0).astype(float))

    def percentile(self, column: str, percent: float) -> Values:
        values = self.ues[column]
        if not len(values) or np.isnan(values).any():
            return np.full(len(self.counts), np.nan), 0
        if column not in self._rankings:
            self._rankings[column] = Ranking(values, self.drop, self.counts)
        return self._rankings[column].percentile(percent), int(np.count_nonzero(self._by_drop()))

    def _by_drop(self, values: Floats | None = None) -> Floats:
        return np.bincount(self.drop, values, self.counts.shape[1]).astype(float)

    def _ratio(self, totals: Floats, weights: Floats) -> Values:
        with np.errstate(invalid="ignore"):
            ratio = (self.counts @ totals) / (self.counts @ weights)
        return ratio, int(np.count_nonzero(weights))


@dataclass(frozen=True)
class Metric:
    title: str
    unit: str
    column: str
    statistic: Callable[[Group, str], Values]
    per_ue: bool = False
    """Whether `column` is one of the UEs' means, not of the drops'."""
    ceiling: float = math.inf

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


def _rate_metrics(direction: str, prefix: str, link: str) -> dict[str, Metric]:
    metrics = {}
    for suffix, kind, unit in (
        ("", "ergodic", "bit/s/Hz"),
        ("_bound", "bound", "bit/s/Hz"),
        ("_mbps", "ergodic", "Mbit/s"),
    ):
        rate, total, of = (
            f"{direction}_rate{suffix}",
            f"{prefix}sum_rate{suffix}",
            f"{link}, {kind}",
        )
        metrics[total] = Metric(f"Sum rate, {of}", unit, total, Group.block_mean)
        for percent in PERCENTILES:
            statistic = partial(Group.percentile, percent=percent)
            title = f"{percent}th-percentile rate, {of}"
            metrics[f"{prefix}p{percent}{suffix}"] = Metric(title, unit, rate, statistic, True)
        mean = Metric(f"Mean UE rate, {of}", unit, rate, Group.ue_mean, True)
        metrics[f"{prefix}mean_rate{suffix}"] = mean
        if suffix != "_mbps":
            jain = Metric(f"Jain's index, {of}", "", rate, Group.jain, True, 1)
            outage = Metric(f"Share of UEs in outage, {of}", "", rate, Group.outage, True, 1)
            metrics |= {f"{prefix}jain{suffix}": jain, f"{prefix}outage{suffix}": outage}
    return metrics


METRICS: dict[str, Metric] = {
    **_rate_metrics("dl", "", "downlink"),
    **_rate_metrics("ul", "ul_", "uplink"),
    "nmse": Metric("Estimation error", "NMSE", "nmse", Group.ue_mean, True),
    "nmse_expected": Metric("Expected error", "NMSE", "nmse_expected", Group.ue_mean, True, 1),
    "unserved_share": Metric("Share of UEs unserved", "", "unserved", Group.share_of_ues, False, 1),
    **{
        name: Metric(title, unit, name, Group.block_mean)
        for name, title, unit in (
            ("n_ues", "UEs present", ""),
            ("pilots_used", "Pilots used", ""),
            ("pilot_changes_per_s", "Pilot changes", "1/s"),
            ("link_changes_per_s", "Link changes", "1/s"),
            ("solve_s", "Solve time", "s per block"),
            ("solve_load", "Solve time", "s per simulated s"),
        )
    },
}

LEADING = ("sum_rate", "p5", "p10", "p50", "p90", "nmse")
"""The metrics that a summary starts with, and that a comparison takes by default."""


def metric_named(name: str) -> Metric:
    if name not in METRICS:
        close = difflib.get_close_matches(str(name), METRICS, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(METRICS)}."
        raise RunError(f"Unknown metric '{name}'. {hint}")
    return METRICS[name]
