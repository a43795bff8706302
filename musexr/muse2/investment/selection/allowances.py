"""How much of each option an agent may take in one round, and in all."""

import numpy as np

from musexr.arrays import EPSILON, ratio, whole_units
from musexr.muse2.investment.appraisal.appraiser import Appraiser
from musexr.muse2.investment.context import InvestmentContext
from musexr.muse2.investment.selection.options import Investors, OptionList
from musexr.outcome import OPTION_LIMITS, Bools, Floats, Ints

# What is left of an allowance, or missing from it, is round-off up to this part of a tranche.
_ROUND_OFF = 1e-9


class CapacityAllowances:
    """The capacity that each option may still take, by option.

    The model's addition, growth and total limits bound it, as do a candidate's tranche size and, under method 2.1, its
    budget.
    """

    def __init__(self, context: InvestmentContext, investors: Investors, options: OptionList) -> None:
        system, technologies = context.system, context.system.technologies
        self._system, self._options = system, options
        cell = technologies.process[options.technology], technologies.region[options.technology]
        portion, self._unit_size = investors.portion[options.investor], technologies.unit_size[options.technology]
        #: The candidates that are sized as they are appraised
        self.variable_size: Bools = options.candidate & (not system.method.fixed_tranches)
        self.tranche: Floats = options.size.copy()
        self.picks_left: Floats = options.count.copy()
        self.budget: Floats = np.full(len(options), np.inf)

        addition, growth = context.addition_limit[cell], context.growth_room[cell]
        self.addition: Floats = np.where(options.candidate, np.minimum(addition, growth) * portion, np.inf)
        self._addition_name = np.where(
            growth < addition, *map(OPTION_LIMITS.index, ("capacity_growth_limit", "addition_limit"))
        )
        # A growth limit admits part of a tranche. With whole tranches only, a small stock could never grow.
        self._may_split: Bools = options.candidate & (growth < addition) & np.isnan(self._unit_size)

        # An agent's assets and candidate of one process draw on one total. What is always retained is deducted first.
        room = np.maximum(context.total_limit - context.capacity_by_process(context.always_retained), 0)
        exempt = technologies.is_pool[options.technology] | np.isin(options.asset, context.always_retained.asset)
        key = np.where(exempt, -1, options.investor * len(room) + cell[0])
        _, first, self._total_of = np.unique(key, return_index=True, return_inverse=True)
        self._total = np.where(exempt, np.inf, room[cell] * portion)[first]

    def size_candidates(self, option: Ints, kind: Ints, appraiser: Appraiser, need: Floats, *, again: bool) -> None:
        """Set the tranche size of some candidates from the demand, and the budget of those of variable size."""
        system, unit_size = self._system, self._unit_size[option]
        fraction, output = system.settings.tranche_fraction, appraiser.valuation.output[kind]
        if system.method.fixed_tranches:
            annual = (need / system.time.group_size[appraiser.level[kind]]).sum(-1)
            most = output.max(-1) * appraiser.limits.period_effective[kind, -1]
            size = fraction * ratio(annual, most, above=EPSILON)
            self.tranche[option] = np.where(np.isnan(unit_size), size, unit_size)
            return
        # The capacity that would serve a whole balance group in its most restricted slice
        budget = ratio(need, output * appraiser.limits.effective[kind]).max(-1)
        if again:
            budget = np.maximum(budget, appraiser.capacity_to_serve(kind, need))
        units = whole_units(budget, unit_size, up=True)
        self.budget[option] = np.where(np.isnan(unit_size), budget, units * unit_size)
        self.tranche[option] = np.where(np.isnan(unit_size), fraction * budget, np.ceil(fraction * units) * unit_size)

    def room(self, option: Ints) -> Floats:
        """Return the capacity that the model's limits still allow."""
        return np.minimum(self.addition[option], self._total[self._total_of[option]])

    def bound(self, option: Ints) -> Floats:
        """Return the capacity on offer in this round: 0 where a whole tranche or unit no longer fits."""
        tranche, room, unit_size = self.tranche[option], self.room(option), self._unit_size[option]
        whole = np.where(tranche * (1 - _ROUND_OFF) <= room, tranche, 0.0)
        if self._system.method.fixed_tranches:
            last_part = self._may_split[option] & (whole == 0) & (room == self.addition[option])
            return np.where(last_part & (room > _ROUND_OFF * tranche), room, whole)
        part = np.minimum(np.minimum(tranche, room), self.budget[option])
        part = np.where(np.isnan(unit_size), part, whole_units(part, unit_size, up=False) * unit_size)
        return np.where(self.variable_size[option], part, whole)

    def take(self, option: Ints, capacity: Floats, picks: Floats) -> None:
        """Deduct picks from the allowances. Negative amounts give them back."""
        self.picks_left[option] -= picks
        np.subtract.at(self._total, self._total_of[option], capacity)
        self.addition[option] -= capacity
        self.budget[option] -= capacity
        noise = 1e-3 * _ROUND_OFF * np.abs(capacity)
        for allowance, place in ((self.addition, option), (self.budget, option), (self._total, self._total_of[option])):
            allowance[place[allowance[place] <= noise]] = 0.0

    def used_up(self, option: Ints) -> Bools:
        """Whether an option has no more to offer, and so leaves the list."""
        exhausted = np.minimum(self.budget[option], self.addition[option]) <= 0
        return (self.picks_left[option] <= 0) | (self.variable_size[option] & exhausted)

    def binding(self) -> Ints:
        """Return the limit that leaves no room for more of each option, as a position in ``OPTION_LIMITS``."""
        option = np.arange(len(self._options))
        divisible = self.variable_size | (self._may_split & (self.bound(option) > 0))
        smallest = np.where(divisible, np.nan_to_num(self._unit_size), self.tranche) * (1 - _ROUND_OFF)
        binds = ((self.room(option) < smallest) | (self.room(option) <= 0)) & (self.picks_left > 0)
        by_total = self._total[self._total_of] < self.addition
        return np.where(binds, np.where(by_total, OPTION_LIMITS.index("total_capacity_limit"), self._addition_name), 0)
