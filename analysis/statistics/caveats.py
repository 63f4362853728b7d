"""What has to be said under a table that shows certain metrics."""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from analysis.statistics.energy import EnergyModel
from analysis.statistics.group import Group
from analysis.statistics.metrics import ENERGY, METRICS, PERCENTILES, TRAFFIC

Caveat = tuple[list[str], str]
"""Metrics, and a sentence for any table that shows one of them."""

BIAS = 0.02
"""A percentile gets a note if it seems to be off by this part."""
UNSERVED = 0.02
"""Rates get a note if this share of some scheduler's UEs is never served."""
PAUSED = 0.1
"""Errors get a note if the other UEs are left out of this share of their blocks."""
ERRORS = ["nmse", "nmse_expected", "nmse_all"]
CHANGES = ["pilot_changes_per_s", "link_changes_per_s", "handovers_per_ue_s", "ping_pong_share"]
ERGODIC = [name for name, metric in METRICS.items() if metric.title.endswith("ergodic")]
RATES = [name for name, metric in METRICS.items() if metric.title.endswith(("ergodic", "bound"))]


def caveats_of(
    groups: Sequence[Group], index: pd.Index, named: Sequence[str], run_attrs: dict
) -> list[Caveat]:
    """`named` are the metrics that were asked for by name."""
    found = [*_biases(groups), *_unserved(groups, index), *_pauses(groups), *_growth(groups, index)]
    found += [(ERGODIC, text) for text in run_attrs.get("ageing", ())]
    if any("n_packets" in group.drops for group in groups):
        text = (
            "Rates are what the links could carry while a UE was served, and 0 while it wasn't. "
            "What they did carry is throughput_mbps."
        )
        found.append((RATES, text))
    if run_attrs.get("unfiltered"):
        text = (
            "Without measurement.averaging_s, counts of changes and handovers depend on the "
            "update interval: the more often a scheduler looks, the more it changes."
        )
        found.append((CHANGES, text))
    if set(named) & set(ENERGY):
        model = EnergyModel.of(groups[0].definitions.energy)
        found.append(([*ENERGY], f"The energy model has {model}."))
    return found


def percentile_bias(rates: np.ndarray, errors: np.ndarray, percent: float) -> float:
    """By what part of itself the noise of the UEs' means has moved a percentile outwards.

    Between it and the median, the means are taken to be Gaussian. Their variance is then the true
    one plus that of the noise, which is taken from the UEs around the percentile.
    """
    tail = min(percent, 100 - percent)
    value, median, *ends = np.percentile(rates, [percent, 50, percent - tail, percent + tail])
    around = errors[(ends[0] <= rates) & (rates <= ends[1])]
    if not value > 0 or not len(around) or np.isnan(around).any():
        return 0.0
    noise = NormalDist().inv_cdf(tail / 100) ** 2 * np.median(around) ** 2
    return float(abs(median - value) - np.sqrt(max((median - value) ** 2 - noise, 0))) / value


def _biases(groups: Sequence[Group]) -> Iterator[Caveat]:
    for prefix, rate in (("", "dl_rate"), ("ul_", "ul_rate")):
        known = [g.ues for g in groups if f"{rate}_error" in g.ues and len(g.drop)]
        biases = {
            percent: max(
                (percentile_bias(ues[rate], ues[f"{rate}_error"], percent) for ues in known),
                default=0,
            )
            for percent in PERCENTILES
            if percent != 50
        }
        worst = max(biases, key=lambda percent: biases[percent])
        names = [f"{prefix}p{percent}" for percent, bias in biases.items() if bias >= BIAS]
        if names:
            yield (
                [name + unit for name in (*names, f"{prefix}min_rate") for unit in ("", "_mbps")],
                f"Each UE's mean rests on too few blocks, which biases percentiles: "
                f"{prefix}p{worst} is up to about {biases[worst]:.0%} too "
                f"{'low' if worst < 50 else 'high'}. Raise duration_s.",
            )


def _unserved(groups: Sequence[Group], index: pd.Index) -> Iterator[Caveat]:
    """With packets, a UE may simply have had nothing to send."""
    most: dict[str, float] = {}
    for name, group in zip(index, groups, strict=True):
        if "served" in group.ues and len(group.drop) and "n_packets" not in group.drops:
            share = float(np.average(group.ues["served"] == 0, weights=group.weight))
            label = str(name[0] if isinstance(name, tuple) else name)
            most[label] = max(most.get(label, 0), share)
    up_to = "up to " * (index.nlevels > 1)
    if shares := [f"{up_to}{s:.0%} under {label}" for label, s in most.items() if s >= UNSERVED]:
        text = f"UEs that are never served count with the rate 0 and the error 1: {_few(shares)}."
        yield [*RATES, *ERRORS], text


def _pauses(groups: Sequence[Group]) -> Iterator[Caveat]:
    served = [group.ues["served"] for group in groups if "served" in group.ues]
    if any(each.any() and each[each > 0].mean() < 1 - PAUSED for each in served):
        yield (
            ERRORS,
            "The error counts as 1 in the blocks in which a UE is left out. The metric "
            "nmse_served is over the others.",
        )


def _few(items: Sequence[str]) -> str:
    return "; ".join(items[:6]) + f"; and {len(items) - 6} more" * (len(items) > 6)


def _growth(groups: Sequence[Group], index: pd.Index) -> Iterator[Caveat]:
    """A queue that grows steadily doubles from the middle of a drop to its end."""
    growing = []
    for name, group in zip(index, groups, strict=True):
        if "queued_at_end" in group.drops:
            midway, end, packets = (
                group.drops[column].sum()
                for column in ("queued_midway", "queued_at_end", "n_packets")
            )
            if end - midway > max(0.3 * end, 5 * np.sqrt(end + midway), 0.001 * packets):
                growing.append(" at ".join(map(str, name)) if isinstance(name, tuple) else name)
    if growing:
        yield (
            [*TRAFFIC],
            f"Queues grow without bound under {_few(growing)}. The load is more than it carries "
            "for some UEs, so delays rise with duration_s and are only lower limits.",
        )
