"""What each option costs and earns at the equilibrium's prices, which is what ``explain`` shows."""

import numpy as np

from musexr.arrays import ratio
from musexr.outcome import OPTION_LIMITS, SCORE_PARTS, Bools, Floats, Ints, Options
from musexr.programme.algebra import columns_of
from musexr.programme.constraints.capacity import BUILDING_LIMITS
from musexr.programme.optimum import Optimum
from musexr.programme.outcome import SolvedYear
from musexr.solving import gateway
from musexr.solving.extension import added_by_user
from musexr.solving.programme import ProgrammeData

#: The constraints that join a unit's capacity to its assets' and to other years'
_JOINING = ("unit_capacity", "retirement", "return_from_mothballs", "pro_rata")


def options_weighed(year: SolvedYear) -> Options:
    """List the year's existing assets and candidates. Figures are per unit of capacity and year.

    With look-ahead, they are discounted means over the years of the option's life that the solve sees.
    """
    optimum, system, stock, assets = year.optimum, year.system, year.stock, year.layout.assets
    technologies, column = system.technologies, columns_of(year.formulation.capacity)
    now = np.flatnonzero(assets.step == year.step)
    asset, technology, is_new = assets.asset[now], assets.technology[now], assets.is_built[now]
    # (option, step in this solve): its entry among the asset-years, or -1
    entry = year.layout.by_step(assets.step, assets.asset, len(stock.first))[year.layout.steps].T[asset]
    weight = year.formulation.objective.weight[year.layout.steps] * (entry >= 0)

    def by_year(by_entry: Floats) -> Floats:
        return np.append(by_entry, 0.0)[entry] / weight.sum(-1, keepdims=True)

    market_cost = _cost_at_prices(optimum)
    earned = by_year(_unit_earnings(optimum, market_cost)[assets.unit] + (optimum.problem.cost - market_cost)[column])
    fixed = technologies.fixed_cost[technology, None] * weight / weight.sum(-1, keepdims=True)
    # After this year an asset need not be kept, and then saves its fixed cost.
    later = (earned - fixed)[:, 1:]
    may_pause = stock.mothball_years[asset] > 0
    best = np.where(may_pause, np.maximum(later, 0).sum(-1), np.cumsum(later, -1).max(-1, initial=0))
    earnings = earned[:, 0] + fixed[:, 1:].sum(-1) + np.where(stock.always_retain[asset], later.sum(-1), best)
    annual_cost = by_year(optimum.problem.cost[column]).sum(-1)

    by_limit = np.stack([by_year(-_value_of(optimum, (name,))[column]).sum(-1) for name in BUILDING_LIMITS])
    limit_price, chosen = by_limit.sum(0), stock.running[asset, year.step]
    limit = np.array([OPTION_LIMITS.index(name) for name in BUILDING_LIMITS])[by_limit.argmax(0)]
    # A limit that allows nothing has no one dual. The least valid one is what the option would gain.
    sites, is_barred = year.formulation.sites, is_new & (year.layout.stock.size[asset] == 0)
    built_here = sites.total_of(optimum.value(year.formulation.capacity) * assets.is_built)[sites.of_asset[now]]
    gain = np.maximum(earnings - annual_cost, 0)
    limit_price = np.where(
        is_barred, gain, np.where(is_new & (built_here == 0), np.minimum(limit_price, gain), limit_price)
    )
    binds = limit_price > 1e-7 * np.maximum(np.abs(earnings), np.abs(annual_cost))
    limit = np.where(is_barred, OPTION_LIMITS.index("capex_limit"), np.where(binds, limit, 0))

    primary, operation = technologies.primary[technology], year.operation
    output = operation.amount.sum(-1) * (system.flows.is_primary[operation.flow] & (operation.amount.sum(-1) > 0))
    served = np.zeros(len(stock.first))
    served[year.asset] = np.bincount(operation.owner, output, len(year.unit))[: len(year.asset)]
    own, unknown, nobody = year.layout.units.balance[assets.unit[now]], np.full(len(now), np.nan), np.full(len(now), -1)
    use = (system.demand(year.step) + operation.gross(~system.flows.stored[operation.flow])[1]).sum(-1)
    return Options(
        agent=stock.agent[asset],
        region=technologies.region[technology],
        commodity=np.where(primary >= 0, system.markets.commodity[primary], -1),
        process=technologies.process[technology],
        pool=nobody,
        asset=np.where(is_new, -1, np.searchsorted(year.reported, asset)),
        objective=nobody,
        demand=np.append(use, 0)[primary] * np.append(year.layout.balances.portion, 1)[own],
        offered=np.where(is_new, np.nan, optimum.problem.upper[column[now]]),
        chosen=chosen,
        served=served[asset],
        round=np.zeros(len(now), dtype=np.int64),
        score=unknown,
        rival_score=unknown,
        rival_process=nobody,
        parts=np.full((len(now), len(SCORE_PARTS)), np.nan),
        limit=limit,
        annual_cost=annual_cost,
        earnings=earnings,
        limit_price=np.where(binds, limit_price, 0.0),
    )


