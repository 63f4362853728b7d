"""The registry of schedulers, and a folder for each family of algorithms.

Every module here whose name has no leading underscore is imported, so one that is dropped in is
found. They import numba, scipy, networkx and PuLP only when they solve: start-up has to be quick.
"""

import importlib
import pkgutil
import sys

from schedulers.registry import PAPER_SIX, available, create, register, register_selection
from schedulers.search import fair_search
from schedulers.topological import lrmc, smwim
from simulator import Assignment, LargeScaleScheduler, NetworkState, Scheduler

__all__ = [
    "PAPER_SIX",
    "Assignment",
    "LargeScaleScheduler",
    "NetworkState",
    "Scheduler",
    "available",
    "create",
    "register",
    "register_selection",
]

for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        importlib.import_module(f"{__name__}.{_module.name}")

# Released under these names, as in `from schedulers.smwim import Smwim`.
for _family in (fair_search, lrmc, smwim):
    sys.modules[f"{__name__}.{_family.__name__.rpartition('.')[2]}"] = _family
