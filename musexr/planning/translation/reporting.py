"""A solved plan in the form in which the simulation reports its years."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from musexr.muse2.investment.obstacles import breach_text
from musexr.muse2.investment.outlook import Choice
from musexr.muse2.investment.repairs import listing
from musexr.muse2.operation.dispatch import Dispatch
from musexr.muse2.operation.infeasibility import ROUND_OFF, market_size, volume_size
from musexr.muse2.pricing.prices import Prices
from musexr.muse2.reporting import year_outcome
from musexr.outcome import COST_TYPES, Floats, Ints, YearOutcome
from musexr.planning.translation.stock import Stock
from musexr.system import System
from musexr.system.fleet import NEVER, Assets, Fleet, Tranches

logger = logging.getLogger(__name__)


def outcomes(system: System, stock: Stock, capacity: Floats, dispatches: Sequence[Dispatch]) -> Iterator[YearOutcome]:
    """Report the milestones that were dispatched. Idle capacity is retired at once, unless it runs again later."""
    running = stock.by_asset(capacity)[:, : len(dispatches)]
    standing = np.maximum.accumulate(running[:, ::-1], axis=1)[:, ::-1]
    built = np.where(stock.is_new, standing[:, 0], stock.given)
    last_step = np.maximum(stock.first, (standing > 0).sum(-1))
    end_year = np.minimum(np.append(system.years, stock.end_year.max(initial=0))[last_step], stock.end_year)
    for step, dispatch in enumerate(dispatches):
        asset = np.flatnonzero((stock.first <= step) & (~stock.is_new | (built > 0)))
        outcome = _of_running_assets(step, stock, asset, running[asset, step], dispatch)
        stands, idle = standing[asset, step], standing[asset, step] - running[asset, step]
        cost = outcome.assets.cost
        cost[:, COST_TYPES.index("capital")] = system.technologies.annuity[stock.technology[asset]] * stands
        assets = replace(
            outcome.assets,
            decommission_year=np.where(stands > 0, NEVER, end_year[asset]),
            group=np.full(len(asset), -1),
            built_capacity=built[asset],
            capacity=stands,
            tranches=(stands > 0).astype(np.int64),
            mothballed_capacity=np.where(idle > ROUND_OFF * stands, idle, 0.0),
            mothballed_tranches=((stands > 0) & (idle == stands)).astype(np.int64),
        )
        warnings = tuple(_warnings(dispatch, system.years[step]))
        for warning in warnings:
            logger.warning("%s", warning)
        yield replace(outcome, assets=assets, warnings=warnings)


def _of_running_assets(step: int, stock: Stock, asset: Ints, running: Floats, dispatch: Dispatch) -> YearOutcome:
    """Check and cost the dispatch as the simulation does, with each asset as one tranche of its running capacity."""
    system, one, never = dispatch.system, np.ones(len(asset), dtype=np.int64), np.full(len(asset), NEVER)
    assets = Assets(stock.technology[asset], stock.agent[asset], running, one, stock.end_year[asset], 0 * one, one < 0)
    fleet = Fleet(
        system, assets, Tranches(np.arange(len(asset)), never, np.where(running > 0, NEVER, system.years[step]))
    )
    shadow = dispatch.shadow_price
    price = np.where((system.markets.strategy == "unpriced")[:, None], np.nan, shadow)
    prices = Prices(
        price, shadow, price, dispatch.limit_levy, np.full(price.shape, -1), np.flatnonzero(~np.isnan(price))
    )
    return year_outcome(step, fleet, Choice(), dispatch, dispatch, prices, np.zeros(system.limits.count))


def _warnings(dispatch: Dispatch, year: int) -> Iterator[str]:
    system, lost = dispatch.system, dispatch.unmet.sum(-1)
    short = np.flatnonzero(lost > ROUND_OFF * market_size(dispatch, dispatch.unmet)[:, 0])
    if len(short):
        markets = listing([f"{lost[market]:.6g} of {system.market_label(market)}" for market in short])
        yield f"In {year}, the plan leaves demand unmet at its value of lost load: {markets}."
    for limit in np.flatnonzero(np.abs(dispatch.breach) > ROUND_OFF * volume_size(dispatch)).tolist():
        yield f"In {year}, {breach_text(system, dispatch, limit)}, and the plan pays the penalty."
