"""The map of a state, for `render`."""

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from analysis.plots.network import draw_scene, explain_symbols
from analysis.plots.scenes import Scene
from analysis.plots.sheet import finish
from simulator import Assignment, InputError, NetworkState


def picture(state: NetworkState) -> np.ndarray:
    """(height, width, 3) bytes. All RRHs serve all here, so no links are drawn."""
    places = np.vstack([state.rrh_positions, state.ue_positions])
    if np.isnan(places).all():
        raise InputError("there are no positions to draw: the gains came from a file without any")
    last = state.carried or Assignment(np.zeros((state.n_ues, 0)))
    ues = pd.DataFrame(state.ue_positions, columns=["x_m", "y_m"]).assign(
        pilots=list(last.pilots), serving=list(map(np.flatnonzero, last.links(state.n_rrhs).T))
    )
    fixed = places if np.isnan(state.rrh_positions).all() else state.rrh_positions
    low, high = np.nanmin(fixed, axis=0), np.nanmax(fixed, axis=0)
    reach = max(0.65 * (high - low).max(), 0.55 * (state.wrap_m or 0), 50)
    figure = Figure((7.2, 5.4), layout="constrained")
    ax, bounds = figure.add_subplot(), (low + high) / 2 + np.array([[-reach], [reach]])
    draw_scene(
        ax, Scene(state.time_s, ues), state.rrh_positions.astype(float), None, bounds, links=False
    )
    ax.set_title(f"{state.time_s:.3f} s")
    explain_symbols(ax, links=False)
    finish(ax)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]
