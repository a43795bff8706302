"""The tidy tables of one run: the results of ``simulate``, ``dispatch``, or ``plan`` on the same kind of model."""

from functools import cached_property

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.text import ROUND_OFF
from musexr.analysis.tidy import policies
from musexr.analysis.tidy.arrays import ArrayTables, column, mean_over_slices, tidy
from musexr.analysis.tidy.tables import COLUMNS, LONG_RUN, dense, summed
from musexr.arrays import sum_by

_MARKET = ("year", "region", "commodity")
_OWNED = ("year", "region", "process", "agent")
_MODES = {"simulation": "Agents' simulation", "dispatch": "One dispatch", "plan": "Least-cost plan"}
_PRICE_KINDS = {
    **dict.fromkeys(("shadow", "scarcity", "marginal"), "short-run marginal cost"),
    **dict.fromkeys(("full", "full_average"), "average cost"),
    "marginal_average": "average running cost",
}


class RunTables(ArrayTables):
    """A run has assets, and so knows the process and the agent behind each number."""

    def __init__(self, results: xr.Dataset, name: str) -> None:
        super().__init__(results, name)
        self.mode: str = results.attrs.get("mode", "simulation")
        self.method: str = results.attrs.get("method", "")
        self.origin = _MODES[self.mode]
        if self.mode == "simulation":
            self.origin += " in market equilibrium" if self.method == "equilibrium" else f", method {self.method}"

    def pricing_strategy(self, commodity: str) -> str:
        """Return the strategy that set a commodity's price; empty where prices are the duals of investment."""
        if self.mode == "plan" or self.method == "equilibrium":
            return ""
        stated = self.results["pricing_strategy"].sel(commodity=commodity).item()
        return stated or self.results.attrs.get("default_pricing_strategy", "default")

    def price_kind(self, commodity: str) -> str:
        strategy = self.pricing_strategy(commodity) or ("shadow" if self.mode == "dispatch" else "")
        return _PRICE_KINDS.get(strategy, "") if strategy else LONG_RUN

    @cached_property
    def _owners(self) -> pl.DataFrame:
        labels = (column(key, self.results[f"asset_{key}"].values) for key in ("region", "process", "agent"))
        return pl.DataFrame([column("asset", self.results["asset"].values), *labels])

    @cached_property
    def stores(self) -> np.ndarray:
        """The assets that charge in some year."""
        if "charge" not in self.results:
            return np.zeros(0, dtype=np.int64)
        return self.results["asset"].values[(self.results["charge"] > 0).any(("year", "timeslice")).values]

    def _of_assets(self, *also_by: str, **arrays: xr.DataArray) -> pl.DataFrame:
        table = tidy(**arrays).join(self._owners, on="asset", maintain_order="left")
        return summed(table, (*_OWNED, *also_by), *arrays)

    def _stock(self) -> pl.DataFrame:
        results = self.results
        capacity = results["capacity"]
        # What stands in the first year was there before, unless it was chosen in that year.
        is_chosen = (results["asset_agent"] == "") | (results["option_year"] == self.years[0]).any()
        is_chosen = results["asset_is_listed"] == 0 if "asset_is_listed" in results else is_chosen
        is_new = is_chosen & (results["commission_year"] == self.years[0])
        before = capacity.shift(year=1).fillna(capacity.where(~is_new, 0))
        change = (capacity - before).where(abs(capacity - before) > ROUND_OFF * before, 0)
        return self._of_assets(
            capacity=capacity,
            built=change.clip(min=0),
            retired=(-change).clip(min=0),
            mothballed=results["mothballed_capacity"],
            top_up=results["top_up"],
        )

    @cached_property
    def _flow_list(self) -> tuple[pl.DataFrame, np.ndarray]:
        """The labels of each flow, and its amounts over (flow, time slice). ``home`` is its asset's region."""
        labels = pl.DataFrame([column(key, self.results[f"flow_{key}"].values) for key in (*_MARKET, "asset")])
        owners = self._owners.rename({"region": "home"})
        labels = labels.with_row_index("row").join(owners, on="asset", maintain_order="left")
        labels = self.selected(labels).with_columns(is_main=pl.col("commodity") == self.product)
        return labels, self.results["flow_amount"].values[labels["row"].to_numpy()]

    def _flows(self) -> pl.DataFrame:
        labels, amount = self._flow_list
        table = labels.with_columns(out=np.maximum(amount, 0).sum(1), into=np.maximum(-amount, 0).sum(1))
        stored = pl.col("is_main") & pl.col("asset").is_in(self.stores.tolist()) & (pl.col("region") == pl.col("home"))
        table = table.with_columns(
            production=pl.col("out") * ~stored,
            consumption=pl.col("into") * ~stored,
            discharge=pl.col("out") * stored,
            charge=pl.col("into") * stored,
        )
        by, numbers = COLUMNS["flows"]
        return summed(self._with_curtailment(table.with_columns(curtailment=0.0)), by, *numbers).filter(
            pl.sum_horizontal(numbers) > 0
        )

    def _slice_flows(self) -> pl.DataFrame:
        labels, amount = self._flow_list
        by = [*_MARKET, "process"]
        groups = labels.select(by).unique(maintain_order=True).with_row_index("group")
        group = labels.join(groups, on=by, maintain_order="left")["group"].to_numpy()
        out, into = (sum_by(group, np.maximum(sign * amount, 0), len(groups)) for sign in (1, -1))  # (group, slice)
        row, timeslice = np.nonzero(out + into)
        return groups[row].with_columns(
            timeslice=pl.Series(self.timeslices, dtype=pl.String).gather(timeslice),
            production=out[row, timeslice],
            consumption=into[row, timeslice],
        )

    def _slice_demand(self) -> pl.DataFrame | None:
        if "slice_demand" not in self.results:
            return None
        return tidy(demand=self.results["slice_demand"], unmet_demand=self.results["unmet_demand"])

    def _operation(self) -> pl.DataFrame:
        results, (labels, amount) = self.results, self._flow_list
        market = tuple(results.get_index(dim).get_indexer(labels[dim].to_numpy()) for dim in _MARKET)
        price = np.nan_to_num(results["price"].transpose(*_MARKET, "timeslice").values[market])  # (flow, slice)
        out = np.maximum(amount, 0)
        sales = labels.with_columns(region="home", revenue=(out * price).sum(1), output=out.sum(1))
        sales = sales.with_columns(pl.col("output") * pl.col("is_main"))
        running = {"input_cost": results["cost"].where(results["cost_type"] == "inputs").sum("cost_type")}
        if "asset_capacity_to_activity" in results:
            running["full_load"] = results["activity"].sum("timeslice") / results["asset_capacity_to_activity"]
        table = pl.concat([sales, self._of_assets(**running)], how="diagonal")
        return summed(table, _OWNED, "revenue", "output", *running)

    def _purchases(self) -> pl.DataFrame | None:
        return tidy(purchase=self.results["pool_purchase"]) if "pool_purchase" in self.results else None

    def _slice_prices(self) -> pl.DataFrame | None:
        return self._by_slice("price")

    def _agent_prices(self) -> pl.DataFrame | None:
        if "agent_price" not in self.results:
            return None
        return mean_over_slices(self.results["agent_price"], self.price_weight)

    def _trade(self) -> pl.DataFrame | None:
        return tidy(trade=self.results["trade"].sum("timeslice")) if "trade" in self.results else None

    def _limits(self) -> pl.DataFrame | None:
        return policies.limits(self.results) if "constraint_volume" in self.results else None

    def _caps(self) -> pl.DataFrame | None:
        return policies.caps(self.results) if "constraint_volume" in self.results else None

    def _targets(self) -> pl.DataFrame | None:
        return policies.targets(self.results) if "share_reached" in self.results else None

    def _emission_prices(self) -> pl.DataFrame | None:
        if "emission_prices" in self.lacking and self["costs"].filter(cost_type="levy")["cost"].abs().sum():
            return None  # The rate of the levy was not recorded.
        return self._of_emissions(policies.carbon_prices(self.results))

    def _warnings(self) -> pl.DataFrame:
        years, warnings = self.results["warning_year"].values, self.results["warning"].values
        return pl.DataFrame([column("year", years), column("warning", warnings)])


def store_flows(results: xr.Dataset) -> xr.Dataset:
    """Return what the stores of a run ``charge`` and ``discharge`` in a year, over (year, region, commodity)."""
    flows, markets = RunTables(results, "")["flows"], {dim: results[dim].values.tolist() for dim in _MARKET}
    return xr.Dataset({name: (_MARKET, dense(flows, name, markets)) for name in ("charge", "discharge")}, markets)
