"""Running a scenario into a folder."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import loky

import analysis
from scenarios.loading.overview import as_text
from scenarios.loading.sources import ScenarioLike, load
from scenarios.loading.study import Study, Unit, prepare
from scenarios.running.cluster import on_cluster
from scenarios.running.drops import Done, Executor, Message, Piece, Work, in_this_process, simulate
from scenarios.running.folder import RunFolder
from scenarios.running.manifest import describe_run
from scenarios.running.pool import in_workers
from scenarios.running.trial import look_over
from simulator.errors import InputError


def run(
    scenario: ScenarioLike,
    out: str | Path,
    schedulers: Sequence[Any] | None = None,
    *,
    jobs: int | None = 1,
    cluster: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
    announce: Callable[[str], None] | None = None,
) -> analysis.Run:
    """Simulate a scenario into the folder `out`, and return the run for analysis.

    schedulers  in place of the scenario's: names, objects, or dicts as in `[[schedulers]]`
    jobs        worker processes on this machine; 1 for none but this, None for one a core
    cluster     the address of a dask scheduler
    progress    called now and then with the blocks done and the blocks in all
    announce    called before the work with a few lines on what was understood
    """
    scenario = load(scenario, {} if schedulers is None else {"schedulers": schedulers})
    study = prepare(scenario)
    understood, caveats = look_over(study)
    manifest = describe_run(scenario, study) | {"understood": understood, "caveats": caveats}
    folder = RunFolder(Path(os.path.expanduser(out)), manifest, resume, overwrite)
    if announce:
        announce(as_text(understood))
    lengths = {unit: study.points[unit[0]].blueprint.n_blocks for unit in study.units}
    total, done = sum(lengths.values()), 0
    reached: dict[Unit, int] = {}

    def receive(message: Message) -> None:
        nonlocal done
        if isinstance(message, Exception):
            raise message
        if isinstance(message, Piece):
            folder.store(*message)
            return
        if isinstance(message, Done):
            folder.finish(message.unit)
        blocks = lengths[message.unit] if isinstance(message, Done) else message.blocks
        done += blocks - reached.get(message.unit, 0)
        reached[message.unit] = blocks
        if progress:
            progress(done, total)

    processes = executor(study, jobs)
    with on_cluster(study, cluster) if cluster else processes as execute, folder:
        for unit in sorted(folder.finished):
            receive(Done(unit))
        execute([unit for unit in lengths if unit not in folder.finished], receive)
    return analysis.load(folder.path)


def executor(
    study: Study, jobs: int | None, work: Work = simulate
) -> AbstractContextManager[Executor]:
    """This process or workers on this machine, which start when the context is entered."""
    jobs = loky.cpu_count() if jobs is None else jobs
    if not 1 <= jobs <= 1024:
        raise InputError(f"--jobs {jobs}: should be from 1 to 1,024")
    if jobs > 1 and len(study.units) > 1:
        return in_workers(study, jobs, work)
    return in_this_process(study, work)
