"""The selection loop: round by round each agent takes its best option, until its demand is served.

All the investors of a layer advance together, as rows of the same arrays.
"""

import numpy as np

from musexr.arrays import ratio, values
from musexr.muse2.debug_tables import DebugTables
from musexr.muse2.investment.appraisal.appraiser import Appraiser
from musexr.muse2.investment.appraisal.decision_rules import DecisionRules, OptionRanking
from musexr.muse2.investment.appraisal.objectives import AppraisedOptions
from musexr.muse2.investment.appraisal.valuation import Valuation, perceived_fixed_cost
from musexr.muse2.investment.context import InvestmentContext
from musexr.muse2.investment.selection.allowances import CapacityAllowances
from musexr.muse2.investment.selection.options import Investors, OptionList
from musexr.muse2.investment.selection.outside_supply import OutsideSupply
from musexr.muse2.investment.selection.record import AppraisalRecord
from musexr.outcome import OPTION_LIMITS, Bools, Floats, Ints
from musexr.system.audit import ROUND_OFF

# What is left of a balance group's demand is served when it is no more than this part of it.
_SERVED = 1e-12
# After this many rounds, a run of rounds that would all end alike is taken at once.
_MANY_ROUNDS = 100
# After this many, a winner may also be taken for this part of the rounds so far before its rivals are looked at again.
_TOO_MANY_ROUNDS, _STRIDE = 2000, 0.05


