"""Checks of the prices. Each lists the markets where it finds its fault."""

from collections.abc import Iterator

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment.context import InvestmentContext
from musexr.muse2.plausibility.totals import YearTotals, figure, site_label, site_of, valued
from musexr.system.costs import annual_fixed_cost

#: The factor by which a price must rise, and by which it must then exceed the cost of new supply
_JUMP, _ABOVE_COST = 4.0, 3.0
#: From this factor the cost is that of the cheapest producer, and no longer that of the dearest in use.
_SOAR = 10.0
#: The factor of each move of a price that swings
_SWING = 2.0
#: The least part of its region's cost that a market must be worth at its higher price
_WORTH = 0.05


def price_jumps(context: InvestmentContext, before: YearTotals, now: YearTotals, dispatch: Dispatch) -> Iterator[str]:
    """Find prices that rose many times over, to far above what their producers would cost if fully used.

    A rise that follows a levy or the price of an input is no such jump. The context has this year's prices.
    """
    system, technologies = context.system, context.system.technologies
    technology = np.union1d(dispatch.technology, system.buildable(context.step))
    technology = technology[technology >= 0]
    for market in np.flatnonzero((before.price > 0) & (now.price >= _JUMP * before.price) & (_worth(now) >= _WORTH)):
        producers = technology[technologies.primary[technology] == market]
        if not len(producers):
            continue
        valuation, limits = valued(context, producers, market), technologies.availability[producers]
        hours = technologies.capacity_to_activity[producers] * limits.period_effective[:, -1]
        cost = ratio(annual_fixed_cost(technologies, producers, new=True), hours, np.inf)
        cost = ratio(cost + valuation.net_cost @ system.time.duration, valuation.output @ system.time.duration, np.inf)
        in_use = np.isin(producers, dispatch.technology[dispatch.activity.any(-1)])
        soared = now.price[market] >= _SOAR * before.price[market]
        if now.price[market] > _ABOVE_COST * (cost.min() if soared or not in_use.any() else cost[in_use].max()):
            sites = site_of(system, producers[in_use & ~technologies.is_pool[producers]])
            largest = f", made by {site_label(system, sites[now.site_cost[sites].argmax()])}" if len(sites) else ""
            path = f"from {figure(before.price[market])} to {figure(now.price[market])}"
            yield f"{system.market_label(market)} ({path}{largest})"


def price_swings(history: list[YearTotals]) -> Iterator[str]:
    """Find prices that have doubled, halved and doubled again, or the reverse, ending this year."""
    if len(history) < 4:
        return
    last = history[-4:]
    #: (year, market)
    price = np.array([year.price for year in last])
    moves = np.diff(np.log(np.where(price > 0, price, np.nan)), axis=0)
    swung = (np.abs(moves) >= np.log(_SWING)).all(0) & (moves[1:] * moves[:-1] < 0).all(0)
    swung &= np.max([_worth(year) for year in last], axis=0) >= _WORTH
    # A service's price only repeats that of its fuel.
    fuels = swung & ~last[0].system.demand(last[-1].step).any(-1)
    for market in np.flatnonzero(fuels if fuels.any() else swung):
        path = ", ".join(map(figure, price[:, market]))
        yield f"the price of {last[0].system.market_label(market)} ({path} from {last[0].year} to {last[-1].year})"


def _worth(totals: YearTotals) -> np.ndarray:
    """Return the value of each market's supply as a part of its region's cost."""
    return ratio(np.nan_to_num(totals.price) * totals.supply, totals.region_cost[totals.system.markets.region])
