"""Plots with a line for each scheduler: CDFs, and a metric against a swept key or time."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.plots import style
from analysis.reading.folder import RunError
from analysis.run import Run
from analysis.statistics.group import Definitions
from analysis.statistics.groups import key_columns, lacking
from analysis.statistics.metrics import metric_named
from simulator.log.schema import WEIGHT

CDF_STEPS = 2000
WINDOWS = 50
_MARKS = 7
_UNITS = {"s": "s", "m": "m", "mps": "m/s", "hz": "Hz", "w": "W", "db": "dB", "deg": "degrees"}


def rate_cdf(
    data: Run | pd.DataFrame,
    *,
    bound: bool = False,
    uplink: bool = False,
    weighting: str = "time",
    ax: Axes | None = None,
) -> Axes:
    """The CDF of the UEs' mean rates, from a run or its `ue_rates()`."""
    name = f"{'ul_' if uplink else ''}mean_rate{'_bound' if bound else ''}"
    ax = _cdf(data, name, weighting, ax)
    ax.set_xlim(left=0)
    return ax


def error_cdf(
    data: Run | pd.DataFrame,
    *,
    expected: bool = False,
    weighting: str = "time",
    ax: Axes | None = None,
) -> Axes:
    """The CDF of the UEs' mean estimation errors, from a run or its `ue_rates()`."""
    ax = _cdf(data, "nmse_expected" if expected else "nmse", weighting, ax)
    if ax.lines and ax.dataLim.x0 > 0 and ax.dataLim.x1 > 10 * ax.dataLim.x0:
        ax.set_xscale("log")
    return ax


def delay_cdf(data: Run | pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The CDF of the packets' delays, from a run or its `delays()`."""
    frame = data.delays() if isinstance(data, Run) else data
    _require(frame, "delay_s")
    ax = _steps(frame, "delay_s", "n_packets", ax)
    ax.set(
        xlabel="Delay (s)", ylabel="Share of packets (CDF)", xscale="log" if ax.lines else "linear"
    )
    return _finish(ax)


def sweep(
    data: Run | pd.DataFrame,
    metric: str = "sum_rate",
    key: str | None = None,
    *,
    intervals: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A metric with its intervals against a swept key, from a run or its `summary()`."""
    summary = data.summary(metric) if isinstance(data, Run) else data
    keys = [name for name in summary.index.names if name not in ("scheduler", None)]
    if key is None and len(keys) == 1:
        key = keys[0]
    if key is None or key not in keys:
        choice = f"Name one as `key`: {', '.join(keys)}." if keys else "This run has none."
        raise RunError(f"The plot needs a swept key. {choice}")
    return _against(summary, metric, key, intervals, ax)


def timeline(
    data: Run | pd.DataFrame,
    metric: str = "sum_rate",
    *,
    window_s: float | None = None,
    intervals: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A metric in each window of time, from a run or its `summary(window_s=...)`.

    By default a run is cut into about 50 windows, each a whole number of logged rows.
    """
    if isinstance(data, Run):
        data = data.summary(metric, window_s=_window_s(data) if window_s is None else window_s)
    if "time_s" not in data.index.names:
        raise RunError("A timeline needs a summary made with window_s.")
    return _against(data, metric, "time_s", intervals, ax)


def _window_s(run: Run) -> float:
    points, (start, stop) = run.scope.points, run.scope.time_s
    row_s = math.lcm(*(point.row_ns for point in points)) / 1e9
    span_s = min(stop, max(point.duration_s for point in points)) - max(start, 0)
    return row_s * max(1, round(span_s / WINDOWS / row_s))


def _cdf(data: Run | pd.DataFrame, name: str, weighting: str, ax: Axes | None) -> Axes:
    frame = data.ue_rates() if isinstance(data, Run) else data
    metric = metric_named(name)
    _require(frame, metric.column)
    if "block" in frame:
        raise RunError("A CDF is over each UE's mean, not over blocks: pass ue_rates().")
    by_time = Definitions(weighting=weighting).weighting == "time" and WEIGHT in frame
    ax = _steps(frame, metric.column, WEIGHT if by_time else None, ax)
    ax.set(xlabel=metric.label, ylabel="Share of UEs (CDF)")
    return _finish(ax)


def _steps(frame: pd.DataFrame, column: str, weight: str | None, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    for rows, look in _lines(ax, frame, key_columns(frame)):
        rows = rows.sort_values(column)
        values = rows[column].to_numpy(float)
        if np.isnan(values).any():
            continue
        shares = np.cumsum(rows[weight].to_numpy(float) if weight else np.ones(len(rows)))
        kept = np.unique(np.linspace(0, len(values) - 1, CDF_STEPS).round().astype(int))
        x, y = values[np.r_[0, kept]], np.r_[0, shares[kept]] / shares[-1]
        ax.plot(x, y, drawstyle="steps-post", **look | _marks(len(x), len(ax.lines)))
    ax.set_ylim(0, 1)
    return ax


def _against(summary: pd.DataFrame, name: str, key: str, intervals: bool, ax: Axes | None) -> Axes:
    metric = metric_named(name)
    _require(summary, name)
    frame = summary.reset_index()
    numeric = frame[key].dtype.kind in "iuf"
    places, names = pd.factorize(frame[key], use_na_sentinel=False)
    frame["x"] = frame[key] if numeric else places
    ax = style.axes(ax)
    for rows, look in _lines(ax, frame, [other for other in summary.index.names if other != key]):
        rows = rows.sort_values("x")
        if rows[name].isna().all():
            continue
        marks = _marks(len(rows), len(ax.lines)) if len(rows) > 3 * _MARKS else {}
        ax.plot(rows["x"], rows[name], **look | marks)
        if intervals and f"{name}_low" in rows:
            ends = rows["x"], rows[f"{name}_low"], rows[f"{name}_high"]
            if key == "time_s":
                ax.fill_between(*ends, color=look["color"], alpha=0.1, linewidth=0)
            else:
                ax.vlines(*ends, color=look["color"], alpha=0.6, linewidth=0.8)
                for end in ends[1:]:
                    ax.scatter(rows["x"], end, 40, look["color"], marker="_", linewidths=1)
    if not numeric:
        ax.set_xticks(range(len(names)), [style.plain(value) for value in names])
    elif frame[key].dtype.kind != "f":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 5, 10]))
    unit = _UNITS.get(key.rpartition("_")[2])
    label = "Start of window" if key == "time_s" else style.plain(key)
    ax.set(xlabel=f"{label} ({unit})" if unit else label, ylabel=metric.label)
    return _finish(ax)


