"""The tidy tables of an ensemble of MESSAGEix scenarios, named as those of a single MESSAGEix plan are."""

from functools import cached_property

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.asking import RequestError
from musexr.analysis.tidy.arrays import by_label, tidy
from musexr.analysis.tidy.ensemble import EnsembleTables

_DIMS = {"node": "region", "technology": "process", "time": "timeslice"}


class MessageEnsembleTables(EnsembleTables):
    """Its nodes are regions, its technologies are processes, and a commodity is named with its level."""

    periods_end_at_year = True

    def __init__(self, ensemble: xr.Dataset, name: str) -> None:
        if lost := [dim for dim in ("scenario", "year", "commodity", "level", *_DIMS) if dim not in ensemble.dims]:
            raise RequestError(f"The results have lost their dimension {lost[0]}. Select it with a list.")
        if not (ensemble["status"] == "ok").any():
            raise RequestError("No scenario of the ensemble has results. Its variable status says why.")
        super().__init__(_in_model_terms(ensemble), name)
        # A node that only adds up the emissions of others, as World does, is no region.
        amounts = self.results[["capacity", "production", "consumption", "demand"]].fillna(0) != 0
        is_used = amounts.any([dim for dim in amounts.dims if dim != "region"]).to_dataarray().any("variable")
        self.regions = is_used["region"].values[is_used.values].tolist()
        self.lacking = self.lacking - {"stranded_cost"} | {"curtailment"}  # MESSAGEix pays for capacity when it builds.
        self._price_units = by_label(self.results["price_units"])

    def period_lengths(self) -> dict[int, float]:
        return by_label(self.results["duration_period"].max("scenario"))

    def price_unit(self, commodity: str) -> str:
        return self._price_units.get(commodity) or super().price_unit(commodity)

    @cached_property
    def has_year(self) -> np.ndarray:
        return self.results["df_period"].sel(scenario=self.solved).notnull().values

    def _stock(self) -> pl.DataFrame:
        return tidy(capacity=self.results["capacity"], built=self.results["built"])


def _in_model_terms(ensemble: xr.Dataset) -> xr.Dataset:
    """Lay an ensemble out like one of a model: ``commodity`` has each commodity at each level, then the emissions."""
    ensemble = ensemble.rename(_DIMS)
    has_unit = ensemble["commodity_units"] != ""
    is_used = has_unit | (ensemble["PRICE_COMMODITY"].notnull() | (ensemble["production"] > 0)).any(
        ("scenario", "year", "region", "timeslice")
    )
    commodity, level = np.nonzero(is_used.transpose("commodity", "level").values)
    markets = ensemble[["production", "consumption", "DEMAND", "PRICE_COMMODITY", "commodity_units", "price_units"]]
    markets = markets.isel(commodity=xr.Variable("market", commodity), level=xr.Variable("market", level))
    names = [f"{each} ({at})" for each, at in zip(markets["commodity"].values, markets["level"].values, strict=True)]
    markets = markets.drop_vars(["commodity", "level"]).rename(market="commodity", PRICE_COMMODITY="price")
    markets = markets.assign(demand=markets["DEMAND"].sum("timeslice"), unmet_demand=0 * markets["DEMAND"])

    # Emissions are known by year only, so the first slice takes them all.
    first_slice = ensemble["timeslice"] == ensemble["timeslice"][0]
    emissions = xr.Dataset(
        {
            "production": ensemble["gross_emission"] * first_slice,
            "consumption": ensemble["emission_removal"] * first_slice,
            "commodity_units": ensemble["emission_units"],
        }
    ).rename(emission="commodity")
    markets = markets.drop_vars("DEMAND").assign_coords(commodity=names)
    both = xr.concat(
        [markets, emissions], "commodity", data_vars="all", coords="minimal", compat="override", join="exact"
    )
    is_emission = np.arange(both.sizes["commodity"]) >= len(names)
    both = both.assign(
        capacity=ensemble["CAP"],
        built=ensemble["CAP_NEW"] * ensemble["duration_period"],
        duration=ensemble["duration_time"],
        price_units=both["price_units"].fillna(""),
        is_emission=("commodity", is_emission.astype(float)),
        commodity_type=("commodity", np.where(is_emission, "oth", "sed")),
    )
    kept = ("status", "warnings", "cost", "df_period", "duration_period", "capacity_units")
    return both.assign({name: ensemble[name] for name in kept}).assign_attrs(ensemble.attrs)
