"""What the tidy tables of a run and of an ensemble share: both are made from arrays over the model's dimensions."""

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.tidy.tables import (
    CAPACITY_UNITS,
    LEAST_WEIGHT,
    NO_PRODUCT,
    POOLS,
    SOME_UNITS,
    STRANDED_KINDS,
    ResultTables,
)

_SHORTFALL_COSTS = ("lost_load_cost", "penalty_cost")


def column(name: str, values: np.ndarray) -> pl.Series:
    """Make a column of numbers or of text."""
    return pl.Series(name, values) if values.dtype.kind in "iufb" else pl.Series(name, values.tolist(), pl.String)


def tidy(**arrays: xr.DataArray) -> pl.DataFrame:
    """List arrays of the same dimensions, a row for each place at which any has a number other than 0."""
    first = next(iter(arrays.values()))
    values = {name: array.variable.transpose(*first.dims).values for name, array in arrays.items()}
    places = np.nonzero(np.any([np.nan_to_num(each) != 0 for each in values.values()], axis=0))
    labels = [column(str(dim), first[dim].values).gather(place) for dim, place in zip(first.dims, places, strict=True)]
    return pl.DataFrame([*labels, *(pl.Series(name, np.nan_to_num(each[places])) for name, each in values.items())])


def by_label(array: xr.DataArray) -> dict:
    """Return an array of one dimension as a dict."""
    return dict(zip(array[array.dims[0]].values.tolist(), array.values.tolist(), strict=True))


def mean_over_slices(price: xr.DataArray, weight: xr.DataArray) -> pl.DataFrame:
    """List the year's mean of a price, with its total weight, wherever some time slice has a price."""
    weight = price.notnull() * weight
    total = weight.sum("timeslice")
    return tidy(price=(price * weight).sum("timeslice") / total.where(total > 0), weight=total)


class ArrayTables(ResultTables):
    """The tables that follow from the markets' variables and the costs."""

    def __init__(self, results: xr.Dataset, name: str) -> None:
        super().__init__(results, name)
        self.regions = results["region"].values.tolist()
        self.timeslices = results["timeslice"].values.tolist()
        self.durations = by_label(results["duration"])
        self.units = {commodity: unit or SOME_UNITS for commodity, unit in by_label(results["commodity_units"]).items()}
        self.capacity_units = {
            process: unit or CAPACITY_UNITS for process, unit in by_label(results["capacity_units"]).items()
        }
        products = by_label(results["primary_output"]) if "primary_output" in results else {}
        self.products = {process: products.get(process) or NO_PRODUCT for process in results["process"].values.tolist()}
        if "stranded_cost" not in results:  # Results of format 1
            self.lacking = {"stranded_cost", "capacity_factor", "curtailment", "emission_prices"}

    def _emission_marks(self) -> dict[str, bool | None]:
        kinds = by_label(self.results["commodity_type"])
        marks = by_label(self.results["is_emission"]) if "is_emission" in self.results else {}
        stated = {commodity: bool(mark) for commodity, mark in marks.items() if not np.isnan(mark)}
        return {commodity: stated.get(commodity, None if kind == "oth" else False) for commodity, kind in kinds.items()}

    @property
    def price_weight(self) -> xr.DataArray:
        """Prices are weighted by production, and by time where nothing is made."""
        return self.results["production"] + LEAST_WEIGHT * self.results["duration"]

    def _markets(self) -> pl.DataFrame:
        return tidy(**{name: self.results[name].sum("timeslice") for name in ("production", "consumption")})

    def _prices(self) -> pl.DataFrame:
        return mean_over_slices(self.results["price"], self.price_weight)

    def _of_assets(self, *also_by: str, **arrays: xr.DataArray) -> pl.DataFrame:
        """List some variables of assets by region, process and, where it is known, agent."""
        raise NotImplementedError

    def _by_slice(self, name: str) -> pl.DataFrame | None:
        if name not in self.results:
            return None
        return tidy(price=self.results[name], weight=self.price_weight * self.results[name].notnull())

    def _reserve_prices(self) -> pl.DataFrame | None:
        return self._by_slice("reserve_price")

    def _of_emissions(self, price: xr.DataArray) -> pl.DataFrame:
        """List a yearly price for each emission that ever has one, weighted by what is emitted."""
        price, made = price.sel(commodity=self.emissions), self.results["production"].sum("timeslice")
        is_priced = price.notnull() & (price.fillna(0) != 0).any(set(price.dims) - {"commodity"})
        return tidy(price=price, weight=is_priced * (made + LEAST_WEIGHT))

    def _with_curtailment(self, flows: pl.DataFrame) -> pl.DataFrame:
        if "curtailment" not in self.results:
            return flows
        curtailed = self._of_assets(curtailment=self.results["curtailment"]).with_columns(commodity=self.product)
        return pl.concat([flows, curtailed], how="diagonal").fill_null(0).fill_null("")

    def _costs(self) -> pl.DataFrame:
        """``inputs`` is left out: it is paid to other assets, which have costs of their own, or to pools."""
        results = self.results
        parts = [self._of_assets("cost_type", cost=results["cost"]).filter(pl.col("cost_type") != "inputs")]
        if "stranded_cost" in results:
            owed, paid_off = map(pl.lit, STRANDED_KINDS)
            kind = pl.when(pl.col("cost") > 0).then(owed).otherwise(paid_off)
            parts.append(self._of_assets(cost=results["stranded_cost"]).with_columns(cost_type=kind))
        if "pool_cost" in results:
            paid = results["pool_cost"].sum({"pool"} & set(results["pool_cost"].dims))
            parts.append(
                tidy(cost=paid).with_columns(process=pl.lit(POOLS), agent=pl.lit(POOLS), cost_type=pl.lit("pools"))
            )
        return pl.concat(parts, how="diagonal").fill_null("")

    def _shortfall_costs(self) -> pl.DataFrame | None:
        costs = (self.results[name] for name in _SHORTFALL_COSTS if name in self.results)
        parts = [
            tidy(cost=cost.sum(set(cost.dims) - {"scenario", "year"})).with_columns(cost_type=pl.lit(cost.name))
            for cost in costs
        ]
        return pl.concat(parts) if parts else None

    def _demand(self) -> pl.DataFrame:
        unmet = self.results["unmet_demand"].sum("timeslice")
        demand = self.results.get("demand", xr.zeros_like(unmet))
        return tidy(unmet_demand=unmet, demand=demand.broadcast_like(unmet))
