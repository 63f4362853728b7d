"""The report: one self-contained HTML page with a run's tables, plots and settings."""

import base64
import io
import json
import os
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from analysis import plots
from analysis.plots.network import has_positions
from analysis.plots.style import SIZE_IN
from analysis.reading.folder import IncompleteRunWarning, RunError, flat_settings
from analysis.report import tables
from analysis.run import PathLike, Run, load
from analysis.statistics.caveats import CHANGES
from analysis.statistics.metrics import ENERGY, METRICS, TRAFFIC
from simulator.log import schema

_RATES = ("sum_rate", "p5", "p10", "p50", "p90", "min_rate", "sum_rate_mbps", "jain", "outage")
_BOUNDS = ("sum_rate_bound", "p5_bound", "p10_bound", "p50_bound", "p90_bound")
_SWEPT = ("throughput_mbps", "delay_p95_s", "sum_rate", "p5", "ul_sum_rate", "ul_p5")
_SECTIONS = {
    "Packets": tuple(TRAFFIC),
    "Downlink, ergodic rate": _RATES,
    "Downlink, use-and-then-forget bound": _BOUNDS,
    "Uplink, ergodic rate": tuple(f"ul_{name}" for name in _RATES),
    "Uplink, use-and-then-forget bound": tuple(f"ul_{name}" for name in _BOUNDS),
    "Estimation": ("nmse", "nmse_all", "nmse_all_served", "unserved_share", "pilots_used"),
    "Links and power": ("rrhs_per_ue", "active_rrhs", "radiated_power_w", *ENERGY),
    "Signalling and solving": (*CHANGES, "solve_load"),
}


def write_report(
    run: Run | PathLike,
    path: PathLike | None = None,
    *,
    baseline: str | Mapping[str, Any] | None = None,
) -> Path:
    """Write the page, whole or not at all; by default to report.html in the run's folder.

    The paired comparison is with `baseline`, by default the first scheduler.
    """
    run = run if isinstance(run, Run) else load(run)
    if path is None and len(run.scope.folders) > 1:
        raise RunError("A report on several runs needs a path.")
    target = run.path / schema.REPORT if path is None else Path(path)
    summary = run.summary()
    if "energy_efficiency" in summary:  # asked for by name, it comes with a note on its model
        summary.attrs["caveats"] = run.summary([*ENERGY, "p5"]).attrs["caveats"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IncompleteRunWarning)
        # The browser draws the plots' text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        page = _page(run, summary, baseline)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    try:
        draft.write_text(page, encoding="utf-8", errors="replace")
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
    return target


