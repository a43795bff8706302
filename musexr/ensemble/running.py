"""``run_ensemble``: deciding which scenarios have to run, running them, and gathering their results."""

import copy
import json
import logging
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from numbers import Integral
from typing import TYPE_CHECKING

import xarray as xr

from musexr.ensemble.dataset import OK, JoinedSummaries, ScenarioRow
from musexr.ensemble.edits import Edits
from musexr.ensemble.fingerprint import digest_of, fingerprint
from musexr.ensemble.local import local_cluster
from musexr.ensemble.member import NOT_PORTABLE, UNCHANGED, Job, JobResult, changed, failure
from musexr.ensemble.message_summary import scenario_summary
from musexr.ensemble.opening import open_ensemble
from musexr.ensemble.packing import Difference, pickled
from musexr.ensemble.scenario import Change, Model, Scenario, as_dataset, check_solvers, checked_scenarios, run_options
from musexr.ensemble.store import FolderStore, MemberRecord, MemoryStore
from musexr.ensemble.study import read_scenarios
from musexr.ensemble.summary import model_summary
from musexr.errors import ModelError, Problem
from musexr.files import locked, user_path
from musexr.inputs import check_model, model_hash
from musexr.message.dataset import ScenarioHolder, is_scenario, scenario_hash, scenario_in
from musexr.message.releases import ReleaseRules
from musexr.solving.cores import cores

if TYPE_CHECKING:
    from distributed import Client

    from musexr.ensemble.cluster import JobQueue

logger = logging.getLogger(__name__)

Scenarios = Mapping[str, Model | Change | Scenario] | str | os.PathLike[str]


def run_ensemble(
    model: Model,
    scenarios: Scenarios,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    *,
    progress: bool = True,
) -> xr.Dataset:
    """Run scenarios of a model or of a MESSAGEix scenario, and return their results along a dimension ``scenario``.

    ``scenarios`` is the path of a TOML file, or maps each name to a model, a function from model to model, or a
    ``Scenario``. They run on ``workers`` local processes, by default one for each core, or on the cluster of a
    ``dask.distributed`` ``client``. A scenario that fails stops no other: ``status`` says why, and its numbers are NaN.

    With ``out``, that folder gets each scenario's full results, and the Dataset as ``ensemble.nc``. Scenarios that it
    holds already run again only if they have changed. ``progress`` shows a bar in a terminal or a notebook.

    Raises ``ModelError``, before anything runs, if the base model or the description of the scenarios is wrong, and
    ``FileExistsError`` if the folder holds something else or another run is writing to it.

    >>> model = musexr.read_model("examples/steel")
    >>> scenarios = {"base": model, "slump": lambda model: model.assign(demand=0.8 * model["demand"])}
    >>> ensemble = musexr.run_ensemble(model, scenarios, workers=1)
    >>> ensemble["status"].values.tolist(), ensemble["capacity"].dims
    (['ok', 'ok'], ('scenario', 'year', 'region', 'process'))
    """
    from tqdm import tqdm

    check_cluster(workers, client)
    ensemble = Ensemble(model, scenarios, is_local=client is None)
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    folder = None if out is None else user_path(out).absolute()
    with locked(folder) if folder else nullcontext():
        if folder:
            ensemble.store = FolderStore(folder)
        with tqdm(total=len(ensemble.scenarios), unit="scenario", disable=not (progress and watched)) as bar:
            ensemble.run(workers, client, bar.update)
        return ensemble.dataset(chunked=client is None)


def check_cluster(workers: object, client: object) -> None:
    """Raise ``ModelError`` unless the options describe one cluster."""
    if workers is not None and client is not None:
        problem = Problem("workers", "it counts local processes, and cannot go with a cluster of your own.")
    elif workers is not None and (isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 1):
        problem = Problem("workers", f"it must be a whole number, at least 1, not {workers!r}.")
    elif client is not None and (not hasattr(client, "register_plugin") or getattr(client, "asynchronous", False)):
        problem = Problem("client", "it must be a dask.distributed.Client, and not an asynchronous one.")
    else:
        return
    raise ModelError([problem], "the options")


