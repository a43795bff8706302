"""The summary of a MESSAGEix plan: its main variables as arrays, over MESSAGEix's own sets."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.tidy.tables import by_direction, dense
from musexr.ensemble.summary import user_duals
from musexr.message.data import ScenarioData
from musexr.message.outputs import VARIABLES
from musexr.results.message import table_in, table_names


class _Total(NamedTuple):
    """A number of a table of the results, added up over all its columns but ``dims``."""

    table: str
    dims: tuple[str, ...]
    meaning: str = ""
    number: str = "value"


_TECHNOLOGY, _MARKET = ("year", "node", "technology"), ("year", "node", "commodity", "level", "time")
_EMISSION = ("year", "node", "emission")
_TOTALS = {
    **{name: _Total(name, _TECHNOLOGY) for name in ("CAP", "CAP_NEW", "ACT")},
    "EXT": _Total("EXT", ("year", "node", "commodity")),
    "EMISS": _Total("EMISS", (*_EMISSION, "type_tec")),
    "COST_NODAL": _Total("COST_NODAL", ("year", "node")),
    **{name: _Total(name, _MARKET) for name in ("DEMAND", "PRICE_COMMODITY")},
    "PRICE_EMISSION": _Total("PRICE_EMISSION", ("year", "node", "type_emission", "type_tec")),
    "production": _Total("commodity_flow", _MARKET, "supply per year", "production"),
    "consumption": _Total("commodity_flow", _MARKET, "use per year, without demand", "consumption"),
    "gross_emission": _Total("technology_emission", _EMISSION, "emitted by the node's technologies", "production"),
    "emission_removal": _Total("technology_emission", _EMISSION, "removed by the node's technologies", "consumption"),
    "cost": _Total("cost", ("year", "node", "cost_type"), "cost per year, undiscounted"),
}
#: The units of the numbers, each with the tables that give it and the dimensions along which it differs
_UNITS = {
    "capacity_units": (("CAP",), ("technology",)),
    "commodity_units": (("commodity_flow", "DEMAND"), ("commodity", "level")),
    "price_units": (("PRICE_COMMODITY",), ("commodity", "level")),
    "emission_units": (("technology_emission",), ("emission",)),
}
_WHOLE = {"OBJ": (), "df_period": ("year",), "duration_period": ("year",)}
_DIMS = tuple(dict.fromkeys(dim for total in _TOTALS.values() for dim in total.dims))


def scenario_summary(scenario: ScenarioData) -> xr.Dataset:
    """Return the summary of a scenario that has not been solved: its periods, and NaN for every number."""
    labels: dict[str, list[Any]] = {dim: [] for dim in _DIMS} | {"year": scenario.years}
    shapes = _WHOLE | {name: total.dims for name, total in _TOTALS.items()}
    arrays = {name: (dims, np.full([len(labels[dim]) for dim in dims], np.nan)) for name, dims in shapes.items()}
    return xr.Dataset(arrays, labels)


def plan_summary(results: xr.Dataset) -> xr.Dataset:
    """Summarise a plan, on the labels that it uses. Where it has no row, an amount is 0 and a price is NaN."""
    tables = {name: _table(results, name) for name in {total.table for total in _TOTALS.values()}}
    duals = user_duals(results)
    labels = {dim: results[dim].values.tolist() for dim in ("year", "time")}
    for dim in set(_DIMS) - set(labels):
        used = [tables[total.table][dim].unique().to_list() for total in _TOTALS.values() if dim in total.dims]
        used += [dual[dim].values.tolist() for dual in duals.values() if dim in dual.dims]
        labels[dim] = sorted(set().union(*used), key=str)

    summary = xr.Dataset({name: results[name] for name in _WHOLE}, labels, {"currency": results.attrs["currency"]})
    for name, total in _TOTALS.items():
        table, own = tables[total.table], {dim: labels[dim] for dim in total.dims}
        values = dense(table, total.number, own)
        if name == "PRICE_COMMODITY":
            values[dense(table.with_columns(rows=1), "rows", own) == 0] = np.nan
        units = results[total.table].attrs["units"] if total.table in results else ""
        attrs = {"long_name": total.meaning or VARIABLES[name][0], "units": "various" if "see " in units else units}
        summary[name] = total.dims, values, attrs
    for name, (sources, dims) in _UNITS.items():
        rows = pl.concat(tables[source].select(*dims, "unit") for source in sources)
        units = np.full([len(labels[dim]) for dim in dims], None)
        for *key, unit in rows.group_by(dims).agg(pl.col("unit").max()).iter_rows():
            units[tuple(labels[dim].index(label) for dim, label in zip(dims, key, strict=True))] = unit
        summary.coords[name] = dims, units, {"long_name": name.replace("_", " "), "units": ""}
    return summary.assign_coords(duration_time=results["duration_time"]).assign(duals)


def _table(results: xr.Dataset, name: str) -> pl.DataFrame:
    """Return a table with its columns named after their sets, and its value split by direction."""
    columns = {"year": pl.Int64, "value": pl.Float64, **dict.fromkeys({*_DIMS, "unit"} - {"year"}, pl.String)}
    table = table_in(results, name) if name in table_names(results) else pl.DataFrame(schema=columns)
    period = next(column for column in ("year", "year_act", "year_vtg") if column in table.columns)
    node = "node" if "node" in table.columns else "node_loc"
    return table.with_columns(*by_direction(pl.col("value")), year=period, node=node)
