"""The tables that every kind of results gives."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl
import xarray as xr

#: What a process is said to make if it has no main product
NO_PRODUCT = "(no product)"
#: Stands for a process in the cost of what is bought from pools
POOLS = "(pools)"
#: The units of a capacity, of a commodity and of money where the results give none
CAPACITY_UNITS, SOME_UNITS, SOME_MONEY = "capacity units", "units", "currency units"

_MARKET = ("year", "region", "commodity")
_OWNER = ("process", "agent")
#: Each table's labels, then its numbers. Amounts are per year, or per time slice where that is a label.
COLUMNS = {
    "stock": (("year", "region", *_OWNER), ("capacity", "built", "retired", "mothballed", "top_up")),
    # What a store gives and takes is `discharge` and `charge`, and is no part of production or consumption.
    "flows": ((*_MARKET, *_OWNER), ("production", "consumption", "discharge", "charge", "curtailment")),
    # Here stores count like any other process.
    "slice_flows": ((*_MARKET, "process", "timeslice"), ("production", "consumption")),
    "markets": (_MARKET, ("production", "consumption")),
    # `full_load` is the capacity that would give the same activity at full load all year. `output` is the main one.
    "operation": (("year", "region", *_OWNER), ("full_load", "output", "revenue", "input_cost")),
    "demand": (_MARKET, ("demand", "unmet_demand")),
    "slice_demand": ((*_MARKET, "timeslice"), ("demand", "unmet_demand")),
    # A mean price over several rows is the sum of price * weight over the sum of weight.
    "prices": (_MARKET, ("price", "weight")),
    "slice_prices": ((*_MARKET, "timeslice"), ("price", "weight")),
    "agent_prices": ((*_MARKET, "agent"), ("price", "weight")),
    "reserve_prices": ((*_MARKET, "timeslice"), ("price", "weight")),
    "emission_prices": (_MARKET, ("price", "weight")),
    # With the kinds `pools` and `stranded`, and without what assets pay to each other
    "costs": (("year", "region", *_OWNER, "cost_type"), ("cost",)),
    # What nobody is paid: the kinds `lost_load_cost` and `penalty_cost`
    "shortfall_costs": (("year", "cost_type"), ("cost",)),
    "trade": ((*_MARKET, "from_region"), ("trade",)),
    "purchases": ((*_MARKET, "pool", "timeslice"), ("purchase",)),
    "limits": (("year", "commodity", "limit"), ("volume", "lower", "upper", "dual", "policy_price")),
    # Upper limits on a year's volume, with a row for each of the `regions` that a limit counts together
    "caps": ((*_MARKET, "balance_type"), ("upper", "regions")),
    "targets": (("year", "commodity", "processes", "where"), ("reached", "lower", "upper", "price")),
    "warnings": (("year", "warning"), ()),
}

#: The kinds of cost that are paid to the state, and so are no cost to the system
TRANSFERS = ("levy", "emission_tax")
#: The two sides of ``stranded_cost``: plant that is closed before its annuity ends, and plant that outlives it
STRANDED_KINDS = ("stranded", "paid_off")

LONG_RUN = "long-run marginal cost"

#: Added to a price's weight, so that a market in which nothing is made still has a mean
LEAST_WEIGHT = 1e-12


class ResultTables:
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
    #: A MESSAGEix period is named by its last year, and a milestone by its first.
    periods_end_at_year = False

    def __init__(self, results: xr.Dataset, name: str) -> None:
        self.results, self.name = results, name
        self.years: list[int] = results["year"].values.tolist()
        self.currency: str = results.attrs.get("currency") or SOME_MONEY
        #: By process, where the results say
        self.capacity_units: dict[str, str] = {}
        #: The discount rate of each scenario that is a plan. A run is one scenario, under its own name.
        self.plan_rates: dict[str, float] = (
            {name: results.attrs["discount_rate"]} if "discount_rate" in results.attrs else {}
        )
        #: The totals that these results cannot give
        self.lacking: set[str] = set()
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
        """The commodities marked as emissions, and of the unmarked those that are made and that no market balances."""
        made = set(self["markets"].filter(pl.col("production") > 0)["commodity"])
        marks = self._emission_marks()
        return [commodity for commodity, mark in marks.items() if (commodity in made if mark is None else mark)]

    def _emission_marks(self) -> dict[str, bool | None]:
        """Say of each commodity whether it is an emission, with ``None`` if it is one provided that it is made."""
        raise NotImplementedError

    def _markets(self) -> pl.DataFrame:
        return summed(self["flows"], ("scenario", *_MARKET), "production", "consumption")

    def period_lengths(self) -> dict[int, float]:
        """Give the years over which each milestone's additions were made. The first has as many as the second."""
        gaps = [later - earlier for earlier, later in pairwise(self.years)]
        return dict(zip(self.years, [*(gaps[:1] or [1]), *gaps], strict=True))

    @property
    def product(self) -> pl.Expr:
        """The main product of a table's ``process``."""
        return pl.col("process").replace_strict(self.products, default=NO_PRODUCT, return_dtype=pl.String)

    def price_kind(self, commodity: str) -> str:
        """Say what a commodity's price measures, in a few words; empty if that is not known."""
        return LONG_RUN

    def price_unit(self, commodity: str) -> str:
        """Return the unit of a commodity's price."""
        return f"{self.currency}/{self.units[commodity]}"

    def price_words(self, commodity: str) -> str:
        """Return that unit for a reader, without the parts that the model does not name: ``EUR/PJ``, or ``per PJ``."""
        money, _, amount = self.price_unit(commodity).partition("/")
        if money != SOME_MONEY and amount != SOME_UNITS:
            return self.price_unit(commodity)
        return f"{money} per {'unit' if amount == SOME_UNITS else amount}".removeprefix(f"{SOME_MONEY} ")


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


def dense(table: pl.DataFrame, number: str, labels: dict[str, list]) -> np.ndarray:
    """Add up a column into an array, with an axis for each of the ``labels``. Rows with other labels are left out."""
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
