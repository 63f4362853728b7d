"""Pictures of one scheduler in one drop: the map, its animation, and the pilot matrix.

Each shows the first point, scheduler and drop of the run unless told otherwise, and names them.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from analysis.plots import style
from analysis.plots.scenes import Scene, coverage, scenes, single, span_s
from analysis.reading.folder import RunError
from analysis.run import PathLike, Run
from analysis.statistics.resampling import Floats

NUMBERED_UES = 150
"""On a map with more UEs, only the colour tells the pilot."""
COVERAGE_SPAN_DB = 60
"""Cells further below the strongest share one grey. Those without any gain are darker still."""
_XY = ["x_m", "y_m"]


def network_map(
    run: Run,
    scheduler: str | None = None,
    *,
    drop: int | None = None,
    time_s: float | None = None,
    links: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The RRHs, the UEs with their pilots, and the serving links, over a radio map's coverage."""
    run, shot = _snapshot(run, scheduler, drop, time_s)
    ax, bounds = _stage(run, [shot], ax)
    _draw_map(ax, run, shot, bounds, links)
    return ax


def animate(
    run: Run,
    path: PathLike,
    scheduler: str | None = None,
    *,
    drop: int | None = None,
    frames: int = 40,
    fps: int = 8,
    links: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Write the map at evenly spaced times to a GIF file. The axes keep the last frame."""
    if Path(path).suffix.lower() != ".gif" or frames < 1 or fps <= 0:
        raise ValueError("an animation needs a path that ends in .gif, and frames and fps above 0")
    run = single(run, scheduler, drop)
    shots = scenes(run, np.unique(np.linspace(*span_s(run), frames)))
    ax, bounds = _stage(run, shots, ax)
    writer = PillowWriter(fps)
    writer.setup(style.figure_of(ax), Path(path), dpi=100)
    for shot in shots:
        for artist in (*ax.collections, *ax.texts):
            artist.remove()
        _draw_map(ax, run, shot, bounds, links)
        if shot is shots[0]:  # the layout settles only at the second drawing
            style.figure_of(ax).draw_without_rendering()
        writer.grab_frame()
    writer.finish()
    return ax


def pilot_matrix(
    run: Run,
    scheduler: str | None = None,
    *,
    drop: int | None = None,
    time_s: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The weight with which each UE sends each pilot."""
    run, shot = _snapshot(run, scheduler, drop, time_s)
    ax = style.axes(ax)
    ax.set(xlabel="Pilot", ylabel="UE")
    _title(ax, run, shot)
    matrix, ues = np.array(shot.ues["pilots"].tolist()), shot.ues["ue"].tolist()
    if not matrix.size:
        style.message(ax, "No pilots are sent")
        return ax
    top = np.abs(matrix).max() or 1
    shades, bottom = ("cividis", -top) if matrix.min() < 0 else ("Greys", 0)
    image = ax.imshow(matrix, shades, vmin=bottom, vmax=top, aspect="auto", interpolation="nearest")
    style.figure_of(ax).colorbar(image, ax=ax, label="Weight")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    names = dict(enumerate(map(str, ues)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda row, _: names.get(row, "")))
    return ax


def has_positions(run: Run) -> bool:
    """Whether a map can be drawn: a run on a gain file may have no coordinates."""
    run = single(run, None, None)
    return bool(run.rrhs[_XY].notna().all(axis=1).any()) or coverage(run) is not None


def _snapshot(
    run: Run, scheduler: str | None, drop: int | None, time_s: float | None
) -> tuple[Run, Scene]:
    run = single(run, scheduler, drop)
    return run, scenes(run, span_s(run)[0] if time_s is None else time_s)[0]


def _title(ax: Axes, run: Run, shot: Scene, *remarks: str) -> None:
    point = [f"{key} = {values[0]}" for key, values in run.sweep.items()]
    when = [f"drop {run.drops[0]}", f"{shot.time_s:.3f} s"]
    style.title(ax, [*run.schedulers, *point, *when, *remarks])


def _stage(run: Run, shots: list[Scene], ax: Axes | None) -> tuple[Axes, Floats]:
    """The axes with all that stays from frame to frame, and the corners of the view."""
    cells = coverage(run)
    if cells is None:
        bounds = _bounds(run, shots)
        return style.axes(ax), bounds
    ax = style.axes(ax)
    places = np.vstack([_draw_coverage(ax, cells), _places(run, shots)])
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    return ax, np.array([low, high]) + np.array([[-0.02], [0.02]]) * (high - low).max()


def _draw_coverage(ax: Axes, cells: pd.DataFrame) -> Floats:
    """In greys, which leaves the colours to the pilots. Returns the picture's two corners."""
    centres = np.array([cells.columns[[0, -1]], cells.index[[0, -1]]]).T
    cell_m = np.ptp(centres, axis=0) / np.maximum(np.array(cells.shape[::-1]) - 1, 1)
    cell_m[cell_m == 0] = cell_m.max() or 1
    corners = centres + np.array([[-0.5], [0.5]]) * cell_m
    gain_db = np.ma.masked_invalid(cells.to_numpy())
    image = ax.imshow(
        gain_db,
        LinearSegmentedColormap.from_list("coverage", ["0.66", "1"]).with_extremes(bad="0.48"),
        vmin=gain_db.max() - COVERAGE_SPAN_DB,
        vmax=gain_db.max(),
        origin="lower",
        extent=tuple(corners.T.ravel()),
        zorder=0,
    )
    bar = ax.inset_axes((1.04, 0, 0.035, 0.55))
    style.figure_of(ax).colorbar(image, cax=bar, label="Strongest gain (dB)", extend="min")
    return corners


def _places(run: Run, shots: list[Scene]) -> Floats:
    return np.vstack([frame[_XY].to_numpy(float) for frame in (run.rrhs, *(s.ues for s in shots))])


def _bounds(run: Run, shots: list[Scene]) -> Floats:
    """(2, 2): the lower and the upper corner of a square around all that is drawn."""
    if not has_positions(run):
        raise RunError("The run has no positions to draw: its gains came from a file without any.")
    places = _places(run, shots)
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    side_m = run.scope.points[0].scenario["area"]["side_m"]
    if low.min() >= 0 and high.max() <= side_m and (high - low).max() > side_m / 4:
        low, high = np.zeros(2), np.full(2, side_m)
    reach = 0.53 * max((high - low).max(), 1)
    return (low + high) / 2 + np.array([[-reach], [reach]])


def _draw_map(ax: Axes, run: Run, shot: Scene, bounds: Floats, links: bool) -> None:
    rrhs, area = (
        run.rrhs.sort_values("rrh")[_XY].to_numpy(float),
        run.scope.points[0].scenario["area"],
    )
    draw_scene(ax, shot, rrhs, area["side_m"] if area["wrap"] else None, bounds, links)
    unplaced = shot.ues[_XY].isna().any(axis=1).sum()
    _title(ax, run, shot, *([f"{unplaced} more without a logged position"] if unplaced else []))


def draw_scene(
    ax: Axes, shot: Scene, rrhs: Floats, wrap_m: float | None, bounds: Floats, links: bool = True
) -> None:
    """The map without its title, from the (M, 2) `rrhs` and the two corners of the view."""
    ues = shot.ues.dropna(subset=_XY)
    sent = [np.flatnonzero(row) for row in ues["pilots"]]
    served = np.array([len(row) > 0 for row in ues["serving"]], bool)
    first = np.array([pilots[0] if len(pilots) else 0 for pilots in sent], int)
    colours = colormaps["tab20"](first % 20)
    places = ues[_XY].to_numpy(float)
    if links and served.any():
        _draw_links(ax, ues, rrhs, colours, wrap_m)
    ax.scatter(rrhs[:, 0], rrhs[:, 1], 16, "0.25", marker="^", linewidths=0, zorder=2)
    numbered = len(ues) <= NUMBERED_UES
    size, fill = (110, 0.6 * colours[served] + 0.4) if numbered else (14, colours[served])
    x, y = places.T
    ax.scatter(x[served], y[served], size, facecolors=fill, edgecolors="k", lw=0.5, zorder=3)
    ax.scatter(x[~served], y[~served], 30, "k", marker="x", zorder=3)
    for row in np.flatnonzero(served & numbered):
        text = "+".join(map(str, sent[row])) if len(sent[row]) <= 2 else f"{sent[row][0]}+"
        ax.text(x[row], y[row], text, fontsize=6.5, ha="center", va="center_baseline", zorder=4)
    ax.set(xlabel="x (m)", ylabel="y (m)", xlim=bounds[:, 0], ylim=bounds[:, 1], aspect="equal")
    keys = [
        Line2D([], [], color="0.25", marker="^", ls="", label="RRH"),
        Line2D([], [], color="k", marker="o", mfc="white", ls="", label="UE, with its pilot"),
        Line2D([], [], color="k", marker="x", ls="", label="Unserved UE"),
        *([Line2D([], [], color="0.5", lw=0.8, label="Serving link")] if links else []),
    ]
    style.legend(ax, keys)


def _draw_links(
    ax: Axes, ues: pd.DataFrame, rrhs: Floats, colours: Floats, wrap_m: float | None
) -> None:
    """A link that goes round a wrapped edge is drawn outwards from both of its ends."""
    owner = np.repeat(np.arange(len(ues)), ues["serving"].map(len))
    start, end = (
        ues[_XY].to_numpy(float)[owner],
        rrhs[np.concatenate(ues["serving"].tolist()).astype(int)],
    )
    shift = wrap_m * np.round((end - start) / wrap_m) if wrap_m else np.zeros_like(start)
    crossing = shift.any(axis=1)
    segments = [*np.stack([start, end - shift], 1), *np.stack([start + shift, end], 1)[crossing]]
    shade = float(np.clip(12 / np.sqrt(len(segments)), 0.05, 0.9))
    colours = colours[np.r_[owner, owner[crossing]]]
    lines = LineCollection(segments, colors=colours, linewidths=0.6, alpha=shade, zorder=1)
    lines.set_rasterized(len(segments) > 2000)
    ax.add_collection(lines, autolim=False)