def _page(run: Run, summary: pd.DataFrame, baseline: str | Mapping[str, Any] | None) -> str:
    source = resources.files("analysis.report").joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(
        source, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    folders = run.scope.folders
    return template.render(
        name=", ".join(folder.name for folder in folders),
        incomplete=run.status != "complete",
        notes=tables.notes(summary),
        outage_below=summary.attrs["outage_below"],
        sections={
            title: _table(summary, names, [tables.formatted(summary, name) for name in names])
            for title, usual in _SECTIONS.items()
            if (names := [name for name in usual if name in summary])
        },
        comparison=_comparison(run, baseline),
        figures=[(caption, _image(draw)) for caption, draw in _figures(run, summary)],
        settings={folder.name: _settings(folder.manifest) for folder in folders},
    )


def _table(
    frame: pd.DataFrame, names: Sequence[str], columns: Sequence[Sequence[Any]]
) -> dict[str, Any]:
    keys = frame.index.to_frame(index=False)
    labels = zip(*(tables.text_column(keys, key) for key in keys), strict=True)
    return {
        "keys": list(keys),
        "metrics": [(name, METRICS[name]) for name in names],
        "rows": [
            (plots.colour(label[0]), label, cells)
            for label, cells in zip(labels, zip(*columns, strict=True), strict=True)
        ],
    }


def _comparison(run: Run, baseline: str | Mapping[str, Any] | None) -> dict[str, Any]:
    against = run.schedulers[0] if baseline is None else baseline
    try:
        frame = run.compare(against)
    except RunError as error:
        if baseline is not None:
            raise
        return {"baseline": against, "obstacle": str(error)}
    if frame.empty:
        return {"baseline": against, "obstacle": "There is no other scheduler."}
    names = list(frame.index.unique("metric"))
    columns = []
    for name in names:
        rows = frame.xs(name, level="metric")
        gaps = tables.formatted(rows, "difference")
        ratios = [f"{ratio - 1:+.1%}" if 0 <= ratio < 1e9 else "" for ratio in rows["ratio"]]
        columns.append(list(zip(gaps, ratios, rows["settled"], strict=True)))
    return {"baseline": against, "obstacle": None, **_table(rows, names, columns)}


def _figures(run: Run, summary: pd.DataFrame) -> Iterator[tuple[str, Callable[..., Any]]]:
    """Captions, each with what draws its plot. A key that it doesn't vary has its first value."""
    keys = list(run.scope.keys)
    uplink = "ul_p5" in summary
    for key in keys:
        rows = _first(summary.reset_index(), [other for other in keys if other not in (key, "run")])
        if rows[key].nunique() > 1 and (key != "run" or len(keys) == 1):
            for name in filter(summary.columns.__contains__, _SWEPT):
                draw = partial(plots.sweep, rows.set_index(summary.index.names), name, key)
                yield f"{METRICS[name].title}, against {key}. Bars are intervals.", draw
    if "delay_mean_s" in summary:
        yield "The packets' delays.", partial(plots.delay_cdf, _first(run.delays(), keys))
    rates, bounds = run.ue_rates(), "p5_bound" in summary
    ues = _first(rates, keys)
    yield "Each UE's mean downlink rate.", partial(plots.rate_cdf, ues)
    if bounds:
        yield "The use-and-then-forget bound on it.", partial(plots.rate_cdf, ues, bound=True)
    if uplink:
        sending = _first(rates[rates["ul_rate"] > 0], keys)[keys].head(1)
        rows = rates.merge(sending, on=keys) if keys and len(sending) else ues
        rows.attrs = rates.attrs
        yield "Each UE's mean uplink rate.", partial(plots.rate_cdf, rows, uplink=True)
        if bounds:
            yield "The bound on it.", partial(plots.rate_cdf, rows, uplink=True, bound=True)
    yield "Each UE's mean estimation error.", partial(plots.error_cdf, ues)
    point = run.scope.points[0]
    if point.duration_s > 1.5e-9 * point.row_ns:
        first = Run(replace(run.scope, points=(point,)), run.partial)
        draw = partial(plots.timeline, first, intervals=False)
        yield "The sum rate over time, averaged over the drops.", draw
    # The scheduler with the fewest links has the map on which most can be seen.
    sparsest = ues.groupby("scheduler", sort=False)["n_rrhs"].mean().idxmin() if len(ues) else None
    if has_positions(run):
        yield "The network.", partial(plots.network_map, run, sparsest)
    yield "The pilot matrix.", partial(plots.pilot_matrix, run, sparsest)


def _first(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The rows that agree with the first one in these columns."""
    return frame[frame.groupby(keys, sort=False, dropna=False).ngroup() == 0] if keys else frame


def _image(draw: Callable[..., Any]) -> str:
    """A plot as the address of an SVG image that holds it."""
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "", "text.usetex": False}):
        figure = Figure(SIZE_IN, layout="constrained")
        draw(ax=figure.add_subplot())
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _settings(manifest: dict[str, Any]) -> dict[str, dict[str, str]]:
    """The manifest's settings as text, by section."""
    sections: dict[str, dict[str, str]] = {
        "what was understood": manifest.get("understood", {}),
        "general": {},
    }
    swept = manifest["sweep"]
    scenario = {key: value for key, value in manifest["scenario"].items() if key != "sweep"}
    for key, value in (flat_settings(scenario) | swept).items():
        section, _, name = key.rpartition(".")
        if value is not None:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            sections.setdefault(section or "general", {})[name] = "swept: " * (key in swept) + text
    sections |= {"inputs (SHA-256)": manifest["inputs"], "versions": manifest["versions"]}
    return {title: entries for title, entries in sections.items() if entries}
