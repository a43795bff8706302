"""Running the selection for some markets, and turning the agents' picks into assets."""

from dataclasses import dataclass

import numpy as np

from musexr.arrays import positions, ratio
from musexr.muse2.investment import repair_warnings
from musexr.muse2.investment.context import FleetChoice, InvestmentContext
from musexr.muse2.investment.selection.options import investors_in, options_for
from musexr.muse2.investment.selection.outside_supply import OutsideSupply, PoolLimits
from musexr.muse2.investment.selection.rounds import SelectionRounds
from musexr.outcome import OPTION_LIMITS, Floats, Ints, Options
from musexr.system.fleet import Holdings
from musexr.system.records import Records

_MOST_SIZINGS = 50


@dataclass
class AgentPicks(Records):
    """The assets that were picked, the market that each was picked for, and its activity by slice in appraisal."""

    market: Ints
    holdings: Holdings
    activity: Floats


def select(
    context: InvestmentContext,
    choice: FleetChoice,
    markets: Ints,
    demand: Floats,
    pools: PoolLimits,
    spare: Floats | None = None,
) -> AgentPicks:
    """Let every agent of some independent markets choose, against its portion of the demand.

    The picks come by market, agent and round. How they came about is added to ``choice``.
    """
    investors = investors_in(context.system, context.step, markets)
    options = options_for(context, investors)
    outside = OutsideSupply(context, investors, options, pools.shares(markets, demand), spare)
    rounds = SelectionRounds(context, investors, options, demand, outside)
    first_objective = rounds.rules.objective[:, 0].copy()
    _run_all_rounds(rounds, choice)
    if context.run.debug is not None:
        context.run.debug.end_appraisals(markets)
    pools.take(options.technology[outside.is_pool], rounds.served[outside.is_pool])

    choice.weighed.append(_appraised_options(rounds, first_objective))
    choice.note(
        repair_warnings.MINIMUM_LOAD[context.system.method.minimum_load_disqualifies],
        _places(rounds, np.unique(options.investor[rounds.overshot])),
    )
    unpaid = investors[rounds.unserved(np.flatnonzero(rounds.too_few_pay))]
    choice.too_few_pay += tuple(zip(unpaid.market.tolist(), unpaid.agent.tolist(), strict=True))
    for option in np.flatnonzero((rounds.over_cost_limit > 0) & (rounds.picks == 0)):
        pair = int(investors.agent[options.investor[option]]), int(options.technology[option])
        choice.over_cost_limit[pair] = OPTION_LIMITS[rounds.over_cost_limit[option]]
    picks = _with_always_retained(context, _picks(rounds), markets)
    place = np.zeros(context.system.markets.count, dtype=np.int64)
    place[markets] = np.arange(len(markets))
    return picks[np.argsort(place[picks.market], kind="stable")]


def _run_all_rounds(rounds: SelectionRounds, choice: FleetChoice) -> None:
    """Run the rounds. Under method 2.1, repair an investor whose options run out with demand left, and go on.

    An ``npv`` agent that picked idle options turns to ``lcox``. Candidates that used up their budget are sized again.
    """
    options, everyone = rounds.options, np.arange(len(rounds.investors))
    stuck, given_up = rounds.run(rounds.unserved(everyone)), [everyone[:0]]
    left_before = rounds.initial_need.sum(-1)
    turned = resized = everyone[:0]
    for _ in range(0 if rounds.system.method.fixed_tranches else _MOST_SIZINGS):
        left = rounds.need.sum(-1)
        progressed = left < left_before * (1 - 1e-9)
        out_of_budget = (
            options.candidate & (rounds.allowances.budget <= 0) & (rounds.allowances.room(np.arange(len(options))) > 0)
        )
        resize = progressed & (np.bincount(options.investor, out_of_budget, len(everyone)) > 0)
        idled = np.bincount(options.investor, rounds.idle_picks, len(everyone)) > 0
        turn = rounds.rules.for_profit & idled
        given_up.append(stuck[~(turn | resize)[stuck]])
        stuck = stuck[(turn | resize)[stuck]]
        if not len(stuck):
            break
        turned, resized = np.union1d(turned, stuck[turn[stuck]]), np.union1d(resized, stuck[~turn[stuck]])
        rounds.undo_idle_picks(stuck[turn[stuck]])
        rounds.rules.turn_to_lcox(stuck[turn[stuck]])
        rounds.list_again(stuck)
        left_before, stuck = left, rounds.run(stuck, again=True)
    choice.note(repair_warnings.NPV, _places(rounds, turned))
    choice.note(repair_warnings.BUDGET, _places(rounds, resized))
    choice.note(repair_warnings.NO_OPTION, _places(rounds, np.concatenate([*given_up, stuck])))


