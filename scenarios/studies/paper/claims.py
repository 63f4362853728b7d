"""The claims of the paper's evaluation, each as a margin that is positive if the claim holds."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Floats

SPREAD = ("p10", "p50", "p90")
COINCIDE_WITHIN = 0.05

Lines = Mapping[Any, Floats]
"""A metric on each resample of the drops, by a scheduler's label or by its label and budget."""
Values = Callable[[str], Lines]
"""Gives the metric of that name."""


class Claim(NamedTuple):
    text: str
    figure: str
    margin: Callable[[Values], Floats]


def lead(lines: Lines, leader: object, *ignored: object) -> Floats:
    """Over the best of the other lines."""
    rivals = [values for line, values in lines.items() if line not in (leader, *ignored)]
    return lines[leader] - np.max(rivals, axis=0)


def lead_at(budgets: Iterable[int], leader: str, metric: Values) -> Floats:
    """In sum rate over the best other scheduler, at the budget where that lead is smallest."""
    lines = metric("sum_rate").items()
    at = ({label: values for (label, own), values in lines if own == budget} for budget in budgets)
    return np.min([lead(each, leader) for each in at], axis=0)


def peak(label: str, budget: int, metric: Values) -> Floats:
    own = {line: values for line, values in metric("sum_rate").items() if line[0] == label}
    return lead(own, (label, budget))


def ahead_at(budgets: Iterable[int], one: str, other: str, metric: Values) -> Floats:
    """The sum rate of one less that of the other, at the budget where that is smallest."""
    lines = metric("sum_rate")
    return np.min([lines[one, budget] - lines[other, budget] for budget in budgets], axis=0)


def coincide(metric: Values) -> Floats:
    """A share of the median rate, less the widest gap between the two CDFs at three percentiles."""
    one, other = "smwim kappa=1", "tpa-greedy kappa=1"
    gaps = [np.abs(lines[one] - lines[other]) for lines in map(metric, SPREAD)]
    return COINCIDE_WITHIN * (metric("p50")[one] + metric("p50")[other]) / 2 - np.max(gaps, axis=0)


def best_kappa(name: str, metric: Values) -> Floats:
    return lead(_of(name, metric("p50")), f"{name} kappa=2")


def less_sensitive(metric: Values) -> Floats:
    """How far connectivity moves three percentiles on average: sMWIM's less the greedy's."""

    def moves(name: str) -> Floats:
        each = [list(_of(name, lines).values()) for lines in map(metric, SPREAD)]
        return np.ptp(each, axis=1).mean(axis=0)

    return moves("smwim") - moves("tpa-greedy")


def sparser_at_the_top(metric: Values) -> Floats:
    return metric("p90")["smwim 30%"] - metric("p90")["smwim 75%"]


def _of(name: str, lines: Lines) -> Lines:
    return {label: values for label, values in lines.items() if label.startswith(name)}


_with, _SPARSE, _DENSE = functools.partial, "smwim 30%", "smwim 75%"
CLAIMS = (
    Claim("sMWIM leads at 90%-likely", "2", lambda m: lead(m("p10"), "smwim", "tpa-greedy")),
    Claim("greedy leads at 90%-likely", "2", lambda m: lead(m("p10"), "tpa-greedy", "smwim")),
    Claim("user-group leads at 10%-likely", "2", lambda m: lead(m("p90"), "user-group")),
    Claim("sMWIM 75% leads at T = 20", "3", _with(lead_at, [20], _DENSE)),
    Claim("sMWIM 75% peaks at T = 20", "3", _with(peak, _DENSE, 20)),
    Claim("sMWIM 50% peaks at T = 16", "3", _with(peak, "smwim 50%", 16)),
    Claim("sMWIM 30% peaks at T = 12", "3", _with(peak, _SPARSE, 12)),
    Claim("user-group leads above T = 24", "3", _with(lead_at, [28, 32], "user-group")),
    Claim("semi-random leads at T = 2", "3", _with(lead_at, [2], "semi-random")),
    Claim("sparser helps at T = 4 and 8", "3", _with(ahead_at, [4, 8], _SPARSE, _DENSE)),
    Claim("denser helps above T = 12", "3", _with(ahead_at, range(16, 33, 4), _DENSE, _SPARSE)),
    Claim("both coincide at kappa = 1", "4", coincide),
    Claim("kappa = 2 is best for sMWIM", "4", _with(best_kappa, "smwim")),
    Claim("kappa = 2 is best for greedy", "4", _with(best_kappa, "tpa-greedy")),
    Claim("greedy is less sensitive to G", "5", less_sensitive),
    Claim("sparser leads at 10%-likely", "5", sparser_at_the_top),
)
