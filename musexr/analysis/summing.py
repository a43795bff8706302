"""Annual totals by process, region and agent."""

from collections.abc import Sequence

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.asking import RequestError
from musexr.analysis.ledgers import EnsembleLedger, Results, ledger_of
from musexr.analysis.ledgers.ledger import CAPACITY_UNITS

_GROUPS = ("process", "region", "agent")
_AMOUNT = "commodity unit per year"
# Each total's table, its own dimensions, its meaning and its units
_TOTALS = {
    "capacity": ("stock", (), "capacity in place, the mothballed part included", CAPACITY_UNITS),
    "built": ("stock", (), "capacity added since the milestone before", CAPACITY_UNITS),
    "retired": ("stock", (), "capacity closed since the milestone before", CAPACITY_UNITS),
    "production": ("flows", ("commodity",), "production, emissions included", _AMOUNT),
    "consumption": ("flows", ("commodity",), "consumption by processes", _AMOUNT),
    "cost": ("costs", ("cost_type",), "undiscounted cost, without payments between assets", "currency per year"),
}


def totals(results: Results, by: str | Sequence[str] = "process") -> xr.Dataset:
    """Add up each year's ``capacity``, ``built``, ``retired``, ``production``, ``consumption`` and ``cost``.

    ``by`` is ``process``, ``region`` or ``agent``, or a list of any of them. ``results`` is a Dataset or its folder.
    An ensemble's totals keep its ``scenario`` dimension, and leave out what it does not record.
    """
    ledger, by = ledger_of(results), [by] if isinstance(by, str) else list(dict.fromkeys(by))
    if not set(by) <= set(_GROUPS):
        raise RequestError(f"Totals are by process, region or agent, and not by {min(set(by) - set(_GROUPS))}.")
    labels: dict[str, list] = {"year": ledger.years, "region": ledger.regions, "process": list(ledger.products)}
    labels["commodity"] = list(ledger.units)
    wanted, dims = dict(_TOTALS), ["year", *by]
    if isinstance(ledger, EnsembleLedger):
        if "agent" in by:
            raise RequestError("An ensemble does not record its agents. Open one scenario's folder instead.")
        lacking = ("built", "retired", *(("production", "consumption") if "process" in by else ()))
        wanted = {name: total for name, total in wanted.items() if name not in lacking}
        labels["scenario"], dims = ledger.solved, ["scenario", *dims]
    for table, own_dims, *_ in wanted.values():
        for dim in (*by, *own_dims):
            labels[dim] = list(dict.fromkeys([*labels.get(dim, []), *ledger[table][dim].unique(maintain_order=True)]))

    variables = {}
    for name, (table, own_dims, meaning, units) in wanted.items():
        over = [*dims, *own_dims]
        values = _dense(ledger[table], name, {dim: labels[dim] for dim in over})
        variables[name] = xr.DataArray(values, {dim: labels[dim] for dim in over}, over)
        variables[name].attrs = {"long_name": meaning, "units": units}
    return xr.Dataset(variables)


def _dense(table: pl.DataFrame, number: str, labels: dict[str, list]) -> np.ndarray:
    places = tuple(positions(table[dim], each) for dim, each in labels.items())
    values = np.zeros(tuple(map(len, labels.values())))
    known = np.all([place >= 0 for place in places], axis=0)
    np.add.at(values, tuple(place[known] for place in places), table[number].to_numpy()[known])
    return values


def positions(labels: pl.Series, among: Sequence[object]) -> np.ndarray:
    """Find each label's position in a list: -1 if it is not there."""
    if not among:
        return np.full(len(labels), -1)
    return labels.replace_strict(among, range(len(among)), default=-1, return_dtype=pl.Int64).to_numpy()
