"""One milestone year's outcome as a Dataset that stands alone."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from musexr._version import __version__
from musexr.arrays import positions, values
from musexr.inputs import model_hash, settings_of
from musexr.inputs.schema.variables import VARIABLES as MODEL_SCHEMA
from musexr.inputs.schema.variables import VINTAGE_DIMS
from musexr.outcome import COST_TYPES, OPTION_LIMITS, SCORE_PARTS, Floats, Ints, Options, YearOutcome
from musexr.results.derived import derived_variables
from musexr.results.units import capacity_units
from musexr.results.variables import (
    FORMAT_VERSION,
    LAST_VARIABLES,
    MAIN_VARIABLES,
    MODEL_LABELS,
    MODEL_VARIABLES,
    MODEL_VARIABLES_IF_USED,
    VARIABLES,
)

Arrays = dict[str, np.ndarray]

_FIRST = ("year", "region", "commodity", "timeslice", "process", "asset", *MAIN_VARIABLES)
_LAST = ("agent", "cost_type", "asset_process", "asset_region", "asset_agent", "commission_year", *LAST_VARIABLES)
_PLACE = {name: place for place, name in (*enumerate(_FIRST, -len(_FIRST)), *enumerate(_LAST, 1))}


def variable(name: str, data: Any) -> xr.Variable:
    """Give an array the dimensions, meaning and units of the variable of that name."""
    meaning = VARIABLES[name]
    return xr.Variable(meaning.dims, data, {"long_name": meaning.long_name, "units": meaning.units}, fastpath=True)


def assembled(variables: Mapping[str, xr.Variable], labels: set[str], attrs: Mapping[str, Any]) -> xr.Dataset:
    """Make a Dataset in which the variables named in ``labels`` are coordinates, and printing shows the main ones."""
    names = sorted(variables, key=lambda name: _PLACE.get(name, 0))
    return xr.Dataset(
        {name: variables[name] for name in names if name not in labels},
        {name: variables[name] for name in names if name in labels},
        attrs,
    )


def with_variables(results: xr.Dataset, added: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """Add undeclared variables, such as the duals of a user's constraints, and leave the results' labels as they are.

    Each is laid out on the labels of the dimensions that it shares with the results, with NaN where it has no value.
    """
    for name, array in added.items():
        shared = {dim: results.indexes[dim] for dim in array.indexes if dim in results.indexes}
        own = array.drop_vars([label for label in array.coords if label in results.variables and label not in shared])
        results = results.assign({name: own.reindex(shared)})
    return results


def emission_marks(model: xr.Dataset) -> xr.Variable:
    """Return ``is_emission``. A blank ``oth`` commodity that processes only give out is one, even if none is made."""
    flows = values(model, "flow_coefficient", *VINTAGE_DIMS, "commodity")
    is_given_out = (flows > 0).any((0, 1, 2)) & ~(flows < 0).any((0, 1, 2)) & (model["commodity_type"].values == "oth")
    marks = model["is_emission"].values if "is_emission" in model else np.nan
    declared = MODEL_SCHEMA["is_emission"]
    attrs = {"long_name": declared.meaning, "units": declared.units}
    return xr.Variable("commodity", np.where(np.isnan(marks) & is_given_out, 1.0, marks), attrs)


class Labeller:
    """Puts a model's labels on its outcomes. The dense ``flow`` is left out: it follows from the list of flows."""

    def __init__(self, model: xr.Dataset, mode: str) -> None:
        self._model = model
        used = [dim for dim in MODEL_VARIABLES_IF_USED if model.sizes.get(dim)]
        self._labels = {*MODEL_LABELS, *used, *(name for name, meaning in VARIABLES.items() if meaning.is_label)}
        repeated = (*MODEL_LABELS, *used, *MODEL_VARIABLES, *(n for dim in used for n in MODEL_VARIABLES_IF_USED[dim]))
        self._repeated = {name: model.variables[name] for name in repeated if name in model.variables}
        self._repeated["capacity_units"] = variable("capacity_units", capacity_units(model))
        self._repeated["is_emission"] = emission_marks(model)
        self._has_links = any(str(name).startswith("link_flow_") for name in model.variables)
        self._years = model["year"].values.tolist()
        self._attrs = {
            "format_version": FORMAT_VERSION,
            "musexr_version": __version__,
            "method": model.attrs["method"],
            "mode": mode,
            "model_hash": model_hash(model),
            "default_pricing_strategy": settings_of(model).default_pricing_strategy,
            "currency": model.attrs.get("currency", ""),
        }
        if mode == "simulation" and model.attrs.get("look_ahead_years"):
            self._attrs["look_ahead_years"] = model.attrs["look_ahead_years"]

    def dataset(self, outcome: YearOutcome) -> xr.Dataset:
        """Return the results of one year."""
        by_year = self._fleet(outcome) | self._markets(outcome)
        arrays = self._assets(outcome) | {name: array[None] for name, array in by_year.items()}
        arrays |= self._flows(outcome) | self._options(outcome) | self._optional(outcome)
        arrays["warning_year"] = np.full(len(outcome.warnings), outcome.year)
        arrays["warning"] = np.array(outcome.warnings, dtype=object)
        if self._has_links:
            arrays["from_region"] = self._model["region"].values.astype(str)
        step = self._years.index(outcome.year)
        repeated = {
            name: each.isel(year=slice(step, step + 1), missing_dims="ignore").copy()
            for name, each in self._repeated.items()
        }
        for each in repeated.values():
            each.encoding = {}
        own = {name: variable(name, array) for name, array in arrays.items()}
        undeclared = {name: array for name, array in outcome.more.items() if name not in VARIABLES}
        return with_variables(assembled(own | repeated, self._labels, self._attrs), undeclared)

    def _optional(self, outcome: YearOutcome) -> Arrays:
        """Give the derived variables, and the declared ones of ``more``, their year axis."""
        arrays = {
            name: np.asarray(array)[None] if "year" in VARIABLES[name].dims else np.asarray(array)
            for name, array in (derived_variables(self._model, outcome) | outcome.more).items()
            if name in VARIABLES
        }
        if "cycle_season" in arrays:
            seasons = arrays["cycle_season"].astype(object)
            arrays.update(cycle=np.arange(len(seasons)), cycle_season=seasons)
        return arrays

    def _named(self, dim: str, position: Ints) -> np.ndarray:
        """Look up IDs. There is none at -1."""
        labels = self._model.variables[dim].values.tolist() if dim in self._model.variables else []
        return np.array([*labels, ""], dtype=object)[position]

    def _assets(self, outcome: YearOutcome) -> Arrays:
        assets = outcome.assets
        return {
            "asset": np.arange(len(assets.process)),
            "asset_process": self._named("process", assets.process),
            "asset_region": self._named("region", assets.region),
            "asset_agent": self._named("agent", assets.agent),
            "commission_year": assets.commission_year,
            "decommission_year": np.where(assets.decommission_year < 0, np.nan, assets.decommission_year),
            "built_capacity": assets.built_capacity,
            "asset_group": assets.group,
            "cost_type": np.array(COST_TYPES),
        }

    def _fleet(self, outcome: YearOutcome) -> Arrays:
        sizes = ("capacity", "tranches", "mothballed_capacity", "mothballed_tranches", "top_up")
        return {name: getattr(outcome.assets, name) for name in (*sizes, "cost", "activity", "activity_dual")}

    def _markets(self, outcome: YearOutcome) -> Arrays:
        markets, limits = outcome.markets, outcome.limits
        arrays = {
            name: getattr(markets, name)
            for name in ("production", "consumption", "unmet_demand", "price", "balance_dual")
        }
        place = np.full(markets.price.size, -1, dtype=np.int32)
        place[markets.price_order] = np.arange(len(markets.price_order))
        arrays["price_setter"] = markets.price_setter.astype(np.int32)
        arrays["price_order"] = place.reshape(markets.price.shape)
        if self._has_links:
            arrays["trade"] = _trade(outcome)
        if "pool" in self._labels:
            arrays.update(pool_purchase=outcome.pool_purchase, pool_cost=self._pool_cost(outcome))
        if "constraint" in self._labels:
            arrays.update(constraint_volume=limits.volume, constraint_dual=limits.dual)
            arrays["policy_price"] = limits.policy_price
        return arrays

    def _pool_cost(self, outcome: YearOutcome) -> Floats:
        """Price each purchase by the one offer that covers it."""
        model = self._model
        pool, commodity = (positions(model, dim, model[f"offer_{dim}"].values) for dim in ("pool", "commodity"))
        price = (
            model["pool_price"].values
            * values(model, "offer_years", "offer", "year")[:, self._years.index(outcome.year)]
        )
        regions, slices = (
            values(model, "offer_regions", "offer", "region"),
            values(model, "offer_slices", "offer", "timeslice"),
        )
        cost = np.zeros(outcome.pool_purchase.shape[:2])
        np.add.at(
            cost, pool, np.einsum("ort,o,or,ot->or", outcome.pool_purchase[pool, :, commodity], price, regions, slices)
        )
        return cost

    def _flows(self, outcome: YearOutcome) -> Arrays:
        flows = outcome.flows
        return {
            "flow_amount": flows.amount,
            "flow_year": np.full(len(flows.asset), outcome.year),
            "flow_asset": flows.asset,
            "flow_commodity": self._named("commodity", flows.commodity),
            "flow_region": self._named("region", flows.region),
        }

    def _options(self, outcome: YearOutcome) -> Arrays:
        options = outcome.options or _no_options()
        arrays = {f"option_{field.name}": getattr(options, field.name) for field in fields(Options)}
        for dim in ("agent", "region", "commodity", "process", "pool", "objective"):
            arrays[f"option_{dim}"] = self._named(dim, getattr(options, dim))
        return arrays | {
            "option_rival_process": self._named("process", options.rival_process),
            "option_limit": np.array(OPTION_LIMITS, dtype=object)[options.limit],
            "option_year": np.full(len(options.agent), outcome.year),
            "score_part": np.array(SCORE_PARTS),
        }


def _no_options() -> Options:
    empty: dict[str, Any] = {
        field.name: np.zeros(0, dtype=np.int64 if field.type == Ints else np.float64) for field in fields(Options)
    }
    empty["parts"] = np.zeros((0, len(SCORE_PARTS)))
    return Options(**empty)


def _trade(outcome: YearOutcome) -> Floats:
    """Add up the flows that happen outside their asset's region: an input leaves there, an output leaves home."""
    flows, shape = outcome.flows, outcome.markets.price.shape
    row = np.flatnonzero(flows.region != outcome.assets.region[flows.asset])
    home, abroad, commodity = outcome.assets.region[flows.asset[row]], flows.region[row], flows.commodity[row]
    trade = np.zeros((shape[0], *shape))
    np.add.at(trade, (abroad, home, commodity), np.maximum(-flows.amount[row], 0))
    np.add.at(trade, (home, abroad, commodity), np.maximum(flows.amount[row], 0))
    return trade
