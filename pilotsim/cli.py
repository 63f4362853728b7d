"""The `pilotsim` command. Each command imports what it needs, so that all start quickly."""

import inspect
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pilotsim.console import (
    complain,
    progress_bar,
    say,
    show_frame,
    show_rows,
    tolerate_any_console,
)

if TYPE_CHECKING:
    from analysis import Run

app = typer.Typer(
    help="Simulate pilot assignment in cell-free massive MIMO.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write, by default in runs/.")
]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key.")
]
Names = Annotated[
    list[str] | None, typer.Option("--scheduler", metavar="NAME", help="Run only these.")
]
Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE", help="A Python file of your own.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Processes; by default one per core.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish an incomplete run.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the run that is there.")]
Quick = Annotated[bool, typer.Option("--quick", help="Few drops, for a first look.")]
Partial = Annotated[bool, typer.Option("--partial", help="Use an incomplete run's finished drops.")]


def _print_version(asked: bool) -> None:
    if asked:
        import pilotsim

        say(f"pilotsim {pilotsim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Annotated[str, typer.Argument(help="A ready scenario's name, or a TOML file.")],
    out: Out = None,
    settings: Sets = None,
    names: Names = None,
    plugins: Plugins = None,
    jobs: Jobs = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler to run on.")
    ] = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Simulate a scenario, and compare its schedulers."""
    import scenarios
    from scenarios.loading.overrides import of_schedulers
    from scenarios.loading.plugin_files import load_plugins
    from schedulers import PAPER_SIX
    from schedulers.registry import SCHEDULERS
    from simulator import InputError

    if jobs is not None and cluster:
        raise InputError("choose one of --jobs and --cluster")
    overrides = _parsed(settings) | ({"schedulers": names} if names else {})
    options = {key: overrides.pop(key) for key in list(overrides) if of_schedulers(key)}
    loaded = scenarios.load(scenario, overrides, plugins or [])
    if tuple(entry.label for entry in loaded.schedulers) == PAPER_SIX and not names:
        options["schedulers"] = [*PAPER_SIX, *SCHEDULERS.names_from(load_plugins(plugins or []))]
    loaded = scenarios.load(loaded, options)
    out = out or Path("runs") / Path(scenario).stem
    start = time.perf_counter()
    result = _simulate(Path(scenario).stem, loaded, out, jobs, resume, overwrite, cluster, say)
    _show(result.summary())
    say(f"Wrote {out} in {time.perf_counter() - start:.1f} s.")


@app.command()
def preview(
    scenario: Annotated[str, typer.Argument(help="A ready scenario's name, or a TOML file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default runs/NAME-preview.png.")
    ] = None,
    settings: Sets = None,
    plugins: Plugins = None,
) -> None:
    """Say what a scenario holds, and draw its sites and paths, without a run."""
    import scenarios
    from scenarios.loading.overview import as_text, overview
    from scenarios.loading.study import prepare
    from scenarios.studies.preview import write_preview

    name = Path(scenario).stem
    study = prepare(scenarios.load(scenario, _parsed(settings), plugins or []))
    say(as_text(overview(study)))
    say(f"Wrote {write_preview(study, out or Path('runs') / f'{name}-preview.png', name)}")


@app.command()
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

    result = _load(folder, partial)
    if start_s is not None or stop_s is not None:
        result = result.filter(time_s=(start_s, stop_s))
    names = [name.strip() for each in metrics or [] for name in each.split(",")] or None
    options: dict[str, Any] = {"weighting": weighting, "energy": _parsed(energy)}
    table = (
        result.compare(baseline, names, **options) if baseline else result.summary(names, **options)
    )
    if csv or latex:
        sys.stdout.write(analysis.to_csv(table) if csv else analysis.to_latex(table))
    else:
        _show(table, None if baseline else names)


@app.command()
def report(folder: Folder, partial: Partial = False) -> None:
    """Write DIR/report.html: the table, the plots and the settings on one page."""
    import analysis

    say(f"Wrote {analysis.write_report(_load(folder, partial))}")


@app.command("list")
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


@app.command()
def init(name: Annotated[str, typer.Argument(help="The file to write; .toml is added.")]) -> None:
    """Write a commented scenario file. With a ready scenario's name, it starts from that one."""
    from scenarios.loading.sources import template
    from simulator import InputError

    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(template(path.stem))
    except OSError as error:
        raise InputError(f"can't create {path}: {error.strerror}") from None
    say(f"Wrote {path}. Edit it, then: pilotsim run {path}")


