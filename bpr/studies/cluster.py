"""Jobs on a Dask cluster. The workers need bpr installed, and no access to the user's disk."""

import logging
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from time import monotonic, sleep
from typing import Any, NamedTuple

from bpr.errors import InputError
from bpr.studies.fingerprint import code_version, differences
from bpr.studies.job import Reply, execute, failure

CONNECT_SECONDS = 5
WORKER_SECONDS = 60  # how long a cluster may be without a worker
POLL_SECONDS = 0.5
KILLS = "its worker died each time that it was tried"


class _Task(NamedTuple):
    key: str
    job: bytes
    worker: str | None = None  # the address of the one that a suspect has to itself


def run_on_cluster(
    jobs: Iterator[tuple[str, bytes]], address: str, most: int | None, say: Callable[[str], None]
) -> Generator[tuple[str, Reply], None, None]:
    """Yields each job's key and reply as it finishes, with at most `most` of them under way.

    Dask blames a worker's death on all its jobs, also those that were only waiting. So a job that
    it gives up on is a suspect: once the others are done, it gets a worker to itself, and fails
    only if that one dies too.
    """
    client = _connect(address)
    pending: dict[Any, _Task] = {}
    suspects: list[_Task] = []
    finished: SimpleQueue[Any] = SimpleQueue()

    def submit(task: _Task) -> None:
        name, where = f"bpr-{uuid.uuid4().hex}", task.worker and [task.worker]
        with warnings.catch_warnings(action="ignore"):  # of the size of a robot's meshes
            future = client.submit(execute, task.job, key=name, workers=where)
        pending[future] = task
        future.add_done_callback(finished.put)

    try:
        workers, counted = _wait_for_workers(client, say), monotonic()
        _check_workers(client, say)
        while True:
            taken = {task.worker for task in pending.values()}
            if suspects or any(taken) or monotonic() - counted > POLL_SECONDS:
                workers, counted = _wait_for_workers(client, say), monotonic()  # they come and go
            room = max((most or 2 * len(workers)) - len(pending), 0)  # more would only fill memory
            if not suspects and not any(taken):
                for key, job in islice(jobs, room):
                    submit(_Task(key, job))
            elif None not in taken:
                for worker in sorted(workers - taken)[: min(room, len(suspects))]:
                    submit(suspects.pop()._replace(worker=worker))
            if not pending:
                return
            for future, task in list(pending.items()):
                if task.worker and task.worker not in workers:
                    future.cancel()  # Dask would wait for that worker to come back
                    yield pending.pop(future).key, failure(KILLS)
            with suppress(Empty):
                if (future := finished.get(timeout=POLL_SECONDS)) in pending:
                    task, reply = pending.pop(future), _reply(future)
                    future.release()
                    if reply is None and task.worker is None:
                        suspects.append(task)
                    else:
                        yield task.key, reply or failure(KILLS)
    except (OSError, CancelledError) as error:
        cause = "it does not answer" if isinstance(error, CancelledError) else error
        raise ConnectionError(f"the cluster at {address} was lost: {cause}.") from None
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install distributed") from None
    for logger in ("distributed", "distributed.client"):  # its failures are reported once, as ours
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    connect: Any = distributed.Client
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("it is empty")
        with warnings.catch_warnings(action="ignore"):  # of versions, which are checked below
            return connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


def _wait_for_workers(client: Any, say: Callable[[str], None]) -> set[str]:
    deadline, said = monotonic() + WORKER_SECONDS, False
    while client.status == "running" and monotonic() < deadline:
        if workers := set(client.nthreads()):
            return workers
        if not said:
            say(f"The cluster has no worker. Waiting up to {WORKER_SECONDS} s for one.")
            said = True
        sleep(POLL_SECONDS)
    raise ConnectionError(
        "it has no worker" if client.status == "running" else "it does not answer"
    )


def _check_workers(client: Any, say: Callable[[str], None]) -> None:
    """One that joins later is caught by each job's own check."""
    faults = []
    for worker, theirs in client.run(code_version, on_error="return").items():
        found = differences(code_version(), theirs) if isinstance(theirs, dict) else repr(theirs)
        if found:
            faults.append(f"worker {worker} has other code: {found}. Install the same there.")
    if faults:
        raise InputError(*faults)
    if max(client.nthreads().values(), default=1) > 1:
        say("A worker runs one point at a time. For speed: dask worker --nworkers N --nthreads 1")


def _reply(future: Any) -> Reply | None:
    """None if Dask gave up on it, because its workers died."""
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return None
    except (OSError, CancelledError):
        raise
    except Exception as error:  # the job did not even start
        return failure(f"the cluster cannot run it ({error!r}). Is bpr installed on every node?")
