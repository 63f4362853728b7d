"""Frames as text: a short table for the terminal, CSV and LaTeX."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.run import PathLike
from analysis.statistics.groups import is_key

HEADINGS = {
    "sum_rate": "sum rate",
    "ul_sum_rate": "UL sum rate",
    "ul_p5": "UL p5",
    "nmse": "NMSE",
    "pilots_used": "pilots",
    "throughput_mbps": "Mbit/s",
    "delay_mean_s": "mean delay (s)",
    "delay_p95_s": "p95 delay (s)",
    "lost_share": "lost",
}
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a row's closing \\, a bracket or a star would be read as its option.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "\N{EN DASH}": r"\textendash{}",
}
_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)(\w+)")


def notes(frame: pd.DataFrame) -> list[str]:
    """The sentences that belong under a table: on its intervals, its run and its metrics."""
    return notes_on(frame, list(frame))


def notes_on(frame: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    shown = {*columns, *(frame.index.unique("metric") if "metric" in frame.index.names else ())}
    caveats = [text for names, text in frame.attrs.get("caveats", ()) if shown.intersection(names)]
    return [*frame.attrs.get("notes", ()), *caveats]


def headline(summary: pd.DataFrame, metrics: Sequence[str] | None = None) -> pd.DataFrame:
    """A few columns of a summary as text, each value with the reach of its interval."""
    bare: tuple[str, ...] = ()
    if metrics is None:
        rest = ("ul_sum_rate", "ul_p5") if "ul_p5" in summary else ("p50", "nmse")
        usual = ("sum_rate", "p5", *rest)
        if "throughput_mbps" in summary:
            usual = ("throughput_mbps", "delay_mean_s", "delay_p95_s", "lost_share")
        metrics = [name for name in (*usual, "pilots_used") if name in summary]
        metrics = metrics or [name for name in summary if f"{name}_low" in summary]
        bare = ("pilots_used",)
    table = pd.DataFrame(index=summary.index)
    for name in metrics:
        cells = formatted(summary[[name]] if name in bare else summary, name)
        table[HEADINGS.get(name, name)] = cells
    table.attrs = {"notes": notes_on(summary, metrics)}
    return table


def formatted(frame: pd.DataFrame, name: str) -> list[str]:
    """A column as "value ± reach", with the longer reach where the interval is cut off.

    The largest entry gets three digits. Up to two more decimals give the smallest entry two
    digits, and keep an interval from printing as zero.
    """
    values = frame[name].to_numpy(float)
    reaches = np.full(len(values), np.nan)
    if _has_ends(frame, name):
        low, high = frame[[f"{name}_low", f"{name}_high"]].to_numpy(float).T
        reaches = np.maximum(values - low, high - values)
    sizes = np.fmax(np.abs(values), reaches)
    finest = min([*sizes[sizes > 0] / 10, *2 * reaches[reaches > 1e-9 * sizes]], default=math.inf)
    decimals = _decimals(sizes)
    decimals += sum(finest < 10.0 ** -(decimals + extra) for extra in (0, 1))
    return [
        _number(value, decimals) + ("" if math.isnan(reach) else f" ± {_number(reach, decimals)}")
        for value, reach in zip(values, reaches, strict=True)
    ]


def to_csv(frame: pd.DataFrame, path: PathLike | None = None) -> str:
    """The frame as CSV at full precision, also written to `path`.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    flat = _flat(frame)
    for place, kind in enumerate(flat.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            flat.isetitem(place, flat.iloc[:, place].astype(object).map(_inert))
    flat.columns = [_inert(name) for name in flat.columns]
    # The writer quotes a carriage return only where it is part of the line end.
    risky = any("\r" in str(cell) for cell in flat.select_dtypes(exclude="number").to_numpy().flat)
    quoting = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
    return _save(flat.to_csv(index=False, lineterminator="\n", quoting=quoting), path)


def to_latex(frame: pd.DataFrame, path: PathLike | None = None) -> str:
    """The frame as a `tabular` that needs no package, with its notes below; also written to `path`.

    A column with `_low` and `_high` beside it becomes one column, "value [low, high]".
    """
    flat = _flat(frame)
    names = [str(name) for name in flat.columns]
    flat.columns = names
    ends = {f"{name}_{end}" for name in names for end in ("low", "high") if _has_ends(flat, name)}
    columns = {name: text_column(flat, name) for name in names if name not in ends}
    n_keys = len(names) - len(frame.columns)
    rows = [
        " & ".join(map(_escape, row)) + r" \\"
        for row in [columns, *zip(*columns.values(), strict=True)]
    ]
    lines = [
        rf"\begin{{tabular}}{{{'l' * n_keys}{'r' * (len(columns) - n_keys)}}}",
        *(r"\hline", rows[0], r"\hline", *rows[1:], r"\hline"),
        *(
            rf"\multicolumn{{{len(columns)}}}{{l}}{{\parbox[t]{{0.7\linewidth}}"
            rf"{{\footnotesize\raggedright {_escape(note)}}}}} \\"
            for note in notes(frame)
        ),
        r"\end{tabular}",
    ]
    return _save("\n".join(lines) + "\n", path)


def text_column(frame: pd.DataFrame, name: str) -> list[str]:
    """Any column as text: keys as they are, results to three digits with "[low, high]"."""
    column = frame[name]
    if pd.api.types.is_bool_dtype(column) and name == "settled":
        return ["yes" if value else "no" for value in column]
    if not pd.api.types.is_float_dtype(column) or is_key(name):
        return ["n/a" if pd.isna(value) is True else str(value) for value in column]
    if not _has_ends(frame, name):
        return [_number(value, _decimals(np.array([value]))) for value in column]
    cells = []
    for value, low, high in frame[[name, f"{name}_low", f"{name}_high"]].to_numpy(float):
        decimals = _decimals(np.array([value if value else high]))
        if high - low > 1e-9 * abs(value):
            decimals = max(decimals, min(_decimals(np.array([high - low])) - 2, decimals + 2))
        ends = "" if math.isnan(low) else f" [{_number(low, decimals)}, {_number(high, decimals)}]"
        cells.append(_number(value, decimals) + ends)
    return cells


def _has_ends(frame: pd.DataFrame, name: str) -> bool:
    return f"{name}_low" in frame and f"{name}_high" in frame


def _decimals(values: np.ndarray) -> int:
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    return int(np.clip(2 - math.floor(math.log10(largest)), 0, 9)) if largest else 0


def _number(value: float, decimals: int) -> str:
    return "n/a" if math.isnan(value) else f"{value:.{decimals}f}"


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with the index as columns, unless it only numbers the rows."""
    numbered = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    return frame.reset_index(drop=numbered)


def _inert(cell: Any) -> Any:
    if isinstance(cell, np.ndarray):
        return str(cell.tolist())
    if isinstance(cell, str) and (cell.lstrip()[:1] in tuple("=+-@") or cell[:1] in ("\t", "\r")):
        return "'" + cell
    return cell


def _escape(text: str) -> str:
    def sign(char: str) -> str:
        if greek := _GREEK.fullmatch(unicodedata.name(char, "")):
            return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
        if char in _LATEX:
            return _LATEX[char]
        # pdflatex stops at a character beyond the Latin alphabets.
        if ord(char) >= 0x180:
            return f"(U+{ord(char):04X})"
        return char if char.isprintable() else " "

    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", "".join(map(sign, text))).replace("--", "-{}-")


def _save(text: str, path: PathLike | None) -> str:
    if path is not None:
        Path(path).write_text(text, encoding="utf-8", newline="")
    return text
