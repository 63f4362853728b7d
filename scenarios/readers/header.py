"""Finds the header of a text table or a sheet of positions, or takes it from the key `columns`."""

import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence

from scenarios.readers import delimited
from scenarios.readers.columns import Columns, headings_of, missing_roles
from scenarios.readers.delimited import Row
from scenarios.readers.foreign import refuse_if_foreign
from scenarios.readers.headings import DURATIONS, UNITS, Heading, parse_unit
from scenarios.readers.numbers import looks_numeric
from scenarios.readers.source import Source
from simulator.mobility.files import PositionFileKeys

HEADER_CHARACTERS = 20_000
UNIT_IN_TITLE = re.compile(r"(?:[(\[]|\bin )(km|kilomet\w+|ft|feet|miles|ms|milliseconds)\b")


def text_table(source: Source[PositionFileKeys], timed: bool) -> tuple[Columns, Iterator[Row], str]:
    """The columns, the rows below the header, and the separator of their cells."""
    top, lines, separators = delimited.peek(source)
    line, separator, headings = _find_header(source, top, separators, timed)
    is_understood = not missing_roles(headings, timed)
    if not is_understood:
        refuse_if_foreign(source, top)
    if source.keys.columns:
        separator = delimited.separator_of_numbers(source, top, separators)
        line, headings = _given_header(source, top, separator, headings if is_understood else [])
    elif not is_understood and not any(heading.role in ("x", "lon") for heading in headings):
        _refuse_if_headerless(source, top, separators, timed)
    rows = delimited.rows(source, lines, separator, skip=line)
    first = list(itertools.islice(rows, 1))
    if first and _is_unit_row(first[0][1], headings):
        headings = _with_units(source, headings, first.pop())
    columns = Columns(source, headings, timed, line)
    _check_title(source, top[: line if source.keys.columns else line - 1], columns, line)
    checked = _of_equal_width(source, itertools.chain(first, rows), headings, columns)
    return columns, checked, separator


def _first_numbers(top: list[str], separator: str) -> Row | None:
    """The first row with a number in it."""
    for line, content in enumerate(top, 1):
        cells = [] if content.startswith("# ") else delimited.split(content, separator)
        if any(map(looks_numeric, cells)):
            return line, cells
    return None


def _refuse_if_headerless(
    source: Source, top: list[str], separators: Sequence[str], timed: bool
) -> None:
    separator = delimited.separator_of_numbers(source, top, separators)
    line, cells = _first_numbers(top, separator) or (0, [])
    above = (delimited.split(content, separator) for content in top[: line - 1])
    if len(cells) > 1 and all(
        sum(map(bool, row)) < len(cells) - 1 + (len(cells) < 3) for row in above
    ):
        names = "time or frame, id, " if timed else "id, height, "
        raise source.error(
            f"the table has no header. Name the {len(cells)} cells of "
            f"'{' | '.join(cells):.200}' in their order: {source.add('columns = [...]')}. "
            f'The names are {names}x and y or lon and lat, and "" skips a column',
            line,
        )


def _given_header(
    source: Source[PositionFileKeys], top: list[str], separator: str, own: list[Heading]
) -> tuple[int, list[Heading]]:
    """The lines above the first row, and its headings. `own` are any that the file has."""
    names = list(source.keys.columns or ())
    if not (first := _first_numbers(top, separator)):
        raise source.error("there are no rows of numbers")
    line, cells = first
    if len(cells) < len(names):
        raise source.error(
            f"`columns` has {len(names)} names, but the row {len(cells)} cells", line
        )
    if len(cells) > 2 and list(cells) == [str(number) for number in range(len(cells))]:
        source.warn("this row is read as a position. If it numbers the columns, delete it", line)
    width = len(cells) - (not cells[-1])
    headings = headings_of(names + [""] * (width - len(names)), source.keys)
    for given, found in zip(headings, own, strict=False):
        if (
            given.role
            and found.role
            and (given.role != found.role or found.unit not in ("", given.unit))
        ):
            cause = f"`columns` has '{given.text}' where the header has '{found.text}'"
            raise source.error(f"{cause}. Remove `columns`")
    return line - 1, headings


def _check_title(
    source: Source[PositionFileKeys], title: list[str], columns: Columns, line: int
) -> None:
    if any(column.unit for column in columns.used):
        return
    for unit in UNIT_IN_TITLE.findall("".join(title).lower()):
        key = "time_unit" if unit in DURATIONS else "unit"
        if not getattr(source.keys, key):
            way_out = source.add(f'{key} = "..."')
            cause = f"the title speaks of '{unit}', but the header has no units"
            raise source.error(f"{cause}. State them there, as in 'x (m)', or {way_out}", line)


def _find_header(
    source: Source[PositionFileKeys], top: list[str], separators: Sequence[str], timed: bool
) -> tuple[int, str, list[Heading]]:
    """The first line that names all needed columns, or else the one that comes closest.

    A trace can do without an id, but a line that has one is the better header.
    """
    candidates = []
    for line, content in enumerate(top, 1):
        found = []
        for separator in separators:
            bare = content[:HEADER_CHARACTERS].removeprefix("# ")
            if separator == " ":
                # A unit belongs to the name before it, and a sentence is no header.
                bare = (
                    "" if re.search(r"[,;\t]|\band\b", bare) else re.sub(r" +(?=[(\[])", "", bare)
                )
            if any(cells := delimited.split(bare, separator)):
                headings = headings_of(cells, source.keys)
                lack = len(missing_roles(headings, timed))
                lack = 2 * lack + (timed and not any(h.role == "id" for h in headings))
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
    width = len(headings) if source.keys.columns else width
    for line, cells in rows:
        if len(cells) < width or any(cells[len(headings) :]):
            only_time = columns.time and columns.time.index == 0 and not any(cells[1:])
            if only_time and re.fullmatch(r"[\d.:]+", cells[0]):
                yield line, [cells[0], *[""] * len(headings)]
                continue
            hint = "Does a comma mark decimals too?" if len(cells) > width else "Is it cut off?"
            above = "the first row" if source.keys.columns else "the header"
            cause = f"{above} has {width} cells, but this row has {len(cells)}. {hint}"
            raise source.error(cause, line)
        yield line, cells
