"""Scenarios: loading them, and running them into a folder."""

import importlib
from typing import TYPE_CHECKING, Any

from scenarios.loading.scenario import Scenario
from scenarios.loading.sources import available, load

if TYPE_CHECKING:
    from scenarios.running.runner import run

__all__ = ["Scenario", "available", "load", "run"]


def __getattr__(name: str) -> Any:
    """`run` brings numba and pandas with it, so it is imported when first used."""
    if name != "run":
        raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
    importlib.import_module("pilotsim")  # `analysis` has to be ours, not a script beside the user's
    from scenarios.running.runner import run

    return run
