"""The demand that the first year cannot meet, for a model that allows such a gap."""

import numpy as np

from musexr.arrays import ratio, sum_by
from musexr.outcome import Floats
from musexr.programme.algebra import columns_of
from musexr.programme.formulation import Formulation, Objective
from musexr.programme.layout import Layout
from musexr.programme.optimum import ProgrammeMatrix
from musexr.programme.stock import Stock
from musexr.solving import gateway
from musexr.solving.highs import NoOptimum


def first_year_gap(stock: Stock) -> Floats:
    """Return (market, slice): the least that must be left unmet in the first year, in the market where it begins.

    It is all 0 unless ``allow_first_year_shortfall`` is set. The programme then treats the gap as if it had never been
    demanded, so it leaves no mark on prices. Limits on volumes and shares cause no gap.
    """
    system = stock.system
    gap = np.zeros((system.markets.count, system.time.count))
    if not system.settings.allow_first_year_shortfall:
        return gap
    formulation = Formulation(Layout(stock, range(1)), Objective(np.ones(len(system.years))))
    matrix, market = ProgrammeMatrix(formulation), formulation.layout.balances.market
    problem, unmet, level = matrix.problem(), columns_of(formulation.unmet), system.markets.level[market]
    must_be_met = np.isnan(system.markets.value_of_lost_load[market, None]) & system.time.is_first(level)
    problem.weigh_duals, problem.cost[:], problem.upper[unmet[must_be_met]] = None, 0, np.inf
    problem.cost[unmet] = must_be_met * chain_values(formulation.layout, 0.0, least=1.0)[market, None]
    for name in ("volume_upper", "volume_lower", "share_upper", "share_lower"):
        rows = matrix.rows_of(name, (0,))
        problem.row_lower[rows[rows >= 0]], problem.row_upper[rows[rows >= 0]] = -np.inf, np.inf
    try:
        value = gateway.solve(matrix, problem, gateway.SolverChoice()).value
    except NoOptimum:  # The year fails for another reason, which its own solve will name.
        return gap
    gap[market] = system.time.totals(value[unmet] * must_be_met, level) * system.time.part[level]
    return gap


def chain_values(layout: Layout, own_cost: Floats | float, least: float = 0.0) -> Floats:
    """Value each market's commodity above the dearest way of making it, given each unit's own cost of activity."""
    system, listed = layout.system, layout.flows
    coefficient = system.flows.coefficient[listed.flow] * ~listed.is_charge
    needed = np.maximum(-coefficient, 0) * system.markets.balanced[listed.market]
    value = np.full(system.markets.count, least)
    for _ in range(min(system.markets.commodities, 8)):
        cost = own_cost + 1.5 * sum_by(listed.unit, value[listed.market], len(layout.units.step), needed)
        value = np.full(system.markets.count, least)
        np.maximum.at(value, listed.market, least + ratio(cost[listed.unit], coefficient))
    return np.minimum(value, 1e7 * least) if least else value
