"""One call of HiGHS."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass

import highspy
import numpy as np
import scipy.sparse

from musexr.outcome import Bools, Floats

#: For feasibility and for reduced costs, in a problem scaled as in ``solving.block``
TOLERANCE = 1e-9

_STATUS, _BASIS = highspy.HighsModelStatus, highspy.HighsBasisStatus
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "mip_rel_gap": 0.0,
    "small_matrix_value": 1e-12,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
}
# What to change when a solve ends without a verdict, in turn
_SECOND_TRIES: tuple[dict[str, object], ...] = (
    {"presolve": "on", "simplex_dual_edge_weight_strategy": -1},
    {"presolve": "on", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
    {"presolve": "on", "solver": "ipm", "primal_feasibility_tolerance": 1e-6, "dual_feasibility_tolerance": 1e-6},
)
_per_thread = threading.local()


class NoOptimum(Exception):
    """The problem is infeasible or ``unbounded``, or the solver gave up."""

    def __init__(self, status: str = "Infeasible") -> None:
        super().__init__(status)
        self.unbounded = status == "Unbounded"
        self.gave_up = not any(word in status.lower() for word in ("infeasible", "unbounded"))


@dataclass
class LinearProgramme:
    """Minimise ``cost @ x`` within bounds on ``x`` and on ``matrix @ x``."""

    matrix: scipy.sparse.csc_array
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats


@dataclass
class Vertex:
    """An optimum, and which columns and then rows are in its basis."""

    value: Floats
    dual: Floats
    basic: Bools


def optimise(
    lp: LinearProgramme, options: Mapping[str, object], basic: Bools | None = None, integer: Bools | None = None
) -> Vertex:
    """Solve on this thread's solver, starting from a basis if one is given. The basis need not be a valid one."""
    if not hasattr(_per_thread, "highs"):
        _per_thread.highs = highspy.Highs()
    highs = _per_thread.highs
    first_try: dict[str, object] = {} if integer is None else {"presolve": "on"}
    for attempt, changes in enumerate((first_try, *_SECOND_TRIES)):
        highs.resetOptions()
        for name, value in {**_OPTIONS, **changes, **options}.items():
            highs.setOptionValue(name, value)
        _load(highs, lp, integer)
        if basic is not None and not attempt:
            _start_from(highs, basic, len(lp.cost))
        highs.run()
        status = highs.getModelStatus()
        if status == _STATUS.kOptimal:
            return _vertex(highs, lp, has_basis=integer is None)
        if status in (_STATUS.kInfeasible, _STATUS.kUnbounded):
            break
    raise NoOptimum(highs.modelStatusToString(status))


def _load(highs: highspy.Highs, lp: LinearProgramme, integer: Bools | None) -> None:
    rows, columns = lp.matrix.shape
    highs.passModel(
        columns,
        rows,
        lp.matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        lp.cost,
        lp.lower,
        lp.upper,
        lp.row_lower,
        lp.row_upper,
        lp.matrix.indptr.astype(np.int32, copy=False),
        lp.matrix.indices.astype(np.int32, copy=False),
        lp.matrix.data,
        np.zeros(columns, dtype=np.int32) if integer is None else integer.astype(np.int32),
    )


def _start_from(highs: highspy.Highs, basic: Bools, columns: int) -> None:
    status = [_BASIS.kNonbasic] * len(basic)
    for position in np.flatnonzero(basic).tolist():
        status[position] = _BASIS.kBasic
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status, basis.alien = status[:columns], status[columns:], True
    highs.setBasis(basis)


def _vertex(highs: highspy.Highs, lp: LinearProgramme, *, has_basis: bool) -> Vertex:
    rows, columns = lp.matrix.shape
    solution, basic = highs.getSolution(), np.zeros(columns + rows, dtype=bool)
    if has_basis and lp.matrix.nnz:
        status, position = highs.getBasicVariables()  # type: ignore[attr-defined]
        if status == highspy.HighsStatus.kOk:
            basic[np.where(position >= 0, position, columns - 1 - position)] = True
    dual = np.array(solution.row_dual) if has_basis else np.zeros(rows)
    return Vertex(np.array(solution.col_value), dual, basic)
