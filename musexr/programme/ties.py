"""The rules that choose among equally cheap solutions, and among equally valid prices, where the LP is degenerate."""

import numpy as np

from musexr.arrays import rank_within, sum_by
from musexr.outcome import Bools, Floats, Ints
from musexr.programme.algebra import columns_of, evaluate
from musexr.programme.formulation import Formulation
from musexr.solving.programme import Programme, ProgrammeData

# The weight of a lesser rule beside a greater one
_SLIGHTLY = 1e-3


def capacity_weights(formulation: Formulation) -> Floats:
    """Return each capacity's weight in the tie-breaking solve, which minimises the weighted sum.

    These outweigh all weights on activity, so the least capacity comes first. Newer assets weigh a little more.
    """
    layout, stock = formulation.layout, formulation.layout.stock
    # Agents' candidates of one technology weigh the same, so that no agent is favoured.
    place = np.arange(len(stock.first))
    first_alike = np.full(layout.system.technologies.count, len(place))
    np.minimum.at(first_alike, stock.technology[stock.is_new], place[stock.is_new])
    age = np.where(stock.is_new, first_alike[stock.technology], place)[layout.assets.asset]
    rate = layout.system.technologies.capacity_to_activity[layout.assets.technology]
    scale = max(1 / _SLIGHTLY, 20 * _rank_by_age(formulation).max(initial=0))
    return scale * (1 + np.sqrt((1 + age) / (1 + len(place)))) * np.where(rate > 0, rate, 1)


def prefer_solutions(formulation: Formulation, problem: ProgrammeData) -> None:
    """Have the least capacity. Then run the later assets, in the earlier slices, and make no needless surplus.

    Stores are cycled and filled no more than pays, and load is lost last.
    """
    layout, system = formulation.layout, formulation.system
    problem.prefer(columns_of(formulation.capacity), capacity_weights(formulation))

    age_rank = _rank_by_age(formulation)
    weight = age_rank + _SLIGHTLY * np.sqrt(age_rank)
    timing = 1 + _SLIGHTLY * np.sqrt(np.arange(1, system.time.count + 1) / system.time.count)
    problem.prefer(columns_of(formulation.activity), weight[:, None] * timing)
    problem.pro_rata = columns_of(formulation.activity)

    flows, unit, flow = system.flows, layout.flows.unit[formulation.flexible], layout.flows.flow[formulation.flexible]
    listed_at = 1 + flow - flows.start[flows.technology[flow]]
    mix = _SLIGHTLY * listed_at * np.sqrt(weight[unit]) / np.abs(flows.whole[flow])
    problem.prefer(columns_of(formulation.flexible_flow), mix[:, None] * timing)

    last_resort = age_rank.max(initial=0) + np.sqrt(2 + layout.balances.market)
    problem.prefer(columns_of(formulation.unmet), last_resort[:, None] * timing)
    if len(formulation.limit):
        problem.prefer(np.append(columns_of(formulation.above), columns_of(formulation.below)), 1.0)
    if (stores := formulation.stores) is not None:
        last = age_rank.max() + weight[layout.stores, None]
        problem.prefer(columns_of(stores.charge), last * timing)
        for level in (stores.level, stores.lowest_start, stores.start_range, stores.start_above_lowest):
            problem.prefer(columns_of(level), _SLIGHTLY)


def _rank_by_age(formulation: Formulation) -> Ints:
    """Rank the units from 1, the newest first, within each year and each group of regions that trade.

    The pools come before all assets.
    """
    layout, system = formulation.layout, formulation.system
    units = layout.units
    newest = len(layout.stock.first) + units.technology
    newest[layout.assets.unit] = layout.assets.asset
    order = np.argsort(-newest, kind="stable")
    group = units.step * len(system.zone) + system.zone[system.technologies.region[units.technology]]
    return 1 + rank_within(group[order])[np.argsort(order)]


def dual_weights(formulation: Formulation, matrix: Programme, balance_rows: Ints, value: Floats) -> Floats:
    """Weigh the rows so that prices are the lowest valid ones, and the prices of policies the smallest in size.

    A commodity that could be made, but is not, gets the highest: what its first unit would cost.
    """
    system, balances = formulation.system, formulation.layout.balances
    slices = system.time.first[system.markets.level[balances.market]]
    # Unequal weights settle what is left, as when two co-products could split one cost in any way.
    uneven = 1 + _SLIGHTLY * (
        np.sqrt(system.markets.commodity[balances.market, None] + 2) - np.sqrt(slices / system.time.count)
    )
    weight = np.zeros(matrix.matrix.shape[0] + 1)  # The last entry takes the rows that are masked.
    weight[balance_rows] = np.where(_is_idle(formulation, value), -_SLIGHTLY * uneven, uneven)
    for name, sign in _POLICIES.items():
        if name in matrix.lp.constraints:
            weight[matrix.rows(name, *map(str, matrix.lp.constraints[name].coord_dims))] = sign
    return weight[:-1]


_POLICIES = {
    "volume_upper": -1,
    "volume_lower": 1,
    "emission_budget": -1,
    "reserve_margin": 1,
    "share_lower": -1,
    "share_upper": -1,
}


def _is_idle(formulation: Formulation, value: Floats) -> Bools:
    """Return (balance, slice): whether the commodity could be made in that group, yet none is made."""
    layout, system = formulation.layout, formulation.system
    listed, units, markets = layout.flows, layout.units, system.markets
    size = len(layout.steps) * markets.count
    market = (listed.step - layout.steps.start) * markets.count + listed.market
    made = (listed.sign > 0) & ~system.flows.stored[listed.flow]
    used = (listed.sign < 0) & ~listed.is_charge & markets.balanced[listed.market]

    sites, assets = formulation.sites, layout.assets
    is_barred = ((sites.limit("addition_limit") == 0) | (sites.limit("total_capacity_limit") == 0))[sites.of_asset]
    can_run = system.technologies.is_pool[units.technology]
    has_room = ~(is_barred & layout.stock.is_new[assets.asset]) & (layout.stock.size[assets.asset] > 0)
    can_run[assets.unit[has_room]] = True
    can_be_made = np.zeros(size, dtype=bool)
    for _ in range(markets.commodities):
        is_fed = can_run & (np.bincount(listed.unit, used & ~can_be_made[market], len(can_run)) == 0)
        before, can_be_made = can_be_made, np.bincount(market, made & is_fed[listed.unit], size) > 0
        if (before == can_be_made).all():
            break

    def in_groups(by_slice: Bools, counted: Bools) -> Bools:
        total = sum_by(market, 1.0 * by_slice, size, counted)
        return system.time.totals(total, np.tile(markets.level, len(layout.steps))) > 0

    amount = evaluate(formulation.flows, value)
    is_made = in_groups(amount > 1e-13 * np.abs(amount).max(-1, keepdims=True, initial=0), listed.sign > 0)
    on_offer = in_groups(formulation.limits.upper[listed.unit] > 0, made & is_fed[listed.unit])
    return (on_offer & ~is_made)[(layout.balances.step - layout.steps.start) * markets.count + layout.balances.market]
