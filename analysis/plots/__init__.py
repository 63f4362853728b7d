"""Plots of a run. Each draws into `ax`, or else into a new figure, and returns the axes."""

from analysis.plots.curves import delay_cdf, error_cdf, rate_cdf, sweep, timeline
from analysis.plots.network import animate, network_map, pilot_matrix
from analysis.plots.style import COLOURS, colour, line_style, to_pdf

__all__ = [
    "COLOURS",
    "animate",
    "colour",
    "delay_cdf",
    "error_cdf",
    "line_style",
    "network_map",
    "pilot_matrix",
    "rate_cdf",
    "sweep",
    "timeline",
    "to_pdf",
]
