"""Mapping many small tasks that share one large object over an executor or a Dask cluster."""

import os
import pickle
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from enum import Enum
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from fastpursuit._extras import import_extra

# One task running and one waiting keeps a worker busy while its last result travels.
_TASKS_PER_WORKER = 2
# A pool cannot be told to forget a job, so its workers keep only the latest ones.
_JOBS_KEPT_BY_A_WORKER = 2
_BROADCAST_ATTEMPTS = 3

_Job = Callable[[Any], Any]

_jobs_started: dict[tuple[int, str], _Job] = {}
_jobs_received: dict[str, _Job] = {}
# A lock for each process, as a fork may copy one that is held.
_receiving: dict[int, threading.Lock] = {}


def check_executor(executor: Any) -> None:
    """Raise unless `executor` is None, a `concurrent.futures` executor or a Dask client."""
    if executor is None or isinstance(executor, Executor) or _is_dask_client(executor):
        return
    raise TypeError(
        f"executor={executor!r} is not supported; pass a concurrent.futures.Executor, "
        "a dask.distributed.Client, or None to run in this thread"
    )


def count_workers(executor: Any) -> int:
    """Return how many tasks `executor` runs at once, or a generous guess."""
    if _is_dask_client(executor):
        return max(sum(executor.nthreads().values()), 1)
    # Executors have no public size. The standard pools and loky share this attribute.
    return getattr(executor, "_max_workers", None) or max(os.cpu_count() or 1, 32)


def map_shared(
    function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any], executor: Any
) -> Generator[tuple[Any, Any], None, None]:
    """Yield ``(task, function(shared, task))`` for every task, in order of completion.

    `shared` goes to each worker process once, and the threads of a process use one copy. Tasks
    are drawn only as workers free up. A task may run twice if Dask loses its worker, but is
    yielded once. Closing the generator, or an exception in a task, cancels the waiting tasks.
    The executor is left running.
    """
    check_executor(executor)
    if executor is None:
        for task in tasks:
            yield task, function(shared, task)
        return

    kind = _DaskRoute if _is_dask_client(executor) else _PoolRoute
    route = kind(executor, partial(function, shared))
    remaining = iter(tasks)
    in_flight: dict[Future, Any] = {}
    try:
        route.open()
        while True:
            room = max(_TASKS_PER_WORKER * count_workers(executor) - len(in_flight), 0)
            for task in islice(remaining, room):
                in_flight[route.submit(task)] = task
            if not in_flight:
                return
            # The timeout lets Ctrl-C through on Windows, and notices a cluster that has grown.
            done, _ = wait(in_flight, timeout=0.5, return_when=FIRST_COMPLETED)
            for future in done:
                task = in_flight.pop(future)
                result = future.result()
                if isinstance(result, _Needs):
                    in_flight[route.submit(task, result)] = task
                else:
                    yield task, result
    finally:
        for future in in_flight:
            future.cancel()
        route.close()


def _is_dask_client(executor: Any) -> bool:
    # Whoever holds a client has imported Dask already; nobody else should pay for that.
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)


class _Needs(Enum):
    """A pool worker's answer when it does not hold the job yet."""

    FILE = 1
    BYTES = 2


class _PoolRoute:
    """Delivery to a `concurrent.futures` executor, which cannot address single workers.

    Threads find the job in this process. Other processes read it once from a temporary file.
    A worker that cannot see the file, being on another machine, is sent the bytes when it asks.
    """

    def __init__(self, executor: Executor, job: _Job) -> None:
        self._executor = executor
        self._job = job
        self._name = uuid.uuid4().hex
        self._file: Path | None = None

    def open(self) -> None:
        _jobs_started[os.getpid(), self._name] = self._job

    def submit(self, task: Any, needs: _Needs | None = None) -> Future:
        source: Path | bytes | None = self._file
        if needs is not None:
            file = self._file or self._write_file()
            source = file.read_bytes() if needs is _Needs.BYTES else file
        return self._executor.submit(_run_in_pool, self._name, source, task)

    def close(self) -> None:
        del _jobs_started[os.getpid(), self._name]
        if self._file is not None:
            with suppress(OSError):
                self._file.unlink()

    def _write_file(self) -> Path:
        with tempfile.NamedTemporaryFile(prefix="fastpursuit-", delete=False) as stream:
            self._file = Path(stream.name)
            try:
                pickle.dump(self._job, stream, pickle.HIGHEST_PROTOCOL)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise TypeError(
                    f"executor={self._executor!r} runs in other processes, and the work cannot "
                    f"be pickled ({error}); define solvers and operators at the top level of a "
                    "module, or use a ThreadPoolExecutor"
                ) from error
        return self._file


def _run_in_pool(name: str, source: Path | bytes | None, task: Any) -> Any:
    job = _jobs_started.get((os.getpid(), name)) or _receive(name, source)
    return job if isinstance(job, _Needs) else job(task)


def _receive(name: str, source: Path | bytes | None) -> _Job | _Needs:
    if source is None:
        return _Needs.FILE
    with _receiving.setdefault(os.getpid(), threading.Lock()):
        if name not in _jobs_received:
            if isinstance(source, Path):
                try:
                    source = source.read_bytes()
                except OSError:
                    return _Needs.BYTES
            _jobs_received[name] = pickle.loads(source)
            for old in list(_jobs_received)[:-_JOBS_KEPT_BY_A_WORKER]:
                del _jobs_received[old]
        return _jobs_received[name]


class _DaskRoute:
    """Delivery to a Dask cluster, as a worker plugin.

    Scattered data dies with the workers that hold it. A plugin is kept by the scheduler, which
    hands it to every worker that joins or restarts.
    """

    def __init__(self, client: Any, job: _Job) -> None:
        self._client = client
        self._job = job
        self._name = f"fastpursuit-{uuid.uuid4().hex}"
        self._executor = client.get_executor(pure=False)

    def open(self) -> None:
        distributed = import_extra("distributed", "dask")

        class JobHolder(distributed.WorkerPlugin):  # type: ignore[name-defined]
            def __init__(self, job: _Job) -> None:
                self.job = job

        for attempts_left in reversed(range(_BROADCAST_ATTEMPTS)):
            try:
                self._client.register_plugin(JobHolder(self._job), name=self._name)
                return
            except OSError:  # A worker died during the broadcast.
                if not attempts_left:
                    raise

    def submit(self, task: Any, needs: _Needs | None = None) -> Future:
        # Inside a partial, Dask does not search the task for graph keys and nested calls.
        return self._executor.submit(partial(_run_on_dask, self._name, task))

    def close(self) -> None:
        # Failing to tidy a cluster that is gone must not hide the results or the real error.
        with suppress(Exception):
            self._client.unregister_worker_plugin(self._name)


def _run_on_dask(name: str, task: Any) -> Any:
    return import_extra("distributed", "dask").get_worker().plugins[name].job(task)
