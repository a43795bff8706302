"""The scores of the options, kept so that ``explain`` can say why an agent chose as it did."""

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.investment.appraisal.decision_rules import OptionRanking
from musexr.muse2.investment.appraisal.objectives import AppraisedOptions
from musexr.outcome import SCORE_PARTS, Bools, Floats, Ints


class AppraisalRecord:
    """For each option, its score and its rival's in the round that it first won or came closest to winning."""

    def __init__(self, count: int) -> None:
        self.round, self.objective = np.full((2, count), -1)
        self.score, self.rival_score = np.full(count, np.nan), np.full(count, np.nan)
        self.rival: Ints = np.full(count, -1)
        self.parts: Floats = np.full((count, len(SCORE_PARTS)), np.nan)
        self._gap = np.full(count, np.inf)

    def forget(self, option: Ints) -> None:
        """Drop the wins of options whose picks were undone, so that later rounds are recorded instead."""
        self._gap[option] = np.inf

    def add_round(
        self,
        option: Ints,
        round_: Ints,
        objective: Ints,
        appraised: AppraisedOptions,
        ranking: OptionRanking,
        score: Floats,
        valid: Bools,
        won: Bools,
    ) -> None:
        """Record one round. ``score`` is under each agent's first ``objective``, with the sign that users read."""
        place = np.arange(len(option))
        winner = ranking.lowest(place, won)
        best = score[np.where(np.isfinite(winner), winner, 0).astype(np.int64)]
        gap = np.where(won, -1.0, np.abs(score - best) / np.maximum(np.abs(best), np.finfo(float).tiny ** 0.5))
        closer = np.flatnonzero(valid & (gap < self._gap[option] - 1e-9))
        if not len(closer):
            return
        runner_up = ranking.lowest(place, valid & ~won & (gap == ranking.lowest(gap, valid & ~won)))
        rival = np.where(won, runner_up, winner)[closer]
        has_rival = np.isfinite(rival)
        rival = np.where(has_rival, rival, 0).astype(np.int64)

        kept = option[closer]
        self._gap[kept], self.round[kept], self.score[kept] = gap[closer], round_[closer], score[closer]
        self.objective[kept] = objective[closer]
        self.rival[kept] = np.where(has_rival, option[rival], -1)
        self.rival_score[kept] = np.where(has_rival, score[rival], np.nan)
        self.parts[kept] = _parts(appraised.only(closer))


def _parts(options: AppraisedOptions) -> Floats:
    """Split the cost of a unit served as ``SCORE_PARTS`` does."""
    valuation = options.valuation
    fixed = options.system.technologies.fixed_cost[options.technology]
    by_year = np.einsum("opt,ot->op", valuation.parts[options.kind], options.activity)
    parts = np.column_stack([(options.fixed_cost - fixed) * options.capacity, fixed * options.capacity, by_year])
    return ratio(parts, options.served[:, None], np.nan)
