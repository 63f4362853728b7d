"""Worker processes on this machine."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

from loky.backend import get_context

from scenarios.loading.study import Study, Unit
from scenarios.running.drops import Done, Executor, Send, Work, simulate, simulate_shipped
from scenarios.running.entrance import entrance
from scenarios.running.shipping import pack
from simulator.errors import WorkerError


@contextlib.contextmanager
def in_workers(study: Study, jobs: int, work: Work = simulate) -> Iterator[Executor]:
    """Loky starts fresh interpreters that don't run the user's script again."""
    payload, context = pack(study), get_context("loky")
    workers: dict[Any, Any] = {}

    def execute(units: Sequence[Unit], send: Send) -> None:
        waiting = list(reversed(units))
        for _ in range(min(jobs, len(units))):
            ours, theirs = context.Pipe()
            environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
            process = context.Process(target=exec, args=entrance(_serve, theirs), env=environment)
            with _deaf_to_ctrl_c():
                process.start()
                workers[ours] = process
            theirs.close()
        busy: dict[Any, Unit] = {}
        for pipe in workers:
            busy[pipe] = waiting.pop()
            with _alive(busy[pipe]):
                pipe.send_bytes(payload)
                pipe.send(work)
                pipe.send(busy[pipe])
        while busy:
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                with _alive(busy[pipe]):
                    message = pipe.recv()
                    if isinstance(message, Done) and waiting:
                        busy[pipe] = waiting.pop()
                        pipe.send(busy[pipe])
                    elif isinstance(message, Done):
                        del busy[pipe]
                send(message)

    try:
        yield execute
    finally:
        for pipe, process in workers.items():
            process.terminate()
            pipe.close()
        for process in workers.values():
            process.join()


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A worker inherits this from its first instant, and leaves Ctrl-C to its parent."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def _alive(unit: Unit) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise WorkerError(
            f"a worker died in drop {unit[1]}. If memory ran out, use fewer --jobs"
        ) from None


def _serve(pipe: Connection) -> None:
    """Simulate what the parent asks for. When it is gone, the next message fails and we end."""
    with contextlib.suppress(EOFError, ConnectionError):
        payload, work = pipe.recv_bytes(), pipe.recv()
        while True:
            simulate_shipped(payload, pipe.recv(), pipe.send, work)
