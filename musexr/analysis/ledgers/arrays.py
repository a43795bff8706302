"""The ledgers of results that are arrays: a run, a plan of the same model, or an ensemble."""

from functools import cached_property

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.ledgers.ledger import (
    CAPACITY_UNITS,
    LEAST_WEIGHT,
    NO_PRODUCT,
    POOLS,
    SOME_UNITS,
    Ledger,
    by_direction,
    summed,
)
from musexr.analysis.text import ROUND_OFF

_MARKET = ("year", "region", "commodity")
_FLOWS = pl.col("production") + pl.col("consumption") > 0
_MODES = {"simulation": "Agents' simulation", "dispatch": "One dispatch", "plan": "Least-cost plan"}
_VOLUMES = {"prod": "production", "cons": "consumption", "net": "net production"}


def column(name: str, values: np.ndarray) -> pl.Series:
    """Make a column of numbers or of text."""
    return pl.Series(name, values) if values.dtype.kind in "iufb" else pl.Series(name, values.tolist(), pl.String)


def tidy(**arrays: xr.DataArray) -> pl.DataFrame:
    """List arrays of the same dimensions, a row for each place at which any has a number other than 0."""
    dataset = xr.Dataset({name: array.reset_coords(drop=True) for name, array in arrays.items()}).compute()
    dims = dataset[next(iter(arrays))].dims
    values = {name: dataset[name].transpose(*dims).values for name in arrays}
    places = np.nonzero(np.any([np.nan_to_num(each) != 0 for each in values.values()], axis=0))
    labels = [column(str(dim), dataset[dim].values).gather(place) for dim, place in zip(dims, places, strict=True)]
    return pl.DataFrame([*labels, *(pl.Series(name, np.nan_to_num(each[places])) for name, each in values.items())])


def _by_label(array: xr.DataArray) -> dict:
    return dict(zip(array[array.dims[0]].values.tolist(), array.values.tolist(), strict=True))


class _ArrayLedger(Ledger):
    def __init__(self, results: xr.Dataset, name: str) -> None:
        super().__init__(results, name)
        self.regions = results["region"].values.tolist()
        self.timeslices = results["timeslice"].values.tolist()
        self.durations = _by_label(results["duration"])
        self.units = {
            commodity: unit or SOME_UNITS for commodity, unit in _by_label(results["commodity_units"]).items()
        }
        self.capacity_units = {
            process: unit or CAPACITY_UNITS for process, unit in _by_label(results["capacity_units"]).items()
        }
        products = _by_label(results["primary_output"]) if "primary_output" in results else {}
        self.products = {process: products.get(process) or NO_PRODUCT for process in results["process"].values.tolist()}

    def _unbalanced(self) -> list[str]:
        return [commodity for commodity, kind in _by_label(self.results["commodity_type"]).items() if kind == "oth"]

    def _price_weight(self) -> xr.DataArray:
        return (self.results["production"] + LEAST_WEIGHT * self.results["duration"]) * self.results["price"].notnull()

    def _prices(self) -> pl.DataFrame:
        weight = self._price_weight()
        total = weight.sum("timeslice")
        return tidy(price=(self.results["price"] * weight).sum("timeslice") / total.where(total > 0), weight=total)

    @property
    def _own_costs(self) -> xr.DataArray:
        """``inputs`` is left out: it is paid to other assets, which have costs of their own, or to pools."""
        return self.results["cost"].drop_sel(cost_type="inputs", errors="ignore")

    def _with_pools(self, costs: pl.DataFrame) -> pl.DataFrame:
        if "pool_cost" not in self.results:
            return costs
        paid = self.results["pool_cost"]
        pools = tidy(cost=paid.sum({"pool"} & set(paid.dims))).with_columns(
            process=pl.lit(POOLS), cost_type=pl.lit("pools")
        )
        return pl.concat([costs, pools], how="diagonal").fill_null("")

    def _demand(self) -> pl.DataFrame:
        unmet = self.results["unmet_demand"].sum("timeslice")
        return tidy(unmet_demand=unmet, demand=self.results.get("demand", xr.zeros_like(unmet)))


class EnsembleLedger(_ArrayLedger):
    """An ensemble keeps no assets, so its flows belong to no process and nothing belongs to an agent."""

    def __init__(self, results: xr.Dataset, name: str) -> None:
        #: By scenario: "ok", or why it failed
        self.status: dict[str, str] = _by_label(results["status"])
        super().__init__(results, name)
        self.solved = [scenario for scenario, status in self.status.items() if status == "ok"]
        self.origin = f"Ensemble of {len(self.status)} scenarios, of which {len(self.solved)} solved"

    def _stock(self) -> pl.DataFrame:
        return tidy(capacity=self.results["capacity"])

    def _flows(self) -> pl.DataFrame:
        return tidy(**{name: self.results[name].sum("timeslice") for name in ("production", "consumption")})

    def _costs(self) -> pl.DataFrame:
        return self._with_pools(tidy(cost=self._own_costs))


