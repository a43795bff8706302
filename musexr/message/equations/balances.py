"""The balance of each commodity, and stocks that carry a commodity from one period to the next."""

import math

import polars as pl

from musexr.message.algebra import Expression, join, members
from musexr.message.data import ScenarioData
from musexr.message.equations.activity import flows
from musexr.message.equations.capacity_flows import capacity_flows
from musexr.message.formulation import ScenarioFormulation

_STOCK = ("node", "commodity", "level", "year")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    if s.has("level_stocks"):
        stocks_balance(lp, s)
    commodity_balance(lp, s)


def commodity_balance(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """Supply - use ≥ demand, and also ≤ for the pairs in ``balance_equality``. The duals give the price.

    Resource, renewable and storage levels have equations of their own instead.
    """
    unbalanced = members(["level"], s["level_resource"], s["level_renewable"], s["level_storage"])
    markets = join(s.map_commodity, unbalanced, "anti")
    lp.reported["stock"] = lp["STOCK_CHG"]
    lp.reported["land"] = (lp["LAND"] * s["land_output"] - lp["LAND"] * s["land_input"]) * markets
    lp.reported["capacity"] = capacity_flows(lp, s) * markets if s.rules.capacity_flows else Expression()
    others = lp.reported["stock"] + lp.reported["land"] + lp.reported["capacity"]
    net_supply = flows(lp, "output") - flows(lp, "input") + others
    lp.add_constraint("COMMODITY_BALANCE_GT", markets, net_supply >= s["demand"])
    lp.add_constraint("COMMODITY_BALANCE_LT", join(markets, s["balance_equality"], "semi"), net_supply <= s["demand"])


def stocks_balance(lp: ScenarioFormulation, s: ScenarioData) -> None:
    """STOCK + commodity_stock = duration_period · withdrawals + the next period's STOCK.

    The first period starts with no stock, and the last leaves none.
    """
    stocks = members(_STOCK, *(join(s[side], s["level_stocks"], "semi") for side in ("input", "output")))
    stocks = stocks.filter(pl.col("year") >= s.years[0])
    stock = lp.add_variable("STOCK", members(_STOCK, stocks, s.lagged(stocks)))
    change = lp.add_variable("STOCK_CHG", join(s.map_commodity, stocks, "semi"), lower=-math.inf)
    opening = stock.where(pl.col("year") > s.years[0])
    closing = (stock * s.succession).sum_over("year").rename(previous="year")
    withdrawn = change * s.duration_period
    lp.add_constraint("STOCKS_BALANCE", stocks, (opening + s["commodity_stock"]).equals(withdrawn + closing))
