"""Figures 2 to 5, each from a ready scenario."""

from pathlib import Path

from analysis import Run
from scenarios.loading.scenario import Scenario
from scenarios.loading.sources import load
from scenarios.studies.paper.readings import Reading
from simulator.errors import InputError

FIGURES = ("2", "3", "4", "5")
QUICK = {"drops": 5, "duration_s": 0.02}
GRID_DROPS = 100


def scenario(number: str, quick: bool, seed: int = 0) -> Scenario:
    if number not in FIGURES:
        raise InputError(f"unknown part '{number}'. Choose from: {', '.join(FIGURES)}, claims")
    return load(f"paper-figure-{number}", {"seed": seed, **(QUICK if quick else {})})


def grid_scenario(number: str, quick: bool, seed: int = 0) -> Scenario:
    """On other drops than the figure's own, so that those can judge what these chose.

    A sum rate is unbiased with any number of blocks, so figure 3 takes fewer. A percentile is not.
    """
    fewer = {"duration_s": QUICK["duration_s"]} if number == "3" else {}
    return load(scenario(number, quick, seed + 1), {} if quick else {"drops": GRID_DROPS, **fewer})


def draw(number: str, run: Run, reading: Reading) -> list[Path]:
    """Write the figure into the run's folder, as PDF and PNG."""
    from matplotlib.figure import Figure

    from analysis import plots

    figure = Figure(figsize=(8, 4.6), layout="constrained")
    ax = figure.subplots()
    if number == "3":
        plots.sweep(run, "sum_rate" + reading.value("measure"), ax=ax).set_xlabel("Pilot budget T")
    else:
        plots.rate_cdf(run, bound=reading.word("measure") == "bound", ax=ax).set_xlim(0, 6)
    paths = [run.path / f"figure-{number}.{suffix}" for suffix in ("pdf", "png")]
    for path in paths:
        figure.savefig(path, dpi=120)
    return paths
