"""The paper's figures and claims."""

from pathlib import Path
from typing import Annotated

import typer

from pilotsim.commands.console import say, show_frame
from pilotsim.commands.shared import Jobs, Out, Overwrite, Quick, Resume, show, simulate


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
            key: simulate(" ".join(key), scenario, folder.joinpath(*key), jobs, resume, overwrite)
            for key, scenario in claims.scenarios(quick).items()
        }
        verdicts = claims.judge(runs)
        show_frame(claims.overview(verdicts))
        say(claims.LEGEND)
        written = [claims.write(verdicts, folder)]
    else:
        result = simulate(part, figures.scenario(part, quick), folder, jobs, resume, overwrite)
        show(result.summary())
        written = figures.draw(part, result)
    say("\n".join(f"Wrote {path}" for path in written))