class Ensemble:
    """Checked scenarios of a checked model, and the records of those that have ended."""

    def __init__(self, model: Model, scenarios: Scenarios, *, is_local: bool) -> None:
        """The solvers are checked only if the workers are local, since a cluster may have others."""
        self.model = (as_dataset(model) if is_scenario(model) else check_model(model)).compute()  # type: ignore[arg-type]
        self.model.set_close(None)
        #: What a scenario's function is given: a ``musexr.message.Scenario`` if the user gave one, else the Dataset
        self._base = model if isinstance(model, ScenarioHolder) else self.model
        if is_scenario(model):
            checked = scenario_in(self.model, ReleaseRules(), for_release=False)
            self._blank = scenario_summary(checked).assign_attrs(model_hash=scenario_hash(checked))
        else:
            self._blank = model_summary(self.model).assign_attrs(model_hash=model_hash(self.model))
        if isinstance(scenarios, str | os.PathLike):
            self.scenarios = read_scenarios(user_path(scenarios), self.model)
        else:
            self.scenarios = checked_scenarios(scenarios, self.model)
        if is_local:
            check_solvers(self.scenarios)
        self.store: MemoryStore | FolderStore = MemoryStore()
        self.records: dict[str, MemberRecord] = {}
        #: How many scenarios were found stored and unchanged
        self.reused = 0
        self._warned: set[str] = set()

    def run(self, workers: int | None, client: "Client | None", advance: Callable[[], object]) -> None:
        """Run what is missing or has changed, and call ``advance`` as each scenario ends.

        However this ends, even if the process is killed, ``ensemble.nc`` has no results of an earlier model.
        """
        waiting: deque[str] = deque()
        for name in self.scenarios:
            if self._is_current(name):
                self._end(name, JobResult(UNCHANGED))
                advance()
            else:
                waiting.append(name)
        if isinstance(self.store, FolderStore) and (not waiting or self.store.file.exists()):
            self._joined().write(self.store.file)
        if not waiting:
            return
        ended = len(self.records)
        try:
            with self._queue(min(workers or cores(), len(waiting)), client) as queue:
                for name, result in self._results(queue, waiting):
                    self._end(name, result)
                    advance()
        finally:
            if isinstance(self.store, FolderStore) and len(self.records) > ended:
                self._joined().write(self.store.file)

    def dataset(self, *, chunked: bool) -> xr.Dataset:
        """Return the results of an ensemble that has run."""
        if isinstance(self.store, FolderStore):
            return open_ensemble(self.store.file, chunked=chunked)
        return self._joined().in_memory()

    def _is_current(self, name: str) -> bool:
        """A user's function is left to the workers, where a crash does no harm. They compare fingerprints too."""
        scenario, stored = self.scenarios[name], self.store.stored(name)
        model = self.model if scenario.model is None else scenario.model
        if stored is None or not isinstance(model, Model | Edits):
            return False
        model = model(self.model) if isinstance(model, Edits) else as_dataset(model)
        return stored.fingerprint == fingerprint(model, digest_of(*run_options(scenario)))

    @contextmanager
    def _queue(self, workers: int, client: "Client | None") -> Iterator["JobQueue"]:
        with local_cluster(workers) if client is None else nullcontext((client, lambda: None)) as (client, check):
            from musexr.ensemble.cluster import JobQueue  # Resuming a finished ensemble does without dask.

            with JobQueue(client, self._base, check) as queue:
                yield queue

    def _results(self, queue: "JobQueue", waiting: deque[str]) -> Iterator[tuple[str, JobResult]]:
        made_here: set[str] = set()
        while waiting or len(queue):
            if waiting and queue.has_room:
                name = waiting.popleft()
                try:
                    job = self._job(name, here=name in made_here)
                except Exception as error:
                    yield name, failure(error)
                else:
                    queue.submit(name, job)
            elif ended := queue.collect():
                name, result = ended
                if result.status != NOT_PORTABLE:
                    yield ended
                elif name in made_here:
                    yield name, JobResult("error: the worker cannot unpickle the model. Give it the same packages.")
                else:
                    made_here.add(name)
                    waiting.appendleft(name)

    def _job(self, name: str, *, here: bool) -> Job:
        """A function that cannot be sent is called here, and the changes that it makes are sent instead."""
        scenario, stored = self.scenarios[name], self.store.stored(name)
        given, change = Edits(()) if scenario.model is None else scenario.model, None
        if not isinstance(given, Model):
            with suppress(Exception):
                change = None if here else pickled(given)
        if change is None:
            model = as_dataset(given) if isinstance(given, Model) else changed(copy.deepcopy(self._base), given)
            change = pickled(Difference.between(self.model, model))
        mode, options = run_options(scenario)
        digest = digest_of(mode, options)
        try:
            extra = pickled(options.pop("extra", None))
        except Exception as error:
            raise ModelError([Problem("extra", f"it cannot be sent to a worker: {error}.")]) from None
        known = stored.fingerprint if stored else ""
        return Job(change, mode, options, extra, digest, known, isinstance(self.store, FolderStore))

    def _end(self, name: str, result: JobResult) -> None:
        if result.status == UNCHANGED:
            record = self.store.stored(name) or MemberRecord(name)
            self.reused += 1
        else:
            self.store.keep(name, result)
            record = MemberRecord.of(name, result)
        self.records[name] = record
        shown, place = json.dumps(name, ensure_ascii=False), f"{len(self.records)} of {len(self.scenarios)}"
        if record.status != OK:
            logger.warning("Scenario %s (%s) has no results. %s", shown, place, record.status)
        elif result.status != UNCHANGED:
            logger.info("Scenario %s (%s) is done.", shown, place)
        if new := [warning for warning in result.warnings if warning not in self._warned]:
            self._warned.update(new)
            more = f" ({len(new) - 1} more in the ensemble's warnings.)" * (len(new) > 1)
            logger.warning("Scenario %s: %s%s", shown, new[0], more)

    def _joined(self) -> JoinedSummaries:
        rows = []
        for name, scenario in self.scenarios.items():
            record = self.records.get(name) or MemberRecord(name)
            folder = self.store.folder_name(name) if name in self.records else ""
            ending = (record.status, "\n".join(record.warnings), record.method, run_options(scenario)[0])
            rows.append(ScenarioRow(name, *ending, scenario.sample, scenario.grid, folder, scenario.values))
        return JoinedSummaries(
            self._blank, rows, lambda row: self.store.summary(row.scenario) if row.status == OK else nullcontext()
        )
