"""A figure's drops under every reading, written to a folder from which they can be resumed."""

import io
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from scenarios.loading.scenario import Scenario
from scenarios.loading.study import Study, Unit, prepare
from scenarios.running.drops import Done, Message, Piece, Send
from scenarios.running.folder import LOCK, SCRATCH, write_whole
from scenarios.running.manifest import describe_run, require_same_run
from scenarios.running.runner import executor
from scenarios.studies.paper.grid import Rates, evaluated, rates_in
from scenarios.studies.paper.grid_metrics import GridMetrics
from simulator.errors import InputError

MANIFEST = "grid.json"


def fill(
    scenario: Scenario,
    out: Path,
    jobs: int | None = 1,
    resume: bool = False,
    overwrite: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> GridMetrics:
    """Evaluate the drops that `out` lacks, a file for each, and return them all."""
    study, folder = prepare(scenario), Path(os.path.expanduser(out))
    processes = executor(study, jobs, _evaluate)
    readings = [[each.name, each.radio] for each in evaluated()]
    manifest = describe_run(scenario, study) | {"readings": readings}
    paths = [folder / _file(drop) for drop in range(scenario.drops)]

    def receive(message: Message) -> None:
        if isinstance(message, Exception):
            raise message
        if isinstance(message, Piece):
            write_whole(folder, message.path, message.content)
            progress(sum(path.exists() for path in paths), len(paths))

    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing {folder}") from None
    with lock, processes as execute:
        _begin(folder, manifest, resume, overwrite)
        execute([(0, drop) for drop, path in enumerate(paths) if not path.exists()], receive)
        return GridMetrics(study, list(map(_read, paths)))


def _begin(folder: Path, manifest: dict[str, Any], resume: bool, overwrite: bool) -> None:
    known = folder / MANIFEST
    if not known.exists():
        if {each.name for each in folder.iterdir()} - {LOCK, SCRATCH}:
            raise InputError(f"the folder {folder} is not empty, and holds no grid: choose another")
    elif overwrite:
        for path in folder.glob("drop-*.npz"):
            path.unlink()
    elif resume:
        try:
            old = json.loads(known.read_bytes())
            same_readings = old["readings"] == manifest["readings"]
        except (ValueError, KeyError, TypeError):
            same_readings = False
        if not same_readings:
            raise InputError(f"can't resume: {known} lists other readings. Use --overwrite")
        require_same_run(old, manifest)
    else:
        raise InputError(
            f"the folder {folder} holds a grid already. Choose another, or use --overwrite or "
            "--resume"
        )
    write_whole(folder, MANIFEST, json.dumps(manifest, indent=1).encode())


def _evaluate(study: Study, unit: Unit, send: Send) -> None:
    """All points of one drop. Of a sweep over the budget, only the sum rate is kept."""
    gross, n_pilots = rates_in(study, unit[1])
    if len(study.points) > 1:
        gross = gross.sum(axis=-1, keepdims=True, dtype=float)
    content = io.BytesIO()
    np.savez_compressed(content, gross=gross, n_pilots=n_pilots)
    send(Piece(unit, _file(unit[1]), content.getvalue()))
    send(Done(unit))


def _file(drop: int) -> str:
    return f"drop-{drop:05}.npz"


def _read(path: Path) -> Rates:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return Rates(arrays["gross"], arrays["n_pilots"])
    except Exception:  # NumPy, zipfile and zlib each have their own kinds
        raise InputError(f"{path} is damaged: delete it, and use --resume") from None
