"""The claims judged: under each reading, the reading that fits best, and what decides each."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

import analysis
from scenarios.studies.paper.claims import CLAIMS, Lines, Values
from scenarios.studies.paper.grid_metrics import GridMetrics
from scenarios.studies.paper.readings import CHOICES, Reading, combinations

HOLDS, FAILS, OPEN = "holds", "doesn't hold", "too close to call"
ANSWERS = [key for key in CHOICES if key != "measure"]
COLUMNS = ["claim", "reading", "measure", "margin", "margin_low", "margin_high", "verdict"]
DIGITS = 9
"""A margin is rounded to these, or else the rounding of two equal values could settle a claim."""


def verdict(margin: analysis.Interval) -> str:
    if not margin.settled:
        return OPEN
    return HOLDS if margin.estimate > 0 else FAILS


def of_grids(grids: Mapping[str, GridMetrics]) -> pd.DataFrame:
    """A row for each reading and claim, from each figure's grid."""
    rows = (
        row
        for reading in combinations()
        for figure, grid in grids.items()
        for row in _rows(figure, reading, grid.under(reading), grid.n_drops)
    )
    return pd.DataFrame(rows, columns=[*COLUMNS, *ANSWERS])


def of_runs(runs: Mapping[Reading, Mapping[str, analysis.Run]]) -> pd.DataFrame:
    """The same from each figure's ordinary run under some readings."""
    rows = (
        row
        for reading, figures in runs.items()
        for figure, run in figures.items()
        for row in _rows(figure, reading, _values(run, reading), len(run.drops))
    )
    return pd.DataFrame(rows, columns=[*COLUMNS, *ANSWERS])


def _values(run: analysis.Run, reading: Reading) -> Values:
    @functools.cache
    def metric(name: str) -> Lines:
        result = run.bootstrap(name + reading.value("measure"))
        values = np.column_stack([result.estimate, result.replicates])
        return dict(zip(result.estimate.index, values, strict=True))

    return metric


def _rows(figure: str, reading: Reading, values: Values, n_drops: int) -> Iterator[tuple[Any, ...]]:
    name, answers = reading.without("measure").name, list(map(reading.word, ANSWERS))
    for claim in (claim for claim in CLAIMS if claim.figure == figure):
        margins = claim.margin(values).round(DIGITS)
        margin = analysis.interval(margins[0], margins[1:], n_drops)
        yield claim.text, name, reading.word("measure"), *margin, verdict(margin), *answers


def ranking(verdicts: pd.DataFrame) -> pd.DataFrame:
    """The readings from the best fit down: the most claims that hold, then the fewest that don't,
    then the fewest departures from the defaults."""
    counts = _outcomes(verdicts).groupby([verdicts["reading"], verdicts["measure"]], sort=False)
    table = counts.sum()
    readings = [Reading.named("+".join(names)) for names in table.index]
    table.index = pd.Index([reading.name for reading in readings], name="reading")
    table["departures"] = [len(reading.departures) for reading in readings]
    return table.sort_values(["holds", "fails", "departures"], ascending=[False, True, True])


def shares(verdicts: pd.DataFrame) -> pd.DataFrame:
    """For each claim: the share of the readings with each verdict, and what decides it."""
    by_claim = verdicts.groupby("claim", sort=False)
    table = _outcomes(verdicts).groupby(verdicts["claim"], sort=False).mean()
    return table.assign(
        highest_margin=by_claim["margin"].max(),
        needs=[_needs(rows) for _, rows in by_claim],
        decided_by=[_decided_by(rows) for _, rows in by_claim],
    )


def _outcomes(verdicts: pd.DataFrame) -> pd.DataFrame:
    kinds = {"holds": HOLDS, "too_close": OPEN, "fails": FAILS}
    return pd.DataFrame({name: verdicts["verdict"] == kind for name, kind in kinds.items()})


def _needs(rows: pd.DataFrame) -> str:
    """The answers without which the claim never holds."""
    holding = rows[rows["verdict"] == HOLDS]
    found = {key: [word for word in CHOICES[key] if word in set(holding[key])] for key in CHOICES}
    narrowed = [words for key, words in found.items() if 0 < len(words) < rows[key].nunique()]
    return ", ".join(" or ".join(words) for words in narrowed)


def _decided_by(rows: pd.DataFrame) -> str:
    """The two choices whose answers differ most in the share of readings under which it holds.

    For a claim that holds under all or none, in the mean margin.
    """
    holds = rows["verdict"] == HOLDS
    outcome, form = (holds, ".0%") if holds.nunique() > 1 else (rows["margin"], "+.2f")
    means = [outcome.groupby(rows[key]).mean() for key in CHOICES]
    telling = sorted((each for each in means if np.ptp(each) > 0), key=np.ptp, reverse=True)
    return "; ".join(
        f"{each.idxmax()} {each.max():{form}}, {each.idxmin()} {each.min():{form}}"
        for each in telling[:2]
    )


def overview(verdicts: pd.DataFrame) -> pd.DataFrame:
    """For a few readings: a column for each, with the margins and verdicts as text."""
    text = "{0.margin:+.3f} [{0.margin_low:+.3f}, {0.margin_high:+.3f}] {0.verdict}".format
    columns = {
        Reading.named("+".join(names)).name: {row.claim: text(row) for row in rows.itertuples()}
        for names, rows in verdicts.groupby(["reading", "measure"], sort=False)
    }
    return pd.DataFrame(columns).rename_axis("claim")
