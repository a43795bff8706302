"""A dask cluster on this computer: a scheduler on the loopback address, and worker processes that are kept alive."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from threading import Event
from typing import TYPE_CHECKING, Any

import psutil

from musexr.ensemble.processes import JOINED, LOOPBACK, start_worker

if TYPE_CHECKING:
    from distributed import Client

_MOST_FALSE_STARTS = 3
_TEND_SECONDS = 0.1
_SCHEDULER_CONFIG = {
    "distributed.scheduler.work-stealing-interval": "100ms",
    # The death of a process is seen at once, and a laptop that has slept has lost no worker.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    # The scheduler's histories would otherwise grow with the number of scenarios.
    "distributed.admin.low-level-log-length": 100,
    "distributed.admin.log-length": 100,
}


@contextmanager
def local_cluster(count: int) -> Iterator[tuple["Client", Callable[[], None]]]:
    """Give a client, and a function to call now and then, which raises the error if workers cannot be started."""
    with ExitStack() as stack:
        scratch = stack.enter_context(TemporaryDirectory(prefix="musexr-", ignore_cleanup_errors=True))
        workers = []
        for _ in range(count):
            workers.append(_Worker(scratch))
            stack.callback(workers[-1].stop)
        client = stack.enter_context(_scheduler())  # While the workers start
        # On a thread, since fetching an outcome that died with its worker waits for another worker.
        ended, thread = Event(), stack.enter_context(ThreadPoolExecutor(1, "musexr-workers"))
        stack.callback(ended.set)
        tending = thread.submit(_keep_alive, workers, client.scheduler.address, ended)
        yield client, lambda: tending.result() if tending.done() else None


@contextmanager
def _scheduler() -> Iterator[Any]:
    import dask  # Slow to import, and resuming a finished ensemble does without it
    from distributed import Client, LocalCluster

    with dask.config.set(_SCHEDULER_CONFIG):
        cluster = LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            protocol="tcp://",
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


def _keep_alive(workers: list["_Worker"], scheduler: str, ended: Event) -> None:
    while not ended.wait(_TEND_SECONDS):
        for worker in workers:
            worker.tend(scheduler)
    for worker in workers:
        worker.stop()


class _Worker:
    """A worker process and its successors."""

    def __init__(self, scratch: str) -> None:
        self._folder = Path(mkdtemp(dir=scratch))
        self._process, self._false_starts = start_worker(self._folder), 0

    def tend(self, scheduler: str) -> None:
        """Start again if need be, and tell a new process where its scheduler is."""
        if (status := self._process.poll()) is not None:
            self._false_starts = 0 if (self._folder / JOINED).exists() else self._false_starts + 1
            if self._false_starts == _MOST_FALSE_STARTS:
                raise ChildProcessError(f"A worker process could not start: it ended with status {status}.")
            self.stop()
            (self._folder / JOINED).unlink(missing_ok=True)
            self._process = start_worker(self._folder)
        if self._process.stdin and not self._process.stdin.closed:
            with suppress(OSError), self._process.stdin as pipe:
                pipe.write(scheduler.encode())

    def stop(self) -> None:
        """End the process, and any that it has started."""
        children = []
        if self._process.poll() is None:
            with suppress(psutil.Error):
                children = psutil.Process(self._process.pid).children(recursive=True)
        self._process.kill()
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        self._process.wait()
        if self._process.stdin:
            self._process.stdin.close()
