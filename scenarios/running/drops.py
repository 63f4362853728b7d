"""Simulating one drop, and the messages that report on it."""

import contextlib
import functools
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from scenarios.loading.study import Study, Unit
from scenarios.running.shipping import unpack
from simulator.errors import InputError, SchedulerError, WorkerError, describe, users_frames
from simulator.log.recorder import Recorder
from simulator.log.writer import Writer
from simulator.plugins import fresh, is_built_in, options_of
from simulator.scheduling.scheduler import Scheduler
from simulator.scheduling.state import NetworkState
from simulator.world.world import World

PROGRESS_INTERVAL_S = 0.25
_UNPACKING = threading.Lock()


class Piece(NamedTuple):
    unit: Unit
    path: str
    content: bytes


class Progress(NamedTuple):
    unit: Unit
    blocks: int


class Done(NamedTuple):
    unit: Unit


Message = Piece | Progress | Done | Exception
Send = Callable[[Message], None]
Executor = Callable[[Sequence[Unit], Send], None]
"""Simulates these units, and passes on each message in the calling process."""
Work = Callable[[Study, Unit, Send], None]
"""What is done for a unit: `simulate`, or another function at the top of a module."""


def simulate(study: Study, unit: Unit, send: Send) -> None:
    number, drop = unit
    point = study.points[number]
    reported = time.monotonic()

    def progress(blocks: int) -> None:
        nonlocal reported
        if time.monotonic() - reported > PROGRESS_INTERVAL_S:
            reported = time.monotonic()
            send(Progress(unit, blocks))

    writer = Writer(study.tables, number, drop, point.swept, lambda *file: send(Piece(unit, *file)))
    settings, labels = point.blueprint.settings, [each.label for each in point.contenders]
    recorder = Recorder(settings.log, settings.radio.block_duration_s, labels, writer)
    World(point.blueprint, point.contenders, drop, recorder, progress).run()
    send(Done(unit))


def simulate_shipped(payload: bytes, unit: Unit, send: Send, work: Work = simulate) -> None:
    """As `simulate`, in a worker. An error becomes a message that any process can read."""
    try:
        with _UNPACKING:
            study = _unpacked(payload)
        work(study, unit, send)
    except (InputError, SchedulerError) as error:
        send(type(error)(*error.args))
    except Exception as error:
        cause = describe(error) if users_frames(error) else f"\n{traceback.format_exc()}"
        send(WorkerError(f"drop {unit[1]} failed in a worker: {cause}"))


@functools.lru_cache(maxsize=1)
def _unpacked(payload: bytes) -> Study:
    study = unpack(payload)
    get_ready(study)
    return study


def get_ready(study: Study) -> threadpool_limits:
    """Load the built-in schedulers' compiled code, so that it doesn't count as time to solve.

    Then hold BLAS to one thread: more would fight the workers, and could round differently.
    """
    schedulers = (each.scheduler for point in study.points for each in point.contenders)
    built_in = [each for each in schedulers if is_built_in(type(each))]
    for scheduler in {_code_path(each): each for each in built_in}.values():
        with contextlib.suppress(Exception):  # the run itself reports it, with the block
            _rehearse(fresh(scheduler))
    # Once it has freed a block this large, glibc keeps freed memory instead of returning it to
    # the system, from where every batch would have to fetch it again, page by page.
    np.empty(2**25 - 2**16, np.uint8)
    return threadpool_limits(1)


def _code_path(scheduler: Scheduler) -> tuple[object, ...]:
    choices = (value for value in options_of(scheduler).values() if isinstance(value, str | bool))
    return type(scheduler), *choices


def _rehearse(scheduler: Scheduler) -> None:
    gains = 10 ** np.random.default_rng(0).uniform(-13, -9, (2, 8, 6))
    state = NetworkState.from_gains(gains[0], 3)
    scheduler.assign(state.followed_by(scheduler.assign(state), gains[1]))


@contextlib.contextmanager
def in_this_process(study: Study, work: Work = simulate) -> Iterator[Executor]:
    def execute(units: Sequence[Unit], send: Send) -> None:
        with get_ready(study):
            for unit in units:
                work(study, unit, send)

    yield execute
