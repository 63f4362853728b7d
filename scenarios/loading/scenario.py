"""A scenario: a world's settings, the schedulers that compete in it, and what to sweep."""

import copy
import math
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, Field, ValidationError, field_validator, model_validator

from scenarios.loading import digests
from schedulers.registry import PAPER_SIX, SCHEDULERS
from simulator import limits
from simulator.errors import InputError, explain
from simulator.plugins import fresh, options_of
from simulator.scheduling.scheduler import Contender, Scheduler
from simulator.sections import Real, Section, Whole
from simulator.world.settings import Settings

SECTIONS: dict[str, Any] = {
    name: field.annotation
    for name, field in Settings.model_fields.items()
    if hasattr(field.annotation, "model_fields")
}


class SchedulerEntry(Section):
    """One `[[schedulers]]` table. Its further keys are the scheduler's options."""

    model_config = ConfigDict(extra="allow")
    name: str | Scheduler
    label: str = Field(default="", max_length=200)
    pilots: Whole | None = Field(default=None, ge=1, le=limits.PILOTS)
    period_s: Real = Field(default=0.0, ge=0, le=1e9)
    latency_s: Real = Field(default=0.0, ge=0, le=1e9)

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, entry: Any) -> Any:
        keys = as_entry(entry)
        return {**keys, "label": label_of(keys)} if isinstance(keys, dict) else keys

    def contender(self) -> Contender:
        options, scheduler = self.model_extra or {}, self.name
        if isinstance(scheduler, str):
            scheduler = SCHEDULERS.create(scheduler, **options)
        elif options:
            scheduler = _with_options(scheduler, options)
        if not isinstance(scheduler, Scheduler):
            raise InputError(f"scheduler '{self.label}' must be a subclass of Scheduler")
        try:
            fresh(scheduler)
        except (TypeError, copy.Error) as error:
            raise InputError(
                f"scheduler '{self.label}' can't be copied for each drop ({error}). "
                "Create such things when they are first used"
            ) from None
        for key in (self.model_fields_set - {"name", "label"}) & set(options_of(scheduler)):
            if key in type(self).model_fields:
                raise InputError(
                    f"scheduler '{self.label}': '{key}' is a key of every scheduler, "
                    "so the class's own option needs another name"
                )
        return Contender(self.label, scheduler, self.pilots, self.period_s, self.latency_s)


def _with_options(scheduler: Scheduler, options: dict[str, Any]) -> Scheduler:
    """An object like this one in all but these options."""
    cls = type(scheduler)
    if cls.__init__ is Scheduler.__init__:
        twin = copy.copy(scheduler)
        Scheduler.__init__(twin, **{**options_of(scheduler), **options})
        return twin
    arguments, keywords = vars(scheduler)["_made_with"]
    if digests.of_value(vars(cls(*arguments, **keywords))) != digests.of_value(vars(scheduler)):
        raise InputError(
            f"can't set {', '.join(options)} of a {cls.__name__} that changed after it was made. "
            "List one object for each value"
        )
    try:
        return cls(*arguments, **{**keywords, **options})
    except TypeError as error:
        raise InputError(f"can't set {', '.join(options)}: {error}") from None


def as_entry(entry: Any) -> Any:
    """A scheduler given by name, as a class or as an object, in the form of a table."""
    if isinstance(entry, type) and issubclass(entry, Scheduler):
        entry = entry()
    return {"name": entry} if isinstance(entry, str | Scheduler) else entry


def name_of(entry: dict[str, Any]) -> Any:
    name = entry.get("name", "")
    return SCHEDULERS.name_of(name) if isinstance(name, Scheduler) else name


def label_of(entry: dict[str, Any]) -> Any:
    return entry.get("label") or name_of(entry)


class Scenario(Settings):
    """Frozen and checked. `pilotsim.load_scenario` makes one, or a changed copy of one."""

    schedulers: tuple[SchedulerEntry, ...] = Field(default=(), validate_default=True)
    sweep: dict[str, list[Any]] = Field(default_factory=dict)
    plugins: tuple[Path, ...] = ()

    @field_validator("schedulers", mode="before")
    @classmethod
    def _default_to_the_paper(cls, entries: Any) -> Any:
        if isinstance(entries, dict):
            raise ValueError("write each scheduler under [[schedulers]], with two brackets")
        return entries or PAPER_SIX

    @model_validator(mode="after")
    def _check(self) -> Self:
        labels = [entry.contender().label for entry in self.schedulers]
        for entry in self.schedulers:
            if labels.count(entry.label) > 1:
                raise ValueError(
                    f"two schedulers are called '{entry.label}': give each its own `label` "
                    '(in Python: {"name": MyScheduler(), "label": "mine"})'
                )
            if entry.pilots and entry.pilots >= self.radio.block_samples:
                raise ValueError(
                    f"scheduler '{entry.label}': pilots = {entry.pilots} leaves no data in "
                    f"block_samples = {self.radio.block_samples}"
                )
        for key, values in self.sweep.items():
            if key.partition(".")[0] in ("log", "sweep", "plugins", "drops") or key == "schedulers":
                raise ValueError(f"sweep: '{key}' can't be swept")
            if key.rpartition(".")[2] in ("name", "label"):
                raise ValueError(f"sweep: '{key}' can't be swept. List each under [[schedulers]]")
            if isinstance(getattr(self, key, None), Section):
                raise ValueError(f"sweep: '{key}' is a whole section. Sweep its keys")
            if not values:
                raise ValueError(f"sweep: '{key}' has no values")
        points = math.prod(len(values) for values in self.sweep.values())
        limits.require(points, limits.SWEEP_POINTS, "points in the sweep")
        limits.require(points * self.drops, limits.DROPS, "drops over all points of the sweep")
        return self

    def keys_given(self) -> dict[str, Any]:
        """The keys that were set, as a scenario file would hold them."""
        return {name: _plain(getattr(self, name)) for name in self.model_fields_set}


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        return {name: each for name, each in value if name in value.model_fields_set}
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    return dict(value) if isinstance(value, dict) else value


def checked(keys: dict[str, Any]) -> Scenario:
    """The scenario with these keys, or an InputError that names what is wrong with them."""
    try:
        return Scenario(**keys)
    except ValidationError as error:
        known: dict[str, Any] = {"": Scenario.model_fields, "sweep": (), "schedulers": ()}
        known |= {name: section.model_fields for name, section in SECTIONS.items()}
        for problem in error.errors():
            if problem["loc"][:1] == ("schedulers",) and len(problem["loc"]) > 1:
                known[f"schedulers.{problem['loc'][1]}"] = SchedulerEntry.model_fields
        raise InputError(explain(error, known)) from None
