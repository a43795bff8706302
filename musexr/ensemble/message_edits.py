"""The edits of a MESSAGEix scenario's parameters, whose rows are selected by their columns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from musexr.ensemble.edits import Edit, matching
from musexr.inputs.findings import BadCell, did_you_mean, listed, quoted
from musexr.inputs.schema.kinds import NUMBER, Kind
from musexr.message.defaults import labels_of
from musexr.message.schema import DECLARED, PARAMETERS, Tables, set_of
from musexr.results.message import stacked, table_in

_MOST_NEW_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class ParameterEdit(Edit):
    """An edit of a parameter's rows. Setting a value at a label of every column adds the rows that are missing."""

    #: The labels that are selected in some of the columns
    selected: Mapping[str, list[Any]]
    #: The selections as they were written, each of which has to find a row
    where: Mapping[str, Any]

    @property
    def kind(self) -> Kind:
        return NUMBER

    @property
    def adds_rows(self) -> bool:
        return not self.scales and len(self.selected) == len(PARAMETERS[self.target])

    def applied(self, model: xr.Dataset, value: Any) -> xr.Dataset:
        rows, columns = self._rows(model), list(PARAMETERS[self.target])
        if self.adds_rows:
            index = {column: rows.schema[column] for column in columns}
            new = pl.DataFrame(list(product(*(self.selected[column] for column in columns))), index, orient="row")
            unit = rows["unit"][0] if rows["unit"].n_unique() == 1 else ""
            new = new.join(rows, on=columns, how="anti", maintain_order="left")
            rows = pl.concat([rows, new.with_columns(value=math.nan, unit=pl.lit(unit))])
        values, chosen = rows["value"].to_numpy(writable=True), self._chosen(rows)
        values[chosen] = self._edited(values[chosen], value)
        table = stacked([(self.target, f"MESSAGEix parameter {self.target}", rows.with_columns(value=values))])
        return model.drop_dims(f"{self.target}_row", errors="ignore").assign(table.variables).set_coords(table.coords)

    def selected_values(self, model: xr.Dataset) -> np.ndarray:
        rows = self._rows(model)
        return rows["value"].to_numpy()[self._chosen(rows)]

    def check_effect(self, model: xr.Dataset) -> None:
        rows = self._rows(model)
        rows = rows.filter(self._chosen(rows))
        unnamed = [column for column in PARAMETERS[self.target] if column not in self.selected]
        hint = "To add rows, set a value" + (f", and select by {listed(unnamed)} too." if unnamed else ".")
        if not self.adds_rows and rows.is_empty():
            raise BadCell(f"{self.target} has no row{' that is selected' * bool(self.where)}.", hint)
        for column, wanted in () if self.adds_rows else self.where.items():
            try:
                matching(column, rows[column].unique().to_list(), wanted)
            except BadCell as bad:
                raise BadCell(f"among the selected rows of {self.target}, {bad.cause}", hint) from None
        super().check_effect(model)

    def _rows(self, model: xr.Dataset) -> pl.DataFrame:
        types = DECLARED[self.target].types
        rows = table_in(model, self.target) if self.target in model else pl.DataFrame(schema=types)
        rows = rows if "unit" in rows.columns else rows.with_columns(unit=pl.lit(""))
        return rows.select(pl.col(column).cast(kind) for column, kind in types.items())

    def _chosen(self, rows: pl.DataFrame) -> np.ndarray:
        chosen = np.ones(len(rows), dtype=bool)
        for column, labels in self.selected.items():
            chosen &= rows[column].is_in(labels).to_numpy()
        return chosen


def parameter_edit(tables: Tables, target: object, where: dict[str, Any], *, scales: bool) -> Edit:
    """Check an edit against a scenario's tables, and raise ``BadCell`` if it names what the scenario lacks."""
    if not isinstance(target, str) or target not in PARAMETERS:
        hint = did_you_mean(str(target), list(PARAMETERS))
        raise BadCell(f"no parameter that MESSAGEix's equations read is called {quoted(target)}.", hint)
    selected = {}
    for column, wanted in where.items():
        if column not in PARAMETERS[target]:
            hint = f"Its columns are {', '.join(PARAMETERS[target])}."
            raise BadCell(f"{target} cannot be selected by {quoted(column)}.", hint)
        labels = labels_of(tables, set_of(column))
        selected[column] = [labels[place] for place in np.flatnonzero(matching(column, labels, wanted))]
        if not selected[column]:
            raise BadCell(f"the selection leaves no {column}.")
    edit = ParameterEdit(target, scales, selected, where)
    if edit.adds_rows and (count := math.prod(map(len, selected.values()))) > _MOST_NEW_ROWS:
        raise BadCell(f"the edit would set {count:,} rows. The limit is {_MOST_NEW_ROWS:,}.")
    return edit
