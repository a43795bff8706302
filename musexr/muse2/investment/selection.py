"""Selecting the assets of some markets, and getting past the dead ends of the selection loop."""

from dataclasses import dataclass

import numpy as np

from musexr.arrays import positions, ratio
from musexr.muse2.investment import repairs
from musexr.muse2.investment.options import contests_for, options_for
from musexr.muse2.investment.outlook import Choice, Outlook
from musexr.muse2.investment.outside_supply import OutsideSupply, PoolLimits
from musexr.muse2.investment.rounds import Rounds
from musexr.outcome import OPTION_LIMITS, Floats, Ints, Options
from musexr.system.fleet import Holdings
from musexr.system.table import Table

_MOST_SIZINGS = 50


@dataclass
class Picks(Table):
    """What was picked, the market that it was picked for, and its activity in appraisal."""

    market: Ints
    holdings: Holdings
    activity: Floats


def select(
    outlook: Outlook, choice: Choice, markets: Ints, demand: Floats, pools: PoolLimits, spare: Floats | None = None
) -> Picks:
    """Let every agent of some independent markets choose, against its portion of the demand.

    The picks come by market, agent and round. How they came about is added to ``choice``.
    """
    contests = contests_for(outlook.system, outlook.step, markets)
    options = options_for(outlook, contests)
    outside = OutsideSupply(outlook, contests, options, pools.shares(markets, demand), spare)
    rounds = Rounds(outlook, contests, options, demand, outside)
    first_objective = rounds.criteria.objective[:, 0].copy()
    _play_to_the_end(rounds, choice)
    if outlook.run.trace is not None:
        outlook.run.trace.end_appraisals(markets)
    pools.take(options.technology[outside.is_pool], rounds.served[outside.is_pool])

    choice.weighed.append(_weighed(rounds, first_objective))
    choice.note(
        repairs.MINIMUM_LOAD[outlook.system.method.minimum_load_disqualifies],
        _places(rounds, np.unique(options.contest[rounds.overshot])),
    )
    unpaid = contests[rounds.unserved(np.flatnonzero(rounds.too_few_pay))]
    choice.too_few_pay += tuple(zip(unpaid.market.tolist(), unpaid.agent.tolist(), strict=True))
    for option in np.flatnonzero((rounds.too_dear > 0) & (rounds.picks == 0)):
        pair = int(contests.agent[options.contest[option]]), int(options.technology[option])
        choice.too_dear[pair] = OPTION_LIMITS[rounds.too_dear[option]]
    picks = _with_always_retained(outlook, _picks(rounds), markets)
    place = np.zeros(outlook.system.markets.count, dtype=np.int64)
    place[markets] = np.arange(len(markets))
    return picks[np.argsort(place[picks.market], kind="stable")]


def _play_to_the_end(rounds: Rounds, choice: Choice) -> None:
    """Where the options run out with demand left, turn from ``npv`` to ``lcox``, and size the candidates again."""
    options, everyone = rounds.options, np.arange(len(rounds.contests))
    stuck, given_up = rounds.play(rounds.unserved(everyone)), [everyone[:0]]
    left_before = rounds.initial_need.sum(-1)
    turned = resized = everyone[:0]
    for _ in range(0 if rounds.system.method.fixed_tranches else _MOST_SIZINGS):
        left = rounds.need.sum(-1)
        progressed = left < left_before * (1 - 1e-9)
        out_of_budget = (
            options.candidate & (rounds.allowances.budget <= 0) & (rounds.allowances.room(np.arange(len(options))) > 0)
        )
        resize = progressed & (np.bincount(options.contest, out_of_budget, len(everyone)) > 0)
        idled = np.bincount(options.contest, rounds.idle_picks, len(everyone)) > 0
        turn = rounds.criteria.for_profit & idled
        given_up.append(stuck[~(turn | resize)[stuck]])
        stuck = stuck[(turn | resize)[stuck]]
        if not len(stuck):
            break
        turned, resized = np.union1d(turned, stuck[turn[stuck]]), np.union1d(resized, stuck[~turn[stuck]])
        rounds.undo_idle_picks(stuck[turn[stuck]])
        rounds.criteria.turn_to_lcox(stuck[turn[stuck]])
        rounds.list_again(stuck)
        left_before, stuck = left, rounds.play(stuck, again=True)
    choice.note(repairs.NPV, _places(rounds, turned))
    choice.note(repairs.BUDGET, _places(rounds, resized))
    choice.note(repairs.NO_OPTION, _places(rounds, np.concatenate([*given_up, stuck])))


def _places(rounds: Rounds, contest: Ints) -> list[str]:
    agents, markets = rounds.contests.agent[contest], rounds.contests.market[contest]
    return [repairs.agent_in_market(rounds.system, *pair) for pair in zip(agents, markets, strict=True)]


def _picks(rounds: Rounds) -> Picks:
    """Merge the picks of each option into one holding."""
    options, technologies = rounds.options, rounds.system.technologies
    option = np.flatnonzero((rounds.picks > 0) & ~rounds.outside.is_pool)
    option = option[np.lexsort([rounds.first_pick[option], options.contest[option]])]
    contest, technology, capacity = options.contest[option], options.technology[option], rounds.capacity[option]
    unit_size, sized_here = technologies.unit_size[technology], rounds.allowances.sized_here[option]
    tranche, picks = rounds.allowances.tranche[option], rounds.picks[option]
    # An asset's tranches are equal, so one that a growth limit cut short makes them all smaller.
    tranche = np.where(capacity < tranche * picks * (1 - 1e-9), capacity / picks, tranche)
    size = np.where(sized_here, np.where(np.isnan(unit_size), capacity, unit_size), tranche)
    holdings = Holdings.of(
        technology, rounds.contests.agent[contest], options.asset[option], size, np.rint(ratio(capacity, size))
    )
    holdings.ceiling = capacity + rounds.allowances.room(option)
    return Picks(rounds.contests.market[contest], holdings, rounds.activity[option])


def _with_always_retained(outlook: Outlook, picks: Picks, markets: Ints) -> Picks:
    retained, primary = outlook.always_retained, outlook.system.technologies.primary
    retained = retained[np.isin(primary[retained.technology], markets)]
    picked = np.isin(picks.holdings.asset, retained.asset)
    picks.holdings.count[picked] = retained.count[np.searchsorted(retained.asset, picks.holdings.asset[picked])]
    rest = retained[~np.isin(retained.asset, picks.holdings.asset)]
    return picks + Picks(primary[rest.technology], rest, np.zeros((len(rest), outlook.system.time.count)))


def _weighed(rounds: Rounds, first_objective: Ints) -> Options:
    system, options, contests, record = rounds.system, rounds.options, rounds.contests, rounds.record
    technologies, outside, contest = system.technologies, rounds.outside, options.contest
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
        agent=contests.agent[contest],
        region=system.markets.region[contests.market[contest]],
        commodity=system.markets.commodity[contests.market[contest]],
        process=process,
        pool=pool,
        asset=rounds.outlook.fleet.reported_id(options.asset),
        objective=np.where(record.objective < 0, first_objective[contest], record.objective),
        demand=(rounds.initial_need / system.time.group_size[rounds.level]).sum(-1)[contest],
        offered=options.size * options.count,
        chosen=np.where(outside.is_pool, np.nan, rounds.capacity * (rounds.picks > 0)),
        served=rounds.served,
        round=record.round,
        score=record.score,
        rival_score=record.rival_score,
        rival_process=np.where(record.rival < 0, -1, process[record.rival]),
        parts=record.parts,
        limit=np.where(rounds.too_dear > 0, rounds.too_dear, limit),
    )
