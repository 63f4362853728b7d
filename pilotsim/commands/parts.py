"""The schedulers and models: which there are, and whether a new one works."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from pilotsim.commands.console import say, show_rows
from pilotsim.commands.shared import Plugins


def list_all(plugins: Plugins = None) -> None:
    """Show the ready scenarios, the schedulers and the models."""
    import scenarios
    from scenarios.loading.plugin_files import load_plugins
    from schedulers.registry import MODELS, SCHEDULERS

    load_plugins(plugins or [])
    show_rows(["scenario", ""], scenarios.available().items())
    say()
    show_rows(["scheduler", ""], [(name, _about(SCHEDULERS, name)) for name in SCHEDULERS.names()])
    say()
    show_rows(["kind of model", ""], [(each.kind, ", ".join(each.names())) for each in MODELS])


def _about(registry: Any, name: str) -> str:
    from simulator import InputError
    from simulator.plugins import option_defaults

    try:
        entry = registry.get(name)
    except InputError as error:
        return str(error)
    options = " ".join(f"{key}={value}" for key, value in option_defaults(entry).items())
    purpose = inspect.cleandoc(entry.__doc__ or "").partition("\n")[0]
    return f"{purpose} Options: {options}" if options else purpose


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE.py")],
    time_limit_s: Annotated[
        float, typer.Option(min=0.01, max=1e6, help="The longest that one call may take.")
    ] = 10.0,
) -> None:
    """Try a file's schedulers, models and rules on awkward networks and changing UEs."""
    from scenarios.studies.checking import check_file

    problems = 0
    for name, findings in check_file(file, time_limit_s):
        say(name)
        for finding in findings:
            problems += not finding.passed
            say(f"  {'ok    ' if finding.passed else 'FAILED'}  {finding.trial}: {finding.detail}")
    say(f"Failed checks: {problems}." if problems else "All checks passed.")
    raise typer.Exit(1 if problems else 0)
