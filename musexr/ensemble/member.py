"""Running one scenario of an ensemble, on a worker. Whatever goes wrong comes back as its status."""

import logging
import pickle
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from musexr.ensemble.dataset import OK
from musexr.ensemble.fingerprint import fingerprint
from musexr.ensemble.message_summary import plan_summary
from musexr.ensemble.scenario import Change, Model, as_dataset, kind_faults
from musexr.ensemble.summary import packed, results_summary
from musexr.errors import InfeasibleError, ModelError, Problem
from musexr.message.dataset import is_scenario
from musexr.results.writing import write_years
from musexr.solving.cores import limited_cores

SUMMARY = "summary.npz"
#: Not failures: the stored results still hold, and the worker lacks something that the scenario's function needs.
UNCHANGED, NOT_PORTABLE = "unchanged", "not portable"


@dataclass(frozen=True)
class Job:
    """What a worker needs to run a scenario, besides the base model."""

    #: The pickled function that makes the scenario's model from the base model
    change: bytes
    #: ``simulation`` or ``plan``, with the arguments for that call. ``extra`` is pickled apart, as it may not load.
    mode: str
    options: dict[str, Any]
    extra: bytes
    options_digest: str
    #: The fingerprint of the results that are stored already
    stored: str
    wants_files: bool


@dataclass
class JobResult:
    """What a job sends back. The files travel as bytes, so workers need no shared disk."""

    status: str
    #: Empty if another try could end otherwise
    fingerprint: str = ""
    method: str = ""
    warnings: list[str] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)


def run_job(base: bytes, job: Job, scratch: str) -> JobResult:
    """Run a job on its own copy of the pickled base model."""
    try:
        change = pickle.loads(job.change)
    except Exception:
        return JobResult(NOT_PORTABLE)
    with _warnings() as warnings, limited_cores(1):
        try:
            result = _run(changed(pickle.loads(base), change), job, scratch)
        except (Exception, SystemExit) as error:
            result = failure(error)
    result.warnings = warnings
    return result


def changed(base: Model, change: Change) -> xr.Dataset:
    """Call a user's function, and raise ``ModelError`` unless it returns a model of the same kind."""
    is_message = is_scenario(base)
    result: object = change(base)
    if not isinstance(result, Model):
        cause = f"it returned {'None' if result is None else type(result).__name__}, not a model."
        hint = "End it with: return " + ("builder.build()" if hasattr(result, "build") else "model")
        raise ModelError([Problem("the function", cause, hint=hint)], "the scenario")
    for cause in kind_faults(result, is_message=is_message):
        raise ModelError([Problem("the function", cause)], "the scenario")
    return as_dataset(result).compute(scheduler="synchronous")


def failure(error: BaseException) -> JobResult:
    """Put an error on one line. An unforeseen one names the innermost line outside the installed packages."""
    if isinstance(error, ModelError):
        return JobResult(_line(f"invalid: {' '.join(map(str, error.problems))}"))
    if isinstance(error, InfeasibleError):
        return JobResult(_line(f"infeasible: {error}"))
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "-packages" not in frame.filename and frame.filename != __file__]
    place = "".join(f" (in {frame.name}, line {frame.lineno})" for frame in (own or frames)[-1:])
    return JobResult(_line(f"error: {type(error).__name__}: {error}{place}"))


def _run(model: xr.Dataset, job: Job, scratch: str) -> JobResult:
    digest = fingerprint(model, job.options_digest)
    if digest == job.stored:
        return JobResult(UNCHANGED)
    from musexr import plan, simulate  # Only a process that solves pays for importing linopy.

    result, results = JobResult(OK), None
    try:
        results = (plan if job.mode == "plan" else simulate)(model, extra=pickle.loads(job.extra), **job.options)
    except (ModelError, InfeasibleError) as error:
        result, results = failure(error), getattr(error, "results", None)
    result.fingerprint = digest
    result.method = _line(str((model if results is None else results).attrs.get("method", "")))
    if results is not None and job.wants_files:
        with TemporaryDirectory(dir=scratch) as folder:
            write_years(results, Path(folder))
            result.files = {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
    if results is not None and result.status == OK:
        result.files[SUMMARY] = packed((plan_summary if is_scenario(model) else results_summary)(results))
    return result


def _line(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in " ".join(text.split()))


class _ThreadWarnings(logging.Handler):
    """Keeps the warnings of one thread, since a worker may run several members at once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.thread = threading.get_ident()
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self.thread:
            self.messages.append(_line(record.getMessage()))


@contextmanager
def _warnings() -> Iterator[list[str]]:
    package, collector = logging.getLogger("musexr"), _ThreadWarnings()
    package.addHandler(collector)
    try:
        yield collector.messages
    finally:
        package.removeHandler(collector)
