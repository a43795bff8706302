"""Reserve margins, share targets and emission budgets.

A market's *use* is its final demand and its consumption, without the charging of stores and without exports.
"""

from dataclasses import dataclass

import linopy
import numpy as np
from linopy import LinearExpression

from musexr.arrays import positions, values
from musexr.outcome import Bools, Floats, Ints
from musexr.programme.algebra import Axis, add_constraint, labelled, never_empty, sum_into
from musexr.programme.layout import Layout


def _is_use(layout: Layout) -> Bools:
    listed = layout.flows
    return (listed.sign < 0) & ~listed.is_charge & ~layout.system.flows.carried[listed.flow]


def reserve_markets(layout: Layout) -> tuple[Ints, Ints, Floats]:
    """List the steps and markets that have a reserve margin, and the margins. It applies in years with investment."""
    margin = values(layout.system.model, "reserve_margin", "year", "region", "commodity")
    margin = margin.reshape(len(margin), -1)[layout.steps]
    place, market = np.nonzero(~np.isnan(margin) & layout.stock.invests[layout.steps, None])
    return layout.steps.start + place, market, margin[place, market]


def add_reserve_margin(
    lp: linopy.Model, layout: Layout, unit_capacity: LinearExpression, flows: LinearExpression
) -> None:
    """Keep enough firm capacity in each region and slice.

        sum over units of capacity_credit * output at full load >= (1 + margin) * use

    The credit is by default the slice's upper availability, and 0 for a store or a link. The dual is ``reserve_price``.
    """
    step, market, margin = reserve_markets(layout)
    if not len(step):
        return
    system, listed, timeslice = layout.system, layout.flows, layout.timeslices
    markets = layout.market_axis("market", step, market)
    row = layout.by_step(step, market, system.markets.count)[listed.step, listed.market]
    made, used = np.flatnonzero((row >= 0) & (listed.sign > 0)), np.flatnonzero((row >= 0) & _is_use(layout))

    capacity = labelled(1.0, layout.units.axis, timeslice) * unit_capacity
    firm = sum_into(capacity, markets, listed.unit[made], row[made], _firm_output(layout, listed.flow[made]))
    consumption = sum_into(flows, markets, used, row[used], -1.0)
    demand = labelled(layout.demand()[step - layout.steps.start, market], markets, timeslice)
    needed = labelled(1 + margin[:, None], markets, timeslice)
    add_constraint(lp, "reserve_margin", never_empty(firm - needed * consumption) >= needed * demand)


def _firm_output(layout: Layout, flow: Ints) -> Floats:
    """Return (flow, slice): the credited output of a unit of capacity. A flexible output counts at its most."""
    system, flows, technologies = layout.system, layout.system.flows, layout.system.technologies
    technology, output = flows.technology[flow], flows.coefficient_by_slice(flow)
    flexible = flow[flows.flexible[flow]]
    output[flows.flexible[flow]] = flows.whole_by_slice(flexible) * flows.max_share[flows.share_row[flexible]]
    generates = ~(technologies.is_store[technology] | flows.carried[flow])
    by_default = technologies.availability.upper[technology] * generates[:, None]
    credit = technologies.capacity_credit[technology, None]
    firm_part = np.where(np.isnan(credit), by_default, credit * system.time.duration)
    return firm_part * technologies.capacity_to_activity[technology, None] * output


@dataclass
class ShareTargets:
    """Each row of ``commodity_shares.csv`` in each of its years, with annual totals over its regions."""

    step: Ints
    share: Ints
    axis: Axis
    #: The output of the row's processes, all other supply, and the consumption and demand that make up use
    listed: LinearExpression
    other: LinearExpression
    consumption: LinearExpression
    demand: Floats
    #: (target, flow): whether the flow is part of ``consumption``
    is_use: Bools


