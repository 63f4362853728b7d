"""Figures 2 to 5, each from a ready scenario."""

from pathlib import Path

from analysis import Run
from scenarios.loading.scenario import Scenario
from scenarios.loading.sources import load
from simulator.errors import InputError

FIGURES = ("2", "3", "4", "5")
QUICK = {"drops": 5, "duration_s": 0.02}


def scenario(number: str, quick: bool) -> Scenario:
    if number not in FIGURES:
        raise InputError(f"unknown part '{number}'. Choose from: {', '.join(FIGURES)}, claims")
    return load(f"paper-figure-{number}", QUICK if quick else {})


def draw(number: str, run: Run) -> list[Path]:
    """Write the figure into the run's folder, as PDF and PNG."""
    from matplotlib.figure import Figure

    from analysis import plots

    figure = Figure(figsize=(8, 4.6), layout="constrained")
    ax = figure.subplots()
    if number == "3":
        plots.sweep(run, "sum_rate", ax=ax).set_xlabel("Pilot budget T")
    else:
        plots.rate_cdf(run, ax=ax).set_xlim(0, 6)
    paths = [run.path / f"figure-{number}.{suffix}" for suffix in ("pdf", "png")]
    for path in paths:
        figure.savefig(path, dpi=120)
    return paths