@app.command()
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


@app.command()
def leaderboard(
    out: Out = None,
    plugins: Plugins = None,
    settings: Sets = None,
    quick: Quick = False,
    jobs: Jobs = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Rank all schedulers, yours too, with static, walking and driving users."""
    from scenarios.studies import leaderboard as board

    for title, scenario in board.scenarios(plugins or [], _parsed(settings), quick).items():
        folder = (out or Path("runs/leaderboard")) / title
        result = _simulate(title, scenario, folder, jobs, resume, overwrite)
        say(f"\n{title}: {scenario.drops} drops of {scenario.duration_s:g} s")
        ranking = board.ranking(result)
        show_frame(ranking)
        say("\n".join(ranking.attrs["notes"][1:]))
    say(f"\n{board.LEGEND}")


@app.command()
def paper(
    part: Annotated[str, typer.Argument(help="A figure (2, 3, 4 or 5), or `claims`.")],
    out: Out = None,
    quick: Quick = False,
    jobs: Jobs = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
) -> None:
    """Redraw a figure of the paper, or test the claims of its evaluation."""
    from scenarios.studies.paper import claims, figures

    folder = out or Path("runs") / f"paper-{part}{'-quick' if quick else ''}"
    if part == "claims":
        runs = {
            key: _simulate(" ".join(key), scenario, folder.joinpath(*key), jobs, resume, overwrite)
            for key, scenario in claims.scenarios(quick).items()
        }
        verdicts = claims.judge(runs)
        show_frame(claims.overview(verdicts))
        say(claims.LEGEND)
        written = [claims.write(verdicts, folder)]
    else:
        result = _simulate(part, figures.scenario(part, quick), folder, jobs, resume, overwrite)
        _show(result.summary())
        written = figures.draw(part, result)
    say("\n".join(f"Wrote {path}" for path in written))


def _simulate(
    title: str,
    scenario: Any,
    out: Path,
    jobs: int | None,
    resume: bool,
    overwrite: bool,
    cluster: str | None = None,
    announce: Callable[[str], None] | None = None,
) -> "Run":
    import scenarios

    try:
        with progress_bar(title) as progress:
            return scenarios.run(
                scenario,
                out,
                jobs=jobs,
                cluster=cluster,
                resume=resume,
                overwrite=overwrite,
                progress=progress,
                announce=announce,
            )
    except (KeyboardInterrupt, OSError) as error:
        cause = str(error) or "interrupted"
        complain("error", f"{cause}. The same command with --resume finishes the run in {out}")
        raise typer.Exit(1 if isinstance(error, OSError) else 130) from None


def _load(folder: Path, partial: bool) -> "Run":
    """Without the warning that it is incomplete: the summary says so, or refuses."""
    import analysis

    with warnings.catch_warnings(action="ignore", category=analysis.IncompleteRunWarning):
        return analysis.load(folder, partial=partial)


def _show(table: Any, metrics: list[str] | None = None) -> None:
    import analysis

    shown = analysis.headline(table, metrics)
    show_frame(shown)
    say("\n".join(analysis.notes(shown)))


def _parsed(settings: list[str] | None) -> dict[str, Any]:
    from scenarios.loading.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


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


def main() -> None:
    """Exit status: 2 for a mistake in the input, 1 for a run that failed, 130 after Ctrl-C."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    tolerate_any_console()
    warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
    try:
        app(prog_name="pilotsim")
    except Exception as error:
        from analysis import RunError
        from simulator.errors import InputError, SchedulerError, WorkerError, describe, users_frames

        if isinstance(error, InputError | RunError) and not isinstance(error, SchedulerError):
            complain("error", str(error))
            sys.exit(2)
        if isinstance(error, SchedulerError | WorkerError | OSError | MemoryError):
            complain("error", str(error) or type(error).__name__)
            sys.exit(1)
        if users_frames(error):
            complain("error", f"a plug-in failed: {describe(error)}")
            sys.exit(1)
        raise
