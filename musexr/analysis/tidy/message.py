"""The tidy tables of a MESSAGEix plan. Its nodes are regions, and a commodity is named with its level."""

import polars as pl
import xarray as xr

from musexr.analysis.text import ROUND_OFF
from musexr.analysis.tidy.arrays import by_label
from musexr.analysis.tidy.tables import (
    LEAST_WEIGHT,
    NO_PRODUCT,
    SOME_UNITS,
    ResultTables,
    by_direction,
    mean_price,
    summed,
)
from musexr.results.message import table_in

_MARKET = ("year", "region", "commodity")
_NAMES = {"node": "region", "technology": "process", "time": "timeslice", "year_act": "year"}
_LABELS = (
    "region",
    "node_loc",
    "process",
    "commodity",
    "level",
    "emission",
    "timeslice",
    "source",
    "cost_type",
    "unit",
    "type_tec",
    "type_emission",
)
# The root of MESSAGEix's nodes
_WORLD = "World"
_NO_ROWS = pl.DataFrame(
    schema={**dict.fromkeys(_LABELS, pl.String), "year": pl.Int64, "year_vtg": pl.Int64}
    | dict.fromkeys(("value", "mrg"), pl.Float64)
)


class MessageTables(ResultTables):
    """The results of ``plan`` on a MESSAGEix scenario."""

    periods_end_at_year = True

    def __init__(self, results: xr.Dataset, name: str) -> None:
        super().__init__(results, name)
        self.origin = f"Least-cost plan, {results.attrs['method']}"
        self.lacking = {"stranded_cost", "curtailment"}
        # What stocks and land supply has no technology.
        unnamed = pl.format("({})", "source")
        self._flow = self._table("commodity_flow").with_columns(
            process=pl.when(pl.col("process") == "").then(unnamed).otherwise("process")
        )
        self._emitted = self._table("technology_emission").with_columns(commodity="emission")
        self._wanted, self._price = self._table("DEMAND"), self._table("PRICE_COMMODITY")
        self._capacity = self._table("CAP").with_columns(region="node_loc")

        tables = (self._flow, self._wanted, self._emitted, self._price, self._capacity, self._table("cost"))
        self.regions = sorted({region for table in tables for region in table["region"].unique()})
        used = self._flow["timeslice"].unique(maintain_order=True).to_list()
        durations = by_label(results["duration_time"]) if "duration_time" in results else {}
        self.durations = {name: length for name, length in durations.items() if name in used}
        self.timeslices = list(dict.fromkeys([*self.durations, *used]))
        self.units = dict.fromkeys(self._price["commodity"].unique(maintain_order=True), SOME_UNITS)
        for table in (self._emitted, self._wanted, self._flow):
            self.units |= {commodity: unit or SOME_UNITS for commodity, unit in _units(table, "commodity").items()}
        self._price_units = _units(self._price, "commodity")
        self.capacity_units = _units(self._capacity, "process")

        # The results do not say which regions or technologies a smaller group holds, so its price cannot be placed.
        self._emission_duals = self._table("EMISSION_EQUIVALENCE").filter(pl.col("mrg") != 0)
        is_placed = (pl.col("type_tec") == "all") & pl.col("region").is_in([*self.regions, _WORLD])
        if "EMISSION_EQUIVALENCE" not in results or len(self._emission_duals.filter(~is_placed)):
            self.lacking.add("emission_prices")

        # A technology's product is its largest output, or failing that its largest input.
        net = summed(self._flow, ("process", "commodity"), "value")
        ranked = net.sort(pl.col("value") > 0, pl.col("value").abs(), "commodity")
        processes = sorted({process for table in (self._capacity, self._emitted) for process in table["process"]})
        self.products = dict.fromkeys(processes, NO_PRODUCT) | dict(ranked.select("process", "commodity").iter_rows())

    def _table(self, name: str) -> pl.DataFrame:
        if name not in self.results:
            return _NO_ROWS
        table = table_in(self.results, name).rename(_NAMES, strict=False)
        if "level" in table.columns:
            return table.with_columns(commodity=pl.format("{} ({})", "commodity", "level"))
        return table

    def _emission_marks(self) -> dict[str, bool | None]:
        return dict.fromkeys(self._emitted["commodity"].unique(maintain_order=True), True)

    def period_lengths(self) -> dict[int, float]:
        return dict(zip(self.years, self.results["duration_period"].values.tolist(), strict=True))

    def price_unit(self, commodity: str) -> str:
        return self._price_units.get(commodity) or super().price_unit(commodity)

    def _stock(self) -> pl.DataFrame:
        by = ("year", "region", "process")
        new = self._table("CAP_NEW").with_columns(region="node_loc", year="year_vtg")
        years = pl.col("year").replace_strict(self.period_lengths(), default=0.0, return_dtype=pl.Float64)
        following = dict(zip(self.years, self.years[1:], strict=False))
        carried = self._capacity.with_columns(pl.col("year").replace_strict(following, default=None))
        parts = [
            self._capacity.select(*by, capacity="value"),
            new.select(*by, built=pl.col("value") * years),
            carried.drop_nulls("year").select(pl.col("year").cast(pl.Int64), "region", "process", before="value"),
        ]
        table = summed(pl.concat(parts, how="diagonal"), by, "capacity", "built", "before")
        lost = pl.col("before") + pl.col("built") - pl.col("capacity")
        table = table.with_columns(retired=pl.when(lost > ROUND_OFF * pl.col("capacity")).then(lost).otherwise(0.0))
        return table.filter(pl.sum_horizontal("capacity", "built", "retired") > 0)

    def _slice_flows(self) -> pl.DataFrame:
        flows = self._flow.with_columns(by_direction(pl.col("value")))
        return summed(flows, (*_MARKET, "process", "timeslice"), "production", "consumption")

    def _flows(self) -> pl.DataFrame:
        both = pl.concat(
            [self["slice_flows"], self._emitted.with_columns(by_direction(pl.col("value")))], how="diagonal"
        )
        return summed(both, (*_MARKET, "process"), "production", "consumption")

    def _operation(self) -> pl.DataFrame:
        """MESSAGEix measures capacity by a year's activity at full load."""
        market = (*_MARKET, "timeslice")
        flows = self._flow.join(self._price.select(*market, price="value"), on=market, how="left")
        out, into = pl.col("value").clip(lower_bound=0), (-pl.col("value")).clip(lower_bound=0)
        sales = flows.filter(pl.col("node_loc") != "").with_columns(
            revenue=out * pl.col("price"),
            input_cost=into * pl.col("price"),
            output=out * (pl.col("commodity") == self.product),
        )
        both = pl.concat([sales, self._table("ACT").rename({"value": "full_load"})], how="diagonal")
        numbers = ("full_load", "output", "revenue", "input_cost")
        return summed(both.with_columns(region="node_loc"), ("year", "region", "process"), *numbers)

    def _demand(self) -> pl.DataFrame:
        return summed(self["slice_demand"], _MARKET, "demand")

    def _slice_demand(self) -> pl.DataFrame:
        return summed(self._wanted.rename({"value": "demand"}), (*_MARKET, "timeslice"), "demand")

    def _slice_prices(self) -> pl.DataFrame:
        by = (*_MARKET, "timeslice")
        table = self._price.join(summed(self["slice_flows"], by, "production"), on=by, how="left")
        return table.with_columns(price="value", weight=pl.col("production").fill_null(0) + LEAST_WEIGHT)

    def _prices(self) -> pl.DataFrame:
        return mean_price(self["slice_prices"], _MARKET)

    def _in_regions(self, table: pl.DataFrame) -> pl.DataFrame:
        """Repeat each row of the node World for every region. ``regions`` counts those that a row stands for."""
        world = table.filter(region=_WORLD).drop("region").join(pl.DataFrame({"region": self.regions}), how="cross")
        own = table.filter(pl.col("region") != _WORLD)
        return pl.concat([own.with_columns(regions=1), world.with_columns(regions=len(self.regions))], how="diagonal")

    def _emission_prices(self) -> pl.DataFrame | None:
        """Add the duals of a region and of the world."""
        if "emission_prices" in self.lacking:
            return None
        duals = self._emission_duals.with_columns(commodity="emission")
        weight = pl.col("year").replace_strict(by_label(self.results["df_period"]), return_dtype=pl.Float64)
        prices = self._in_regions(duals.with_columns(price=pl.col("mrg") / weight))
        emitted = self["markets"].filter(pl.col("commodity").is_in(prices["commodity"].to_list()))
        table = summed(pl.concat([prices, emitted], how="diagonal"), _MARKET, "price", "production")
        return table.with_columns(weight=pl.col("production") + LEAST_WEIGHT)

    def _caps(self) -> pl.DataFrame:
        """A bound is on a category of emissions, so it caps one only if it has its name or there is no other."""
        named = pl.lit(self.emissions[0]) if len(self.emissions) == 1 else pl.col("type_emission")
        bounds = self._table("emission_bound").filter(type_tec="all")
        return self._in_regions(bounds.with_columns(commodity=named, upper="value", balance_type=pl.lit("net")))

    def _costs(self) -> pl.DataFrame:
        return self._table("cost").rename({"value": "cost"})

    def _trade(self) -> pl.DataFrame:
        """A flow outside its technology's node is trade: an input leaves there, and an output leaves home."""
        abroad = self._flow.filter(pl.col("node_loc") != "", pl.col("node_loc") != pl.col("region"))
        is_output = pl.col("value") > 0
        table = abroad.with_columns(
            from_region=pl.when(is_output).then("node_loc").otherwise("region"),
            region=pl.when(is_output).then("region").otherwise("node_loc"),
            trade=pl.col("value").abs(),
        )
        return summed(table, (*_MARKET, "from_region"), "trade")


def _units(table: pl.DataFrame, label: str) -> dict[str, str]:
    return dict(table.group_by(label, maintain_order=True).agg(pl.col("unit").max()).iter_rows())
