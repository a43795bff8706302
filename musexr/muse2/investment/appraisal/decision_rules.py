"""Decision rules (``single``, ``weighted`` and ``lexico``): which option wins a round, given the scores."""

import numpy as np

from musexr.arrays import EPSILON, expand, ratio, values
from musexr.muse2.investment.appraisal.objectives import AppraisedOptions, costs_nothing, objective_called
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System

_EQUAL = 1e-12
_NONE = -1


class OptionRanking:
    """Compares each option of a round with its rivals, which are the same investor's other options.

    The options are sorted by investor. ``group`` numbers each option's set of rivals, and ``start`` is where each set
    begins.
    """

    def __init__(self, investor: Ints) -> None:
        new = np.ones(len(investor), dtype=bool)
        new[1:] = investor[1:] != investor[:-1]
        self.start, self.group = np.flatnonzero(new), np.cumsum(new) - 1

    def lowest(self, score: np.ndarray, among: Bools) -> Floats:
        """Give each option the lowest score of those in its group that are marked in ``among``."""
        return np.minimum.reduceat(np.where(among, score, np.inf), self.start)[self.group]

    def best(self, score: Floats, among: Bools, tolerance: Floats | float = 0.0) -> Bools:
        """Keep the options that are equal to the lowest, or within a relative tolerance of it."""
        lowest = self.lowest(score, among)
        finite = np.where(np.isfinite(lowest), np.abs(lowest), 0)
        return among & (score <= lowest + np.maximum(EPSILON, (_EQUAL + tolerance) * finite))

    def dominated(self, scores: Floats, among: Bools) -> Bools:
        """Mark the Pareto-dominated options: a rival matches or beats them on every objective, and beats them on one.

        ``scores`` is by objective and option.
        """
        option = np.flatnonzero(among)
        group = self.group[option]
        own, rival = expand(np.searchsorted(group, group), np.bincount(group)[group])
        ours, theirs = scores[:, option[own]], scores[:, option[rival]]
        noise = np.maximum(EPSILON, _EQUAL * np.abs(np.where(np.isfinite(ours), ours, 0)))
        beaten = (theirs <= ours + noise).all(0) & (theirs < ours - noise).any(0)
        return np.bincount(option[own[beaten]], minlength=len(among)) > 0

    def scaled(self, score: Floats, among: Bools) -> Floats:
        """Scale the scores of each investor from 0, the best, to 1."""
        finite = among & np.isfinite(score)
        lowest, highest = self.lowest(score, finite), -self.lowest(-score, finite)
        lowest, highest = np.where(finite, lowest, 0), np.where(finite, highest, 0)
        spread = np.where(highest - lowest > np.maximum(EPSILON, _EQUAL * np.abs(lowest)), highest - lowest, 0)
        return np.where(finite, ratio(np.where(finite, score, 0) - lowest, spread), 1.0)


class DecisionRules:
    """The objectives of each investor's agent, in order, and the rule that combines them."""

    def __init__(self, system: System, step: int, agent: Ints) -> None:
        model = system.model
        self._names = model["objective"].values.tolist()
        self._scores = [objective_called(system, name) for name in self._names]
        self.npv = self._names.index("npv")
        order, weight = (
            values(model, name, "agent", "year", "objective")[agent, step]
            for name in ("objective_order", "decision_weight")
        )
        weighted = (model["decision_rule"].values == "weighted")[agent]
        order = np.where(weighted[:, None] & ~(weight > 0), np.nan, order)
        count = (~np.isnan(order)).sum(-1)
        #: (investor, place): the objectives that count
        self.objective: Ints = np.argsort(order, kind="stable")[:, : count.max(initial=1)]
        self._weight = np.nan_to_num(np.take_along_axis(weight, self.objective, -1))
        self.objective[np.arange(self.objective.shape[1]) >= count[:, None]] = _NONE
        self._weighted = weighted & (count > 1)
        self._tolerance = values(model, "decision_lexico_tolerance", "agent", fill=0)[agent]

    @property
    def for_profit(self) -> Bools:
        """Whether each investor's options run as for ``npv``."""
        return self.objective[:, 0] == self.npv

    def turn_to_lcox(self, investor: Ints) -> None:
        """Let some agents go on with ``lcox`` in the place of ``npv``."""
        self.objective[investor, 0] = self._names.index("lcox")

    def scores(self, options: AppraisedOptions, investor: Ints) -> Floats:
        """Return (objective's place, option) scores: NaN where one is undefined, and 0 at an unused place."""
        objective = self.objective[investor].T
        scores = np.zeros(objective.shape)
        for used in np.flatnonzero(np.bincount(objective[objective != _NONE], minlength=1)):
            scores = np.where(objective == used, self._scores[used](options), scores)
        return scores

    def preferred(
        self, options: AppraisedOptions, investor: Ints, ranking: OptionRanking, scores: Floats, valid: Bools
    ) -> Bools:
        """Mark the options that each investor's rule finds equally best."""
        objective = self.objective[investor].T
        if (objective == self.npv).any():
            free = costs_nothing(options)
            outdone = ~free & (ranking.lowest(~free, valid) == 0)
            scores = np.where((objective == self.npv) & outdone, np.inf, scores)
        kept, weighted = valid, self._weighted[investor]
        if weighted.any():
            kept = valid & ~ranking.dominated(scores, valid & weighted)
            total = sum(
                weight * ranking.scaled(score, kept)
                for weight, score in zip(self._weight[investor].T, scores, strict=True)
            )
            scores = np.where(weighted, 1 + total, scores)
        for place, score in enumerate(scores):
            more_to_come = (objective[place + 1 :] != _NONE).any(0) & ~weighted
            kept = ranking.best(score, kept, self._tolerance[investor] * more_to_come)
        return kept
