"""The tables that every kind of results gives."""

from collections.abc import Iterable
from functools import cached_property

import polars as pl
import xarray as xr

#: What a process is said to make if it has no main product
NO_PRODUCT = "(no product)"
#: Stands for a process in the cost of what is bought from pools
POOLS = "(pools)"
#: The units of a capacity and of a commodity where the results give none
CAPACITY_UNITS, SOME_UNITS = "capacity units", "units"

_MARKET = ("year", "region", "commodity")
_OWNER = ("process", "agent")
#: Each table's labels, then its numbers. Amounts are never negative, costs aside.
COLUMNS = {
    "stock": (("year", "region", *_OWNER), ("capacity", "built", "retired", "mothballed", "top_up")),
    "flows": ((*_MARKET, *_OWNER), ("production", "consumption")),
    "slice_flows": ((*_MARKET, "process", "timeslice"), ("production", "consumption")),
    "demand": (_MARKET, ("demand", "unmet_demand")),
    # A mean price over several rows is the sum of price * weight over the sum of weight.
    "prices": (_MARKET, ("price", "weight")),
    "slice_prices": ((*_MARKET, "timeslice"), ("price", "weight")),
    "costs": (("year", "region", *_OWNER, "cost_type"), ("cost",)),
    "trade": ((*_MARKET, "from_region"), ("trade",)),
    "purchases": ((*_MARKET, "pool", "timeslice"), ("purchase",)),
    "limits": (("year", "commodity", "limit"), ("volume", "lower", "upper", "dual", "policy_price")),
    "warnings": (("year", "warning"), ()),
}

#: Added to a price's weight, so that a market in which nothing is made still has a mean
LEAST_WEIGHT = 1e-12


class Ledger:
    """Some results as tidy tables, each made when first needed, with the facts that are needed to label them.

    A subclass makes the table ``name`` in a method ``_name``. A table for which it has no method is empty.
    """

    regions: list[str]
    #: Each process's main product
    products: dict[str, str]
    #: By commodity, the emissions included
    units: dict[str, str]
    #: Each time slice's share of the year; empty if that is not known
    durations: dict[str, float]
    timeslices: list[str]
    #: What made the results, in a few words
    origin: str

    def __init__(self, results: xr.Dataset, name: str) -> None:
        self.results, self.name = results, name
        self.years: list[int] = results["year"].values.tolist()
        self.currency: str = results.attrs.get("currency") or "currency units"
        #: By process, where the results say
        self.capacity_units: dict[str, str] = {}
        self._tables: dict[str, pl.DataFrame] = {}

    def __getitem__(self, name: str) -> pl.DataFrame:
        """Return a table with its ``COLUMNS``, and ``scenario`` in front. What it lacks is blank or 0."""
        if name not in self._tables:
            labels, numbers = COLUMNS[name]
            made = getattr(self, f"_{name}", lambda: None)()
            table = pl.DataFrame(schema={"year": pl.Int64}) if made is None else made

            def column(key: str, dtype: type[pl.DataType], otherwise: str | float) -> pl.Expr:
                given = pl.col(key) if key in table.columns else pl.repeat(otherwise, pl.len())
                return given.cast(dtype).alias(key)

            self._tables[name] = self.selected(table).select(
                column("scenario", pl.String, self.name),
                *(column(key, pl.Int64 if key == "year" else pl.String, "") for key in labels),
                *(column(key, pl.Float64, 0.0) for key in numbers),
            )
        return self._tables[name]

    def selected(self, table: pl.DataFrame) -> pl.DataFrame:
        """Drop the rows about what was selected away: ``.sel`` on the results does not shorten their lists."""
        kept: dict[str, list] = {"year": self.years, "region": self.regions, "commodity": list(self.units)}
        return table.filter(pl.col(key).is_in(labels) for key, labels in kept.items() if key in table.columns)

    @cached_property
    def emissions(self) -> list[str]:
        """The commodities that are given off and that no market balances."""
        made = set(self["flows"].filter(pl.col("production") > 0)["commodity"])
        return [commodity for commodity in self._unbalanced() if commodity in made]

    def _unbalanced(self) -> Iterable[str]:
        raise NotImplementedError

    def price_unit(self, commodity: str) -> str:
        """Return the unit of a commodity's price."""
        return f"{self.currency}/{self.units[commodity]}"


def summed(table: pl.DataFrame, by: Iterable[str], *numbers: str) -> pl.DataFrame:
    """Add up some columns over all labels but ``by``."""
    return table.group_by(*by, maintain_order=True).agg(pl.col(*numbers).sum())


def mean_price(table: pl.DataFrame, by: Iterable[str]) -> pl.DataFrame:
    """Average ``price`` by its ``weight`` over all labels but ``by``."""
    weight = pl.col("weight").sum()
    return table.group_by(*by, maintain_order=True).agg(pl.col("price").dot("weight") / weight, weight)


def by_direction(amount: pl.Expr) -> list[pl.Expr]:
    """Split a net flow into ``production`` and ``consumption``."""
    return [amount.clip(lower_bound=0).alias("production"), (-amount).clip(lower_bound=0).alias("consumption")]
