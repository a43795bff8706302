"""Solving a block that has no earlier basis to start from, and whose rows and columns may be in any units."""

from dataclasses import replace

import numpy as np

from musexr.outcome import Bools, Floats
from musexr.solving import ties
from musexr.solving.block import Block
from musexr.solving.face import Face, optimal_face
from musexr.solving.highs import COLD, Vertex, optimise
from musexr.solving.programme import Preference
from musexr.solving.scaling import equilibrate
from musexr.solving.solver import Part
from musexr.solving.watch import Watch

#: Above this many rows, an interior-point method is faster than the simplex method.
INTERIOR_POINT_ROWS = 10_000


class ColdBlock(Block):
    """A block without integers. ``start`` has the values and duals of a point near the optimum, if one is known."""

    def __init__(self, part: Part, start: tuple[Floats, Floats] | None, watch: Watch) -> None:
        self._even = even = equilibrate(part.lp)
        self._face: Face | None = None
        self._start = start and (start[0] / even.unit, start[1] / even.row)
        preference: Preference = part.preference
        preference = replace(preference, weight=preference.weight * even.unit[preference.column])
        super().__init__(even.apply(part.lp), part.part, np.zeros(len(part.columns), dtype=bool), preference, watch)
        self.solve(None)
        self.value, self.dual = self.value * even.unit, self.dual * even.row

    def preferred_duals(self, weight: Floats) -> Floats:
        weight = weight * self._even.row
        if not weight.any():
            return self.dual
        typical = 2.0 ** np.rint(np.log2(np.median(np.abs(weight[weight != 0]))))
        return super().preferred_duals(weight / typical) * self._even.row

    def _optimum(self, basic: Bools | None) -> Vertex:
        lp = self._scaled
        if self._start is not None:
            value, dual = self._start[0] * self._quantity, self._start[1] * self._money
            position = np.concatenate([value, lp.matrix @ value])
            lower, upper = lp.node_bounds()
            marginal = np.abs(np.concatenate([lp.cost - dual @ lp.matrix, dual]))
            return optimise(lp, self._watch, np.minimum(position - lower, upper - position) > marginal)
        is_large = len(lp.row_lower) > INTERIOR_POINT_ROWS
        if is_large and (face := optimal_face(lp, self._watch)):
            self._face = face
            return Vertex(face.value, face.dual, face.side == 0)
        return optimise(lp, self._watch, first_try={**COLD, "solver": "ipm"} if is_large else COLD)

    def _preferred_optimum(self) -> Floats:
        if self._face is None:
            return super()._preferred_optimum()
        return ties.preferred_on_face(self._scaled, self._face, self._preference, self._watch)

    def _preferred_duals(self, weight: Floats) -> Floats:
        if self._face is None:
            return super()._preferred_duals(weight)
        return ties.preferred_duals_on_face(self._scaled, self._face, weight, self._watch)