def share_targets(layout: Layout, flows: LinearExpression) -> ShareTargets | None:
    """Add up what the share targets count. Stores, and links between a row's own regions, count on neither side."""
    system, model, markets, listed = layout.system, layout.system.model, layout.system.markets, layout.flows
    if "share" not in model.dims:
        return None
    place, share = np.nonzero(values(model, "share_years", "year", "share")[layout.steps])
    if not len(share):
        return None
    step, commodity = layout.steps.start + place, positions(model, "commodity", model["share_commodity"].values)[share]
    targets = layout.axis("target", step, commodity=commodity, share=share)
    covered = (values(model, "share_regions", "share", "region")[share][:, markets.region] > 0) & (
        commodity[:, None] == markets.commodity
    )
    # All that follow are (target, flow).
    in_scope = covered[:, listed.market] & (step[:, None] == listed.step)
    is_carried = system.flows.carried[listed.flow]
    target, sent = np.nonzero(in_scope & is_carried & (listed.sign < 0))
    sends_from_within = np.zeros((len(share), len(layout.units.step)), dtype=bool)
    sends_from_within[target, listed.unit[sent]] = True
    is_supply = in_scope & (listed.sign > 0) & ~system.flows.stored[listed.flow] & ~sends_from_within[:, listed.unit]
    process = system.technologies.process[layout.units.technology[listed.unit]]
    is_listed = (values(model, "share_processes", "share", "process")[share][:, process] > 0) & (process >= 0)
    is_use = in_scope & _is_use(layout)

    def total(counted: Bools, sign: float = 1.0) -> LinearExpression:
        target, flow = np.nonzero(counted)
        return sum_into(flows, targets, flow, target, sign).sum("timeslice")

    demand = (layout.demand().sum(-1)[place] * covered).sum(-1)
    return ShareTargets(
        step,
        share,
        targets,
        total(is_supply & is_listed),
        total(is_supply & ~is_listed),
        total(is_use, -1),
        demand,
        is_use,
    )


def add_share_targets(lp: linopy.Model, layout: Layout, targets: ShareTargets) -> None:
    """Keep the share of some processes in a commodity's use within its limits, over some regions and the year.

        other supply <= (1 - lower) * use,     the listed processes' output <= upper * use

    The lower end limits the other supply, so that output which is spilled or lost in a store does not count towards
    it. The duals make up ``share_price``.
    """
    lower, upper = (layout.system.model[f"share_{end}"].values[targets.share] for end in ("lower", "upper"))
    for name, supply, most in (("share_lower", targets.other, 1 - lower), ("share_upper", targets.listed, upper)):
        part = labelled(np.where(np.isfinite(most), most, 0), targets.axis)
        room = part * labelled(targets.demand, targets.axis)
        add_constraint(lp, name, never_empty(supply - part * targets.consumption) <= room, where=np.isfinite(most))


def net_emissions(layout: Layout, flows: LinearExpression, commodities: list[int]) -> LinearExpression:
    """Return (year and commodity): production less consumption over all regions, year by year."""
    system, listed = layout.system, layout.flows
    place, which = np.divmod(np.arange(len(layout.steps) * len(commodities)), len(commodities))
    step, commodity = layout.steps.start + place, np.array(commodities)[which]
    row = layout.by_step(step, commodity, system.markets.commodities)
    row = row[listed.step, system.markets.commodity[listed.market]]
    counted = np.flatnonzero((row >= 0) & ~system.flows.exempt[listed.flow])
    return sum_into(flows, layout.axis("emission", step, commodity=commodity), counted, row[counted]).sum("timeslice")


def add_emission_budget(
    lp: linopy.Model, layout: Layout, emitted: LinearExpression, length: Floats, budget: dict[int, float]
) -> None:
    """Keep the net output of a commodity, over all regions and years, within what is left of its budget.

        sum over milestones of the years that each stands for * (production - consumption) <= budget

    The negative of the dual is the discounted price of a unit emitted.
    """
    commodities = Axis.of("commodity", layout.system.model["commodity"].values[list(budget)])
    entry = np.arange(len(layout.steps) * len(budget))
    place, which = np.divmod(entry, len(budget))
    cumulative = sum_into(emitted, commodities, entry, which, length[layout.steps][place])
    left = labelled(np.array(list(budget.values())), commodities)
    add_constraint(lp, "emission_budget", never_empty(cumulative) <= left)
