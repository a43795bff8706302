"""Worker processes and their entry points. They never import the user's script, so it needs no main guard."""

import logging
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from musexr.ensemble.member import Job, JobResult, run_job

#: The file that a local worker leaves in its folder once it has joined its scheduler
JOINED = "joined"
LOOPBACK = "127.0.0.1"

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "POLARS_MAX_THREADS",
)


def start_worker(folder: Path) -> "subprocess.Popen[bytes]":
    """Start a worker, which then waits for its scheduler's address on its input. Ctrl-C reaches only the parent."""
    command = _command("serve", folder)
    if sys.platform == "win32":
        own_group = subprocess.CREATE_NEW_PROCESS_GROUP
        return subprocess.Popen(command, stdin=subprocess.PIPE, env=_environment(), creationflags=own_group)
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=_environment(), process_group=0)


def serve(folder: Path) -> None:
    """Be a dask worker with one thread, for as long as the scheduler is there."""
    import asyncio

    import dask
    from distributed import Worker
    from distributed.utils import silence_logging_cmgr

    async def work(scheduler: str) -> None:
        places = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "local_directory": str(folder)}
        async with Worker(scheduler, nthreads=1, memory_limit=0, death_timeout=60, **places) as worker:  # type: ignore[arg-type]
            (folder / JOINED).touch()
            await worker.finished()
            os._exit(0)  # A solve that is under way would hold up the exit.

    if address := sys.stdin.read():
        with silence_logging_cmgr(logging.CRITICAL), dask.config.set({"distributed.worker.profile.enabled": False}):
            asyncio.run(work(address))


def run_in_child(base: bytes, job: Job, scratch: str) -> JobResult:
    """Run a job in a process of its own, whose death harms no worker."""
    with TemporaryDirectory(dir=scratch) as name:
        folder = Path(name)
        (folder / "job").write_bytes(pickle.dumps((base, job)))
        status = subprocess.call(_command("run_stored", folder), stdin=subprocess.DEVNULL, env=_environment())
        if not status and (folder / "result").exists():
            return pickle.loads((folder / "result").read_bytes())
    ending = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit status {status}"
    hint = " It may have run out of memory." * (status == -9)
    return JobResult(f"killed: its worker died, and a second try in a process of its own ended with {ending}.{hint}")


def run_stored(folder: Path) -> None:
    """Run the job that is in a folder, and leave its result there."""
    base, job = pickle.loads((folder / "job").read_bytes())
    (folder / "result").write_bytes(pickle.dumps(run_job(base, job, str(folder))))


def _command(function: str, folder: Path) -> list[str]:
    statements = (
        "import gc, pathlib, signal, sys",
        "signal.signal(signal.SIGINT, signal.SIG_IGN)",  # The parent decides what Ctrl-C stops.
        "gc.set_threshold(50_000)",  # Imports make many objects and little garbage, so collect less often.
        f"from {__name__} import {function}",
        f"{function}(pathlib.Path(sys.argv[1]))",
    )
    return [sys.executable, "-P", "-c", "; ".join(statements), str(folder)]


def _environment() -> dict[str, str]:
    """The child finds the modules that this process finds, and keeps to one core."""
    path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return os.environ | dict.fromkeys(_THREAD_LIMITS, "1") | {"PYTHONPATH": path}
