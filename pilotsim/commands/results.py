"""From a run folder to tables and figures."""

import sys
from typing import Annotated, Any

import typer

from pilotsim.commands.console import say
from pilotsim.commands.shared import Folder, Partial, load, parsed, show


def summary(
    folder: Folder,
    csv: Annotated[bool, typer.Option("--csv", help="Print every metric as CSV.")] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX table.")] = False,
    baseline: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare the others with this scheduler.")
    ] = None,
    metrics: Annotated[
        list[str] | None,
        typer.Option("--metric", "--metrics", metavar="NAME,...", help="Show these metrics."),
    ] = None,
    start_s: Annotated[
        float | None, typer.Option("--from-s", help="Leave out what is before.")
    ] = None,
    stop_s: Annotated[
        float | None, typer.Option("--until-s", help="Leave out what follows.")
    ] = None,
    weighting: Annotated[
        str, typer.Option(metavar="time|equal", help="A UE counts by its time present, or once.")
    ] = "time",
    energy: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Change the energy model.")
    ] = None,
    partial: Partial = False,
) -> None:
    """Print a run's comparison."""
    import analysis

    result = load(folder, partial)
    if start_s is not None or stop_s is not None:
        result = result.filter(time_s=(start_s, stop_s))
    names = [name.strip() for each in metrics or [] for name in each.split(",")] or None
    options: dict[str, Any] = {"weighting": weighting, "energy": parsed(energy)}
    table = (
        result.compare(baseline, names, **options) if baseline else result.summary(names, **options)
    )
    if csv or latex:
        sys.stdout.write(analysis.to_csv(table) if csv else analysis.to_latex(table))
    else:
        show(table, None if baseline else names)


def report(folder: Folder, partial: Partial = False) -> None:
    """Write DIR/report.html: the table, the plots and the settings on one page."""
    import analysis

    say(f"Wrote {analysis.write_report(load(folder, partial))}")
