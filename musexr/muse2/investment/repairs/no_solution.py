"""The error for a year that has no solution: what is short, by how much, and which input is in the way."""

import numpy as np

from musexr.errors import InfeasibleError, Shortfall
from musexr.muse2.dispatch.infeasibility import Breach, Infeasible, Surplus
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment.context import FleetChoice, InvestmentContext, Run
from musexr.muse2.investment.selection.options import candidates_for, investors_in
from musexr.outcome import Bools, Ints
from musexr.system import System
from musexr.text import listing

_MARKETS_NAMED = 12


def no_solution(
    run: Run, step: int, gap: Infeasible, context: InvestmentContext | None = None, choice: FleetChoice | None = None
) -> InfeasibleError:
    """Word the error for a dispatch of given assets or, with a context, for a year's investment."""
    system, year = run.system, run.system.years[step]
    if run.debug is not None:
        run.debug.add_gap(gap)
    if isinstance(gap, Breach):
        lines = [system.breach_text(limit, gap.gap[limit]) for limit in np.flatnonzero(gap.gap).tolist()]
        remedy = (
            "No investment can change these assets. Ease the limit in commodity_constraints.csv, or give it a penalty."
        )
        return InfeasibleError("\n  ".join([f"In {year} the assets cannot keep every limit:", *lines, remedy]))

    _, consumption, _ = gap.closest.totals()
    demand, lines, shortfalls = system.demand(step) + consumption, [], []
    for market in np.flatnonzero(gap.gap.any(-1)).tolist():
        name, short = system.market_label(market), gap.gap[market] > 0
        slices = tuple(system.label("timeslice", each) for each in np.flatnonzero(short))
        amount, wanted = float(gap.gap[market].sum()), float(demand[market, short].sum())
        where = "all time slices" if short.all() and len(short) > 1 else listing(list(slices))
        if isinstance(gap, Surplus):
            lines.append(
                f"{name} has a surplus of {amount:.6g} beside a demand of {wanted:.6g} in {where}, and "
                "allow_surplus is false. Allow a surplus, add a use for it, or lower its producers' minimum load."
            )
            continue
        region, commodity = system.markets.region[market], system.markets.commodity[market]
        shortfalls.append(
            Shortfall(
                year, system.label("region", region), system.label("commodity", commodity), slices, amount, wanted
            )
        )
        if len(lines) < _MARKETS_NAMED:
            if context is None or choice is None:
                reason = _lack_of_assets(gap.closest, market, short, wanted)
            elif run.strict:
                reason = "The assets that the agents chose are not enough. Run without strict to top them up."
            else:
                reason = _limits_on_building(context, choice, market, short)
            lines.append(f"{name} is short by {amount:.6g} of a demand of {wanted:.6g} in {where}. {reason}")
    if len(shortfalls) > _MARKETS_NAMED:
        lines.append(f"{len(shortfalls) - _MARKETS_NAMED} more markets are short.")
    if step == 0 and shortfalls:
        lines.append(
            "To report this gap in unmet_demand and go on, set allow_first_year_shortfall = true in model.toml."
        )
    heading = (
        f"The markets of {year} cannot be balanced:"
        if isinstance(gap, Surplus)
        else f"The demand of {year} cannot be met:"
    )
    return InfeasibleError("\n  ".join([heading, *lines]), shortfalls)


def _producers(system: System, technology: Ints, market: int) -> Ints:
    owner, flow = system.flows.of(technology)
    return owner[(system.flows.market[flow] == market) & (system.flows.sign[flow] > 0)]


def _processes(system: System, technology: Ints) -> str:
    return listing([system.label("process", process) for process in system.technologies.process[technology]])


def _pool_note(system: System, technology: Ints, market: int) -> str:
    pools = system.technologies.is_pool[technology] & (system.technologies.primary[technology] == market)
    return " Its pool is at its limit, or has no offer for those slices (pools.csv)." if pools.any() else ""


def _lack_of_assets(dispatch: Dispatch, market: int, short: Bools, wanted: float) -> str:
    """Say why the given assets cannot supply a market in the slices marked ``short``."""
    system, technologies, flows = dispatch.system, dispatch.system.technologies, dispatch.system.flows
    member = _producers(system, dispatch.technology[: dispatch.assets], market)
    technology, pools = dispatch.technology[member], _pool_note(system, dispatch.technology, market)
    remedy = "Nothing is built before this dispatch, so add capacity to assets.csv or lower the demand."
    if not len(member):
        return f"No asset in assets.csv that is in service produces it.{pools} {remedy}"
    owner, flow = flows.of(technology)
    rate = (dispatch.capacity[member] * technologies.capacity_to_activity[technology])[owner] * flows.coefficient[flow]
    at_full_capacity = rate[flows.market[flow] == market].sum() * system.time.duration[short].sum()
    limits = technologies.availability[technology]
    held_back = limits.limited_by_period | (limits.upper < system.time.duration)[:, short].any(-1)
    reason = f"The capacity of {_processes(system, technology)} in assets.csv is too small."
    if held_back.any():
        enough = " The capacity in assets.csv would otherwise be enough." * bool(at_full_capacity >= wanted)
        limited = _processes(system, technology[held_back])
        availability = f"The availability of {limited} (process_availabilities.csv) holds it back."
        reason = availability + enough if enough else f"{reason} {availability}"
    return f"{reason}{pools} {remedy}"


def _limits_on_building(context: InvestmentContext, choice: FleetChoice, market: int, short: Bools) -> str:
    """Say what keeps each process that could supply a market from being built."""
    system, technologies = context.system, context.system.technologies
    buildable = system.buildable(context.step).ravel()
    buildable = buildable[buildable >= 0]
    buildable = buildable[_producers(system, buildable, market)]
    pools = _pool_note(system, technologies.pools(context.step), market)
    if not len(buildable):
        return (
            f"No process that produces it can be built there in {context.year}.{pools} "
            "Check regions, start_year and end_year in processes.csv."
        )
    markets = np.flatnonzero(system.markets.balanced)
    investors = investors_in(system, context.step, markets)
    candidates = candidates_for(system, context.step, investors)
    reasons: dict[str, list[int]] = {}
    for technology in buildable.tolist():
        cell = technologies.process[technology], technologies.region[technology]
        agents = investors.agent[candidates.investor[candidates.technology == technology]]
        over_cost_limit = [choice.over_cost_limit.get((agent, technology)) for agent in agents.tolist()]
        limits = {
            "addition_limit": context.addition_limit[cell],
            "capacity_growth_limit": context.growth_room[cell],
            "total_capacity_limit": context.total_limit[cell],
        }
        tightest = min(limits, key=limits.__getitem__)
        if not len(agents):
            reason = "No agent has {} in its search space: add to agent_search_space.csv"
        elif all(over_cost_limit):
            reason = f"The agents' {over_cost_limit[0]} rules out {{}}: raise it in agent_cost_limits.csv"
        elif not technologies.availability.effective[technology, short].all():
            reason = "The availability of {} is 0 in some of those slices: see process_availabilities.csv"
        elif np.isfinite(limits[tightest]):
            reason = f"The {tightest} of {{}} allows no more: raise it in process_investment_constraints.csv"
        else:
            reason = "More of {} would not help: look at the inputs, the other outputs and the minimum load"
        reasons.setdefault(reason, []).append(technology)
    return " ".join(f"{reason.format(_processes(system, np.array(held)))}." for reason, held in reasons.items()) + pools
