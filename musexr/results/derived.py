"""The variables that follow from a year's outcome and the model, so that totals can be worked out without the model."""

import numpy as np
import xarray as xr

from musexr.arrays import positions, rank_within, values
from musexr.inputs.schema.variables import VINTAGE_DIMS
from musexr.outcome import COST_TYPES, Floats, YearOutcome
from musexr.system.technologies import capital_recovery_factor

_ROUND_OFF = 1e-12


def derived_variables(model: xr.Dataset, outcome: YearOutcome) -> dict[str, np.ndarray]:
    """Return the arrays by name, without their year axis."""
    data, step = _AssetData(model, outcome), model.get_index("year").get_loc(outcome.year)
    arrays = {
        "asset_capacity_to_activity": data["capacity_to_activity"],
        "stranded_cost": _stranded_cost(data, outcome),
        "curtailment": _curtailment(data, outcome),
        "slice_demand": _slice_demand(model, step),
    }
    if "production_levy" in model.variables and np.nan_to_num(model["production_levy"].values).any():
        arrays["levy_rate"] = _levy_rate(model, step, outcome)
    regional, general = (
        values(model, f"{scope}_value_of_lost_load", "region", "commodity") for scope in ("regional", "commodity")
    )
    value = np.where(np.isnan(regional), general, regional)
    if not np.isnan(value).all():
        arrays["lost_load_cost"] = np.nan_to_num(value) * outcome.markets.unmet_demand.sum(-1)
    if model.sizes.get("constraint") and not np.isnan(penalty := model["constraint_penalty"].values).all():
        volume = outcome.limits.volume
        allowed = np.clip(volume, model["constraint_lower"].values, model["constraint_upper"].values)
        arrays["penalty_cost"] = np.nan_to_num(np.abs(volume - allowed) * penalty)
    if model.attrs.get("invest_in_first_year"):
        arrays["asset_is_listed"] = _is_listed(model, outcome)
    return arrays


class _AssetData:
    """Looks up a model's parameter for each asset, by its process, region and vintage."""

    def __init__(self, model: xr.Dataset, outcome: YearOutcome) -> None:
        assets = outcome.assets
        self.model = model
        self.cell = (assets.process, assets.region, positions(model, "vintage", assets.commission_year))

    def __getitem__(self, name: str) -> np.ndarray:
        return values(self.model, name, *VINTAGE_DIMS)[self.cell]


def _stranded_cost(data: _AssetData, outcome: YearOutcome) -> Floats:
    """Capital is paid off over an asset's lifetime, whether or not the asset is kept that long.

    This is the annuity that is owed, less the part that ``cost`` shows for the capacity still in place.
    """
    assets, lifetime = outcome.assets, data["lifetime"]
    annuity = data["capital_cost"] * capital_recovery_factor(lifetime, np.nan_to_num(data["discount_rate"]))
    age = outcome.year - assets.commission_year
    owed = annuity * assets.built_capacity * ((age >= 0) & (age < lifetime))
    stranded = owed - assets.cost[:, COST_TYPES.index("capital")]
    return np.where(np.abs(stranded) > _ROUND_OFF * owed, stranded, 0.0)


def _curtailment(data: _AssetData, outcome: YearOutcome) -> Floats:
    """Return the primary output that was available and not used, where availability varies by time slice."""
    model, assets = data.model, outcome.assets
    available = values(model, "availability_upper", *VINTAGE_DIMS, "timeslice")[data.cell]  # (asset, slice)
    primary = positions(model, "commodity", model["primary_output"].values)[assets.process]
    output = np.nan_to_num(values(model, "flow_coefficient", *VINTAGE_DIMS, "commodity")[(*data.cell, primary)]) * (
        primary >= 0
    )
    # Under method 2.1, mothballed capacity still runs.
    running = assets.capacity - assets.mothballed_capacity * (model.attrs["method"] != "2.1")
    most = (running * data["capacity_to_activity"])[:, None] * available * model["duration"].values
    unused = np.maximum(most - assets.activity, 0).sum(-1)
    is_variable = available.max(-1) > available.min(-1)
    return np.where(is_variable & (unused > 1e3 * _ROUND_OFF * most.sum(-1)), unused * output, 0.0)


def _slice_demand(model: xr.Dataset, step: int) -> Floats:
    """Share out a year's demand, over (region, commodity, slice)."""
    market = ("region", "commodity", "timeslice")
    share = values(model, "demand_share", *market)
    if "yearly_demand_share" in model:
        own = values(model, "yearly_demand_share", "year", *market)[step]
        share = np.where(np.isnan(own), share, own)
    return np.nan_to_num(values(model, "demand", "year", *market[:2])[step, ..., None] * share)


def _levy_rate(model: xr.Dataset, step: int, outcome: YearOutcome) -> Floats:
    """Average the levy over the time slices by production, or by time where nothing is made."""
    levy = np.nan_to_num(values(model, "production_levy", "year", "region", "commodity", "timeslice")[step])
    made = outcome.markets.production
    weight = np.where(made.any(-1, keepdims=True), made, model["duration"].values)
    return (levy * weight).sum(-1) / weight.sum(-1)


def _is_listed(model: xr.Dataset, outcome: YearOutcome) -> np.ndarray:
    """Mark the assets of ``assets.csv``. They come before any that the run built with the same labels."""
    assets, count = outcome.assets, model.sizes.get("asset", 0)
    if not count:
        return np.zeros(len(assets.process), dtype=np.int8)
    dims = ("process", "region", "agent")
    listed = [*(positions(model, dim, model[f"asset_{dim}"].values) for dim in dims), model["commission_year"].values]
    reported = [assets.process, assets.region, assets.agent, assets.commission_year]
    _, kind = np.unique(np.hstack([listed, reported]), axis=1, return_inverse=True)
    listed_kind, kind = np.split(kind.ravel(), [count])
    return (rank_within(kind) < np.bincount(listed_kind, minlength=kind.max(initial=0) + 1)[kind]).astype(np.int8)
