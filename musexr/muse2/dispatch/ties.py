"""Tie-breaking rules for a degenerate dispatch: which of the equally cheap solutions, and which of the valid duals.

The rules are weights. ``musexr.solving.ties`` minimises the weighted sum in a second, lexicographic solve, which leaves
the cost optimal. So the results do not depend on the solver's path. Square roots keep different sums of weights from
being equal.
"""

import numpy as np

from musexr.arrays import rank_within, sum_by
from musexr.muse2.dispatch.instance import DispatchInstance
from musexr.outcome import Bools, Floats

# The weight of a secondary rule, relative to the main one
_SLIGHTLY = 1e-3


def set_tie_breaks(instance: DispatchInstance) -> None:
    """Give a dispatch the weights by which its ties are broken: those of the duals only if it is priced."""
    _prefer_later_assets(instance)
    if instance.conditions.priced:
        instance.problem.weigh_duals = lambda value: _dual_weights(instance, instance.unit_flows(value))


def _prefer_later_assets(instance: DispatchInstance) -> None:
    """Among equally cheap dispatches, run the later assets, in the earlier slices, and make no needless surplus.

    Probes count as earlier than any asset, and lost load comes last. Assets are ranked within each zone of connected
    regions, so that an unrelated region changes nothing.
    """
    system, participants, problem = instance.system, instance.participants, instance.problem
    order = np.argsort(~participants.is_probe, kind="stable")
    unit, share = participants.unit[order], participants.share[order]
    if instance.conditions.partial is None or not system.method.assets_break_ties_singly:
        unit = unit[np.sort(len(unit) - 1 - np.unique(unit[::-1], return_index=True)[1])]
        share = np.ones(len(unit))
    zone = system.zone[system.technologies.region[participants.unit_technology[unit]]]
    from_last = 1 + rank_within(zone[::-1])[::-1]
    timing = 1 + _SLIGHTLY * np.sqrt(np.arange(1, system.time.count + 1) / system.time.count)
    weight = from_last + _SLIGHTLY * np.sqrt(from_last)
    problem.prefer(instance.activity[unit], weight[:, None] * timing, share[:, None])

    flow = instance.flow[instance.flexible]
    listed_at = 1 + flow - system.flows.start[system.flows.technology[flow]]
    unit_weight = np.zeros(len(participants.unit_technology))
    unit_weight[unit] = np.sqrt(weight)
    mix_weight = (
        _SLIGHTLY * listed_at * unit_weight[instance.owner[instance.flexible]] / np.abs(system.flows.whole[flow])
    )
    problem.prefer(instance.mixed, mix_weight[:, None] * timing)

    markets = instance.programme.markets
    lost = ~np.isnan(system.markets.value_of_lost_load[markets])
    last_resort = np.bincount(zone, minlength=len(system.zone))[system.zone[system.markets.region[markets[lost]]]]
    problem.prefer(instance.programme.unmet[lost], (last_resort + np.sqrt(2 + markets[lost]))[:, None] * timing)


def _dual_weights(instance: DispatchInstance, amount: Floats) -> Floats:
    """Weigh the rows so that prices are the lowest valid duals, but the highest for an idle source.

    The duals of volume limits are the smallest in size. ``amount`` is the units' flows by slice.
    """
    system, programme = instance.system, instance.programme
    markets, slices = programme.markets, system.time.first[system.markets.level[programme.markets]]
    # Unequal weights settle what is left, as when two co-products could split one cost in any way.
    uneven = 1 + _SLIGHTLY * (
        np.sqrt(system.markets.commodity[markets, None] + 2) - np.sqrt(slices / system.time.count)
    )
    weight = np.zeros(len(instance.problem.row_lower))
    weight[programme.balance] = np.where(_idle_sources(instance, amount)[markets], -uneven, uneven)
    if system.limits.count:
        # Where no surplus is allowed a price can fall without end as a levy rises, so then the levies come first.
        size = 1 / _SLIGHTLY if system.markets.exact.any() else 1.0
        weight[instance.volume_upper], weight[instance.volume_lower] = -size, size
    return weight


def _idle_sources(instance: DispatchInstance, amount: Floats) -> Bools:
    """Mark the balance groups of fuels that are on offer and wanted, yet not produced.

    On offer: by a unit that needs no other market. Wanted: by a unit whose primary output is being made at a cost.
    """
    system, owner, flow = instance.system, instance.owner, instance.flow
    flows, markets, technology = system.flows, system.markets, instance.participants.unit_technology
    market, made, used = flows.market[flow], flows.sign[flow] > 0, flows.sign[flow] < 0

    def in_groups(rows: np.ndarray, counted: Bools) -> Bools:
        return system.time.totals(sum_by(market[counted], rows[counted] * 1.0, markets.count), markets.level) > 0

    running = amount > 1e-13 * np.abs(amount).max(-1, keepdims=True, initial=0)
    needs_market = np.bincount(owner, used & markets.balanced[market], len(technology)) > 0
    on_offer = in_groups(instance.upper[owner] > 0, made & ~needs_market[owner])
    made_at_a_cost = sum_by(market[made], 1.0 * (running & (instance.cost[owner] > 0))[made], markets.count) > 0
    primary = system.technologies.primary[technology[owner]]
    wanted = in_groups(made_at_a_cost[primary], used & (primary >= 0))
    return on_offer & wanted & ~in_groups(running, made)