def _places(rounds: SelectionRounds, investor: Ints) -> list[str]:
    agents, markets = rounds.investors.agent[investor], rounds.investors.market[investor]
    return [repair_warnings.agent_in_market(rounds.system, *pair) for pair in zip(agents, markets, strict=True)]


def _picks(rounds: SelectionRounds) -> AgentPicks:
    """Merge the picks of each option into one holding."""
    options, technologies = rounds.options, rounds.system.technologies
    option = np.flatnonzero((rounds.picks > 0) & ~rounds.outside.is_pool)
    option = option[np.lexsort([rounds.first_pick[option], options.investor[option]])]
    investor, technology, capacity = options.investor[option], options.technology[option], rounds.capacity[option]
    unit_size, variable_size = technologies.unit_size[technology], rounds.allowances.variable_size[option]
    tranche, picks = rounds.allowances.tranche[option], rounds.picks[option]
    # An asset's tranches are equal, so one that a growth limit cut short makes them all smaller.
    tranche = np.where(capacity < tranche * picks * (1 - 1e-9), capacity / picks, tranche)
    size = np.where(variable_size, np.where(np.isnan(unit_size), capacity, unit_size), tranche)
    holdings = Holdings.of(
        technology, rounds.investors.agent[investor], options.asset[option], size, np.rint(ratio(capacity, size))
    )
    holdings.ceiling = capacity + rounds.allowances.room(option)
    return AgentPicks(rounds.investors.market[investor], holdings, rounds.activity[option])


def _with_always_retained(context: InvestmentContext, picks: AgentPicks, markets: Ints) -> AgentPicks:
    """Add the markets' ``always_retain`` assets in full, whether they were picked or not."""
    retained, primary = context.always_retained, context.system.technologies.primary
    retained = retained[np.isin(primary[retained.technology], markets)]
    picked = np.isin(picks.holdings.asset, retained.asset)
    picks.holdings.count[picked] = retained.count[np.searchsorted(retained.asset, picks.holdings.asset[picked])]
    rest = retained[~np.isin(retained.asset, picks.holdings.asset)]
    return picks + AgentPicks(primary[rest.technology], rest, np.zeros((len(rest), context.system.time.count)))


def _appraised_options(rounds: SelectionRounds, first_objective: Ints) -> Options:
    """Describe every option that was appraised, for the results."""
    system, options, investors, record = rounds.system, rounds.options, rounds.investors, rounds.record
    technologies, outside, investor = system.technologies, rounds.outside, options.investor
    pool = np.full(len(options), -1)
    if outside.is_pool.any():
        offer = technologies.offer[options.technology[outside.is_pool]]
        pool[outside.is_pool] = positions(system.model, "pool", system.model["offer_pool"].values[offer])
    limit = rounds.allowances.binding()
    for marked, name in (
        (rounds.overshot & (rounds.picks == 0), "minimum_load"),
        (outside.held_back, "spare_supply"),
        (outside.held_back & outside.is_pool, "pool_limit"),
    ):
        limit[marked] = OPTION_LIMITS.index(name)
    process = technologies.process[options.technology]
    return Options(
        agent=investors.agent[investor],
        region=system.markets.region[investors.market[investor]],
        commodity=system.markets.commodity[investors.market[investor]],
        process=process,
        pool=pool,
        asset=rounds.context.fleet.reported_id(options.asset),
        objective=np.where(record.objective < 0, first_objective[investor], record.objective),
        demand=(rounds.initial_need / system.time.group_size[rounds.level]).sum(-1)[investor],
        offered=options.size * options.count,
        chosen=np.where(outside.is_pool, np.nan, rounds.capacity * (rounds.picks > 0)),
        served=rounds.served,
        round=record.round,
        score=record.score,
        rival_score=record.rival_score,
        rival_process=np.where(record.rival < 0, -1, process[record.rival]),
        parts=record.parts,
        limit=np.where(rounds.over_cost_limit > 0, rounds.over_cost_limit, limit),
    )
