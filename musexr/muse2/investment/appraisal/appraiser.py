"""Appraisal in closed form: how each option would run, alone, against the demand that is left.

Slices, seasons and the year nest, so with upper limits alone it is optimal to start from full output and to cut the
least profitable slices, level by level. The cases that this cannot settle, such as a binding minimum load over a
season, go to the linear programme in ``programme``.
"""

from dataclasses import dataclass

import numpy as np

from musexr.arrays import ratio, whole_units
from musexr.muse2.investment.appraisal.programme import AppraisalInputs, AppraisalSolvers
from musexr.muse2.investment.appraisal.valuation import Valuation
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.audit import ROUND_OFF
from musexr.system.timeslices import SEASON, SLICE, YEAR

_TIED = 1e-9


@dataclass
class AppraisalResult:
    """The capacity and the activity by slice of some options, and whether a minimum load overshoots the demand."""

    capacity: Floats
    activity: Floats
    overshoots: Bools


class Appraiser:
    """Appraises the options of a valuation, all at once.

    A ``need`` is (option, slice): the demand that is left in the whole balance group to which the slice belongs.
    """

    def __init__(
        self, system: System, valuation: Valuation, fixed_cost: Floats, variable_size: Bools, solvers: AppraisalSolvers
    ) -> None:
        """``variable_size`` marks the candidates whose capacity the appraisal chooses, as under method 2.1."""
        self.system, self.valuation, self._solvers = system, valuation, solvers
        self._fixed_cost, self._variable_size = fixed_cost, variable_size
        technologies, time, kind = system.technologies, system.time, valuation.kind
        self.level: Ints = system.markets.level[valuation.market]
        self.limits = technologies.availability[valuation.technology].times(
            technologies.capacity_to_activity[valuation.technology]
        )
        self._unit_size = technologies.unit_size[valuation.technology]
        self._per_output = ratio(np.ones(1), valuation.output)
        self._most = self.limits.upper * (~valuation.only_if_profitable[:, None] | (valuation.merit > 0))
        self._by_period = self.limits.limited_by_period
        #: By kind: whether it has a minimum load
        self.must_run: Bools = self.limits.must_run
        self._coarse = self._by_period | (self.level > SLICE)
        #: The capacity that it takes to meet a unit of need in each slice's group, or 0 if none would
        self._capacity_per_need = ratio(self._per_output, self.limits.by_group(time, self.level))

        self._tiers = np.zeros((len(time.group), *valuation.merit.shape), dtype=np.int32)
        for level in (SEASON, YEAR):
            self._tiers[level, self._coarse] = _tiers(
                valuation.merit[self._coarse], time.group[level], system.method.later_slices_first
            )

        # Where capacity is paid for, a candidate that serves all it can takes no more of it than that needs.
        self._takes_least = variable_size & ~valuation.only_if_profitable[kind] & (fixed_cost > 0)
        self._timing_pays = self._takes_least & (time.flat_level(valuation.merit) < self.level)[kind]
        lowest = np.where(self.limits.effective > 0, self.limits.effective, np.inf).min(-1)
        self._highest_unit_cost = self._per_output.max(-1)[kind] * (
            np.abs(valuation.net_cost).max(-1)[kind] + variable_size * np.abs(fixed_cost) / lowest[kind]
        )
        lost_load_may_pay = ~valuation.only_if_profitable[kind] & (
            self._highest_unit_cost >= system.settings.value_of_lost_load
        )
        uneven_output = self._coarse & (time.flat_level(valuation.output) < YEAR)
        self._always_needs_solver = lost_load_may_pay | uneven_output[kind]
        #: The options with a minimum load whose capacity is given, and whose slices have nothing to do with each other
        self._by_slice_minimum = (self.must_run & ~self._coarse & (valuation.output > 0).all(-1))[kind] & ~variable_size
        self._may_need_solver = (
            self._always_needs_solver | self._timing_pays | (self.must_run[kind] & ~self._by_slice_minimum)
        )

    def appraise(self, option: Ints, bound: Floats, need: Floats) -> AppraisalResult:
        """Appraise options at their capacity ``bound``, or up to it for those of variable size."""
        appraised = self.in_closed_form(option, bound, need)
        doubtful = np.flatnonzero(self._may_need_solver[option])
        if len(doubtful):
            capacity, activity = appraised.capacity[doubtful], appraised.activity[doubtful]
            unsettled = self._always_needs_solver[option[doubtful]] | self._below_minimum(
                option[doubtful], capacity, activity
            )
            unsettled |= self._timing_pays[option[doubtful]] & (capacity < bound[doubtful]) & (capacity > 0)
            rows = doubtful[unsettled]
            if len(rows):
                solved = self.by_solver(option[rows], bound[rows], need[rows])
                appraised.capacity[rows], appraised.activity[rows] = solved.capacity, solved.activity
                appraised.overshoots[rows] = solved.overshoots
        return appraised

    def in_closed_form(self, option: Ints, bound: Floats, need: Floats) -> AppraisalResult:
        """Appraise options without the solver. A minimum load counts only where each slice can be settled alone."""
        kind, capacity = self.valuation.kind[option], bound.copy()
        least = np.flatnonzero(self._takes_least[option])
        if len(least):
            capacity[least] = np.minimum(bound[least], self.capacity_to_serve(kind[least], need[least]))
        activity = self._most[kind] * capacity[:, None]
        wanted = need * self._per_output[kind]
        coarse = np.flatnonzero(self._coarse[kind])
        trimmed = self._trim(kind[coarse], capacity[coarse], activity[coarse], wanted[coarse]) if len(coarse) else None
        np.minimum(activity, wanted, out=activity)
        if trimmed is not None:
            activity[coarse] = trimmed
        overshoots, held = np.zeros(len(option), dtype=bool), np.flatnonzero(self._by_slice_minimum[option])
        if len(held):
            minimum = self.limits.lower[kind[held]] * capacity[held, None]
            activity[held] = np.maximum(activity[held], minimum)
            spilled = minimum * self.valuation.output[kind[held]] - need[held]
            overshoots[held] = spilled.max(-1) > ROUND_OFF * need[held].max(-1)
        return AppraisalResult(capacity, activity, overshoots)

    def by_solver(self, option: Ints, bound: Floats, need: Floats) -> AppraisalResult:
        """Appraise options with the linear programme."""
        valuation, kind = self.valuation, self.valuation.kind[option]
        # Any cost of unserved demand that outweighs the dearest service gives the same answer as the setting.
        lost_load = np.minimum(self.system.settings.value_of_lost_load, 100 * (self._highest_unit_cost[option] + 1))
        inputs = AppraisalInputs(
            output=valuation.output[kind],
            limits=self.limits[kind],
            level=self.level[kind],
            merit=valuation.merit[kind],
            variable_size=self._variable_size[option],
            unit_size=np.where(self._variable_size[option], self._unit_size[kind], np.nan),
            capacity_cost=np.where(valuation.only_if_profitable[kind], 0.0, self._fixed_cost[option]),
            lost_load=np.where(valuation.only_if_profitable[kind], 0.0, lost_load),
        )
        return AppraisalResult(*self._solvers.solve(inputs, bound, need))

    def capacity_to_serve(self, kind: Ints, need: Floats) -> Floats:
        """Return the least capacity that serves as much of a need as any could, in whole units if it has them."""
        time, per_need = self.system.time, self._capacity_per_need[kind]
        capacity = (need * per_need).max(-1)
        rows = np.flatnonzero(self._by_period[kind])
        if len(rows):
            limited, level = kind[rows], self.level[kind[rows]]
            wanted = need[rows] * self._per_output[limited] / time.group_size[level] * (per_need[rows] > 0)
            by_period = ratio(time.over_periods(wanted), self.limits.period_effective[limited])
            by_period[level == YEAR, :-1] = 0
            capacity[rows] = np.maximum(capacity[rows], by_period.max(-1))
        unit_size = self._unit_size[kind]
        return np.where(np.isnan(unit_size), capacity, whole_units(capacity, unit_size, up=True) * unit_size)

    def _trim(self, kind: Ints, capacity: Floats, activity: Floats, wanted: Floats) -> Floats:
        """Cut (option, slice) activity down to the demand and the availability of each season, then of the year."""
        time, level = self.system.time, self.level[kind, None]
        activity = np.where(level == SLICE, np.minimum(activity, wanted), activity)
        most = self.limits.period_effective[kind] * capacity[:, None]
        for step, cap, first in ((SEASON, most[:, :-1], time.season_first), (YEAR, most[:, -1:], [0])):
            cap = np.where(level == step, np.minimum(cap, wanted[:, first]), cap)
            rows = np.flatnonzero(self._by_period[kind] | (level[:, 0] == step))
            if len(rows):
                activity[rows] = _cut(activity[rows], cap[rows], time.group[step], self._tiers[step, kind[rows]])
        return activity

    def _below_minimum(self, option: Ints, capacity: Floats, activity: Floats) -> Bools:
        kind, slack = self.valuation.kind[option], capacity[:, None] * (1 - 1e-12)
        by_period = self.system.time.over_periods(activity) < self.limits.period_lower[kind] * slack
        return np.any(np.hstack([activity < self.limits.lower[kind] * slack, by_period]), axis=-1)