class SelectionRounds:
    """The state of the selection loop for some investors.

    ``need`` is (investor, slice): the demand that is left in the whole balance group to which the slice belongs.
    Arguments named ``investor`` and ``option`` are positions in ``investors`` and ``options``.
    """

    def __init__(
        self,
        context: InvestmentContext,
        investors: Investors,
        options: OptionList,
        demand: Floats,
        outside: OutsideSupply,
    ) -> None:
        system, count = context.system, len(options)
        self.context, self.system, self.investors, self.options, self.outside = (
            context,
            system,
            investors,
            options,
            outside,
        )
        self.level = system.markets.level[investors.market]
        self.initial_need = (
            np.maximum(system.time.totals(demand[investors.market], self.level), 0) * investors.portion[:, None]
        )
        self.need = self.initial_need.copy()
        self.round = np.zeros(len(investors), dtype=np.int64)
        self.rules = DecisionRules(system, context.step, investors.agent)
        self.allowances = CapacityAllowances(context, investors, options)
        self.record = AppraisalRecord(count)
        self.fixed_cost = perceived_fixed_cost(
            system, options.technology, investors.agent[options.investor], options.candidate
        )
        self._capital_cost = options.candidate * _perceived_capital_cost(
            context, options.technology, investors.agent[options.investor]
        )
        #: The investors that were left with demand in a slice where an option could run, but would not pay
        self.too_few_pay: Bools = np.zeros(len(investors), dtype=bool)

        #: What has been picked of each option, and of that what served nothing
        self.capacity, self.picks, self.idle_capacity, self.idle_picks = np.zeros((4, count))
        self.activity, self.served = np.zeros((count, system.time.count)), np.zeros(count)
        #: The round of each option's first pick, and of the first that served something
        self.first_pick, self.first_useful_pick = np.full((2, count), np.inf)
        #: The existing assets that were taken at a minimum load above the demand, or left out for that reason
        self.overshot: Bools = np.zeros(count, dtype=bool)

        def cost_limit(name: str) -> Floats:
            limit = values(system.model, name, "agent", "year", fill=np.inf)[
                investors.agent[options.investor], context.step
            ]
            return np.where(options.candidate, limit, np.inf)

        self._annual_cost_limit = cost_limit("annual_cost_limit")
        dear = system.technologies.capital_cost[options.technology] > cost_limit("capex_limit")
        #: The cost limit that ruled a candidate out, as a position in ``OPTION_LIMITS``
        self.over_cost_limit: Ints = dear * OPTION_LIMITS.index("capex_limit")
        self.listed: Bools = ~dear
        self._position = np.arange(count)
        # Among equals an existing asset wins, then the later vintage, then the earlier place in the list.
        vintage = system.technologies.vintage[options.technology]
        self._tie_rank = np.where(options.asset < 0, 0, -1 - vintage) * count

    def unserved(self, investor: Ints) -> Ints:
        """Keep the investors that have demand left."""
        by_slice = self.need[investor] / self.system.time.group_size[self.level[investor]]
        return investor[(by_slice > self.system.settings.remaining_demand_absolute_tolerance).any(-1)]

    def run(self, investor: Ints, *, again: bool = False) -> Ints:
        """Size some investors' candidates and run rounds until they finish. Return those whose options ran out."""
        options, stuck = self.options, [investor[:0]]
        taking_part = np.flatnonzero(np.isin(options.investor, investor))
        if not len(taking_part):
            return investor
        appraiser = self._appraiser(taking_part)
        kind, owner = appraiser.valuation.kind, options.investor[taking_part]
        new = np.flatnonzero(options.candidate[taking_part])
        self.allowances.size_candidates(taking_part[new], kind[new], appraiser, self.need[owner[new]], again=again)
        pools = np.flatnonzero(self.outside.is_pool[taking_part])
        self.allowances.tranche[taking_part[pools]] = self.need[owner[pools]].max(-1) / self.system.time.duration.min()

        local = np.arange(len(taking_part))
        while len(investor):
            active = np.zeros(len(self.investors), dtype=bool)
            active[investor] = True
            local = local[active[owner[local]] & self.listed[taking_part[local]]]
            decided = self._run_round(appraiser, local, taking_part[local]) if len(local) else investor[:0]
            active[decided] = False
            stuck.append(np.flatnonzero(active))
            investor = self.unserved(decided)
        if self.system.method.runs_on_shadow_prices and any(map(len, stuck)):
            valuation, offered = (
                appraiser.valuation,
                self.listed[taking_part] & (self.allowances.bound(taking_part) > 0),
            )
            holds_back = valuation.only_if_profitable[:, None] & (valuation.merit <= 0) & (appraiser.limits.upper > 0)
            self.too_few_pay[owner[offered & (holds_back[kind] & (self.need[owner] > 0)).any(-1)]] = True
        return np.sort(np.concatenate(stuck))

    def undo_idle_picks(self, investor: Ints) -> None:
        """Undo some investors' picks that served no demand."""
        option = np.flatnonzero(np.isin(self.options.investor, investor) & (self.idle_picks > 0))
        self.allowances.take(option, -self.idle_capacity[option], -self.idle_picks[option])
        self.capacity[option] -= self.idle_capacity[option]
        self.picks[option] -= self.idle_picks[option]
        self.idle_capacity[option] = self.idle_picks[option] = 0
        self.first_pick[option] = self.first_useful_pick[option]
        self.record.forget(option[self.picks[option] == 0])

    def list_again(self, investor: Ints) -> None:
        """Put back on the list whatever some investors could still pick."""
        own = np.isin(self.options.investor, investor)
        self.listed[own] = (
            (self.allowances.picks_left > 0) & (self.over_cost_limit != OPTION_LIMITS.index("capex_limit"))
        )[own]

    def _appraiser(self, option: Ints) -> Appraiser:
        investor = self.options.investor[option]
        market, only_if_profitable = self.investors.market[investor], self.rules.for_profit[investor]
        if self.system.method.runs_on_shadow_prices:
            only_if_profitable = ~self.context.at_any_cost[market, self.investors.agent[investor]]
        valuation = Valuation(self.context, self.options.technology[option], market, only_if_profitable)
        solvers = self.context.run.appraisal_solvers
        return Appraiser(
            self.system, valuation, self.fixed_cost[option], self.allowances.variable_size[option], solvers
        )

    def _run_round(self, appraiser: Appraiser, local: Ints, option: Ints) -> Ints:
        """Appraise the listed options and pick each investor's best. Return the investors that picked one.

        ``local`` gives the same options' positions in the appraiser.
        """
        investor, valuation = self.options.investor[option], appraiser.valuation
        kind, bound, need = valuation.kind[local], self.allowances.bound(option), self.need[investor]
        self.listed[
            option[(bound <= 0) & (self.allowances.tranche[option] > 0) & ~self.allowances.variable_size[option]]
        ] = False
        narrowed = np.flatnonzero(self.outside.applies[option])
        if len(narrowed):
            need[narrowed] = self.outside.narrow(option[narrowed], need[narrowed], valuation.output[kind[narrowed]])
        result = appraiser.appraise(local, bound, need)
        candidate = self.options.candidate[option]
        appraised = AppraisedOptions(
            self.system,
            valuation,
            kind,
            candidate,
            result.capacity,
            result.activity,
            self.fixed_cost[option],
            self._capital_cost[option],
        )

        scores = self.rules.scores(appraised, investor)
        valid = (appraised.capacity > 0) & ~np.isnan(scores).any(0) & self._affordable(option, appraised)
        valid &= self._serves_enough(appraised, investor)
        if self.system.method.minimum_load_disqualifies:
            self.overshot[option[result.overshoots]] = True
            valid &= ~result.overshoots
        ranking = OptionRanking(investor)
        preferred = self.rules.preferred(appraised, investor, ranking, scores, valid)
        priority = self._tie_rank[option] + self._position[option]
        won = preferred & (priority == ranking.lowest(priority, preferred))

        shown = np.where(self.rules.for_profit[investor], -scores[0], scores[0])
        self.record.add_round(
            option, self.round[investor], self.rules.objective[investor, 0], appraised, ranking, shown, valid, won
        )
        winner = np.flatnonzero(won)
        self.overshot[option[won & result.overshoots]] = True
        if (debug := self.context.run.debug) is not None:
            self._write_debug_rows(debug, option, appraised, np.where(valid, shown, np.nan), bound > 0)
        repeats = self._repeats(appraiser, appraised, ranking, option, bound, winner)
        self._pick(option[winner], appraised.only(winner), repeats, appraiser.must_run[kind[winner]])
        return investor[winner]

    def _affordable(self, option: Ints, appraised: AppraisedOptions) -> Bools | bool:
        """Mark the options within their agent's ``annual_cost_limit``, and record those that are not."""
        limit = self._annual_cost_limit[option]
        if np.isinf(limit).all():
            return True
        dear = ratio(appraised.yearly(appraised.valuation.running_cost), appraised.capacity) > limit
        self.over_cost_limit[option[dear]] = OPTION_LIMITS.index("annual_cost_limit")
        return ~dear

    def _serves_enough(self, appraised: AppraisedOptions, investor: Ints) -> Bools:
        """Rule out what serves only round-off, or the loop would not end. Under 2.1's npv an idle option can win."""
        least = _SERVED * self.initial_need.max(-1)[investor]
        may_idle = self.rules.for_profit[investor] & (not self.system.method.npv_per_activity)
        return (appraised.served > least) | may_idle

    def _repeats(
        self,
        appraiser: Appraiser,
        appraised: AppraisedOptions,
        ranking: OptionRanking,
        option: Ints,
        bound: Floats,
        winner: Ints,
    ) -> Floats:
        """Count how many rounds in a row each winner would win, so that very small tranches can be taken at once.

        The scores do not change for as long as the demand left is too large to hold back any option.
        """
        investor = self.options.investor[option[winner]]
        if not len(winner) or self.round[investor].max() < _MANY_ROUNDS:
            return np.ones(len(winner))
        time, valuation, allowances = self.system.time, appraised.valuation, self.allowances
        level, won = self.level[self.options.investor[option]], option[winner]
        most = (
            time.totals(appraiser.limits.upper[appraised.kind] * valuation.output[appraised.kind], level)
            * bound[:, None]
        )
        ample = self.need[investor] - np.maximum.reduceat(most, ranking.start)[ranking.group[winner]]
        served = time.totals(appraised.activity[winner] * valuation.output[appraised.kind[winner]], level[winner])
        stride = np.where(self.round[investor] >= _TOO_MANY_ROUNDS, _STRIDE * self.round[investor], 0)
        stride = np.minimum(stride, ratio(self.need[investor], served, np.inf).min(-1))
        repeats = np.maximum(ratio(ample, served, np.inf).min(-1), stride)
        repeats = np.minimum(repeats, allowances.room(won) / bound[winner])
        repeats = np.minimum(np.floor(np.minimum(repeats, allowances.picks_left[won])), 1e15)
        alike = ~allowances.variable_size[won] & ~self.outside.applies[won] & (self.round[investor] >= _MANY_ROUNDS)
        return np.where(alike & (served.any(-1) | ~self.options.candidate[won]), np.maximum(repeats, 1), 1)

    def _pick(self, option: Ints, appraised: AppraisedOptions, repeats: Floats, must_run: Bools) -> None:
        """Take the winners, ``repeats`` times each, and subtract what they serve from the demand."""
        investor, capacity = self.options.investor[option], appraised.capacity * repeats
        activity = appraised.activity * repeats[:, None]
        left = self._left(investor, activity * appraised.valuation.output[appraised.kind])
        noise = np.where(must_run, ROUND_OFF, _SERVED)[:, None] * self.initial_need[investor]
        self.need[investor] = np.where(left > noise, left, 0.0)

        idle = appraised.served <= 0
        self.capacity[option] += capacity
        self.picks[option] += repeats
        self.idle_capacity[option] += capacity * idle
        self.idle_picks[option] += repeats * idle
        self.activity[option] += activity
        self.served[option] += appraised.served * repeats
        self.first_pick[option] = np.minimum(self.first_pick[option], self.round[investor])
        self.first_useful_pick[option] = np.minimum(
            self.first_useful_pick[option], np.where(idle, np.inf, self.round[investor])
        )
        self.round[investor] += repeats.astype(np.int64)
        self.allowances.take(option, capacity, repeats)
        if self.outside.applies[option].any():
            self.outside.take(option, activity)
        self._leave_list(option[self.allowances.used_up(option)])

    def _left(self, investor: Ints, supply: Floats) -> Floats:
        """Return the demand that would be left after an (investor, slice) supply."""
        return np.maximum(self.need[investor] - self.system.time.totals(supply, self.level[investor]), 0)

    def _leave_list(self, option: Ints) -> None:
        """Take options off the list. As in MUSE2, the last option moves into the gap, which matters for ties."""
        self.listed[option] = False
        option = option[self.options.candidate[option] | self.system.method.fixed_tranches]
        if not len(option):
            return
        vacancy = np.full(len(self.investors), len(self.options))
        vacancy[self.options.investor[option]] = self._position[option]
        behind = np.flatnonzero(self.listed & (self._position > vacancy[self.options.investor]))
        investor, last = self.options.investor[behind], np.full(len(self.investors), -1)
        np.maximum.at(last, investor, self._position[behind])
        moving = behind[self._position[behind] == last[investor]]
        self._position[moving] = vacancy[self.options.investor[moving]]

    def _write_debug_rows(
        self, debug: DebugTables, option: Ints, appraised: AppraisedOptions, metric: Floats, offered: Bools
    ) -> None:
        rows = np.flatnonzero(offered | self.allowances.variable_size[option])
        rows = rows[np.argsort(self._position[option[rows]])]
        option, appraised, investor = option[rows], appraised.only(rows), self.options.investor[option[rows]]
        valuation, size = appraised.valuation, self.system.time.group_size[self.level[investor]]
        only_if_profitable = valuation.only_if_profitable[appraised.kind]
        debug.add_appraisal(
            market=self.investors.market[investor],
            agent=self.investors.agent[investor],
            round_=self.round[investor],
            asset=self.context.fleet.reported_id(self.options.asset[option], self.picks[option].astype(np.int64)),
            technology=appraised.technology,
            by_option={
                "capacity": appraised.capacity,
                "capacity_coefficient": appraised.fixed_cost * ~only_if_profitable,
                "metric": metric[rows],
            },
            by_slice={
                "activity": appraised.activity,
                "activity_coefficient": np.where(only_if_profitable[:, None], 1, -1) * valuation.merit[appraised.kind],
                "demand": self.need[investor] / size,
                "unmet_demand": self._left(investor, appraised.activity * valuation.output[appraised.kind]) / size,
            },
        )


def _perceived_capital_cost(context: InvestmentContext, technology: Ints, agent: Ints) -> Floats:
    technologies = context.system.technologies
    intangible = values(context.system.model, "intangible_cost", "agent", "process", "year", fill=0)
    return technologies.capital_cost[technology] + intangible[agent, technologies.process[technology], context.step]
