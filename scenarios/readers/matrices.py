"""Reads a matrix of gains from text, with or without labels above and beside it."""

import itertools
import re
import statistics
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.readers import delimited
from scenarios.readers.delimited import Row
from scenarios.readers.numbers import Numbers, looks_numeric
from scenarios.readers.source import GAINS, Source
from simulator.propagation.files import GainFileKeys

NO_LABEL = re.compile(r"|[-+]?inf(inity)?|nan?|null|none|#?n/a|#.*[!?]|-+|[^\w#]*\d.*", re.I)
"""What stands for a number, even if a missing or a mistyped one."""


@dataclass(frozen=True)
class Matrix:
    values: np.ndarray
    lines: Sequence[int] = ()
    """For a text file, the line of each row."""
    labels: tuple[Sequence[str], Sequence[str]] = ((), ())
    """Of the rows and of the columns."""


def read_matrix(source: Source[GainFileKeys]) -> Matrix:
    top, lines = delimited.peek(source)
    separator = _separator(source, top)
    header, rows = _split_header(source, map(_trimmed, delimited.rows(source, lines, separator)))
    numbers = Numbers(source, separator)
    firsts: list[str] = []
    row_lines, others, width = array("I"), array("d"), 0
    for line, cells in rows:
        width = width or len(cells)
        if len(cells) != width:
            cause = f"this row has {len(cells)} cells, but the first has {width}. Is it cut off?"
            raise source.error(cause, line)
        source.require(width * max(source.line_feeds, len(firsts)), GAINS, "gains")
        firsts.append(cells[0])
        row_lines.append(line)
        others.extend(numbers.read_any(cell, "a gain", line) for cell in cells[1:])
    if not firsts:
        raise source.error("there are no rows of numbers")
    if len(header) > width and separator != " ":
        cause = f"this row has {width} cells, but the header has {len(header)}"
        raise source.error(cause, row_lines[0])

    values = np.asarray(others).reshape(len(firsts), width - 1)
    has_index = source.keys.index
    if has_index is None:
        has_corner = len(header) == width and not header[0]
        has_index = width > 1 and _are_labels(source, firsts, "index", expected=has_corner)
    if not has_index:
        cells_and_lines = zip(firsts, row_lines, strict=True)
        first = [numbers.read_any(cell, "a gain", line) for cell, line in cells_and_lines]
        values = np.column_stack((first, values))
    numbers.finish()
    return Matrix(values, row_lines, (firsts if has_index else (), header[-values.shape[1] :]))


def _separator(source: Source[GainFileKeys], top: list[str]) -> str:
    """That of most lines with digits at the top. In a tie the lower wins, being no title."""
    found = []
    for line in reversed(top):
        if re.search(r"\d", line) and not line.startswith("# "):
            bare = re.sub(r'"[^"]*"', '""', line.strip())
            if source.keys.decimal == ",":
                bare = re.sub(r"(?<=\d),(?=\d)", "", bare)
            found.append(next((mark for mark in delimited.SEPARATORS if mark in bare), ""))
    return statistics.mode([mark for mark in found if mark] or [";"])


def _trimmed(row: Row) -> Row:
    """Without the empty cell that a separator at the end of the line leaves."""
    line, cells = row
    return line, cells if cells[-1] else cells[:-1]


def _split_header(
    source: Source[GainFileKeys], rows: Iterator[Row]
) -> tuple[Sequence[str], Iterator[Row]]:
    """The labels of the columns, if any, and the rows of numbers. Titles are dropped."""
    header: Sequence[str] = ()
    for line, cells in rows:
        filled = [cell for cell in cells if cell]
        if any(NO_LABEL.fullmatch(cell) for cell in filled):
            break
        if any("dbm" in cell.lower() for cell in filled):
            raise source.error("dBm is a power, not a gain. Subtract the transmit power", line)
        if len(filled) > 1 or not cells[0]:
            header = cells
        elif header and len(cells) >= len(header) - 1 and all(header[1:]):
            raise source.error(f"the row '{filled[0]:.40}' has no gains", line)
    else:
        return header, rows
    numbered = source.keys.header
    if numbered is None:
        corner = not looks_numeric(cells[0]) and len(cells) > 1
        labels = cells[1:] if corner else cells
        is_named = len(header) == len(cells) and all(header[1:])
        numbered = not is_named and _are_labels(source, labels, "header", expected=not cells[0])
    elif header:
        numbered = False
    if numbered:
        return cells, rows
    return header if all(header[1:]) else (), itertools.chain([(line, cells)], rows)


def _are_labels(
    source: Source[GainFileKeys], cells: Sequence[str], key: str, expected: bool
) -> bool:
    """Whether the first row or column holds names or serial numbers, and not gains.

    Labels are `expected` where the corner of the table is empty.
    """
    if not any(NO_LABEL.fullmatch(cell) for cell in cells):
        return True
    if not all(re.fullmatch(r"\d{1,18}([.,]0+)?", cell) for cell in cells):
        return False
    values = [float(cell.replace(",", ".")) for cell in cells]
    if len(set(values)) < len(values):
        return False
    if expected or max(values) > (0 if source.keys.unit == "db" else 1):
        return True
    way_out = source.add(f"{key} = true", f"{key} = false")
    place = "row" if key == "header" else "column"
    raise source.error(f"the first {place} ({', '.join(cells)}) may be labels or gains: {way_out}")
