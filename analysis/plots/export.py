"""A figure's files: the picture, and the numbers that it shows."""

import weakref
from collections.abc import Iterable
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from analysis.plots.sheet import FILE_SETTINGS, Sheet, finish
from analysis.plots.style import figure_of
from analysis.reading.folder import RunError
from analysis.report.tables import notes_on, to_csv
from analysis.run import PathLike

UNDATED: dict[str, dict[str, None]] = {
    ".pdf": {"CreationDate": None},
    ".png": {},
    ".svg": {"Date": None},
}
"""The formats, each with the metadata that makes one figure the same file every time."""
DPI = 600
"""What IEEE asks of line art."""

_SHOWN: weakref.WeakKeyDictionary[Figure, list[pd.DataFrame]] = weakref.WeakKeyDictionary()


def showing(ax: Axes, frame: pd.DataFrame) -> Axes:
    """Finish a plot, and keep the numbers that it shows."""
    _SHOWN.setdefault(figure_of(ax), []).append(frame)
    return finish(ax)


def data(ax: Axes) -> pd.DataFrame:
    """The numbers that our plots drew in the figure of these axes, in all its panels.

    `notes` of this frame are what its caption should say.
    """
    frames = _SHOWN.get(figure_of(ax))
    if not frames:
        raise RunError("None of pilotsim's plots has drawn into this figure.")
    whole = pd.concat(frames, ignore_index=True)
    notes = (note for each in frames for note in notes_on(each, each.get("metric", ())))
    whole.attrs = {"notes": list(dict.fromkeys(notes))}
    return whole


def save(ax: Axes, path: PathLike, dpi: float = DPI) -> list[Path]:
    """Write the figure at its size as PDF, PNG or SVG, and its `data` beside it as CSV."""
    target, figure = checked_path(path), figure_of(ax)
    target.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(FILE_SETTINGS | {"savefig.bbox": None}):
        figure.savefig(target, dpi=dpi, metadata=UNDATED[target.suffix.lower()])
    return [target, save_data(ax, target)] if figure in _SHOWN else [target]


def save_data(ax: Axes, beside: Path) -> Path:
    to_csv(data(ax), beside.with_suffix(".csv"))
    return beside.with_suffix(".csv")


def checked_path(path: PathLike) -> Path:
    if Path(path).suffix.lower() not in UNDATED:
        raise RunError(f"The name {path} should end in .pdf, .png or .svg.")
    return Path(path)


def to_pdf(plots: Axes | Iterable[Axes], path: PathLike) -> None:
    """Write a page for each figure that these axes lie in, with embedded TrueType fonts."""
    figures = dict.fromkeys(map(figure_of, [plots] if isinstance(plots, Axes) else plots))
    with matplotlib.rc_context(FILE_SETTINGS), PdfPages(path, metadata=UNDATED[".pdf"]) as pages:
        for figure in figures:
            pages.savefig(figure, bbox_inches=None if isinstance(figure, Sheet) else "tight")
