"""What a run found, in sentences that claim no more than its intervals hold.

A lead is settled only if the paired interval against every single rival excludes zero.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis import words
from analysis.report.numbers import formatted, percent
from analysis.report.tables import headings
from analysis.run import Run
from analysis.statistics.metrics import METRICS, main_metrics
from analysis.statistics.resampling import Bootstrap, difference, interval

_LISTED = 4
"""Of more names or values, a sentence gives the number."""


class Lead(NamedTuple):
    """The best of some groups, each of which is a row of a bootstrap."""

    best: int
    next_best: int
    close: list[int]
    """The rivals over which its lead is not settled."""


class Sentence(NamedTuple):
    """A sentence on one metric. Those that differ only in the middle are said as one."""

    start: str
    middle: str = ""
    end: str = ""


def findings(run: Run, **options: Any) -> list[str]:
    """Sentences on the run's main metrics. Options: see `Run.bootstrap`."""
    names = main_metrics(run.drop_means())
    names = names[::2] if len(names) == 4 else names
    titles, _ = headings(names, always=("uplink",))
    unranked = ceilings(run)
    rivals = [label for label in run.schedulers if label not in unranked]
    middles: dict[tuple[str, str], list[str]] = {}
    for name in names:
        title = words.uncapitalised(titles[name][0])
        title = " ".join(reversed(title.split(", ")))
        if found := _sentence(run.bootstrap(name, **options), name, title, rivals):
            middles.setdefault((found.start, found.end), []).append(found.middle)
    return [start + _listed(dict.fromkeys(parts)) + end for (start, end), parts in middles.items()]


def ceiling_notes(run: Run) -> list[str]:
    if not (labels := ceilings(run)):
        return []
    return [
        f"Not ranked: {_listed(map(words.name_of, labels))}, where no pilot is contaminated. "
        "No choice of pilots gives better estimates; fewer pilots, links or power can give more."
    ]


def ceilings(run: Run) -> list[str]:
    """The schedulers that are spared the contamination which the others meet."""
    spared = {
        entry["label"]
        for point in run.scope.points
        for entry in point.scenario["schedulers"]
        if isinstance(radio := entry.get("radio"), dict) and radio.get("contamination") is False
        if point.setting("radio.contamination") is not False
    }
    return [] if spared >= set(run.schedulers) else [s for s in run.schedulers if s in spared]


def _sentence(result: Bootstrap, name: str, title: str, rivals: Sequence[str]) -> Sentence | None:
    groups = result.estimate.index.to_frame(index=False)
    groups = groups[groups["scheduler"].isin(rivals)]
    varying = [key for key in groups if groups[key].nunique(dropna=False) > 1]
    swept = [key for key in varying if key != "scheduler"]
    defined = result.estimate.notna().to_numpy()
    if not defined[groups.index].any():
        return None
    if len(groups) == 1:
        (row,) = groups.index
        return Sentence(
            f"{words.name_of(rivals[0])} has the ", f"{title} {_value(result, row, name)}", "."
        )
    if result.n_drops.max() < 2:
        return Sentence("One drop gives no intervals, so no difference is settled: run more drops.")
    points = [rows for _, rows in groups.groupby(swept, sort=False, dropna=False)] if swept else []
    if all(len(rows) == 1 for rows in points):
        lead = _lead(result, list(groups.index), name)
        return _of_one_contest(result, lead, groups[varying], name, title)
    leaders = {}
    for rows in points:
        if len(rows) > 1 and defined[rows.index].any():
            lead = _lead(result, list(rows.index), name)
            leaders[lead.best] = None if lead.close else rows.loc[lead.best, "scheduler"]
    return _of_a_sweep(groups.loc[list(leaders), swept], pd.Series(leaders), name, title)


def _lead(result: Bootstrap, rows: list[int], name: str) -> Lead:
    sign = -1 if METRICS[name].lower_is_better else 1
    values = sign * np.column_stack([result.estimate.iloc[rows], result.replicates.iloc[rows]])
    n_drops = result.n_drops.to_numpy()[rows]
    best, *others = np.argsort(-values[:, 0], kind="stable")
    close = [
        rows[rival]
        for rival in others
        if not difference(values[best], values[rival], n_drops[[best, rival]].min()).low > 0
    ]
    return Lead(rows[best], rows[others[0]], close)


def _of_one_contest(
    result: Bootstrap, lead: Lead, groups: pd.DataFrame, name: str, title: str
) -> Sentence:
    def called(row: int) -> str:
        name = ", ".join(words.settings({key: groups.loc[row, key] for key in groups}))
        return name if list(groups) == ["scheduler"] else f"({name})"

    value = _value(result, lead.best, name)
    if lead.close:
        return Sentence(
            f"No lead in {title} is settled: {called(lead.best)}, at {value}, can't be told apart "
            f"from {_listed(map(called, lead.close))}."
        )
    best, second = result.estimate.iloc[[lead.best, lead.next_best]]
    end, side = ("lowest", "below") if METRICS[name].lower_is_better else ("highest", "above")
    margin = f"{percent(best / second).lstrip('+-')} {side}" if second > 0 else "ahead of"
    return Sentence(
        f"{'' if 'scheduler' in groups else 'The point '}{called(lead.best)} has ",
        f"the {end} {title} ({value}, {margin} {called(lead.next_best)})",
        f", with a settled lead{' over each of the others' * (len(groups) > 2)}.",
    )


def _of_a_sweep(points: pd.DataFrame, leaders: pd.Series, name: str, title: str) -> Sentence:
    """`leaders` has, for each point, the scheduler whose lead is settled there, if any."""
    total = f"{len(points)} point{'s' * (len(points) != 1)}"
    if leaders.isna().all():
        return Sentence("In ", title, f", no lead is settled at the {total} compared.")
    (first, count), *others = leaders.value_counts().items()
    where = _where(points[leaders == first]) if count < len(points) else ""
    end = f", with a settled lead, at {count} of {total}{where}"
    for label, count in others:
        end += f", and {words.name_of(str(label))} at {count}{_where(points[leaders == label])}"
    if leaders.isna().any():
        end += f"; at {leaders.isna().sum()} no lead is settled"
    best = "lowest" if METRICS[name].lower_is_better else "highest"
    return Sentence(f"{words.name_of(str(first))} has ", f"the {best} {title}", f"{end}.")


def _where(points: pd.DataFrame) -> str:
    if len(points.columns) > 1 or len(points) > _LISTED:
        return ""
    known = words.quantity(points.columns[0])
    values = known.with_unit(", ".join(map(known.text, points.iloc[:, 0])))
    return f" ({words.uncapitalised(known.title)} {values})"


def _value(result: Bootstrap, row: int, name: str) -> str:
    ends = interval(
        result.estimate.iloc[row], result.replicates.iloc[row], result.n_drops.iloc[row]
    )
    (text,) = formatted(pd.DataFrame([ends], columns=["x", "x_low", "x_high"]), "x")
    return f"{text} {METRICS[name].unit}".rstrip()


def _listed(given: Iterable[str]) -> str:
    names = list(given)
    *first, last = names if len(names) <= _LISTED else [*names[:2], f"{len(names) - 2} others"]
    return f"{', '.join(first)} and {last}" if first else last
