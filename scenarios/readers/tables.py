"""Reads a table of positions, as text or Parquet: a trace, sites or fixed users."""

import dataclasses
import itertools
import math
import re
from collections.abc import Iterator, Sequence

from scenarios.readers import delimited, parquet
from scenarios.readers.columns import Columns, headings_of, missing_roles
from scenarios.readers.delimited import Row
from scenarios.readers.headings import UNITS, Heading, parse_unit
from scenarios.readers.numbers import Numbers
from scenarios.readers.points import Points
from scenarios.readers.source import SAMPLES, Source
from scenarios.readers.times import CLOCK, Times
from simulator.mobility.files import PositionFileKeys

HEADER_CHARACTERS = 20_000
SUMO_DECIMALS = {"m": 2, "deg": 6}
"""SUMO rounds its XML and CSV to these, but not its Parquet. Rounded alike, all give one result."""
NO_HEIGHT = {"", "na", "n/a", "nan", "null", "none", "-"}
UNIT_IN_TITLE = re.compile(r"(?:[(\[]|\bin )(km|kilomet\w+|ft|feet|miles|ms|milliseconds)\b")


def read_table(source: Source[PositionFileKeys], timed: bool, limit: int = SAMPLES) -> Points:
    """The points of a table: with seconds from the first if `timed`, or else with heights."""
    points = Points(source, limit)
    if source.head.startswith(parquet.MAGIC):
        columns = Columns(source, headings_of(parquet.header(source), source.keys), timed, 0)
        rows = parquet.rows(source, {column.index for column in columns.used})
        numbers = Numbers(source)
        points.decimals = SUMO_DECIMALS if columns.from_sumo else {}
    else:
        columns, rows, separator = _text_table(source, timed)
        numbers = Numbers(source, separator)
    times = Times(source, numbers, columns.time_unit_s)
    for line, cells in rows:
        _add_row(points, columns, numbers, times, line, cells)
    numbers.finish()
    if not points:
        raise source.error("there are no positions below the header")
    points.unit = columns.unit
    points.positions[:] *= columns.scale
    if timed:
        points.values[:] = times.from_zero(points.values)
    return points


def _add_row(
    points: Points,
    columns: Columns,
    numbers: Numbers,
    times: Times,
    line: int,
    cells: Sequence[str],
) -> None:
    for place in columns.places:
        x, y = cells[place.x.index], cells[place.y.index]
        name = cells[place.name.index] if place.name else ""
        if not (x or y or name):
            continue  # SUMO writes such a row for a time step without traffic.
        kind, value = place.x.kind, math.nan
        if columns.time:
            moment = cells[columns.time.index]
            if columns.date and CLOCK.fullmatch(moment):
                moment = f"{cells[columns.date.index]} {moment}"
            value = times.read(moment, line)
            if not name:
                raise points.source.error("the id is empty", line)
        elif columns.height and (height := cells[columns.height.index]).lower() not in NO_HEIGHT:
            value = columns.height_scale * numbers.read(height, columns.height.text, line)
        if columns.lane and columns.edge:
            walks = cells[columns.edge.index] and not cells[columns.lane.index]
            kind = "person" if walks else "vehicle"
        position = numbers.read(x, place.x.text, line), numbers.read(y, place.y.text, line)
        points.add(name, *position, value, line, kind)


def _text_table(
    source: Source[PositionFileKeys], timed: bool
) -> tuple[Columns, Iterator[Row], str]:
    top, lines = delimited.peek(source)
    line, separator, headings = _find_header(source, top, timed)
    rows = delimited.rows(source, lines, separator, skip=line)
    first = list(itertools.islice(rows, 1))
    if first and _is_unit_row(first[0][1], headings):
        headings = _with_units(source, headings, first.pop())
    columns = Columns(source, headings, timed, line)
    title = UNIT_IN_TITLE.search("".join(top[: line - 1]).lower())
    if title and not any(column.unit for column in columns.used):
        raise source.error(
            f"the title speaks of '{title[1]}', but the header has no units. "
            "State them there, as in 'x (m)' and 'time (s)'",
            line,
        )
    checked = _of_equal_width(source, itertools.chain(first, rows), headings, columns)
    return columns, checked, separator


def _find_header(
    source: Source[PositionFileKeys], top: list[str], timed: bool
) -> tuple[int, str, list[Heading]]:
    """The first line that names all needed columns, or else the one that comes closest."""
    candidates = []
    for line, content in enumerate(top, 1):
        found = []
        for separator in delimited.SEPARATORS:
            bare = content[:HEADER_CHARACTERS].removeprefix("# ")
            if separator == " ":
                # A unit belongs to the name before it, and a sentence is no header.
                bare = (
                    "" if re.search(r"[,;\t]|\band\b", bare) else re.sub(r" +(?=[(\[])", "", bare)
                )
            if any(cells := delimited.split(bare, separator)):
                headings = headings_of(cells, source.keys)
                lack = len(missing_roles(headings, timed))
                found.append((lack, separator == " ", line, -len(cells), separator, headings))
        candidates += found
        if any(not lack and not spaced for lack, spaced, *_ in found):
            break
    if not candidates:
        raise source.error("there is no header, only empty lines")
    *_, line, _, separator, headings = min(candidates, key=lambda candidate: candidate[:4])
    return line, separator, headings


def _is_unit_row(cells: Sequence[str], headings: list[Heading]) -> bool:
    below = [c for h, c in zip(headings, cells, strict=False) if h.role in ("x", "y", "lon", "lat")]
    has_units = any(parse_unit(cell) in UNITS for cell in cells) or set(cells) <= {"", "-"}
    return has_units and all(parse_unit(cell) in {*UNITS, "-", ""} for cell in below)


def _with_units(source: Source, headings: list[Heading], row: Row) -> list[Heading]:
    line, cells = row
    merged = []
    for heading in headings:
        unit = parse_unit(cells[heading.index]).strip("-") if heading.index < len(cells) else ""
        if heading.role and unit and heading.unit not in ("", unit):
            raise source.error(f"the unit '{unit}' contradicts '{heading.text}'", line)
        merged.append(dataclasses.replace(heading, unit=unit or heading.unit))
    return merged


def _of_equal_width(
    source: Source, rows: Iterator[Row], headings: list[Heading], columns: Columns
) -> Iterator[Row]:
    """Rows as wide as the header. One that is wider or narrower may have slipped sideways."""
    width = max(heading.index for heading in headings if heading.text) + 1
    for line, cells in rows:
        if len(cells) < width or any(cells[len(headings) :]):
            only_time = columns.time and columns.time.index == 0 and not any(cells[1:])
            if only_time and re.fullmatch(r"[\d.:]+", cells[0]):
                continue
            hint = "Does a comma mark decimals too?" if len(cells) > width else "Is it cut off?"
            cause = f"the header has {width} cells, but this row has {len(cells)}. {hint}"
            raise source.error(cause, line)
        yield line, cells
