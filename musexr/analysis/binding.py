"""The limits that bind, with their prices: on volumes, on building, reserve margins and share targets."""

import math
from collections.abc import Iterator

import polars as pl

from musexr.analysis.choice_wording import LIMITS, rent_unit
from musexr.analysis.text import ROUND_OFF, figure, measured
from musexr.analysis.tidy import ResultTables
from musexr.inputs.findings import listed

_SCHEMA = {"year": pl.Int64, "kind": pl.String, "subject": pl.String, "price": pl.Float64, "text": pl.String}
_Row = tuple[int, str, str, float, str]


def binding_limits(
    tables: ResultTables, limits: pl.DataFrame, options: pl.DataFrame, region: str | None
) -> pl.DataFrame:
    """List the given ``limits`` on volumes, the limits on the given ``options``, and the reserves and shares."""
    rows = [*_volumes(tables, limits), *_building(tables, options), *_reserves(tables, region), *_shares(tables)]
    return pl.DataFrame(rows, _SCHEMA, orient="row").sort("year", maintain_order=True)


def _volumes(tables: ResultTables, limits: pl.DataFrame) -> Iterator[_Row]:
    for limit in limits.fill_nan(0).iter_rows(named=True):
        commodity, dual, policy = limit["commodity"], limit["dual"], limit["policy_price"]
        text = f"{commodity}, {limit['limit']}: {figure(limit['volume'])} {tables.units[commodity]}. "
        text += f"It amounts to a levy of {figure(dual)} {tables.price_words(commodity)}"
        if policy and not math.isclose(policy, dual):
            text += f" in dispatch, and of {figure(policy)} in the agents' choices"
        yield limit["year"], "volume", commodity, max(dual, policy, key=abs), f"{text}."


def _building(tables: ResultTables, options: pl.DataFrame) -> Iterator[_Row]:
    """Only the equilibrium method puts a price on these. A limit holds for all agents together, so it is given once."""
    if options.is_empty():
        return
    held = options.filter(pl.col("limit") != "", pl.col("limit_price").abs() > ROUND_OFF * pl.col("earnings").abs())
    held = held.group_by("year", "region", "process", "limit", maintain_order=True).agg(pl.col("limit_price").max())
    for year, region, process, limit, price in held.iter_rows():
        worth = f"Easing it is worth {figure(price)} {rent_unit(tables, process)}."
        yield year, limit, process, price, f"{process} in {region}, {LIMITS[limit]}. {worth}"


def _reserves(tables: ResultTables, region: str | None) -> Iterator[_Row]:
    prices = tables["reserve_prices"].filter(pl.col("price") > ROUND_OFF * pl.col("price").max())
    prices = prices if region is None else prices.filter(region=region)
    for (year, place, commodity), own in prices.group_by("year", "region", "commodity", maintain_order=True):
        own = own.sort("price", descending=True, maintain_order=True)
        when = listed([f"{figure(price)} in {name}" for price, name in own.select("price", "timeslice").rows()], 4)
        unit = measured(tables.price_words(commodity))
        text = f"{commodity} in {place}, the reserve margin. Its price, {unit}, is {when}."
        yield year, "reserve_margin", commodity, own["price"][0], text


def _shares(tables: ResultTables) -> Iterator[_Row]:
    for target in tables["targets"].filter(pl.col("price").fill_nan(0).abs() > 0).iter_rows(named=True):
        commodity, price = target["commodity"], target["price"]
        text = f"{commodity} in {target['where']}, the share of {target['processes']}: "
        text += f"{figure(100 * target['reached'])}%. Its price is {figure(price)} {tables.price_words(commodity)}."
        yield target["year"], "share", commodity, price, text