def _on_running(optimum: Optimum) -> tuple[str, ...]:
    """Name the constraints on how one unit can run. Those are the ones laid out by unit, or by its flexible flows."""
    lp = optimum.formulation.lp
    by_unit = (name for name, each in lp.constraints.items() if {"unit", "flow", "side"} & set(each.coord_dims))
    return tuple(name for name in by_unit if name not in _JOINING and not added_by_user(lp, name))


def _is_row_of(optimum: Optimum, names: tuple[str, ...]) -> Bools:
    marked = np.zeros(len(optimum.solution.dual) + 1, dtype=bool)
    for name in names:
        marked[optimum.matrix.rows_of(name, (0,))] = True
    return marked[:-1]


def _value_of(optimum: Optimum, names: tuple[str, ...], *, others: bool = False) -> Floats:
    """Return what each column gains at the duals of some constraints, or of all the ``others``."""
    dual = optimum.matrix.sense * optimum.solution.dual * (_is_row_of(optimum, names) != others)
    return dual @ optimum.matrix.matrix


def _cost_at_prices(optimum: Optimum) -> Floats:
    """Return each column's cost less its revenue, at the prices of markets, reserves, shares, caps and users' rows."""
    own = (*_on_running(optimum), *_JOINING, *BUILDING_LIMITS)
    return optimum.problem.cost - _value_of(optimum, own, others=True)


def _unit_earnings(optimum: Optimum, cost: Floats) -> Floats:
    """Return what a unit of each unit's capacity earns, after running costs, when it runs as pays best.

    A unit with capacity already runs so. One without is given a capacity of 1, and dispatched against the prices.
    """
    formulation, value = optimum.formulation, optimum.solution.value
    layout, size = formulation.layout, columns_of(formulation.unit_capacity)
    # The unit of each column that is part of how a unit runs, or -1
    unit: Ints = np.full(len(cost), -1)
    unit[size] = np.arange(len(size))
    unit[columns_of(formulation.activity)] = np.arange(len(size))[:, None]
    unit[columns_of(formulation.flexible_flow)] = layout.flows.unit[formulation.flexible, None]
    if (stores := formulation.stores) is not None:
        for each in (stores.charge, stores.level, stores.lowest_start, stores.start_range, stores.start_above_lowest):
            unit[columns_of(each)] = layout.stores[:, None]

    is_idle = np.append(np.isnan(layout.units.capacity) & (value[size] <= 0), False)[unit]
    if is_idle.any():
        problem, counts = optimum.problem, _is_row_of(optimum, _on_running(optimum))
        lower, upper = np.zeros(len(cost)), np.where(is_idle, problem.upper, 0)
        lower[size] = upper[size] = is_idle[size]
        rows = np.where(counts, problem.row_lower, -np.inf), np.where(counts, problem.row_upper, np.inf)
        trial = gateway.solve(
            optimum.matrix, ProgrammeData(cost * is_idle, lower, upper, *rows), gateway.SolverChoice()
        )
        value = np.where(is_idle, trial.value, value)
    return ratio(0.0 - np.bincount(unit[unit >= 0], (cost * value)[unit >= 0], len(size)), value[size])
