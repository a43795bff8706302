"""Why a market turned out as it did: the facts. ``wording`` puts them into words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars as pl

from musexr.analysis import wording
from musexr.analysis.asking import RequestError, check_choice
from musexr.analysis.binding import binding_limits
from musexr.analysis.options import weighed
from musexr.analysis.tidy import EnsembleTables, Results, ResultTables, RunTables, tables_of
from musexr.analysis.tidy.tables import summed

_CHANGES = ("capacity", "built", "retired", "mothballed", "top_up")


@dataclass(frozen=True, repr=False, eq=False)
class Explanation:
    """Print it to read it. The tables hold the same facts."""

    text: str
    #: What each agent weighed, with the scores, their parts, the rival and the limit that bound
    options: pd.DataFrame
    #: Capacity that stands, was built, retired, mothballed or topped up, by process and agent
    capacity: pd.DataFrame
    #: By time slice, with the process that set each
    prices: pd.DataFrame
    #: The limits on volumes that bound
    limits: pd.DataFrame
    #: Every limit that bound, with its price: volumes, building, reserve margins and shares
    binding: pd.DataFrame

    def __repr__(self) -> str:
        return self.text


def explain(
    results: Results,
    year: int | None = None,
    commodity: str | None = None,
    region: str | None = None,
    agent: str | None = None,
) -> Explanation:
    """Say what the agents weighed for a commodity in a year, what they chose, and what set the price.

    Without both a year and a commodity, the text lists what was built and retired in each market, and the warnings.
    ``region`` and ``agent`` narrow it to one of each. Print what is returned, or take its DataFrames: ``options``,
    ``capacity``, ``prices``, ``limits`` and ``binding``.

    >>> results = musexr.simulate(musexr.read_model("examples/town"))
    >>> str(musexr.explain(results, year=2030, commodity="heat")).splitlines()[0]
    'heat in town, 2030'
    """
    tables = tables_of(results)
    if isinstance(tables, EnsembleTables):
        raise RequestError("An ensemble does not record its agents' choices. Explain one scenario's folder instead.")
    check_choice("year", year, tables.years)
    check_choice("commodity", commodity, list(tables.units))
    check_choice("region", region, tables.regions)
    check_choice("agent", agent, tables.results["agent"].values.tolist() if "agent" in tables.results.dims else [])
    asked = {"year": year, "commodity": commodity, "region": region, "agent": agent}

    def only(table: pl.DataFrame) -> pl.DataFrame:
        wanted = (pl.col(key) == label for key, label in asked.items() if label is not None and key in table.columns)
        return table.filter(True, *wanted).drop("scenario", strict=False)

    stock = only(tables["stock"].with_columns(commodity=tables.product))
    stock = summed(stock, ("year", "region", "commodity", "process", "agent"), *_CHANGES)
    options, prices = only(weighed(tables)), _with_setters(tables, only(tables["slice_prices"]).drop("weight"))
    # A limit on any commodity, such as an emission, can bear on this one.
    asked["commodity"] = None
    limits = only(tables["limits"]).filter(
        (pl.col("dual").fill_nan(0) != 0) | (pl.col("policy_price").fill_nan(0) != 0)
    )
    binding = only(binding_limits(tables, limits, options, region))
    if year is None or commodity is None:
        parts, hint = [wording.overview(stock)], "Name both a year and a commodity to see why."
    else:
        regions, hint = tables.regions if region is None else [region], ""
        parts = [wording.MarketText(tables, year, commodity, each).text(options, stock, prices) for each in regions]
    notes = wording.limits_and_warnings(binding.clear() if year is None else binding, only(tables["warnings"]))
    frames = (pd.DataFrame(table.to_dict(as_series=False)) for table in (options, stock, prices, limits, binding))
    return Explanation("\n\n".join(filter(None, [*parts, notes, hint])), *frames)


def _with_setters(tables: ResultTables, prices: pl.DataFrame) -> pl.DataFrame:
    """Add ``set_by``, which is blank where no one producer set the price."""
    if not isinstance(tables, RunTables):
        return prices.with_columns(set_by=pl.lit(""))
    setter = tables.results["price_setter"]
    places = tuple(setter.get_index(dim).get_indexer(prices[str(dim)].to_numpy()) for dim in setter.dims)
    names = np.array([*tables.products, ""])[setter.values[places]]
    return prices.with_columns(set_by=pl.Series(names.tolist(), dtype=pl.String))
