"""The selection loop: round by round each agent takes its best option, until its demand is served.

All the contests advance together, as rows of the same arrays.
"""

import numpy as np

from musexr.arrays import ratio, values
from musexr.muse2.investment.appraisal import Appraiser
from musexr.muse2.investment.capacity_choice import perceived_fixed_cost
from musexr.muse2.investment.decision import Criteria, Heats
from musexr.muse2.investment.objectives import Running
from musexr.muse2.investment.options import Contests, OptionList
from musexr.muse2.investment.outlook import Outlook
from musexr.muse2.investment.outside_supply import OutsideSupply
from musexr.muse2.investment.record import Record
from musexr.muse2.investment.sizing import Allowances
from musexr.muse2.investment.valuation import Valuation
from musexr.muse2.operation.infeasibility import ROUND_OFF
from musexr.muse2.operation.trace import Trace
from musexr.outcome import OPTION_LIMITS, Bools, Floats, Ints

# What is left of a balance group's demand is served when it is no more than this part of it.
_SERVED = 1e-12
# After this many rounds, a run of rounds that would all end alike is taken at once.
_MANY_ROUNDS = 100
# After this many, a winner may also be taken for this part of the rounds so far before its rivals are looked at again.
_TOO_MANY_ROUNDS, _STRIDE = 2000, 0.05


