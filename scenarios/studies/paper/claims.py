"""The claims of the paper's evaluation, each as a margin that is positive if the claim holds."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import analysis
from scenarios.loading.scenario import Scenario
from scenarios.loading.sources import load
from scenarios.studies.paper import figures

READINGS = {
    "default": {},
    "matched": {"serve": "matched"},
    "share": {"leftovers": "share"},
    "sqrt-gain": {"radio.power": "sqrt-gain"},
    "equal": {"radio.power": "equal"},
}
"""What the paper leaves open. Each reading differs from the default in one key."""

TOPOLOGICAL = ("lrmc", "smwim", "tpa-greedy")
SPREAD = ("p10", "p50", "p90")
COINCIDE_WITHIN = 0.05
LEGEND = (
    "A margin is in bit/s/Hz with its 95% interval, and positive if the claim holds.\n"
    "Under each reading, by the ergodic rate and by the bound: + holds, - doesn't, ? too close."
)

Values = Callable[[str], pd.DataFrame]
"""A metric's values: a row per scheduler (and budget), and a column per resample of the drops."""


class Claim(NamedTuple):
    text: str
    figure: str
    margin: Callable[[Values], pd.Series]


def lead(values: pd.DataFrame, leader: object, *ignored: object) -> pd.Series:
    """Over the best of the other rows."""
    return values.loc[leader] - values.drop([leader, *ignored]).max()


def lead_at(budgets: list[int], leader: str, metric: Values) -> pd.Series:
    """In sum rate over the best other scheduler, at the budget where that lead is smallest."""
    leads = [lead(metric("sum_rate").xs(budget, level=1), leader) for budget in budgets]
    return pd.concat(leads, axis=1).min(axis=1)


def peak(label: str, budget: int, metric: Values) -> pd.Series:
    return lead(metric("sum_rate").loc[label], budget)


def sparser_helps(metric: Values) -> pd.Series:
    gain = metric("sum_rate").loc["smwim 30%"] - metric("sum_rate").loc["smwim 75%"]
    return gain.loc[[4, 8]].min()


def coincide(metric: Values) -> pd.Series:
    """A share of the median rate, less the widest gap between the two CDFs at three percentiles."""
    pair = ["smwim kappa=1", "tpa-greedy kappa=1"]
    gaps = [metric(name).loc[pair].diff().abs().iloc[1] for name in SPREAD]
    return COINCIDE_WITHIN * metric("p50").loc[pair].mean() - pd.concat(gaps, axis=1).max(axis=1)


def best_kappa(name: str, metric: Values) -> pd.Series:
    return lead(metric("p50").filter(like=name, axis=0), f"{name} kappa=2")


def less_sensitive(metric: Values) -> pd.Series:
    """How far connectivity moves three percentiles on average: sMWIM's less the greedy's."""

    def moves(name: str) -> pd.Series:
        rows = [metric(percentile).filter(like=name, axis=0) for percentile in SPREAD]
        return pd.concat([each.max() - each.min() for each in rows], axis=1).mean(axis=1)

    return moves("smwim") - moves("tpa-greedy")


_with = functools.partial
CLAIMS = (
    Claim("sMWIM leads at 90%-likely", "2", lambda m: lead(m("p10"), "smwim", "tpa-greedy")),
    Claim("greedy leads at 90%-likely", "2", lambda m: lead(m("p10"), "tpa-greedy", "smwim")),
    Claim("user-group leads at 10%-likely", "2", lambda m: lead(m("p90"), "user-group")),
    Claim("sMWIM 75% leads at T = 20", "3", _with(lead_at, [20], "smwim 75%")),
    Claim("sMWIM 75% peaks at T = 20", "3", _with(peak, "smwim 75%", 20)),
    Claim("sMWIM 50% peaks at T = 16", "3", _with(peak, "smwim 50%", 16)),
    Claim("sMWIM 30% peaks at T = 12", "3", _with(peak, "smwim 30%", 12)),
    Claim("user-group leads above T = 24", "3", _with(lead_at, [28, 32], "user-group")),
    Claim("semi-random leads at T = 2", "3", _with(lead_at, [2], "semi-random")),
    Claim("sparser helps at T = 4 and 8", "3", sparser_helps),
    Claim("both coincide at kappa = 1", "4", coincide),
    Claim("kappa = 2 is best for sMWIM", "4", _with(best_kappa, "smwim")),
    Claim("kappa = 2 is best for greedy", "4", _with(best_kappa, "tpa-greedy")),
    Claim("greedy is less sensitive to G", "5", less_sensitive),
)


def scenarios(quick: bool) -> dict[tuple[str, str], Scenario]:
    """Each figure's scenario under each reading."""
    found = {}
    for reading, changes in READINGS.items():
        for number in figures.FIGURES:
            base = figures.scenario(number, quick)
            overrides: dict[str, str] = {}
            names = [entry.name for entry in base.schedulers if entry.name in TOPOLOGICAL]
            for key, value in changes.items():
                keys = [key] if "." in key else [f"schedulers.{name}.{key}" for name in names]
                overrides |= dict.fromkeys(keys, value)
            found[reading, f"figure-{number}"] = load(base, overrides)
    return found


def verdict(margin: analysis.Interval) -> str:
    if not margin.settled:
        return "too close to call"
    return "holds" if margin.estimate > 0 else "doesn't hold"


def judge(runs: Mapping[tuple[str, str], analysis.Run]) -> pd.DataFrame:
    """A row for each claim, reading and measure: the margin in bit/s/Hz, and the verdict."""
    rows = []
    for (reading, name), run in runs.items():
        for measure, suffix in (("ergodic", ""), ("bound", "_bound")):
            values = functools.cache(_with(_values, run, suffix))
            for claim in (claim for claim in CLAIMS if name == f"figure-{claim.figure}"):
                estimate, *replicates = claim.margin(values)
                margin = analysis.interval(estimate, replicates, len(run.drops))
                rows.append((claim.text, reading, measure, *margin, verdict(margin)))
    columns = ["claim", "reading", "measure", "margin", "margin_low", "margin_high", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def _values(run: analysis.Run, suffix: str, metric: str) -> pd.DataFrame:
    """Column 0 is the sample itself."""
    result = run.bootstrap(metric + suffix)
    values = np.column_stack([result.estimate, result.replicates])
    return pd.DataFrame(values, result.estimate.index).sort_index()


def overview(verdicts: pd.DataFrame) -> pd.DataFrame:
    """The default reading in full, and the signs of LEGEND for all readings."""
    signs = verdicts["verdict"].map({"holds": "+", "doesn't hold": "-", "too close to call": "?"})
    both = signs.groupby([verdicts["claim"], verdicts["reading"]]).agg(" ".join).unstack()
    default = verdicts.query("reading == 'default' and measure == 'ergodic'").set_index("claim")
    text = "{0.margin:+.3f} [{0.margin_low:+.3f}, {0.margin_high:+.3f}]".format
    table = default[["verdict"]].assign(margin=[text(row) for row in default.itertuples()])
    return table.join(both[list(READINGS)])


def write(verdicts: pd.DataFrame, folder: Path) -> Path:
    analysis.to_csv(verdicts, folder / "claims.csv")
    return folder / "claims.csv"