def _tiers(merit: Floats, group: Ints, later_first: bool) -> Ints:
    """Rank each group's slices by (kind, slice) merit, from 0, the best. Ties share a rank unless ``later_first``."""
    groups = np.broadcast_to(group, merit.shape)
    order = np.lexsort([-merit, groups])
    sorted_merit, sorted_group = np.take_along_axis(merit, order, -1), np.sort(group)
    starts = np.diff(sorted_group, prepend=-1) > 0
    drop = -np.diff(sorted_merit, axis=-1, prepend=0.0) > _TIED * np.maximum(1, np.abs(sorted_merit))
    tier = np.cumsum(drop | starts, axis=-1)
    if later_first:
        order = np.take_along_axis(order, np.lexsort([-order, tier]), -1)
        tier = np.broadcast_to(np.arange(len(group)), merit.shape)
    ranks = np.empty(merit.shape, dtype=np.int64)
    np.put_along_axis(ranks, order, tier - tier[:, np.searchsorted(sorted_group, sorted_group)], -1)
    return ranks


def _cut(activity: Floats, cap: Floats, group: Ints, tier: Ints) -> Floats:
    """Cut the activity of each group down to its cap, from the worst tier up, and within a tier pro rata.

    ``activity`` and ``tier`` are (option, slice), ``cap`` is (option, group), and ``group`` gives each slice's group.
    """
    shape = (*cap.shape, int(tier.max(initial=0)) + 1)
    cell = (np.arange(len(cap))[:, None] * shape[1] + group) * shape[2] + tier
    own = np.bincount(cell.ravel(), activity.ravel(), np.prod(shape)).reshape(shape)
    better = np.zeros(shape)
    np.cumsum(own[..., :-1], axis=-1, out=better[..., 1:])
    return activity * np.clip(ratio(cap[..., None] - better, own), 0, 1).ravel()[cell]
