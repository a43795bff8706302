"""The search for the smallest levies, or subsidies, that keep the volume limits: bracketing, then bisection.

A *scope* is a set of limits that count the same flows, and has one levy. Arrays are by limit, and hold a scope's value
at the position of its first limit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.dispatch.infeasibility import volume_size
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment.appraisal.valuation import perceived_fixed_cost
from musexr.muse2.investment.context import FleetChoice
from musexr.outcome import Bools, Floats
from musexr.system.audit import ROUND_OFF
from musexr.system.costs import annual_fixed_cost

#: A levy is found to this part of itself.
PRECISION = 0.01
# Levies are looked for within this factor of the first guess.
_RANGE = 4.0**9
# The factors by which a levy moves until it is bracketed. From a levy that was found before, it starts with the first.
_STRIDES = np.array([1.35, 1.85, 3.5, 3.5, 3.5, 12.0, 12.0, 150.0])
_FROM_A_GUESS = 2


@dataclass
class LevyTrial:
    """The fleet that agents choose at the levies ``rate``, and its dispatch: the closest, if none is ``feasible``."""

    rate: Floats
    choice: FleetChoice
    dispatch: Dispatch
    feasible: bool
    #: The load that is lost only because of the limits
    shed: float = 0.0

    @cached_property
    def breach(self) -> Floats:
        """By limit: how far the volume is above (+) or below (-) it. Load that is shed to keep it counts as well."""
        breach = self.dispatch.breach
        if len(breach):
            breach = np.where(np.abs(breach) > ROUND_OFF * volume_size(self.dispatch), breach, 0.0)
        return np.where(breach == 0, self.shed * np.sign(self.dispatch.limit_levy), breach)

    @property
    def penalty(self) -> Floats:
        """By limit: what a unit of breach costs, by its penalty or in lost load. NaN if it cannot be paid for."""
        penalty = self.dispatch.system.limits.penalty
        return np.fmin(penalty, np.abs(self.dispatch.limit_levy)) if self.shed else penalty

    @property
    def keeps_limits(self) -> bool:
        """Whether every limit is kept, with no penalty paid and no load shed for it."""
        return self.feasible and not self.breach.any()

    @cached_property
    def whole_cost(self) -> float:
        """The year's cost as the agents see it, with penalties and lost load, but without the levies tried."""
        held = self.choice.selection
        fixed = perceived_fixed_cost(self.dispatch.system, held.technology, held.agent, held.asset < 0) @ held.capacity
        return float(f"{fixed + self.dispatch.objective:.9g}") if self.feasible else np.inf

    @property
    def distance(self) -> tuple[bool, float]:
        """A key that sorts trials from the closest to keeping the limits. Round-off makes no difference."""
        return not self.feasible, float(f"{np.abs(self.breach).sum():.6g}")


def first_guess(trial: LevyTrial) -> Floats:
    """Return the levy at which to start: a tenth of the fleet's yearly cost for each unit of each limit's volume."""
    selection, dispatch, technologies = trial.choice.selection, trial.dispatch, trial.dispatch.system.technologies
    fixed = annual_fixed_cost(technologies, selection.technology, new=True) * selection.capacity
    variable = technologies.variable_cost[dispatch.technology] * dispatch.activity
    volume = np.maximum(volume_size(dispatch), np.abs(dispatch.breach))
    return ratio(np.array(0.1 * (np.abs(fixed).sum() + np.abs(variable).sum()) or 1.0), volume, otherwise=1.0)


