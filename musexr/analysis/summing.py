"""Annual totals by process, region and agent."""

from collections.abc import Sequence

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.asking import RequestError
from musexr.analysis.tidy import EnsembleTables, Results, ResultTables, tables_of
from musexr.analysis.tidy.tables import CAPACITY_UNITS, STRANDED_KINDS, dense

_GROUPS = ("process", "region", "agent")
_AMOUNT, _MONEY = "commodity unit per year", "currency per year"
_FLOWS = ("production", "consumption", "discharge", "charge", "net_production")
# Each total's own dimensions, its meaning and its units
_TOTALS = {
    "capacity": ((), "capacity in place, the mothballed part included", CAPACITY_UNITS),
    "built": ((), "capacity added since the milestone before", CAPACITY_UNITS),
    "retired": ((), "capacity closed since the milestone before", CAPACITY_UNITS),
    "production": (("commodity",), "production, with gross emissions and without stores' discharge", _AMOUNT),
    "consumption": (("commodity",), "consumption by processes, without stores' charging", _AMOUNT),
    "net_production": (("commodity",), "all that is given out less all that is taken in: net emissions", _AMOUNT),
    "discharge": (("commodity",), "what stores give out", _AMOUNT),
    "charge": (("commodity",), "what stores take in", _AMOUNT),
    "curtailment": (("commodity",), "output forgone, where availability varies by time slice", _AMOUNT),
    "cost": (("cost_type",), "undiscounted cost, without payments between assets", _MONEY),
    "stranded_cost": ((), "annuity still owed on capacity that was closed early", _MONEY),
    "revenue": ((), "outputs at their market prices", _MONEY),
    "capacity_factor": ((), "activity over that at full load all year", "1"),
    "levelised_cost": ((), "cost with levies and inputs, per unit of main output", "currency per commodity unit"),
}


def totals(results: Results, by: str | Sequence[str] = "process") -> xr.Dataset:
    """Add up each year's capacity, flows and costs, with the capacity factor, revenue and levelised cost.

    ``by`` is ``process``, ``region`` or ``agent``, or a list of any of them. ``results`` is a Dataset or its folder.
    What the results do not record is left out. An ensemble's totals keep its ``scenario`` dimension.

    The variables are ``capacity``, ``built``, ``retired``, ``production``, ``consumption``, ``net_production``,
    ``curtailment``, ``cost``, ``stranded_cost``, ``revenue``, ``capacity_factor`` and ``levelised_cost``. Stores are
    in ``discharge`` and ``charge``, not in production and consumption. Purchases come under the process ``(pools)``.

    >>> results = musexr.simulate(musexr.read_model("examples/town"))
    >>> musexr.totals(results, by="region")["net_production"].sel(commodity="co2").dims
    ('year', 'region')
    """
    tables, by = tables_of(results), [by] if isinstance(by, str) else list(dict.fromkeys(by))
    if not set(by) <= set(_GROUPS):
        raise RequestError(f"Totals are by process, region or agent, and not by {min(set(by) - set(_GROUPS))}.")
    labels: dict[str, list] = {"year": tables.years, "region": tables.regions, "process": list(tables.products)}
    labels["commodity"] = list(tables.units)
    lacking, dims = set(tables.lacking), ["year", *by]
    if isinstance(tables, EnsembleTables):
        if "agent" in by:
            raise RequestError("An ensemble does not record its agents. Open one scenario's folder instead.")
        lacking |= set(_FLOWS if "process" in by else ())
        labels["scenario"], dims = tables.solved, ["scenario", *dims]
    if not tables["flows"]["charge"].sum():
        lacking |= {"discharge", "charge"}
    sources = {name: table for name, table in _sources(tables, dims).items() if name not in lacking}
    for name, table in sources.items():
        for dim in (*by, *_TOTALS[name][0]):
            labels[dim] = list(dict.fromkeys([*labels.get(dim, []), *table[dim].unique(maintain_order=True)]))

    variables = {}
    for name, (own_dims, meaning, units) in _TOTALS.items():
        if name in sources:
            over = {dim: labels[dim] for dim in (*dims, *own_dims)}
            values = dense(sources[name], name, over)
            if name in ("capacity_factor", "levelised_cost"):
                values[dense(sources[name].with_columns(rows=1.0), "rows", over) == 0] = np.nan
            variables[name] = xr.DataArray(values, over, list(over), attrs={"long_name": meaning, "units": units})
    return xr.Dataset(variables)


def _sources(tables: ResultTables, dims: Sequence[str]) -> dict[str, pl.DataFrame]:
    """Return, for each total, a table with a column of that name."""
    net = pl.col("production") + pl.col("discharge") - pl.col("consumption") - pl.col("charge")
    is_stranded = pl.col("cost_type").is_in(STRANDED_KINDS)
    stock, operation, costs = tables["stock"], tables["operation"], tables["costs"].filter(~is_stranded)
    # A ratio means nothing over processes with different products, whose units differ.
    parts = pl.concat([stock, operation, costs.filter(pl.col("cost_type") != "pools")], how="diagonal")
    sums = parts.group_by(dims, maintain_order=True).agg(
        pl.col("capacity", "full_load", "cost", "input_cost", "output").sum(),
        products=tables.product.filter(pl.any_horizontal(pl.col("capacity", "output") > 0)).n_unique(),
    )
    sums = sums.filter(products=1).with_columns(
        capacity_factor=pl.col("full_load") / pl.col("capacity"),
        levelised_cost=(pl.col("cost") + pl.col("input_cost")) / pl.col("output"),
    )
    return {
        **dict.fromkeys(("capacity", "built", "retired"), stock),
        **dict.fromkeys((*_FLOWS, "curtailment"), tables["flows"].with_columns(net_production=net)),
        "cost": costs,
        "stranded_cost": tables["costs"].filter(is_stranded).rename({"cost": "stranded_cost"}),
        "revenue": operation,
        "capacity_factor": sums.filter(pl.col("capacity") > 0),
        "levelised_cost": sums.filter(pl.col("output") > 0),
    }
