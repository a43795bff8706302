"""The loop over the milestone years."""

import copy
import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from musexr.arrays import sum_by, values
from musexr.equilibrium.appraisal import options_weighed
from musexr.equilibrium.candidates import agents_candidates
from musexr.equilibrium.formulation import AgentsFormulation, CoverFormulation, shared_balances
from musexr.errors import InfeasibleError, Shortfall
from musexr.outcome import Floats, YearOutcome
from musexr.programme.first_year import first_year_gap
from musexr.programme.formulation import Objective
from musexr.programme.horizon import horizon_of
from musexr.programme.layout import Layout
from musexr.programme.optimum import Optimum, SolveOptions, solve
from musexr.programme.outcome import SolvedYear
from musexr.programme.stock import Stock
from musexr.solving.extension import UserResults, user_results
from musexr.solving.highs import NoOptimum
from musexr.system import System
from musexr.system.audit import ROUND_OFF
from musexr.text import listing

logger = logging.getLogger(__name__)

#: An agent's plant that is scrapped or spills is worth a warning above this part of its portion.
_NOTABLE = 0.05


def equilibrium_years(
    model: xr.Dataset, options: SolveOptions, *, strict: bool
) -> Iterator[tuple[YearOutcome, UserResults]]:
    """Give each milestone year of a checked model as soon as it is known, with the results of what the user added."""
    system = System(model)
    stock, weight = Stock(system, agents_candidates(system)), horizon_of(system, None).weight
    gap, warnings = first_year_gap(stock), [*stock.opening_warnings(), *_traded_markets(system), *_pauses(system)]
    for step, year in enumerate(system.years):
        logger.info("Milestone year %d", year)
        ahead = system.settings.look_ahead_years if stock.invests[step] else 0
        layout = Layout(stock, range(step, np.searchsorted(system.years, year + ahead, "right")), gap, portions=True)
        optimum, cover = _equilibrium(layout, Objective(weight / weight[step]), options)
        if short := _covered(layout, cover):
            warnings.append(_cover_text(year, short, strict=strict))
        stock = optimum.decided(stock, step)
        solved = SolvedYear(optimum, step, stock)
        outcome = solved.to_outcome()
        warnings += [*solved.warnings(), *_ownership_warnings(solved)]
        for warning in warnings:
            logger.warning("%s", warning)
        outcome = replace(
            outcome,
            limits=replace(outcome.limits, policy_price=outcome.limits.dual),
            options=options_weighed(solved) if stock.invests[step] else None,
            warnings=tuple(warnings),
            more=outcome.more | {"agent_price": _agent_prices(solved)},
        )
        yield outcome, user_results(optimum.matrix, optimum.solution)
        warnings = []


def _equilibrium(layout: Layout, objective: Objective, options: SolveOptions) -> tuple[Optimum, Floats]:
    """Return the optimum, and (balance, slice): the cover that each agent receives (+) or gives (-).

    Where an agent needs cover, the year is solved again at the portions achieved, so that no penalty is in its prices.
    """
    subject, shared = f"The year {layout.system.years[layout.steps.start]}", shared_balances(layout)
    cover = np.zeros_like(layout.balances.demand)

    def solved(formulation: AgentsFormulation, subject: str | None) -> Optimum:
        options.prepare(formulation)
        return solve(formulation, options.solver, subject)

    try:
        optimum = solved(AgentsFormulation(layout, objective), None if len(shared) else subject)
        if not len(shared) or not optimum.value(optimum.formulation.unmet).any():
            return optimum, cover
    except NoOptimum:
        pass
    covering = CoverFormulation(layout, objective)
    cover[shared] = solved(covering, subject).value(covering.cover)
    achieved = copy.copy(layout)
    achieved.balances = replace(layout.balances, demand=layout.balances.demand - cover)
    return solved(AgentsFormulation(achieved, objective), subject), cover


def _covered(layout: Layout, cover: Floats) -> list[tuple[str, Shortfall]]:
    """List the agents who receive cover in the year that is decided."""
    system, balances = layout.system, layout.balances
    level = system.markets.level[balances.market]
    cover, demand = (system.time.totals(each, level) * system.time.part[level] for each in (cover, balances.demand))
    is_short = (cover > 10 * ROUND_OFF * demand.max(-1, keepdims=True)) & (balances.step == layout.steps.start)[:, None]
    found = []
    for balance in np.flatnonzero(is_short.any(-1)):
        labels, when = balances.axis[np.array([balance])].labels, is_short[balance]
        year, region, commodity, agent = (labels[dim].tolist()[0] for dim in ("year", "region", "commodity", "agent"))
        slices = tuple(layout.timeslices.index[when])
        amounts = float(cover[balance, when].sum()), float(demand[balance, when].sum())
        found.append((agent, Shortfall(year, region, commodity, slices, *amounts)))
    return found


