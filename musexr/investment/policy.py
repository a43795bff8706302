"""The search for the levy, or subsidy, at which the agents choose a fleet that keeps the volume limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from musexr.arrays import ratio
from musexr.errors import InfeasibleError
from musexr.investment.layer_by_layer import invest
from musexr.investment.obstacles import breach_text
from musexr.investment.outlook import Choice, Outlook
from musexr.investment.top_up import dispatch_selection
from musexr.operation.dispatch import Conditions, Dispatch
from musexr.operation.infeasibility import ROUND_OFF, Breach, volume_size
from musexr.outcome import Bools, Floats
from musexr.system import System
from musexr.system.costs import annual_fixed_cost
from musexr.system.layers import Layer

#: The levy is found to this part of itself, in at most this many tries.
PRECISION = 0.01
MOST_TRIES = 60
# The levy is multiplied by the step until it is enough, and given up at this multiple of the first guess.
_STEP = 4.0
_HIGHEST = _STEP**9


@dataclass
class Attempt:
    """The fleet that the agents choose under some levies, with its dispatch or, if none is ``feasible``, the closest."""

    rate: Floats
    choice: Choice
    dispatch: Dispatch
    feasible: bool

    @property
    def breach(self) -> Floats:
        """By limit, as a part of the volume: above (+) or below (-)."""
        size = np.maximum(volume_size(self.dispatch), np.abs(self.dispatch.breach))
        breach = ratio(self.dispatch.breach, size)
        return np.where(np.abs(breach) > ROUND_OFF, breach, 0.0)


def choose_fleet(outlook: Outlook, layers: list[Layer]) -> tuple[Choice, Dispatch, Floats]:
    """Return the agents' choice in fleet order, its complete dispatch, and the levy found for each limit, or 0."""
    system = outlook.system
    conditions = Conditions(outlook.step, outlook.levies, priced=outlook.run.trace is not None)

    def attempt(rate: Floats) -> Attempt:
        under_levies = (
            replace(outlook, levies=outlook.levies + system.limits.as_levies(rate)) if rate.any() else outlook
        )
        choice = invest(under_levies, layers)
        choice.selection = choice.selection.in_fleet_order()
        try:
            return Attempt(rate, choice, dispatch_selection(under_levies, choice, conditions), feasible=True)
        except Breach as error:
            return Attempt(rate, choice, error.closest, feasible=False)

    first = attempt(outlook.prices.limit_levy)
    if first.feasible and not first.breach.any():
        return first.choice, first.dispatch, np.zeros(system.limits.count)
    best, searched = _Search(outlook, attempt, first).run()
    return best.choice, best.dispatch, np.where(searched, best.rate, 0.0)


class _Search:
    """Brackets the levy of each limit that is broken, and narrows all the brackets together.

    A levy is held as a ``direction`` and a size. The size is known to be too small at ``low`` and enough at ``high``.
    """

    def __init__(self, outlook: Outlook, attempt: Callable[[Floats], Attempt], first: Attempt) -> None:
        self._outlook, self._attempt, self._tried = outlook, attempt, [first]
        limits = outlook.system.limits
        self._rate = first.rate.copy()
        self._direction, self._low = np.zeros((2, limits.count))
        self._high = np.full(limits.count, np.inf)
        self._guess = _first_guess(outlook.system, first)
        # No agent would pay more than the penalty to keep a limit.
        self._most = np.where(np.isnan(limits.penalty), _HIGHEST * self._guess, limits.penalty)

    def run(self) -> tuple[Attempt, Bools]:
        """Return the attempt to keep, and the limits that needed a levy."""
        best, last, size = None, self._tried[0], np.zeros(len(self._rate))
        while len(self._tried) < MOST_TRIES:
            self._open(last, size)
            searched = self._direction != 0
            short = searched & (last.breach * self._direction > 0)
            paying = short & (size >= self._most) & ~np.isnan(self._outlook.system.limits.penalty)
            if last.feasible and not (short & ~paying).any():
                best = last
            if best is None and (short & ~paying).any() and (size >= self._most)[short & ~paying].all():
                break
            # What was enough beside other levies may not be enough beside these.
            self._low = np.where(short, size, self._low)
            self._high = np.where(short & (self._high <= size), np.inf, self._high)
            self._high = np.where(searched & ~short | paying, np.minimum(self._high, size), self._high)
            settled = (self._low >= (1 - PRECISION) * self._high) | (self._high <= self._guess / _HIGHEST)
            settled |= self._low >= self._most
            if best is not None and settled[searched].all():
                break
            size = np.where(searched, np.minimum(np.where(settled, self._high, self._between()), self._most), 0)
            last = self._attempt(np.where(searched, self._direction * size, self._rate))
            self._tried.append(last)
        if best is None:
            best = self._closest()
        return best, self._direction != 0

    def _open(self, attempt: Attempt, size: Floats) -> None:
        """Start on the limits that are newly broken, from the levy that last year's duals put on the same flows."""
        for limit in np.flatnonzero((attempt.breach != 0) & (self._direction == 0)):
            same = self._outlook.system.limits.same_scope(limit) & (self._direction == 0)
            self._direction[limit] = np.sign(attempt.breach[limit])
            size[limit] = max(self._direction[limit] * self._rate[same].sum(), 0)
            self._rate[same] = 0

    def _between(self) -> Floats:
        upwards = np.where(
            self._low > 0, np.maximum(self._low * _STEP**0.5, np.minimum(self._low * _STEP, self._guess)), self._guess
        )
        upwards = np.where(self._low >= self._guess * _STEP, self._low * _STEP, upwards)
        high = np.where(np.isinf(self._high), 0, self._high)
        return np.where(np.isinf(self._high), upwards, np.where(self._low > 0, np.sqrt(self._low * high), high / _STEP))

    def _closest(self) -> Attempt:
        """With no levy enough, take the closest attempt that can pay for its breach, or say how close any came."""
        closest = min(self._tried, key=lambda attempt: (not attempt.feasible, np.abs(attempt.breach).round(9).sum()))
        if closest.feasible:
            return closest
        system = self._outlook.system
        lines = [
            f"With a {'levy' if closest.breach[limit] > 0 else 'subsidy'} of {abs(closest.rate[limit]):.4g}, "
            f"{breach_text(system, closest.dispatch, limit)}."
            for limit in np.flatnonzero(closest.breach)
        ]
        heading = (
            f"In {self._outlook.year} no levy or subsidy leads the agents to a fleet that can keep every limit. "
            f"The closest of {len(self._tried)} tries:"
        )
        remedy = "Ease the limit, give it a penalty, or let the agents build more of what would keep it."
        raise InfeasibleError("\n  ".join([heading, *lines, remedy]))


def _first_guess(system: System, attempt: Attempt) -> Floats:
    """Return a tenth of the fleet's yearly cost for each unit of each limit's volume."""
    selection, dispatch = attempt.choice.selection, attempt.dispatch
    fixed = annual_fixed_cost(system.technologies, selection.technology, new=True) * selection.capacity
    variable = system.technologies.variable_cost[dispatch.technology] * dispatch.activity
    volume = np.maximum(volume_size(dispatch), np.abs(dispatch.breach))
    return ratio(np.array(0.1 * (np.abs(fixed).sum() + np.abs(variable).sum()) or 1.0), volume, otherwise=1.0)
