"""Reads a trace in any of its forms, and orders its samples by UE and time."""

import re
import unicodedata

import numpy as np

from scenarios.readers import ns2, parquet, text
from scenarios.readers.points import Points
from scenarios.readers.source import Source
from scenarios.readers.sumo import read_sumo_xml
from scenarios.readers.tables import read_table
from simulator.arrays import Ints
from simulator.mobility.files import PositionFileKeys, Trace

FASTEST_MPS = 200.0
"""A faster step is reported as a likely mistake."""


def read_samples(source: Source[PositionFileKeys]) -> Points:
    """The samples of a trace, whose form is told by its content."""
    if not source.head.startswith(parquet.MAGIC):
        beginning = text.beginning(source)
        if re.match(r"<[?!]|<[\w-]+(\s+[\w:]+\s*=|>\s*<)", beginning):
            return read_sumo_xml(source)
        if ns2.SIGNS.search(beginning) or ".tcl" in source.path.suffixes:
            return ns2.read_ns2(source)
    return read_table(source, timed=True)


def to_trace(points: Points) -> Trace:
    """The trace of samples in metres. A sample that is listed twice counts once."""
    names, owners = points.names, points.owners
    appearance = _order_of_appearance(points, names)
    ues = np.argsort(appearance).astype(np.int32)[owners]
    order = np.lexsort((points.values, ues))
    ues, times_s = ues[order], points.values[order]

    repeats = np.flatnonzero((np.diff(ues) == 0) & (np.diff(times_s) == 0))
    earlier, later = order[repeats], order[repeats + 1]
    apart = (points.positions[earlier] != points.positions[later]).any(axis=1)
    if apart.any():
        one, other = earlier[apart][0], later[apart][0]
        raise points.error(
            f"'{names[owners[one]]}' is in two places at once, {points.values[one]:g} s into the "
            f"trace: here and in {points.source.row_word} {points.lines[one]}",
            other,
        )
    kept = np.ones(len(order), bool)
    kept[repeats + 1] = False
    order, ues, times_s = order[kept], ues[kept], times_s[kept]
    if len(order) == len(names):
        raise points.source.error(
            "no id has samples at two times, so no UE is ever present. Does the id number the "
            "rows? For fixed UEs, give the file in [ues]"
        )
    starts = np.searchsorted(ues, np.arange(len(names) + 1))
    trace = Trace([names[n] for n in appearance], starts, times_s, points.positions[order])
    _report_leaps(points, trace, ues, order)
    _report_look_alikes(points.source, names)
    return trace


def _order_of_appearance(points: Points, names: list[str]) -> Ints:
    """The owners by their first time. Ties keep the file's order, unless it is shuffled."""
    first_s = np.full(len(names), np.inf)
    np.minimum.at(first_s, points.owners, points.values)
    ties = np.arange(len(names))
    by_owner = np.argsort(points.owners, kind="stable")
    if ((np.diff(points.owners[by_owner]) == 0) & (np.diff(points.values[by_owner]) < 0)).any():
        padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names]
        ties = np.array(sorted(range(len(names)), key=lambda n: (padded[n], names[n])))
    return ties[np.argsort(first_s[ties], kind="stable")]


def _report_look_alikes(source: Source, names: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().removesuffix(".")
        if seen.setdefault(plain, name) != name:
            source.warn(f"'{seen[plain]}' and '{name}' count as two UEs")
            return


def _report_leaps(points: Points, trace: Trace, ues: Ints, order: Ints) -> None:
    steps_m = np.hypot(*np.diff(trace.positions, axis=0).T)
    steps_s = np.diff(trace.times_s)
    leaps = np.flatnonzero((np.diff(ues) == 0) & (steps_m > FASTEST_MPS * steps_s))
    if len(leaps):
        step = leaps[0]
        points.source.warn(
            f"'{trace.names[ues[step]]}' moves {steps_m[step]:.4g} m in {steps_s[step]:.3g} s. "
            f"Steps faster than {FASTEST_MPS:g} m/s: {len(leaps):,}",
            int(points.lines[order[step + 1]]),
        )
