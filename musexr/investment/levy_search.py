"""The search for the smallest levies, or subsidies, that keep the volume limits.

There is one levy for each *scope*: the limits that count the same flows. It stands in the place of the first of them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from musexr.arrays import ratio
from musexr.investment.outlook import Choice
from musexr.operation.dispatch import Dispatch
from musexr.operation.infeasibility import ROUND_OFF, volume_size
from musexr.outcome import Bools, Floats
from musexr.system.costs import annual_fixed_cost

#: A levy is found to this part of itself.
PRECISION = 0.01
# Levies are looked for within this factor of the first guess.
_RANGE = 4.0**9
# The factors by which a levy moves until it is bracketed. From a levy that was found before, it starts with the first.
_STRIDES = np.array([1.35, 1.85, 3.5, 3.5, 3.5, 12.0, 12.0, 150.0])
_FROM_A_GUESS = 2


@dataclass
class Attempt:
    """The fleet that the agents choose at some levies, and its dispatch or, if none is ``feasible``, the closest."""

    rate: Floats
    choice: Choice
    dispatch: Dispatch
    feasible: bool

    @cached_property
    def breach(self) -> Floats:
        """By limit: how far the volume is above (+) or below (-) it, whether or not that can be paid for."""
        breach = self.dispatch.breach
        return np.where(np.abs(breach) > ROUND_OFF * volume_size(self.dispatch), breach, 0.0) if len(breach) else breach

    @property
    def distance(self) -> tuple[bool, float]:
        """Orders attempts from the closest to keeping the limits. Round-off makes no difference."""
        return not self.feasible, float(f"{np.abs(self.breach).sum():.6g}")


def first_guess(attempt: Attempt) -> Floats:
    """Return a tenth of the fleet's yearly cost for each unit of each limit's volume."""
    selection, dispatch, technologies = attempt.choice.selection, attempt.dispatch, attempt.dispatch.system.technologies
    fixed = annual_fixed_cost(technologies, selection.technology, new=True) * selection.capacity
    variable = technologies.variable_cost[dispatch.technology] * dispatch.activity
    volume = np.maximum(volume_size(dispatch), np.abs(dispatch.breach))
    return ratio(np.array(0.1 * (np.abs(fixed).sum() + np.abs(variable).sum()) or 1.0), volume, otherwise=1.0)


class LevySearch:
    """Brackets the levy of each scope that breaks a limit, and narrows all the brackets together.

    A levy is held as a direction and a size. The size was too small at ``low``, and enough at ``high``.
    """

    def __init__(self, first: Attempt, guess: Floats, found_before: dict[int, float]) -> None:
        self._limits, self._guess, self._found_before = first.dispatch.system.limits, guess, found_before
        count = self._limits.count
        self._direction, self._start = np.zeros(count), guess.copy()
        self._low, self._high = np.full(count, -1.0), np.full(count, np.inf)
        self._most, self._stride = _RANGE * guess, np.zeros(count, dtype=np.int64)
        self._rate = first.rate
        self._tried: list[Attempt] = []
        self._asked: set[bytes] = set()
        self._enough: Attempt | None = None
        #: The limits that some attempt broke, and the latest attempt
        self.broken: Bools = np.zeros(count, dtype=bool)
        self.last = first
        self.learn(first)

    @property
    def outcome(self) -> Attempt:
        """The last attempt at which every levy was enough, or else the closest."""
        return self._enough or min(self._tried, key=lambda attempt: attempt.distance)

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
        self._rate = np.where(self._direction != 0, self._direction * size + 0.0, self._rate)
        self._stride += (np.isinf(high) | (low <= 0)) & (self._direction != 0) & (size != self._start)
        return None if self._rate.tobytes() in self._asked else self._rate

    def learn(self, attempt: Attempt | None) -> None:
        """Take in what the last levies led to: None if that was no fleet at all."""
        self._asked.add(self._rate.tobytes())
        short = self._direction != 0
        if attempt is not None:
            self.last = attempt
            self._tried.append(attempt)
            short = self._too_small(attempt)
        size, searched = np.maximum(self._direction * self._rate, 0), self._direction != 0
        # What was enough beside other levies need not be enough beside these.
        undone = short & (self._high <= size)
        self._high[undone], self._stride[undone], self._start[undone & (size > 0)] = np.inf, 0, 0
        self._low = np.where(short, size, self._low)
        self._high = np.where(searched & ~short, np.minimum(self._high, size), self._high)

    def _too_small(self, attempt: Attempt) -> Bools:
        """Mark the scopes whose levy is too small. Where a breach can be paid for, the penalty is enough."""
        limits, scope = self._limits, self._limits.scope_of
        for limit in np.flatnonzero(attempt.breach):
            self.broken[limit] = True
            if not self._direction[scope[limit]]:
                self._open(scope[limit], np.sign(attempt.breach[limit]))
        wanting = attempt.breach * self._direction[scope] > 0
        short, hard = (limits.by_scope(1.0 * rows) > 0 for rows in (wanting, wanting & np.isnan(limits.penalty)))
        penalty, size = limits.by_scope(np.nan_to_num(limits.penalty) * wanting), self._direction * attempt.rate
        self._most = np.where(hard, _RANGE * self._guess, np.where(short, penalty, self._most))
        paying = short & ~hard & (size >= penalty)
        self._low = np.where(paying, np.maximum(self._low, penalty), self._low)
        if attempt.feasible and not (short & ~paying).any():
            self._enough = attempt
        return short & ~paying

    def _open(self, scope: int, direction: float) -> None:
        before = direction * self._found_before.get(int(scope), 0.0)
        self._direction[scope] = direction
        self._start[scope], self._stride[scope] = (before, 0) if before > 0 else (self._guess[scope], _FROM_A_GUESS)
