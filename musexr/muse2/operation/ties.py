"""The rules that choose among equally cheap dispatches, and among equally valid duals."""

from typing import TYPE_CHECKING

import numpy as np

from musexr.arrays import rank_within, sum_by
from musexr.outcome import Bools, Floats, Ints
from musexr.system.timeslices import SEASON, SLICE, YEAR

if TYPE_CHECKING:
    from musexr.muse2.operation.statement import Statement

# The weight of a lesser rule beside a greater one
_SLIGHTLY = 1e-3


def interchangeable_level(statement: "Statement") -> Ints:
    """Return, for each unit, the coarsest level within whose groups its timing changes nothing."""
    system, members, limits = statement.system, statement.members, statement.limits
    flows, flow = system.flows, statement.flow
    level = system.time.flat_level(statement.cost)
    if statement.programme.has_peaks:
        return np.full_like(level, SLICE)
    market_level = np.where(statement.balanced, system.markets.level, YEAR)
    if statement.conditions.partial is None:
        limit, market = np.nonzero(system.limits.scope & system.limits.years[:, statement.conditions.step, None])
        np.minimum.at(market_level, market, system.time.flat_level(system.limits.slices)[limit])
    np.minimum.at(level, statement.owner, np.where(flows.flexible[flow], SLICE, market_level[flows.market[flow]]))
    by_season = (limits.period_upper[:, :-1] < np.inf).any(-1) | (limits.period_lower[:, :-1] > 0).any(-1)
    level = np.minimum(level, np.where(by_season, SEASON, YEAR))
    # A pool's offer covers only some slices, and a resizable unit has rows of its own for each.
    offered = system.time.flat_level(limits.upper > 0)
    level = np.where(system.technologies.is_pool[members.unit_technology], np.minimum(level, offered), level)
    if members.resizable is not None:
        level[len(level) - len(members.resizable) :] = SLICE
    return level


def prefer_later_assets(statement: "Statement") -> None:
    """Among equally cheap dispatches, run the later assets, in the earlier slices, and make no needless surplus.

    Probes count as earlier than any asset. Places are counted among the regions that are joined to each other.
    """
    system, members, problem = statement.system, statement.members, statement.problem
    order = np.argsort(~members.is_probe, kind="stable")
    unit, share = members.unit[order], members.share[order]
    if statement.conditions.partial is None or not system.method.assets_break_ties_singly:
        unit = unit[np.sort(len(unit) - 1 - np.unique(unit[::-1], return_index=True)[1])]
        share = np.ones(len(unit))
    zone = system.zone[system.technologies.region[members.unit_technology[unit]]]
    from_last = 1 + rank_within(zone[::-1])[::-1]
    timing = 1 + _SLIGHTLY * np.sqrt(np.arange(1, system.time.count + 1) / system.time.count)
    weight = from_last + _SLIGHTLY * np.sqrt(from_last)
    problem.prefer(statement.activity[unit], weight[:, None] * timing, share[:, None])

    flow = statement.flow[statement.flexible]
    listed_at = 1 + flow - system.flows.start[system.flows.technology[flow]]
    unit_weight = np.zeros(len(members.unit_technology))
    unit_weight[unit] = np.sqrt(weight)
    mix_weight = (
        _SLIGHTLY * listed_at * unit_weight[statement.owner[statement.flexible]] / np.abs(system.flows.whole[flow])
    )
    problem.prefer(statement.mixed, mix_weight[:, None] * timing)

    markets = statement.programme.markets
    lost = ~np.isnan(system.markets.value_of_lost_load[markets])
    last_resort = np.bincount(zone, minlength=len(system.zone))[system.zone[system.markets.region[markets[lost]]]]
    problem.prefer(statement.programme.unmet[lost], (last_resort + np.sqrt(2 + markets[lost]))[:, None] * timing)


def dual_weights(statement: "Statement", amount: Floats) -> Floats:
    """Weigh the rows so that prices are the lowest valid ones, but the highest for an idle source.

    The levies of volume limits are the smallest in size.
    """
    system, programme = statement.system, statement.programme
    markets, slices = programme.markets, system.time.first[system.markets.level[programme.markets]]
    # Unequal weights settle what is left, as when two co-products could split one cost in any way.
    uneven = 1 + _SLIGHTLY * (
        np.sqrt(system.markets.commodity[markets, None] + 2) - np.sqrt(slices / system.time.count)
    )
    weight = np.zeros(len(statement.problem.row_lower))
    weight[programme.balance] = np.where(_idle_sources(statement, amount)[markets], -uneven, uneven)
    if system.limits.count:
        weight[statement.volume_upper], weight[statement.volume_lower] = -1.0, 1.0
    return weight


def _idle_sources(statement: "Statement", amount: Floats) -> Bools:
    """Mark the balance groups of fuels that are on offer and wanted, yet not produced.

    On offer: by a unit that needs no other market. Wanted: by a unit whose primary output is being made at a cost.
    """
    system, owner, flow = statement.system, statement.owner, statement.flow
    flows, markets, technology = system.flows, system.markets, statement.members.unit_technology
    market, made, used = flows.market[flow], flows.sign[flow] > 0, flows.sign[flow] < 0

    def in_groups(rows: np.ndarray, counted: Bools) -> Bools:
        return system.time.totals(sum_by(market[counted], rows[counted] * 1.0, markets.count), markets.level) > 0

    running = amount > 1e-13 * np.abs(amount).max(-1, keepdims=True, initial=0)
    needs_market = np.bincount(owner, used & markets.balanced[market], len(technology)) > 0
    on_offer = in_groups(statement.upper[owner] > 0, made & ~needs_market[owner])
    made_at_a_cost = sum_by(market[made], 1.0 * (running & (statement.cost[owner] > 0))[made], markets.count) > 0
    primary = system.technologies.primary[technology[owner]]
    wanted = in_groups(made_at_a_cost[primary], used & (primary >= 0))
    return on_offer & wanted & ~in_groups(running, made)
