"""Running jobs on a dask cluster, a few at a time, so that neither jobs nor results pile up in memory."""

import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple, Self
from uuid import uuid4

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_client, get_worker

from musexr._version import __version__
from musexr.ensemble.member import Job, JobResult, failure, run_job
from musexr.ensemble.processes import run_in_child
from musexr.ensemble.scenario import Model

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_PATIENCE_SECONDS = 30
_MOST_STARTS = 3
_MOST_SUBMISSIONS = 10


class _BaseModel(WorkerPlugin):
    """The scheduler keeps this, and hands it to every worker, even to one that joins later."""

    def __init__(self, model: Model) -> None:
        self.pickled = pickle.dumps(model)


def _attempt(ensemble: str, job_id: str, job: bytes, version: str) -> JobResult:
    """Run a job on a worker. If a worker has died with it before, it runs in a child process, to spare this one."""
    if version != __version__:
        return JobResult(f"error: the worker has musexr {__version__}, and the ensemble was started with {version}.")
    worker, client, key = get_worker(), get_client(), [ensemble, job_id]
    starts = client.get_metadata(key, 0)
    if starts >= _MOST_STARTS:
        return JobResult(f"killed: its worker died each of the {starts} times that it was started.")
    client.set_metadata(key, starts + 1)
    base = worker.plugins[ensemble].pickled  # type: ignore[attr-defined]
    result = (run_in_child if starts else run_job)(base, pickle.loads(job), worker.local_directory)
    client.set_metadata(key, starts)  # The result may yet die with the worker, through no fault of this job.
    return result


class _Submitted(NamedTuple):
    name: str
    job_id: str
    job: bytes
    times: int


class JobQueue:
    """The jobs of one ensemble on a cluster. ``check`` is called while they run, and may raise to stop them."""

    def __init__(self, client: Client, model: Model, check: Callable[[], None]) -> None:
        self._client, self._model, self._check = client, model, check
        self._id = f"musexr-{uuid4().hex}"
        self._running: dict[Future, _Submitted] = {}
        self._done: SimpleQueue[Future] = SimpleQueue()
        self._threads, self._looked_at = 0, -_POLL_SECONDS
        self._warn_at = time.monotonic() + _PATIENCE_SECONDS

    def __enter__(self) -> Self:
        try:
            self._client.register_plugin(_BaseModel(self._model), name=self._id)
        except ImportError as error:
            raise ConnectionError(f"The scheduler and its workers need musexr installed: {error}.") from error
        return self

    def __exit__(self, *_: object) -> None:
        """Leave the cluster as it was found, if it is still there."""
        if self._client.status == "running":
            with suppress(OSError, ValueError, CancelledError):
                self._client.cancel(list(self._running))
                self._client.unregister_worker_plugin(self._id)
                self._client.set_metadata([self._id], None)

    def __len__(self) -> int:
        return len(self._running)

    @property
    def has_room(self) -> bool:
        """Each thread should have a job in hand and one waiting. Waiting jobs also make an adaptive cluster grow."""
        return len(self) < 2 * max(self._threads, 1)

    def submit(self, name: str, job: Job) -> None:
        """Queue a scenario's job."""
        self._send(_Submitted(name, uuid4().hex, pickle.dumps(job), 1))

    def collect(self) -> tuple[str, JobResult] | None:
        """Wait a moment for a job to end, and return its scenario's name and its result if one does."""
        self._check_cluster()
        try:
            future = self._done.get(timeout=_POLL_SECONDS)
        except Empty:
            return None
        submitted = self._running.pop(future)
        try:
            return submitted.name, future.result()
        except KilledWorker:
            # dask blames the jobs that were waiting on a worker as much as the one that was running.
            if submitted.times == _MOST_SUBMISSIONS:
                return submitted.name, JobResult("killed: every worker that it was sent to died.")
            self._send(submitted._replace(times=submitted.times + 1))
            return None
        except CancelledError as error:
            raise _lost() from error
        except Exception as error:
            return submitted.name, failure(error)
        finally:
            future.release()

    def _send(self, submitted: _Submitted) -> None:
        if self._client.status != "running":
            raise _lost()
        arguments = (self._id, submitted.job_id, submitted.job, __version__)
        future = self._client.submit(_attempt, *arguments, key=f"scenario-{uuid4().hex}")
        self._running[future] = submitted
        future.add_done_callback(self._done.put)

    def _check_cluster(self) -> None:
        """Count the cluster's threads, and raise an error if it is gone."""
        now = time.monotonic()
        if now < self._looked_at + _POLL_SECONDS:
            return
        self._check()
        if self._client.status != "running":
            raise _lost()
        try:
            self._threads, self._looked_at = sum(self._client.nthreads().values()), now
        except (OSError, CancelledError) as error:
            raise _lost() from error
        if self._threads:
            self._warn_at = now + _PATIENCE_SECONDS
        elif now > self._warn_at:
            logger.warning("The cluster has no workers. Waiting for one to join.")
            self._warn_at = float("inf")


def _lost() -> ConnectionError:
    return ConnectionError("The connection to the dask scheduler was lost.")
