"""Turning a finished year into a ``YearOutcome``, from which the results are written."""

from dataclasses import fields, replace

import numpy as np

from musexr import outcome
from musexr.arrays import expand, positions, rank_within, ratio
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment.context import FleetChoice
from musexr.muse2.pricing.prices import Prices
from musexr.outcome import Floats, Ints, YearOutcome
from musexr.system.audit import Operation, audit
from musexr.system.costs import yearly_costs
from musexr.system.fleet import NEVER, Fleet, Holdings


def year_outcome(
    step: int,
    fleet: Fleet,
    choice: FleetChoice,
    dispatch: Dispatch,
    priced: Dispatch,
    prices: Prices,
    policy_price: Floats,
) -> YearOutcome:
    """Audit the year's ``dispatch`` and report it, with the duals of the ``priced`` dispatch that has the probes."""
    system = fleet.system
    owner, flow, amount = dispatch.flows(np.arange(len(dispatch.technology)))
    ran = dispatch.technology, dispatch.capacity, dispatch.activity
    audit(Operation(system, step, *ran, owner, flow, amount, dispatch.unmet, dispatch.breach))
    assets, flows = _assets_and_flows(step, fleet, choice, dispatch, priced, prices, amount)
    production, consumption, _ = dispatch.totals()
    shape = (system.model.sizes["region"], system.markets.commodities, system.time.count)
    in_force = system.limits.years[:, step]
    by_limit = (system.limits.volume(production, consumption), priced.limit_levy, policy_price)
    return YearOutcome(
        year=system.years[step],
        assets=assets,
        flows=flows,
        markets=outcome.MarketOutcomes(
            production=production.reshape(shape),
            consumption=consumption.reshape(shape),
            unmet_demand=dispatch.unmet.reshape(shape),
            price=prices.market.reshape(shape),
            balance_dual=prices.shadow.reshape(shape),
            price_setter=prices.setter.reshape(shape),
            price_order=prices.order,
        ),
        limits=outcome.Limits(*(np.where(in_force, array, np.nan) for array in by_limit)),
        pool_purchase=_pool_purchase(dispatch, shape),
        options=_as_chosen(_joined(choice.weighed), fleet, choice.selection),
    )


def _assets_and_flows(
    step: int, fleet: Fleet, choice: FleetChoice, dispatch: Dispatch, priced: Dispatch, prices: Prices, amount: Floats
) -> tuple[outcome.AssetOutcomes, outcome.FlowOutcomes]:
    system, tranches, running = fleet.system, fleet.tranches, fleet.running
    technologies, flows = system.technologies, system.flows
    #: The reported asset of each tranche, and the fleet's asset of each reported one
    reported = np.arange(len(tranches)) if system.method.units_are_assets else tranches.asset
    asset = tranches.asset if system.method.units_are_assets else np.arange(len(fleet.assets))
    technology, size = fleet.assets.technology[asset], fleet.assets.size[asset]

    def count(counted: np.ndarray) -> Ints:
        return np.bincount(reported[counted], minlength=len(asset))

    in_fleet = tranches.decommission_year == NEVER
    standing, mothballed = count(in_fleet), count(in_fleet & (tranches.mothball_year != NEVER))
    working = standing if fleet.mothballed_run else standing - mothballed
    dispatched = np.flatnonzero(working)
    participant = np.searchsorted(running.asset, asset[dispatched])
    part = working[dispatched] / running.count[participant]

    def spread(rows: Floats) -> Floats:
        full = np.zeros((len(asset), *rows.shape[1:]))
        full[dispatched] = rows
        return full

    first_flow = np.cumsum(flows.count[running.technology]) - flows.count[running.technology]
    owner, row = expand(first_flow[participant], flows.count[technology[dispatched]])
    amount, market = amount[row] * part[owner, None], flows.market[flows.of(technology[dispatched])[1]]
    activity = dispatch.activity[participant] * part[:, None]
    capacity = (size * working)[dispatched]
    cost = spread(
        yearly_costs(
            technologies, flows, technology[dispatched], capacity, activity, amount, system.levies(step), prices.market
        )
    )
    # Mothballed capacity that does not run has no operating cost, but its capital still has to be paid for.
    cost[:, outcome.COST_TYPES.index("capital")] = technologies.annuity[technology] * size * standing

    last_ended = np.full(len(asset), NEVER)
    np.maximum.at(last_ended, reported, tranches.decommission_year)
    assets = outcome.AssetOutcomes(
        process=technologies.process[technology],
        region=technologies.region[technology],
        agent=fleet.assets.agent[asset],
        commission_year=technologies.vintage[technology],
        decommission_year=np.where(standing > 0, NEVER, last_ended),
        group=np.where(fleet.divided, np.cumsum(fleet.divided) - 1, -1)[asset],
        built_capacity=size * np.bincount(reported, minlength=len(asset)),
        capacity=size * standing,
        tranches=standing,
        mothballed_capacity=size * mothballed,
        mothballed_tranches=mothballed,
        top_up=_top_up(fleet, choice, asset, standing - mothballed),
        cost=cost,
        dispatched=working > 0,
        activity=spread(activity),
        activity_dual=spread(priced.activity_dual[participant]),
    )
    return assets, outcome.FlowOutcomes(
        dispatched[owner], system.markets.commodity[market], system.markets.region[market], amount
    )


