"""Options and steps that several commands have."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pilotsim.commands.console import complain, progress_bar, say, show_frame

if TYPE_CHECKING:
    from analysis import Run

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


def simulate(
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


def load(folder: Path, partial: bool) -> "Run":
    """Without the warning that it is incomplete: the summary says so, or refuses."""
    import analysis

    with warnings.catch_warnings(action="ignore", category=analysis.IncompleteRunWarning):
        return analysis.load(folder, partial=partial)


def show(table: Any, metrics: list[str] | None = None) -> None:
    import analysis

    shown = analysis.headline(table, metrics)
    show_frame(shown)
    say("\n".join(analysis.notes(shown)))


def parsed(settings: list[str] | None) -> dict[str, Any]:
    from scenarios.loading.overrides import parse_setting

    return dict(map(parse_setting, settings or []))
