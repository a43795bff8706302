"""Running one member of an ensemble. Whatever goes wrong comes back as its status."""

import logging
import pickle
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

from musexr.ensemble.dataset import OK, summarise
from musexr.ensemble.scenario import Change, fingerprint
from musexr.errors import InfeasibleError, ModelError, Problem
from musexr.inputs import check_model
from musexr.results.dataset import split_years
from musexr.results.writing import ResultsWriter
from musexr.results.yearly import Labeller

SUMMARY = "summary.npz"
#: Not failures: the stored results still hold, and the worker lacks something that the scenario's function needs.
UNCHANGED, NOT_PORTABLE = "unchanged", "not portable"


@dataclass(frozen=True)
class Job:
    """A pickled function that makes the scenario from the base model, and what to do with it."""

    change: bytes
    plan: dict[str, Any] | None
    strict: bool
    #: The fingerprint of the results that are stored already
    stored: str
    wants_files: bool


@dataclass
class Outcome:
    """What a job sends back. The files travel as bytes, so workers need no shared disk."""

    status: str
    #: Empty if another try could end otherwise
    fingerprint: str = ""
    method: str = ""
    warnings: list[str] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)


def run_job(base: bytes, job: Job, scratch: str) -> Outcome:
    """Run a job on a copy of its own of the pickled base model."""
    try:
        change = pickle.loads(job.change)
    except Exception:
        return Outcome(NOT_PORTABLE)
    with _warnings() as warnings:
        try:
            outcome = _run(changed(pickle.loads(base), change), job, scratch)
        except (Exception, SystemExit) as error:
            outcome = failure(error)
    outcome.warnings = warnings
    return outcome


def changed(model: xr.Dataset, change: Change) -> xr.Dataset:
    """Call a user's function, and insist on a model."""
    result: object = change(model)
    if not isinstance(result, xr.Dataset):
        cause = f"it returned {'None' if result is None else type(result).__name__}, not a model."
        raise ModelError([Problem("the function", cause, hint="End it with: return model")], "the scenario")
    return result.compute(scheduler="synchronous")


def failure(error: BaseException) -> Outcome:
    """Put an error on one line. An unforeseen one names the innermost line outside the installed packages."""
    if isinstance(error, ModelError):
        return Outcome(_line(f"invalid: {' '.join(map(str, error.problems))}"))
    if isinstance(error, InfeasibleError):
        return Outcome(_line(f"infeasible: {error}"))
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "-packages" not in frame.filename and frame.filename != __file__]
    place = "".join(f" (in {frame.name}, line {frame.lineno})" for frame in (own or frames)[-1:])
    return Outcome(_line(f"error: {type(error).__name__}: {error}{place}"))


def _run(model: xr.Dataset, job: Job, scratch: str) -> Outcome:
    digest = fingerprint(model, job.plan, job.strict)
    if digest == job.stored:
        return Outcome(UNCHANGED)
    outcome, years = Outcome(OK), []
    try:
        model = check_model(model)
        for year in _simulated(model, job.strict) if job.plan is None else _planned(model, job.plan):
            years.append(year)
    except (ModelError, InfeasibleError) as error:
        outcome = failure(error)
    outcome.fingerprint, outcome.method = digest, _line(str(model.attrs.get("method", "")))
    if job.wants_files and years:
        with TemporaryDirectory(dir=scratch) as folder:
            with ResultsWriter(Path(folder), model["year"].values.tolist(), csv=False) as writer:
                for year in years:
                    writer.add(year)
            outcome.files = {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
    if outcome.status == OK:
        packed = BytesIO()
        np.savez_compressed(packed, allow_pickle=False, **summarise(years))
        outcome.files[SUMMARY] = packed.getvalue()
    return outcome


def _simulated(model: xr.Dataset, strict: bool) -> Iterator[xr.Dataset]:
    from musexr.simulation import simulate_years  # Only a process that solves pays for importing linopy.

    labeller = Labeller(model, "simulation")
    return (labeller.dataset(outcome) for outcome, _ in simulate_years(model, strict=strict, threads=1))


def _planned(model: xr.Dataset, options: dict[str, Any]) -> Iterator[xr.Dataset]:
    from musexr.planning.foresight import checked_foresight
    from musexr.planning.planner import plan_model

    foresight = checked_foresight(options.get("foresight"))
    try:
        results = plan_model(model, foresight, options.get("discount_rate"), options.get("emission_budget"))
    except InfeasibleError as error:
        if error.results is not None:
            yield from (year for _, year in split_years(error.results))
        raise
    yield from (year for _, year in split_years(results))


def _line(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in " ".join(text.split()))


class _Collector(logging.Handler):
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
    package, collector = logging.getLogger("musexr"), _Collector()
    package.addHandler(collector)
    try:
        yield collector.messages
    finally:
        package.removeHandler(collector)
