"""``run_ensemble``: deciding what has to run, running it, and gathering the members."""

import json
import logging
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from musexr.ensemble.dataset import OK, Row, Summaries, joined, open_ensemble, write_ensemble
from musexr.ensemble.edits import Edits
from musexr.ensemble.local import local_cluster
from musexr.ensemble.member import NOT_PORTABLE, UNCHANGED, Job, Outcome, changed, failure
from musexr.ensemble.packing import Difference, pickled
from musexr.ensemble.scenario import Change, Scenario, checked_scenarios, fingerprint, plan_options
from musexr.ensemble.store import Folder, Memory, Record
from musexr.ensemble.study import read_scenarios
from musexr.errors import ModelError, Problem
from musexr.inputs import check_model
from musexr.solving.cores import cores

if TYPE_CHECKING:
    from distributed import Client

    from musexr.ensemble.cluster import Runner

logger = logging.getLogger(__name__)

Scenarios = Mapping[str, xr.Dataset | Change | Scenario] | str | os.PathLike[str]


def run_ensemble(
    model: xr.Dataset,
    scenarios: Scenarios,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    *,
    progress: bool = True,
) -> xr.Dataset:
    """Run scenarios of a model on dask, and return their results along a ``scenario`` dimension.

    ``scenarios`` is the path of a TOML file, or maps each name to a model, a function from model to model, or a
    ``Scenario``. They run on ``workers`` local processes, by default one for each core, or on the cluster of a
    ``dask.distributed`` ``client``. A scenario that fails costs no other: ``status`` says why, and its numbers are NaN.

    With ``out``, that folder gets each scenario's full results and ``ensemble.nc``, which is returned lazily. Scenarios
    that it holds already are run again only if they have changed. ``progress`` shows a bar in a terminal or a notebook.

    Raises ``ModelError``, before anything runs, if the base model or the description of the scenarios is wrong.
    """
    from tqdm import tqdm

    check_cluster(workers, client)
    ensemble = Ensemble(check_model(model), scenarios, out)
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    with tqdm(total=len(ensemble.scenarios), unit="scenario", disable=not (progress and watched)) as bar:
        ensemble.run(workers, client, bar.update)
    # dask would have the workers of the user's cluster read the file, and they may not see this disk.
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

    def __init__(self, model: xr.Dataset, scenarios: Scenarios, out: str | os.PathLike[str] | None) -> None:
        self.model = model.compute()
        self.model.set_close(None)
        if isinstance(scenarios, str | os.PathLike):
            self.scenarios = read_scenarios(Path(scenarios), self.model)
        else:
            self.scenarios = checked_scenarios(scenarios)
        self.store = Memory() if out is None else Folder(Path(out).absolute())
        self.records: dict[str, Record] = {}
        #: How many scenarios were found stored and unchanged
        self.reused = 0
        self._warned: set[str] = set()

    def run(self, workers: int | None, client: "Client | None", advance: Callable[[], object]) -> None:
        """Run what is missing or has changed, and call ``advance`` as each scenario ends.

        Even if this is cut short, ``ensemble.nc`` holds the scenarios that have finished.
        """
        waiting: deque[str] = deque()
        for name in self.scenarios:
            if self._is_current(name):
                self._end(name, Outcome(UNCHANGED))
                advance()
            else:
                waiting.append(name)
        try:
            if waiting:
                with self._runner(min(workers or cores(), len(waiting)), client) as runner:
                    for name, outcome in self._outcomes(runner, waiting):
                        self._end(name, outcome)
                        advance()
        finally:
            changed_or_whole = len(self.records) > self.reused or len(self.records) == len(self.scenarios)
            if isinstance(self.store, Folder) and changed_or_whole:
                write_ensemble(self.model, self._rows(), self._summaries(), self.store.file)

    def dataset(self, *, chunked: bool) -> xr.Dataset:
        """Return the results of an ensemble that has run."""
        if isinstance(self.store, Folder):
            return open_ensemble(self.store.file, chunked=chunked)
        return joined(self.model, self._rows(), self._summaries())

    def _is_current(self, name: str) -> bool:
        """A user's function is left to the workers, where it can do no harm. They compare the fingerprints too."""
        scenario, stored = self.scenarios[name], self.store.stored(name)
        model = self.model if scenario.model is None else scenario.model
        if stored is None or not isinstance(model, xr.Dataset | Edits):
            return False
        model = model(self.model) if isinstance(model, Edits) else model
        return stored.fingerprint == fingerprint(model, plan_options(scenario), scenario.strict)

    @contextmanager
    def _runner(self, workers: int, client: "Client | None") -> Iterator["Runner"]:
        with local_cluster(workers) if client is None else nullcontext((client, lambda: None)) as (client, check):
            from musexr.ensemble.cluster import Runner  # Resuming a finished ensemble does without dask.

            with Runner(client, self.model, check) as runner:
                yield runner

    def _outcomes(self, runner: "Runner", waiting: deque[str]) -> Iterator[tuple[str, Outcome]]:
        made_here: set[str] = set()
        while waiting or len(runner):
            if waiting and runner.has_room:
                name = waiting.popleft()
                try:
                    job = self._job(name, here=name in made_here)
                except Exception as error:
                    yield name, failure(error)
                else:
                    runner.submit(name, job)
            elif ended := runner.collect():
                name, outcome = ended
                if outcome.status != NOT_PORTABLE:
                    yield ended
                elif name in made_here:
                    yield name, Outcome("error: the worker cannot unpickle the model. Give it the same packages.")
                else:
                    made_here.add(name)
                    waiting.appendleft(name)

    def _job(self, name: str, *, here: bool) -> Job:
        """A function that cannot travel is called here, and the changes that it makes are sent instead."""
        scenario, stored = self.scenarios[name], self.store.stored(name)
        given, change = Edits(()) if scenario.model is None else scenario.model, None
        if not isinstance(given, xr.Dataset):
            with suppress(Exception):
                change = None if here else pickled(given)
        if change is None:
            model = given if isinstance(given, xr.Dataset) else changed(self.model.copy(deep=True), given)
            change = pickled(Difference.between(self.model, model))
        known = stored.fingerprint if stored else ""
        return Job(change, plan_options(scenario), scenario.strict, known, isinstance(self.store, Folder))

    def _end(self, name: str, outcome: Outcome) -> None:
        if outcome.status == UNCHANGED:
            record = self.store.stored(name) or Record(name)
            self.reused += 1
        else:
            self.store.keep(name, outcome)
            record = Record.of(name, outcome)
        self.records[name] = record
        shown, place = json.dumps(name, ensure_ascii=False), f"{len(self.records)} of {len(self.scenarios)}"
        if record.status != OK:
            logger.warning("Scenario %s (%s) has no results. %s", shown, place, record.status)
        elif outcome.status != UNCHANGED:
            logger.info("Scenario %s (%s) is done.", shown, place)
        if new := [warning for warning in outcome.warnings if warning not in self._warned]:
            self._warned.update(new)
            more = f" ({len(new) - 1} more in the ensemble's warnings.)" * (len(new) > 1)
            logger.warning("Scenario %s: %s%s", shown, new[0], more)

    def _rows(self) -> list[Row]:
        rows = []
        for name, scenario in self.scenarios.items():
            record = self.records.get(name) or Record(name)
            mode = "simulation" if plan_options(scenario) is None else "plan"
            told = (record.status, "\n".join(record.warnings), record.method, mode)
            rows.append(Row(name, *told, scenario.sample, self.store.folder_name(name), scenario.values))
        return rows

    def _summaries(self) -> Summaries:
        names = [name if name in self.records and self.records[name].status == OK else "" for name in self.scenarios]
        return lambda position: self.store.summary(names[position]) if names[position] else nullcontext()