class LevySearch:
    """Raises the levy of each scope that breaks a limit until all are enough, and then bisects them all together.

    A levy is held as a direction (+1, or -1 for a subsidy) and a size. The size was too small at ``low``, and enough at
    ``high``. Call ``next_rate`` and ``learn`` in turn.
    """

    def __init__(self, first: LevyTrial, guess: Floats, found_before: dict[int, float]) -> None:
        self._limits, self._guess, self._found_before = first.dispatch.system.limits, guess, found_before
        count = self._limits.count
        self._direction, self._start = np.zeros(count), guess.copy()
        self._low, self._high = np.full(count, -1.0), np.full(count, np.inf)
        self._most, self._stride = _RANGE * guess, np.zeros(count, dtype=np.int64)
        self._rate, self._too_low = first.rate, np.zeros(count, dtype=bool)
        #: By scope: the trial at ``low``
        self._below: dict[int, LevyTrial] = {}
        self._asked: set[bytes] = set()
        self._enough: LevyTrial | None = None
        self._closest = self.last = first
        #: The limits that needed a levy
        self.broken: Bools = np.zeros(count, dtype=bool)
        self.learn(first)

    @property
    def outcome(self) -> LevyTrial:
        """The last trial at which every levy was enough, or else the closest."""
        return self._enough or self._closest

    @property
    def just_below(self) -> list[LevyTrial]:
        """For each scope that needs a levy, the trial with the highest one that was not enough."""
        return [self._below[scope] for scope in sorted(self._below)] if self._enough else []

    def is_enough(self, trial: LevyTrial) -> bool:
        """Whether no limit is broken on the side that its levy acts against. Overshooting is put right by mixing."""
        return not (trial.breach * self._direction[self._limits.scope_of] > 0).any()

    def next_rate(self) -> Floats | None:
        """Return the levies to try next, or None if there is no more to learn."""
        low, high, stride = self._low, self._high, _STRIDES[np.minimum(self._stride, len(_STRIDES) - 1)]
        known = np.where(np.isinf(high), 0, high)
        upwards = np.where(low * (1 + PRECISION) < self._start, self._start, low * stride)
        # Beside the other levies a scope may need none, which is tried once its levy has become small.
        downwards = np.where((low < 0) & (known < self._start / 10), 0, known / stride)
        size = np.where(np.isinf(high), upwards, np.where(low > 0, np.sqrt(np.abs(low) * known), downwards))
        settled = (low >= (1 - PRECISION) * high) | (high <= self._guess / _RANGE)
        size = np.minimum(np.where(settled, high, size), self._most)
        moving = self._too_low if self._enough is None else self._direction != 0
        self._rate = np.where(moving, self._direction * size + 0.0, self._rate)
        self._stride += moving & (np.isinf(high) | (low <= 0)) & (size != self._start)
        return None if self._rate.tobytes() in self._asked else self._rate

    def learn(self, trial: LevyTrial | None) -> None:
        """Update the brackets from the trial at the last levies, which is None if it gave no fleet."""
        self._asked.add(self._rate.tobytes())
        if trial is None:
            short = self._direction != 0
        else:
            self.last, self._closest = trial, min(self._closest, trial, key=lambda each: each.distance)
            short = self._too_small(trial)
        size, blamed = np.maximum(self._direction * self._rate, 0), short
        if trial is not None and not short.any():
            self._enough, self._high = trial, size
        elif self._enough is None:
            self._low, self._too_low = np.where(short, size, self._low), short
        else:
            # A scope that breaks its limit at a levy that was enough does so because the others were lowered.
            verified = np.maximum(self._direction * self._enough.rate, 0)
            lowered = size < verified
            blamed = short if short.any() and lowered[short].all() else lowered
            self._low = np.where(blamed, size, self._low)
            self._high = np.where(blamed & (self._high <= size), verified, np.where(blamed, self._high, size))
        if trial is not None:
            self._below |= dict.fromkeys(np.flatnonzero(blamed).tolist(), trial)

    def _too_small(self, trial: LevyTrial) -> Bools:
        """Mark the scopes whose levy is too small. Where a breach is paid, its penalty is enough."""
        limits, scope = self._limits, self._limits.scope_of
        if self._enough is None:
            self.broken |= trial.breach != 0
            for limit in np.flatnonzero(trial.breach):
                self._open(scope[limit], np.sign(trial.breach[limit]))

        def any_of(rows: Bools) -> Bools:
            return limits.by_scope(rows.astype(float)) > 0

        overshot = trial.breach * self._direction[scope] < 0
        wanting = (trial.breach != 0) & ~overshot
        short, hard = any_of(wanting), any_of(wanting & np.isnan(trial.penalty))
        penalty = limits.by_scope(np.nan_to_num(trial.penalty) * wanting)
        self._most = np.where(hard, _RANGE * self._guess, np.where(short, penalty, self._most))
        paying = short & ~hard & (self._direction * trial.rate >= penalty * (1 - ROUND_OFF))
        self._low = np.where(paying, np.maximum(self._low, penalty), self._low)
        return short & ~paying

    def _open(self, scope: int, direction: float) -> None:
        """Start the search of a scope whose limit is broken for the first time."""
        if not self._direction[scope]:
            before = direction * self._found_before.get(int(scope), 0.0)
            self._direction[scope] = direction
            self._start[scope] = before if before > 0 else self._guess[scope]
            self._stride[scope] = 0 if before > 0 else _FROM_A_GUESS
