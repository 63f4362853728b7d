"""Workers of a dask.distributed cluster, which share no disk with the client."""

import contextlib
import functools
import pickle
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from scenarios.loading.study import Study, Unit
from scenarios.running.drops import Done, Executor, Message, Send, simulate_shipped
from scenarios.running.entrance import MISMATCH, entrance
from scenarios.running.shipping import pack
from simulator.errors import InputError, WorkerError

CONNECT_S = 10
WAIT_FOR_WORKERS_S = 60
MESSAGES_IN_FLIGHT = 16
"""Workers wait while this many are on their way, which bounds the scheduler's memory."""


@contextlib.contextmanager
def on_cluster(study: Study, address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError('--cluster needs the extra: pip install ".[cluster]"') from None
    payload = pack(study)
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--cluster {address}: no dask scheduler answers there ({error})"
        ) from None
    with contextlib.closing(client), client.as_current():
        _require_workers(client)
        name = f"pilotsim-{uuid.uuid4().hex}"
        queue = distributed.Queue(name, client, maxsize=MESSAGES_IN_FLIGHT)
        try:
            yield functools.partial(_execute, client, payload, queue)
        finally:
            with contextlib.suppress(Exception):  # the scheduler may be what failed
                queue.get(batch=True)
                queue.close()


def _threads(client: Any) -> int:
    """How many drops the cluster can work on at once, as soon as it has a worker.

    One that is paused for memory counts, unlike in `wait_for_workers`: it will go on.
    """
    deadline = time.monotonic() + WAIT_FOR_WORKERS_S
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise InputError("the cluster has no workers: start one with `dask worker ADDRESS`")
        time.sleep(0.1)
    return int(threads)


def _require_workers(client: Any) -> None:
    """Refuse other versions before any work. Each task checks again, for those that join later."""
    _threads(client)
    for worker, error in client.run(exec, *entrance(None), on_error="return").items():
        if error is not None:
            raise InputError(f"{error} ({worker})")


def _execute(client: Any, payload: bytes, queue: Any, units: Sequence[Unit], send: Send) -> None:
    """Dask runs a drop again if its worker dies. It then sends the same files again."""
    study = client.submit(bytes, payload, pure=False)  # unlike scattered data, it can be remade
    waiting = list(reversed(units))
    running: dict[Unit, Any] = {}
    room = 0
    while waiting or running:
        room = room or 4 * _threads(client)
        while waiting and len(running) < room:
            unit = waiting.pop()
            running[unit] = client.submit(exec, *entrance(_work, study, unit, queue), pure=False)
        try:
            message = pickle.loads(queue.get(timeout=1))
        except TimeoutError:
            room = 0
        except OSError as error:
            raise WorkerError(f"the connection to the cluster was lost: {error}") from None
        else:
            if isinstance(message, Done):
                running.pop(message.unit, None)
            send(message)
        for (_, drop), future in running.items():
            if future.status in ("error", "cancelled"):
                cause = future.exception() if future.status == "error" else "it was cancelled"
                if str(cause).startswith(MISMATCH):
                    raise InputError(f"{cause}. Mend or stop it, and go on with --resume")
                raise WorkerError(f"drop {drop} failed on the cluster: {cause}")


def _work(payload: bytes, unit: Unit, queue: Any) -> None:
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def send(message: Message) -> None:
        # Dask marks the task as cancelled when the client is gone, but can't stop its thread.
        while task.state != "cancelled":
            with contextlib.suppress(TimeoutError):
                queue.put(pickle.dumps(message), timeout=2)
                return
        raise WorkerError("the run is over")

    simulate_shipped(payload, unit, send)