class RunLedger(_ArrayLedger):
    """The results of ``simulate``, ``dispatch``, or ``plan`` on the same kind of model."""

    def __init__(self, results: xr.Dataset, name: str) -> None:
        super().__init__(results, name)
        self.mode: str = results.attrs.get("mode", "simulation")
        self.origin = f"{_MODES[self.mode]}, method {results.attrs.get('method')}"

    @cached_property
    def _owners(self) -> pl.DataFrame:
        labels = (column(key, self.results[f"asset_{key}"].values) for key in ("region", "process", "agent"))
        return pl.DataFrame([column("asset", self.results["asset"].values), *labels])

    def _by_owner(self, *also_by: str, **arrays: xr.DataArray) -> pl.DataFrame:
        table = tidy(**arrays).join(self._owners, on="asset", maintain_order="left")
        return summed(table, ("year", "region", "process", "agent", *also_by), *arrays)

    def _stock(self) -> pl.DataFrame:
        results = self.results
        capacity = results["capacity"]
        # What stands in the first year was there before, unless it was chosen in that year.
        is_new = results["commission_year"] == self.years[0]
        is_new &= results["asset_agent"] == ""
        before = capacity.shift(year=1).fillna(capacity.where(~is_new, 0))
        change = (capacity - before).where(abs(capacity - before) > ROUND_OFF * before, 0)
        return self._by_owner(
            capacity=capacity,
            built=change.clip(min=0),
            retired=(-change).clip(min=0),
            mothballed=results["mothballed_capacity"],
            top_up=results["top_up"],
        )

    def _costs(self) -> pl.DataFrame:
        return self._with_pools(self._by_owner("cost_type", cost=self._own_costs))

    @cached_property
    def _flow_list(self) -> tuple[pl.DataFrame, np.ndarray]:
        """The labels of each flow, with its ``row`` in the amounts by slice."""
        labels = pl.DataFrame([column(key, self.results[f"flow_{key}"].values) for key in (*_MARKET, "asset")])
        labels = labels.with_row_index("row").join(self._owners.drop("region"), on="asset", maintain_order="left")
        return labels, self.results["flow_amount"].values

    def _flows(self) -> pl.DataFrame:
        labels, amount = self._flow_list
        table = labels.with_columns(by_direction(pl.lit(pl.Series(amount.sum(1)[labels["row"].to_numpy()]))))
        table = summed(table, (*_MARKET, "process", "agent"), "production", "consumption")
        return table.filter(_FLOWS)

    def _slice_flows(self) -> pl.DataFrame:
        labels, amount = self._flow_list
        amount, by = amount[labels["row"].to_numpy()], (*_MARKET, "process")
        slices = []
        for place, timeslice in enumerate(self.timeslices):
            table = labels.with_columns(by_direction(pl.lit(pl.Series(amount[:, place]))))
            slices.append(summed(table, by, "production", "consumption").with_columns(timeslice=pl.lit(timeslice)))
        return pl.concat(slices).filter(_FLOWS)

    def _purchases(self) -> pl.DataFrame | None:
        return tidy(purchase=self.results["pool_purchase"]) if "pool_purchase" in self.results else None

    def _slice_prices(self) -> pl.DataFrame:
        return tidy(price=self.results["price"], weight=self._price_weight())

    def _trade(self) -> pl.DataFrame | None:
        return tidy(trade=self.results["trade"].sum("timeslice")) if "trade" in self.results else None

    def _limits(self) -> pl.DataFrame | None:
        if "constraint_volume" not in self.results:
            return None
        sources = {key: f"constraint_{key}" for key in ("commodity", "volume", "lower", "upper", "dual")}
        sources["policy_price"] = "policy_price"
        volume = self.results["constraint_volume"].transpose("year", "constraint")
        columns = [
            column(key, self.results[source].broadcast_like(volume).transpose(*volume.dims).values.ravel())
            for key, source in (sources | {"year": "year"}).items()
        ]
        limits = [self._limit_in_words(place) for place in range(volume.sizes["constraint"])] * len(self.years)
        return pl.DataFrame([*columns, pl.Series("limit", limits)]).filter(pl.col("volume").is_not_nan())

    def _limit_in_words(self, place: int) -> str:
        limit = self.results[["constraint_regions", "constraint_slices", "constraint_balance_type"]]
        limit = limit.isel(constraint=place)
        regions, slices = (
            [label for label, counts in _by_label(limit[f"constraint_{key}"]).items() if counts]
            for key in ("regions", "slices")
        )
        where = "all regions" if len(regions) == len(self.regions) > 1 else ", ".join(regions)
        when = "" if len(slices) == len(self.timeslices) else f" ({', '.join(slices)})"
        return f"{_VOLUMES[limit['constraint_balance_type'].item()]} in {where}{when}"

    def _warnings(self) -> pl.DataFrame:
        years, warnings = self.results["warning_year"].values, self.results["warning"].values
        return pl.DataFrame([column("year", years), column("warning", warnings)])
