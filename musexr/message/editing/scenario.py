"""``Scenario``: its files, its clones and its solution."""

import copy
import logging
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self

import pandas as pd
import polars as pl
import xarray as xr

import musexr
from musexr.files import user_path
from musexr.inputs.files.overwriting import earlier_model
from musexr.inputs.findings import did_you_mean
from musexr.message.dataset import ScenarioHolder, is_scenario, tables_as_dataset, tables_in
from musexr.message.editing.frames import Filters, as_pandas, filtered, refusal
from musexr.message.editing.history import history_before
from musexr.message.editing.items import OBJECTIVE
from musexr.message.editing.structure import StructureMethods
from musexr.message.outputs import EQUATIONS, OUTPUTS, VARIABLES, message_table
from musexr.message.schema import ITEMS, Item
from musexr.message.workbook import MOST_ROWS, note_unread, other_items, read_workbook, write_items

logger = logging.getLogger(__name__)

# Options of message_ix's solve that say what GAMS prints, keeps or hands back. All of the solution is always here.
_GAMS_OUTPUT = ("quiet", "case", "var_list", "equ_list", "comment", "check_solution")


class Scenario(StructureMethods, ScenarioHolder):
    """A MESSAGEix scenario with the methods of ``message_ix.Scenario``, held in memory with no platform.

    It starts empty. ``model``, ``scenario`` and ``annotation`` only name and describe it. ``version`` and ``scheme``
    can only be ``"new"`` and ``"MESSAGE"``. It may be given to ``musexr.plan``, ``build``, ``write_model`` and
    ``run_ensemble`` in place of a scenario's Dataset. Bad input raises ``musexr.ModelError``.

    >>> from musexr.message import Scenario
    >>> base = Scenario()
    >>> base.read_excel("examples/islands/scenario.xlsx")
    >>> tight = base.clone()
    >>> tight.add_par("bound_emission", ["World", "GHG", "all", "cumulative"], 0.5, "MtCO2")
    >>> tight.solve()
    >>> round(float(tight.var("EMISS", {"node": "World"})["lvl"].mean()), 6)
    0.5
    """

    scheme = "MESSAGE"

    def __init__(
        self,
        model: str | None = None,
        scenario: str | None = None,
        version: str | None = None,
        annotation: str | None = None,
        scheme: str | None = None,
    ) -> None:
        if not all(name is None or isinstance(name, str) for name in (model, scenario)):
            hint = "Leave out the platform. For a Dataset, use Scenario.from_dataset."
            raise refusal("Scenario", "model", "the names of the model and the scenario must be text.", hint)
        if version not in (None, "new"):
            raise refusal("Scenario", "version", "there is no database to load it from.", "Call read_excel instead.")
        if scheme not in (None, self.scheme):
            raise refusal("Scenario", "scheme", f"only {self.scheme} is supported.")
        super().__init__()
        self.model, self.scenario, self.annotation, self.version = model, scenario, annotation, 1

    def __repr__(self) -> str:
        name = "/".join(filter(None, (self.model, self.scenario)))
        sizes = ", ".join(f"{len(self._store[each])} in {each}" for each in ("year", "node", "technology"))
        rows = sum(len(table) for item, table in self._store.tables.items() if self._store.items[item].is_parameter)
        state = "solved" if self.has_solution() else "not solved"
        return f"<Scenario {name}{': ' * bool(name)}{sizes}, {rows} values, {state}>"

    def clone(
        self,
        model: str | None = None,
        scenario: str | None = None,
        annotation: str | None = None,
        keep_solution: bool = True,
        shift_first_model_year: int | None = None,
    ) -> Self:
        """A copy that can be edited by itself, with any new names, and with the solution if ``keep_solution``.

        With ``shift_first_model_year``, the solution's earlier periods become the copy's history: they fill the
        ``historical_`` parameters, and what they extract is taken from ``resource_volume``.
        """
        other = copy.copy(self)
        other.model, other.scenario, other.annotation = model or self.model, scenario or self.scenario, annotation
        other._results = self._results.copy(deep=True) if keep_solution and self._results is not None else None
        if (year := shift_first_model_year) is not None:
            if year not in self.results["year"].values:
                raise refusal("clone", "shift_first_model_year", f"{year!r} is not a period of the solution.")
            other._edit(self._store.with_rows(history_before(year, self.results, self._store), "clone"))
            other.add_cat("year", "firstmodelyear", year, is_unique=True)
        return other

    # Files and Datasets

    def read_excel(
        self,
        path: str | os.PathLike[str],
        add_units: bool = False,
        init_items: bool = False,
        commit_steps: bool = False,
    ) -> None:
        """Add the items of a workbook, which may hold a whole scenario or only some rows to lay over this one.

        Units need no declaring, and unknown items are always kept, so the other arguments are not needed.
        """
        found = read_workbook(user_path(path))
        store = self._store.with_rows(found.tables, str(path), found.problems, whole=True)
        for item, table in other_items(found):
            earlier = store[item.name] if store.items.get(item.name) == item else table.clear()
            rows = pl.concat([earlier, table])
            rows = rows.unique(item.columns, keep="last", maintain_order=True) if item.columns else table
            store = store.declared([item]).with_tables({item.name: rows})
        self._edit(store)

    def to_excel(self, path: str | os.PathLike[str], *, filters: Filters = None, max_row: int | None = None) -> None:
        """Write the sets and parameters as message_ix does, in place of any earlier scenario in that file.

        ``filters`` applies to each parameter that has its columns. ``max_row`` is the most rows on one sheet.
        """
        place, store = user_path(path), self._store
        if place.suffix.casefold() != ".xlsx":
            raise refusal("to_excel", "path", f"{place.name} does not end in .xlsx.")
        if max_row is not None and (not isinstance(max_row, int) or max_row < 1):
            raise refusal("to_excel", "max_row", "it must be a whole number above 0.")
        columns = {column for item in store.items.values() if item.is_parameter for column in item.columns}
        if unknown := [column for column in filters or {} if column not in columns]:
            raise refusal("to_excel", "filters", f'no parameter has a column "{unknown[0]}".')
        items = {}
        for name, item in store.items.items():
            own = {column: labels for column, labels in (filters or {}).items() if column in item.columns}
            items[item] = filtered(store[name], own if item.is_parameter else None, item.columns, "to_excel")
        earlier_model(place, overwrite=True)
        write_items(place, items, min(max_row or MOST_ROWS, MOST_ROWS))

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The scenario in a Dataset from ``musexr.read_message`` or ``to_dataset``."""
        if not isinstance(dataset, xr.Dataset) or not is_scenario(dataset):
            raise refusal("from_dataset", "dataset", "this is not the Dataset of a MESSAGEix scenario.")
        scenario, (tables, problems) = cls(), tables_in(dataset)
        scenario._edit(scenario._store.with_rows(tables, "the scenario", problems, whole=True))
        return scenario

    def to_dataset(self) -> xr.Dataset:
        """The scenario as a Dataset, as from ``musexr.read_message``. It has only the items that equations read."""
        note_unread([item.name for item in self.unread_items()])
        return tables_as_dataset({name: self._store.tables[name] for name in ITEMS if name in self._store.tables})

    def unread_items(self) -> dict[Item, pl.DataFrame]:
        return {self._store.items[name]: table for name, table in self._store.tables.items() if name not in ITEMS}

    # Solving

    def solve(
        self,
        model: str = "MESSAGE",
        solve_options: Mapping[str, Any] | None = None,
        *,
        callback: Callable[..., object] | None = None,
        cb_kwargs: Mapping[str, Any] | None = None,
        gams_args: Sequence[str] = (),
        **options: Any,
    ) -> None:
        """Find the least-cost plan, with the ``options`` of ``musexr.plan``, and keep it for ``var`` and ``equ``.

        ``callback(scenario, **cb_kwargs)`` is called after each solve, which is repeated until it returns something
        true. ``gams_args`` may hold only ``--foresight=N``, and ``solve_options``, which are for CPLEX, get a warning.
        Raises ``musexr.InfeasibleError`` if there is no plan.
        """
        if model != "MESSAGE":
            raise refusal("solve", "model", f"{model!r} is not supported. Only MESSAGE is: MACRO is not included.")
        if solve_options:
            logger.warning("solve_options are for CPLEX under GAMS, and are not used. Give solver_options instead.")
        options = {name: option for name, option in options.items() if name not in _GAMS_OUTPUT}
        for argument in gams_args:
            if not (foresight := re.fullmatch(r"--foresight=(\d+)", argument)):
                raise refusal("solve", "gams_args", f"there is no GAMS to take {argument}.", "Give plan's options.")
            options["foresight"] = int(foresight[1])
        self.iteration = 0
        while True:
            self._results = None
            self._results = musexr.plan(self.to_dataset(), **options)
            self.iteration += 1
            done = True if callback is None else callback(self, **(cb_kwargs or {}))
            if done is None:
                raise refusal("solve", "callback", "it returned None.", "Return True to stop, or False to go on.")
            if done:
                return

    @property
    def results(self) -> xr.Dataset:
        """The solution as the Dataset that ``musexr.plan`` returns, for ``write_results`` or ``write_report``."""
        if self._results is None:
            raise refusal("the scenario", "results", "it is not solved, or was edited since.", "Call solve first.")
        return self._results

    def has_solution(self) -> bool:
        """Whether the scenario is solved, and has not been edited since."""
        return self._results is not None

    def remove_solution(self, first_model_year: int | None = None) -> None:
        """Forget the solution. An edit does so too."""
        self._results = None

    def var(self, name: str, filters: Filters = None) -> pd.DataFrame | dict[str, float]:
        """A variable's index columns, level ``lvl`` and reduced cost ``mrg``. ``OBJ`` is a dict of those two."""
        if name == "OBJ":
            return {"lvl": float(self.results["OBJ"]), "mrg": 0.0}
        return self._output(name, filters, f'var("{name}")', "variable", self.var_list())

    def equ(self, name: str, filters: Filters = None) -> pd.DataFrame | dict[str, float]:
        """An equation's index columns, level ``lvl`` and dual ``mrg``, which is in the discounted units of ``OBJ``."""
        if name == "OBJECTIVE" and self.results is not None:
            return {"lvl": 0.0, "mrg": 1.0}
        return self._output(name, filters, f'equ("{name}")', "equation", self.equ_list())

    def _output(self, name: str, filters: Filters, call: str, kind: str, names: list[str]) -> pd.DataFrame:
        if name not in names:
            raise refusal(call, "name", f'there is no {kind} "{name}".', did_you_mean(str(name), names))
        return as_pandas(filtered(message_table(self.results, name), filters, OUTPUTS[name][1], call))

    def var_list(self) -> list[str]:
        """The names that ``var`` takes."""
        return [OBJECTIVE[0], *VARIABLES]

    def equ_list(self) -> list[str]:
        """The names that ``equ`` takes."""
        return [OBJECTIVE[1], *EQUATIONS]

    def has_var(self, name: str) -> bool:
        """Whether ``var`` takes a name."""
        return name in self.var_list()

    def has_equ(self, name: str) -> bool:
        """Whether ``equ`` takes a name."""
        return name in self.equ_list()

    # There is no database, so these have nothing to do.

    def check_out(self, timeseries_only: bool = False) -> None:
        """Do nothing: a scenario can always be edited."""

    def commit(self, comment: str = "") -> None:
        """Do nothing: each edit takes effect at once."""

    def set_as_default(self) -> None:
        """Do nothing: a scenario has one version."""

    @contextmanager
    def transact(self, message: str = "", condition: bool = True, discard_on_error: bool = False) -> Iterator[Self]:
        """A block of edits. With ``discard_on_error``, an error in it undoes them all."""
        before = self._store, self._results
        try:
            yield self
        except BaseException:
            if discard_on_error:
                self._store, self._results = before
            raise
