"""`pilotsim check`: every plug-in of a file, on the cases that tend to break one."""

from collections.abc import Iterator
from pathlib import Path

from scenarios.loading.plugin_files import load_plugins
from scenarios.studies.checking.findings import Finding
from scenarios.studies.checking.models import check_model
from scenarios.studies.checking.schedulers import check_scheduler
from schedulers.registry import MODELS, SCHEDULERS, create
from simulator import InputError, Scheduler


def check_file(path: Path, time_limit_s: float) -> Iterator[tuple[str, Iterator[Finding]]]:
    """A title and the findings, for each plug-in that the file registers."""
    (module,) = load_plugins([path])
    schedulers = SCHEDULERS.names_from([module])
    models = [(each.kind, name) for each in MODELS for name in each.names_from([module])]
    if not schedulers and not models:
        raise InputError(f'{path} registers nothing: put @register("my-name") above its class')
    for name in schedulers:
        scheduler = create(name)
        if not isinstance(scheduler, Scheduler):
            raise InputError(f"scheduler '{name}' must be a subclass of Scheduler")
        yield name, check_scheduler(scheduler, time_limit_s)
    for kind, name in models:
        yield f"{name} ({kind})", check_model(kind, name, time_limit_s)