class Rounds:
    """The state of some contests. ``need`` gives each slice the demand left in its whole balance group."""

    def __init__(
        self, outlook: Outlook, contests: Contests, options: OptionList, demand: Floats, outside: OutsideSupply
    ) -> None:
        system, count = outlook.system, len(options)
        self.outlook, self.system, self.contests, self.options, self.outside = (
            outlook,
            system,
            contests,
            options,
            outside,
        )
        self.level = system.markets.level[contests.market]
        self.initial_need = (
            np.maximum(system.time.totals(demand[contests.market], self.level), 0) * contests.portion[:, None]
        )
        self.need = self.initial_need.copy()
        self.round = np.zeros(len(contests), dtype=np.int64)
        self.criteria = Criteria(system, outlook.step, contests.agent)
        self.allowances = Allowances(outlook, contests, options)
        self.record = Record(count)
        self.fixed_cost = perceived_fixed_cost(
            system, options.technology, contests.agent[options.contest], options.candidate
        )
        self._capital_cost = options.candidate * _perceived_capital_cost(
            outlook, options.technology, contests.agent[options.contest]
        )
        #: The contests that were left with demand in a slice where an option could run, but would not pay
        self.too_few_pay: Bools = np.zeros(len(contests), dtype=bool)

        #: What has been picked of each option, and of that what served nothing
        self.capacity, self.picks, self.idle_capacity, self.idle_picks = np.zeros((4, count))
        self.activity, self.served = np.zeros((count, system.time.count)), np.zeros(count)
        #: The round of each option's first pick, and of the first that served something
        self.first_pick, self.first_useful_pick = np.full((2, count), np.inf)
        #: The existing assets that were taken at a minimum load above the demand, or left out for that reason
        self.overshot: Bools = np.zeros(count, dtype=bool)

        def cost_limit(name: str) -> Floats:
            limit = values(system.model, name, "agent", "year", fill=np.inf)[
                contests.agent[options.contest], outlook.step
            ]
            return np.where(options.candidate, limit, np.inf)

        self._annual_cost_limit = cost_limit("annual_cost_limit")
        dear = system.technologies.capital_cost[options.technology] > cost_limit("capex_limit")
        #: The cost limit that ruled a candidate out, as a position in ``OPTION_LIMITS``
        self.too_dear: Ints = dear * OPTION_LIMITS.index("capex_limit")
        self.listed: Bools = ~dear
        self._position = np.arange(count)
        # Among equals an existing asset wins, then the later vintage, then the earlier place in the list.
        vintage = system.technologies.vintage[options.technology]
        self._seniority = np.where(options.asset < 0, 0, -1 - vintage) * count

    def unserved(self, contest: Ints) -> Ints:
        """Keep the contests that have demand left."""
        by_slice = self.need[contest] / self.system.time.group_size[self.level[contest]]
        return contest[(by_slice > self.system.settings.remaining_demand_absolute_tolerance).any(-1)]

    def play(self, contest: Ints, *, again: bool = False) -> Ints:
        """Size the candidates of some contests and play them to the end. Return those whose options ran out."""
        options, stuck = self.options, [contest[:0]]
        taking_part = np.flatnonzero(np.isin(options.contest, contest))
        if not len(taking_part):
            return contest
        appraiser = self._appraiser(taking_part)
        kind, owner = appraiser.valuation.kind, options.contest[taking_part]
        new = np.flatnonzero(options.candidate[taking_part])
        self.allowances.size_candidates(taking_part[new], kind[new], appraiser, self.need[owner[new]], again=again)
        pools = np.flatnonzero(self.outside.is_pool[taking_part])
        self.allowances.tranche[taking_part[pools]] = self.need[owner[pools]].max(-1) / self.system.time.duration.min()

        local = np.arange(len(taking_part))
        while len(contest):
            playing = np.zeros(len(self.contests), dtype=bool)
            playing[contest] = True
            local = local[playing[owner[local]] & self.listed[taking_part[local]]]
            decided = self._play_round(appraiser, local, taking_part[local]) if len(local) else contest[:0]
            playing[decided] = False
            stuck.append(np.flatnonzero(playing))
            contest = self.unserved(decided)
        if self.system.method.runs_on_shadow_prices and any(map(len, stuck)):
            valuation, offered = (
                appraiser.valuation,
                self.listed[taking_part] & (self.allowances.bound(taking_part) > 0),
            )
            holds_back = valuation.selective[:, None] & (valuation.merit <= 0) & (appraiser.limits.upper > 0)
            self.too_few_pay[owner[offered & (holds_back[kind] & (self.need[owner] > 0)).any(-1)]] = True
        return np.sort(np.concatenate(stuck))

    def undo_idle_picks(self, contest: Ints) -> None:
        """Give back what some contests picked without its serving anything."""
        option = np.flatnonzero(np.isin(self.options.contest, contest) & (self.idle_picks > 0))
        self.allowances.take(option, -self.idle_capacity[option], -self.idle_picks[option])
        self.capacity[option] -= self.idle_capacity[option]
        self.picks[option] -= self.idle_picks[option]
        self.idle_capacity[option] = self.idle_picks[option] = 0
        self.first_pick[option] = self.first_useful_pick[option]
        self.record.forget(option[self.picks[option] == 0])

    def list_again(self, contest: Ints) -> None:
        """Put back on the list whatever some contests could still pick."""
        own = np.isin(self.options.contest, contest)
        self.listed[own] = ((self.allowances.picks_left > 0) & (self.too_dear != OPTION_LIMITS.index("capex_limit")))[
            own
        ]

    def _appraiser(self, option: Ints) -> Appraiser:
        contest = self.options.contest[option]
        market, selective = self.contests.market[contest], self.criteria.for_profit[contest]
        if self.system.method.runs_on_shadow_prices:
            selective = ~self.outlook.at_any_cost[market, self.contests.agent[contest]]
        valuation = Valuation(self.outlook, self.options.technology[option], market, selective)
        solvers = self.outlook.run.appraisal_solvers
        return Appraiser(self.system, valuation, self.fixed_cost[option], self.allowances.sized_here[option], solvers)

    def _play_round(self, appraiser: Appraiser, local: Ints, option: Ints) -> Ints:
        """Appraise the listed options, and let the best of each contest win. Return the contests that have a winner."""
        contest, valuation = self.options.contest[option], appraiser.valuation
        kind, bound, need = valuation.kind[local], self.allowances.bound(option), self.need[contest]
        self.listed[
            option[(bound <= 0) & (self.allowances.tranche[option] > 0) & ~self.allowances.sized_here[option]]
        ] = False
        narrowed = np.flatnonzero(self.outside.applies[option])
        if len(narrowed):
            need[narrowed] = self.outside.narrow(option[narrowed], need[narrowed], valuation.output[kind[narrowed]])
        appraised = appraiser.appraise(local, bound, need)
        candidate = self.options.candidate[option]
        running = Running(
            self.system,
            valuation,
            kind,
            candidate,
            appraised.capacity,
            appraised.activity,
            self.fixed_cost[option],
            self._capital_cost[option],
        )

        scores = self.criteria.scores(running, contest)
        valid = (running.capacity > 0) & ~np.isnan(scores).any(0) & self._affordable(option, running)
        valid &= self._serves_enough(running, contest)
        if self.system.method.minimum_load_disqualifies:
            self.overshot[option[appraised.overshoots]] = True
            valid &= ~appraised.overshoots
        heats = Heats(contest)
        preferred = self.criteria.preferred(running, contest, heats, scores, valid)
        priority = self._seniority[option] + self._position[option]
        won = preferred & (priority == heats.lowest(priority, preferred))

        shown = np.where(self.criteria.for_profit[contest], -scores[0], scores[0])
        self.record.add_round(
            option, self.round[contest], self.criteria.objective[contest, 0], running, heats, shown, valid, won
        )
        winner = np.flatnonzero(won)
        self.overshot[option[won & appraised.overshoots]] = True
        if (trace := self.outlook.run.trace) is not None:
            self._trace(trace, option, running, np.where(valid, shown, np.nan), bound > 0)
        repeats = self._repeats(appraiser, running, heats, option, bound, winner)
        self._pick(option[winner], running.only(winner), repeats, appraiser.limits.must_run[kind[winner]])
        return contest[winner]

    def _affordable(self, option: Ints, running: Running) -> Bools | bool:
        limit = self._annual_cost_limit[option]
        if np.isinf(limit).all():
            return True
        dear = ratio(running.yearly(running.valuation.running_cost), running.capacity) > limit
        self.too_dear[option[dear]] = OPTION_LIMITS.index("annual_cost_limit")
        return ~dear

    def _serves_enough(self, running: Running, contest: Ints) -> Bools:
        """Rule out what serves only round-off, and so would never finish. By ``npv`` an idle option can still win."""
        least = _SERVED * self.initial_need.max(-1)[contest]
        may_idle = self.criteria.for_profit[contest] & (not self.system.method.npv_per_activity)
        return (running.served > least) | may_idle

    def _repeats(
        self, appraiser: Appraiser, running: Running, heats: Heats, option: Ints, bound: Floats, winner: Ints
    ) -> Floats:
        """Count how often each winner would win in a row, with the demand too large to hold back any option."""
        contest = self.options.contest[option[winner]]
        if not len(winner) or self.round[contest].max() < _MANY_ROUNDS:
            return np.ones(len(winner))
        time, valuation, allowances = self.system.time, running.valuation, self.allowances
        level, won = self.level[self.options.contest[option]], option[winner]
        most = (
            time.totals(appraiser.limits.upper[running.kind] * valuation.output[running.kind], level) * bound[:, None]
        )
        ample = self.need[contest] - np.maximum.reduceat(most, heats.start)[heats.heat[winner]]
        served = time.totals(running.activity[winner] * valuation.output[running.kind[winner]], level[winner])
        stride = np.where(self.round[contest] >= _TOO_MANY_ROUNDS, _STRIDE * self.round[contest], 0)
        stride = np.minimum(stride, ratio(self.need[contest], served, np.inf).min(-1))
        repeats = np.maximum(ratio(ample, served, np.inf).min(-1), stride)
        repeats = np.minimum(repeats, allowances.room(won) / bound[winner])
        repeats = np.minimum(np.floor(np.minimum(repeats, allowances.picks_left[won])), 1e15)
        alike = ~allowances.sized_here[won] & ~self.outside.applies[won] & (self.round[contest] >= _MANY_ROUNDS)
        return np.where(alike & (served.any(-1) | ~self.options.candidate[won]), np.maximum(repeats, 1), 1)

    def _pick(self, option: Ints, running: Running, repeats: Floats, must_run: Bools) -> None:
        contest, capacity = self.options.contest[option], running.capacity * repeats
        activity = running.activity * repeats[:, None]
        left = self._left(contest, activity * running.valuation.output[running.kind])
        noise = np.where(must_run, ROUND_OFF, _SERVED)[:, None] * self.initial_need[contest]
        self.need[contest] = np.where(left > noise, left, 0.0)

        idle = running.served <= 0
        self.capacity[option] += capacity
        self.picks[option] += repeats
        self.idle_capacity[option] += capacity * idle
        self.idle_picks[option] += repeats * idle
        self.activity[option] += activity
        self.served[option] += running.served * repeats
        self.first_pick[option] = np.minimum(self.first_pick[option], self.round[contest])
        self.first_useful_pick[option] = np.minimum(
            self.first_useful_pick[option], np.where(idle, np.inf, self.round[contest])
        )
        self.round[contest] += repeats.astype(np.int64)
        self.allowances.take(option, capacity, repeats)
        if self.outside.applies[option].any():
            self.outside.take(option, activity)
        self._leave_list(option[self.allowances.used_up(option)])

    def _left(self, contest: Ints, supply: Floats) -> Floats:
        return np.maximum(self.need[contest] - self.system.time.totals(supply, self.level[contest]), 0)

    def _leave_list(self, option: Ints) -> None:
        """Take options off the list. The last option moves into the place of a tranche or a candidate that leaves."""
        self.listed[option] = False
        option = option[self.options.candidate[option] | self.system.method.fixed_tranches]
        if not len(option):
            return
        vacancy = np.full(len(self.contests), len(self.options))
        vacancy[self.options.contest[option]] = self._position[option]
        behind = np.flatnonzero(self.listed & (self._position > vacancy[self.options.contest]))
        contest, last = self.options.contest[behind], np.full(len(self.contests), -1)
        np.maximum.at(last, contest, self._position[behind])
        moving = behind[self._position[behind] == last[contest]]
        self._position[moving] = vacancy[self.options.contest[moving]]

    def _trace(self, trace: Trace, option: Ints, running: Running, metric: Floats, offered: Bools) -> None:
        rows = np.flatnonzero(offered | self.allowances.sized_here[option])
        rows = rows[np.argsort(self._position[option[rows]])]
        option, running, contest = option[rows], running.only(rows), self.options.contest[option[rows]]
        valuation, size = running.valuation, self.system.time.group_size[self.level[contest]]
        selective = valuation.selective[running.kind]
        trace.add_appraisal(
            market=self.contests.market[contest],
            agent=self.contests.agent[contest],
            round_=self.round[contest],
            asset=self.outlook.fleet.reported_id(self.options.asset[option], self.picks[option].astype(np.int64)),
            technology=running.technology,
            by_option={
                "capacity": running.capacity,
                "capacity_coefficient": running.fixed_cost * ~selective,
                "metric": metric[rows],
            },
            by_slice={
                "activity": running.activity,
                "activity_coefficient": np.where(selective[:, None], 1, -1) * valuation.merit[running.kind],
                "demand": self.need[contest] / size,
                "unmet_demand": self._left(contest, running.activity * valuation.output[running.kind]) / size,
            },
        )


def _perceived_capital_cost(outlook: Outlook, technology: Ints, agent: Ints) -> Floats:
    technologies = outlook.system.technologies
    intangible = values(outlook.system.model, "intangible_cost", "agent", "process", "year", fill=0)
    return technologies.capital_cost[technology] + intangible[agent, technologies.process[technology], outlook.step]