def _cover_text(year: int, short: list[tuple[str, Shortfall]], *, strict: bool) -> str:
    """Word the warning about cover, or with ``strict`` stop there."""
    places = listing(
        f"{agent} lacks {each.amount:.6g} of its {each.demand:.6g} of {each.commodity} in {each.region}"
        for agent, each in short
    )
    remedy = "Look at its search space, its capex_limit and the limits on building."
    if strict:
        message = f"In {year} an agent cannot serve its portion: {places}. {remedy} Without strict, others cover it."
        raise InfeasibleError(message, [each for _, each in short])
    return f"In {year}, an agent cannot serve its portion, and other agents cover for it: {places}. {remedy}"


def _agent_prices(year: SolvedYear) -> Floats:
    """Return (agent, region, commodity, slice): the dual of each agent's own balance, or NaN."""
    balances, sizes = year.layout.balances, year.system.model.sizes
    own = np.flatnonzero((balances.step == year.step) & (balances.agent >= 0))
    price = np.full((sizes["agent"], *year.price.shape), np.nan)
    price[balances.agent[own], balances.market[own]] = year.balance_price[own]
    return np.where(np.isnan(year.price), np.nan, price).reshape(len(price), sizes["region"], sizes["commodity"], -1)


def _traded_markets(system: System) -> Iterator[str]:
    """Say once where several agents have portions that do not bind."""
    model = system.model
    has_portion = values(model, "commodity_portion", "commodity", "year", "agent") > 0
    agents = (has_portion @ values(model, "agent_regions", "agent", "region")).max((1, 2))
    if len(traded := model["commodity"].values[(agents > 1) & (model["commodity_type"].values == "sed")]):
        yield (
            f"The agents' portions of {listing(traded)} do not bind: in a sed market they compete, each with its own "
            "costs and search space."
        )


def _pauses(system: System) -> Iterator[str]:
    """Say once where a demand stops and returns, which agents who do not look ahead cannot know."""
    wanted = values(system.model, "demand", "year", "region", "commodity").reshape(len(system.years), -1) > 0
    pauses = ~wanted & np.logical_or.accumulate(wanted) & np.logical_or.accumulate(wanted[::-1])[::-1]
    if pauses.any() and not system.settings.look_ahead_years:
        places = listing(
            f"{system.market_label(market)} in {system.years[step]}" for step, market in np.argwhere(pauses)
        )
        yield (
            f"The demand for {places} is 0, and returns later. Agents scrap idle plant, and then build again, unless "
            "it has mothball_years or always_retain, or they have look_ahead_years."
        )


def _ownership_warnings(year: SolvedYear) -> Iterator[str]:
    """Find an agent that builds nothing and scraps or spills its listed plant, while another in its market builds."""
    layout, system, stock, formulation = year.layout, year.system, year.stock, year.formulation
    balances, assets, technologies = layout.balances, layout.assets, system.technologies
    now = np.flatnonzero((assets.step == year.step) & (layout.units.balance[assets.unit] >= 0))
    asset, balance = assets.asset[now], layout.units.balance[assets.unit[now]]
    output = technologies.capacity_to_activity[assets.technology[now]]

    def by_balance(capacity: Floats) -> Floats:
        return np.bincount(balance, capacity * output, len(balances.step)).astype(float)

    running, offered = stock.running[asset, year.step], layout.stock.carried_over(asset, year.step)
    built, kept = by_balance(running * assets.is_built[now]), by_balance(running)
    scrapped = by_balance(np.where(stock.is_new[asset], 0, np.maximum(offered - running, 0)))
    demand = balances.demand.sum(-1)
    spilled = year.optimum.value(formulation.supply).sum(-1) - demand
    has_too_much = (scrapped > _NOTABLE * kept) | (spilled > _NOTABLE * demand + ROUND_OFF * kept)
    others_build = sum_by(balances.market, built, system.markets.count)[balances.market] > _NOTABLE * kept
    disagree = np.flatnonzero(has_too_much & (built == 0) & others_build & (balances.step == year.step))
    if len(disagree):
        places = listing(
            f"{system.label('agent', balances.agent[each])} for {system.market_label(balances.market[each])}"
            for each in disagree
        )
        yield (
            f"In {system.years[year.step]}, the plant of {places} is scrapped or spills while another agent builds. "
            "The ownership in assets.csv and the portions in agent_commodity_portions.csv disagree."
        )
