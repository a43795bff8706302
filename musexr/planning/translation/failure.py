"""Why a model has no plan, in the model's terms."""

from collections.abc import Iterator

import numpy as np

from musexr.errors import InfeasibleError, Shortfall
from musexr.muse2.investment.obstacles import limit_text
from musexr.muse2.investment.repairs import listing
from musexr.outcome import Bools, Ints
from musexr.planning.foresight import Window
from musexr.planning.optimum import find_conflict, find_ray, find_shortfalls, unmet_lines
from musexr.planning.translation.programme import PlanProgramme
from musexr.planning.translation.year import Year
from musexr.solving.highs import LinearProgramme, NoOptimum
from musexr.solving.programme import Problem
from musexr.system import System

_MOST_LINES = 16
_LIMITS = ("addition_limit", "total_capacity_limit", "capacity_growth_limit")


def explain_failure(programme: PlanProgramme, problem: Problem, window: Window, failure: NoOptimum) -> InfeasibleError:
    """Name the limits that cannot hold together and the demand that goes short, or what earns without end."""
    system, bounds = programme.system, (problem.lower, problem.upper, problem.row_lower, problem.row_upper)
    lp = LinearProgramme(programme.matrix, problem.cost, *bounds)
    subject = window.subject(system.years)
    if not failure.unbounded and (conflict := find_conflict(lp)):
        clashes = np.zeros(len(problem.row_lower), dtype=bool)
        clashes[conflict.rows] = True
        lines = [f"{subject} is infeasible. These cannot all hold:", *_capped(list(_clashes(programme, clashes)))]
        shortfalls = list(_shortfalls(programme, lp))
        return InfeasibleError(
            "\n".join([*lines, *unmet_lines(shortfalls), *_advice(programme, clashes, window)]), shortfalls
        )
    if len(ray := find_ray(lp)):
        names = [
            _name(system, technology)
            for year, columns in zip(programme.years, programme.year_columns, strict=True)
            for technology in year.programme.technology[np.isin(columns[year.programme.activity], ray).any(-1)]
        ]
        return InfeasibleError(
            f"{subject} is unbounded: its cost falls without end with more of {listing(names)}. "
            "Look for a revenue, subsidy or negative price that exceeds the costs, and give it a limit."
        )
    return InfeasibleError(f"{subject} was not found: the solver ended with the status '{failure}'.")


def _capped(lines: list[str]) -> list[str]:
    rest = [f"and {len(lines) - _MOST_LINES} more"] * (len(lines) > _MOST_LINES)
    return [f"  {line}" for line in lines[:_MOST_LINES] + rest]


def _name(system: System, technology: int) -> str:
    technologies = system.technologies
    region = system.label("region", technologies.region[technology])
    if technologies.is_pool[technology]:
        return f"the pool {system.model['offer_pool'].values[technologies.offer[technology]]} in {region}"
    return system.technology_label(technology)


def _clashes(programme: PlanProgramme, clashes: Bools) -> Iterator[str]:
    system, stock = programme.system, programme.stock
    budgeted = programme.labels("emission_budget", "commodity")
    for commodity in budgeted[clashes[programme.rows("emission_budget", "commodity")]]:
        amount = programme.terms.budget[commodity]
        yield f"the emission budget of {amount:.6g} for {system.label('commodity', commodity)}"
    for name in _LIMITS:
        for stint in programme.labels(name, "stint")[clashes[programme.rows(name, "stint")]]:
            process = _name(system, stock.technology[stock.asset[stint]])
            yield f"the {name} of {process} in {system.years[stock.step[stint]]}"
    for year, rows in zip(programme.years, programme.year_rows, strict=True):
        for text in _clashes_within(year, np.append(clashes[rows], False)):
            yield f"in {system.years[year.step]}, {text}"


def _clashes_within(year: Year, clashes: Bools) -> Iterator[str]:
    """``clashes`` is by row of the year's dispatch, with a last entry for the rows that are masked."""
    system, programme = year.system, year.programme
    for end in ("upper", "lower"):
        for limit in np.flatnonzero(clashes[programme.rows(f"volume_{end}", "constraint")]).tolist():
            amount = getattr(system.limits, end)[limit]
            yield f"the {end} limit of {amount:.6g} on {limit_text(system, limit)}"
    offer = system.technologies.offer[programme.technology]
    limited = np.intersect1d(offer, np.flatnonzero(~np.isnan(system.pool_limit)))
    for each in limited[clashes[programme.rows("pool_limit", "offer")]]:
        yield f"the limit of {system.pool_limit[each]:.6g} on the pool {system.model['offer_pool'].values[each]}"
    for market, rows in zip(programme.markets, programme.balance, strict=True):
        if clashes[rows].any():
            exact = ", with no surplus" * bool(system.markets.exact[market])
            when = "" if clashes[rows].all() else f" during {listing(list(_slices(system, clashes[rows])))}"
            yield f"the balance of {system.market_label(market)}{when}{exact}"
    # Whatever else takes part is a limit on how units run: an availability, or a share of a flexible flow.
    known = [
        programme.balance,
        *(programme.rows(f"volume_{end}", "constraint") for end in ("upper", "lower")),
        programme.rows("pool_limit", "offer"),
    ]
    others = np.setdiff1d(np.flatnonzero(clashes), np.concatenate([rows.ravel() for rows in known]))
    involved = np.isin(programme.activity, programme.matrix[others].tocoo().col).any(-1)
    if involved.any():
        names = listing([_name(system, technology) for technology in programme.technology[involved]])
        yield f"the capacity and the limits on running {names}"


def _slices(system: System, chosen: Bools) -> tuple[str, ...]:
    return tuple(system.label("timeslice", each) for each in np.flatnonzero(chosen))


def _shortfalls(programme: PlanProgramme, lp: LinearProgramme) -> Iterator[Shortfall]:
    """The demands that are not met when as much as possible of all demand is."""
    system = programme.system
    balance: Ints = np.stack(
        [rows[year.programme.balance] for year, rows in zip(programme.years, programme.year_rows, strict=True)]
    )
    wanted = np.unique(balance[lp.row_lower[balance] > 0])
    short = np.zeros(len(lp.row_lower))
    short[wanted] = find_shortfalls(lp, wanted)
    for step, place in zip(*np.nonzero(short[balance].any(-1)), strict=True):
        market, when = programme.years[step].programme.markets[place], short[balance[step, place]] > 0
        rows = np.unique(balance[step, place, when])
        region, commodity = (
            system.label("region", system.markets.region[market]),
            system.label("commodity", system.markets.commodity[market]),
        )
        amount, demand = float(short[rows].sum()), float(lp.row_lower[rows].sum())
        yield Shortfall(system.years[step], region, commodity, _slices(system, when), amount, demand)


def _advice(programme: PlanProgramme, clashes: Bools, window: Window) -> Iterator[str]:
    years = programme.system.years
    if clashes[programme.year_rows[0]].any():
        yield f"Nothing is built or retired in {years[0]}, the first milestone year: it has the assets of assets.csv."
    if window.decided[0] > years[0]:
        yield f"What was decided before {window.decided[0]} stands, and was decided without seeing all that follows."
