"""Solving one independent block of a problem: its integers, its optimum, and then its ties."""

import logging
from dataclasses import replace

import numpy as np

from musexr.outcome import Bools, Floats, Ints
from musexr.solving import ties
from musexr.solving.highs import LinearProgramme, NoOptimum, Vertex, optimise
from musexr.solving.programme import Preference
from musexr.solving.scaling import money_scale, quantity_scale
from musexr.solving.watch import Watch

logger = logging.getLogger(__name__)


class Block:
    """A linear programme that shares no row with the rest of its problem.

    ``part`` numbers its columns and then its rows by the independent part of the block that each belongs to.
    """

    #: Once it is solved: the preferred optimum, valid duals, and the columns and then the rows of an optimal basis
    value: Floats
    dual: Floats
    basic: Bools

    def __init__(self, lp: LinearProgramme, part: Ints, integer: Bools, preference: Preference, watch: Watch) -> None:
        self._lp, self._part, self._integer, self._preference, self._watch = lp, part, integer, preference, watch

    def solve(self, basic: Bools | None) -> None:
        """Find the optimum that the preferences single out, starting from a basis if one is given."""
        lp, integer = self._lp, self._integer
        if integer.any():
            whole = np.rint(optimise(lp, self._watch, integer=integer, first_try={"presolve": "on"}).value)
            lp = replace(lp, lower=np.where(integer, whole, lp.lower), upper=np.where(integer, whole, lp.upper))
        self._quantity, by_row = np.split(quantity_scale(lp, self._part), [len(lp.cost)])
        self._money = money_scale(lp.cost)
        bounds = (lp.lower * self._quantity, lp.upper * self._quantity, lp.row_lower * by_row, lp.row_upper * by_row)
        self._scaled = LinearProgramme(lp.matrix, lp.cost * self._money, *bounds)
        self._vertex = self._optimum(basic)
        try:
            value = self._preferred_optimum()
        except NoOptimum as failure:
            value = self._vertex.value
            _log_unsettled("equally cheap solutions", failure, self._watch)
        self.value = np.clip(value / self._quantity, lp.lower, lp.upper)
        self.dual, self.basic = self._vertex.dual / self._money, self._vertex.basic

    def preferred_duals(self, weight: Floats) -> Floats:
        """Return the valid duals of the solved block that have the least weighted sum."""
        try:
            return self._preferred_duals(weight) / self._money
        except NoOptimum as failure:
            _log_unsettled("equally valid prices", failure, self._watch)
            return self._vertex.dual / self._money

    def _optimum(self, basic: Bools | None) -> Vertex:
        return optimise(self._scaled, self._watch, basic)

    def _preferred_optimum(self) -> Floats:
        return ties.preferred_optimum(self._scaled, self._vertex, self._preference, self._watch)

    def _preferred_duals(self, weight: Floats) -> Floats:
        return ties.preferred_duals(self._scaled, self._vertex, weight, self._watch)


def _log_unsettled(what: str, failure: NoOptimum, watch: Watch) -> None:
    if not watch.stopped:
        logger.warning(
            "The tie between %s could not be settled: the solver ended with the status '%s'. "
            "The result is optimal, but another run of the solver may choose differently.",
            what,
            failure,
        )
