"""Figures 2 to 5, each from a ready scenario."""

from pathlib import Path
from typing import TYPE_CHECKING

from analysis import Run
from scenarios.loading.scenario import Scenario
from scenarios.loading.sources import load
from scenarios.studies.paper.readings import Reading
from simulator.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURES = ("2", "3", "4", "5")
QUICK = {"drops": 5, "duration_s": 0.02}
GRID_DROPS = 100
PNG_DPI = 200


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


def plot(number: str, run: Run, reading: Reading) -> "Axes":
    from analysis import plots
    from analysis.plots.sheet import Sheet

    if number == "3":
        return plots.sweep(run, "sum_rate" + reading.value("measure"), ax=Sheet((7.16, 4)))
    return plots.rate_cdf(run, bound=reading.word("measure") == "bound", inset=0.2, ax=Sheet())


def draw(number: str, run: Run, reading: Reading) -> list[Path]:
    """Write the figure into the run's folder as PDF and PNG, and its numbers as CSV."""
    from analysis import plots

    ax, stem = plot(number, run, reading), run.path / f"figure-{number}"
    written = [plots.save(ax, stem.with_suffix(kind), PNG_DPI) for kind in (".pdf", ".png")]
    return sorted({path for paths in written for path in paths})