def _top_up(fleet: Fleet, choice: FleetChoice, asset: Ints, active: Ints) -> Floats:
    """Return each reported asset's top-up. Where units are reported one by one, it falls on the last of them."""
    selection, new = choice.selection, choice.selection.asset < 0
    own = np.where(new, len(fleet.assets) - new.sum() + np.cumsum(new) - 1, selection.asset)
    top_up, capacity = (
        np.bincount(own, amount, len(fleet.assets))[asset] for amount in (selection.top_up, selection.capacity)
    )
    size = fleet.assets.size[asset] * active
    place = np.arange(len(asset)) - np.searchsorted(asset, asset)
    units_behind = np.rint(ratio(capacity, size)) - 1 - place
    return np.clip(top_up - np.maximum(units_behind, 0) * size, 0, size)


def _pool_purchase(dispatch: Dispatch, shape: tuple[int, ...]) -> Floats:
    """Return the purchases before losses, by pool, region, commodity and slice."""
    system, technologies = dispatch.system, dispatch.system.technologies
    purchase = np.zeros((system.model.sizes.get("pool", 0), system.markets.count, system.time.count))
    participant = np.flatnonzero(technologies.is_pool[dispatch.technology])
    if len(participant):
        technology = dispatch.technology[participant]
        pool = positions(system.model, "pool", system.model["offer_pool"].values[technologies.offer[technology]])
        np.add.at(
            purchase,
            (pool, technologies.primary[technology]),
            dispatch.activity[participant] / technologies.delivered[technology, None],
        )
    return purchase.reshape(len(purchase), *shape)


def _as_chosen(options: outcome.Options | None, fleet: Fleet, selection: Holdings) -> outcome.Options | None:
    """Give each option the capacity that was kept or built in the end, after any resizing or mixing, less its top-up.

    So ``explain`` agrees with the capacities. An option appraised in several markets shares the capacity by its picks
    there, or else has it in the first.
    """
    if options is None:
        return None
    technologies, rows = fleet.system.technologies, np.flatnonzero(options.process >= 0)
    technology, asset = selection.technology, fleet.reported_id(selection.asset)
    weighed = np.column_stack([options.agent, options.region, options.process, options.asset])[rows]
    held = np.column_stack([selection.agent, technologies.region[technology], technologies.process[technology], asset])
    keys, place = np.unique(np.vstack([weighed, held]), axis=0, return_inverse=True)
    of_option, of_holding = np.split(place.ravel(), [len(rows)])
    picked = np.bincount(of_option, options.chosen[rows], len(keys))[of_option]
    final = np.bincount(of_holding, selection.capacity - selection.top_up, len(keys))[of_option]
    final[final < 1e-12 * selection.capacity.max(initial=0)] = 0
    # What is always retained stands without having been chosen.
    retained = np.isin(options.asset[rows], fleet.reported_id(np.flatnonzero(fleet.assets.always_retain)))
    part = np.where(picked > 0, ratio(options.chosen[rows], picked), rank_within(of_option) == 0)
    chosen, same = options.chosen.copy(), retained | np.isclose(final, picked, rtol=1e-9, atol=0)
    chosen[rows] = np.where(same, chosen[rows], final * part)
    return replace(options, chosen=chosen)


def _joined(weighed: list[outcome.Options]) -> outcome.Options | None:
    """Join the options of all the markets into one table."""
    if not weighed:
        return None
    return outcome.Options(
        *(np.concatenate([getattr(each, field.name) for each in weighed]) for field in fields(outcome.Options))
    )