def _lines(
    ax: Axes, frame: pd.DataFrame, keys: list[str]
) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """The rows and the look of each line. Keys with a single value go into the title."""
    others = [key for key in keys if key != "scheduler"]
    varying = [key for key in others if frame[key].nunique(dropna=False) > 1]
    fixed = [f"{key} = {frame[key].iloc[0]}" for key in others if key not in varying and len(frame)]
    style.title(ax, [*fixed, *(["incomplete run"] if frame.attrs.get("incomplete") else [])])
    order = list(dict.fromkeys([*frame.attrs.get("schedulers", ()), *frame["scheduler"].unique()]))
    groups = frame.groupby(["scheduler", *varying], sort=False, dropna=False, observed=True)
    drawn = len(ax.lines)
    for number, ((label, *values), rows) in enumerate(groups):
        parts = [f"{key} = {value}" for key, value in zip(varying, values, strict=True)]
        place = drawn + (number if varying else order.index(label))
        yield (
            rows,
            style.line_style(label, place) | {"label": style.plain(", ".join([label, *parts]))},
        )


def _marks(n_points: int, line: int) -> dict[str, Any]:
    """A few markers, staggered from line to line so that lines that coincide stay visible."""
    step = max(1, n_points // _MARKS)
    return {"markevery": (int(step * ((0.3 + 0.382 * line) % 1)), step)}


def _require(frame: pd.DataFrame, column: str) -> None:
    if column not in frame:
        raise RunError(f"The plot needs the column {column}.{lacking(column)}")


def _finish(ax: Axes) -> Axes:
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    if lines := [line for line in ax.lines if not str(line.get_label()).startswith("_child")]:
        style.legend(ax, lines)
    else:
        style.message(ax, "No UEs")
    return ax
