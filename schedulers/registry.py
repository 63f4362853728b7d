"""Schedulers and selections by name."""

from typing import Any

import simulator
from simulator.plugins import Registry
from simulator.scheduling.scheduler import Scheduler
from simulator.scheduling.selection import Selection

SCHEDULERS: Registry[Scheduler] = Registry("scheduler", "pilotsim.schedulers", "schedulers")

SELECTIONS: Registry[Selection] = Registry("selection", "pilotsim.selection", "schedulers")

MODELS = (*simulator.MODELS, SELECTIONS)
"""The registries of all plug-ins but schedulers."""

PAPER_SIX = ("semi-random", "cell-free-greedy", "user-group", "lrmc", "smwim", "tpa-greedy")

register = SCHEDULERS.register
register_selection = SELECTIONS.register


def create(name: str, /, **options: Any) -> Scheduler:
    """A new scheduler of that name, with its options checked."""
    return SCHEDULERS.create(name, **options)


def available() -> list[str]:
    """The names of all schedulers: built in, registered, and installed as entry points."""
    return SCHEDULERS.names()
