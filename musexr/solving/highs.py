"""One call of HiGHS."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass

import highspy
import numpy as np
import scipy.sparse

from musexr.outcome import Bools, Floats
from musexr.solving.watch import Watch

#: For feasibility and for reduced costs, in a problem scaled as in ``solving.scaling``
TOLERANCE = 1e-9
#: The options for a solve that has no basis to start from
COLD: dict[str, object] = {"presolve": "on", "simplex_dual_edge_weight_strategy": -1}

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
    COLD,
    {"presolve": "on", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
    {"presolve": "on", "solver": "ipm", "primal_feasibility_tolerance": 1e-6, "dual_feasibility_tolerance": 1e-6},
)
_VERDICTS = (_STATUS.kInfeasible, _STATUS.kUnbounded)
_LIMITS = (_STATUS.kTimeLimit, _STATUS.kIterationLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt)
_per_thread = threading.local()


class NoOptimum(Exception):
    """The problem is infeasible or ``unbounded``, or the solver ``gave_up``."""

    def __init__(self, status: str = "Infeasible") -> None:
        super().__init__(status)
        self.unbounded = status.lower() == "unbounded"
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

    def node_bounds(self) -> tuple[Floats, Floats]:
        """Return the lower and the upper bounds of the columns and then the rows."""
        return np.concatenate([self.lower, self.row_lower]), np.concatenate([self.upper, self.row_upper])


@dataclass
class Vertex:
    """An optimum, and which columns and then rows are in its basis. None is, if the method leaves no basis."""

    value: Floats
    dual: Floats
    basic: Bools


def optimise(
    lp: LinearProgramme,
    watch: Watch,
    basic: Bools | None = None,
    integer: Bools | None = None,
    first_try: Mapping[str, object] | None = None,
) -> Vertex:
    """Solve on this thread's solver, starting from a basis if one is given. The basis need not be a valid one."""
    for attempt, changes in enumerate((first_try or {}, *_SECOND_TRIES)):
        options = {**changes, **watch.options}
        highs = _loaded(lp, options, watch, integer)
        if basic is not None and not attempt:
            _start_from(highs, basic, len(lp.cost))
        with watch.over(highs, simplex=integer is None and "solver" not in options):
            highs.run()
        status = highs.getModelStatus()
        if status == _STATUS.kOptimal or (status == _STATUS.kUnknown and _has_optimal_basis(highs)):
            return _vertex(highs, lp, has_duals=integer is None)
        # Only the simplex method is trusted to say that there is no optimum.
        if status in _LIMITS or (status in _VERDICTS and (attempt or "solver" not in changes)):
            break
    raise NoOptimum(highs.modelStatusToString(status))


def _has_optimal_basis(highs: highspy.Highs) -> bool:
    """A basis that is primal and dual feasible is optimal.

    HiGHS also wants the two objectives to agree, which round-off prevents where large costs add up to about 0.
    """
    info = highs.getInfo()
    return bool(info.basis_validity) and info.num_primal_infeasibilities == info.num_dual_infeasibilities == 0


def _loaded(lp: LinearProgramme, options: Mapping[str, object], watch: Watch, integer: Bools | None) -> highspy.Highs:
    if not watch.seconds_left:
        raise NoOptimum("Time limit reached")
    if not hasattr(_per_thread, "highs"):
        _per_thread.highs = highspy.Highs()
    highs: highspy.Highs = _per_thread.highs
    highs.resetOptions()
    for name, value in {**_OPTIONS, **options}.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:  # type: ignore[call-overload, arg-type]
            raise NoOptimum(f"Option {name} refused")
    rows, columns = lp.matrix.shape
    status = highs.passModel(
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
    if status == highspy.HighsStatus.kError:
        raise NoOptimum("Numbers too far apart in size")
    return highs


def _start_from(highs: highspy.Highs, basic: Bools, columns: int) -> None:
    """A basis that HiGHS refuses only leaves it to start from cold."""
    status = [_BASIS.kNonbasic] * len(basic)
    for position in np.flatnonzero(basic).tolist():
        status[position] = _BASIS.kBasic
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status, basis.alien = status[:columns], status[columns:], True
    highs.setBasis(basis)


def _vertex(highs: highspy.Highs, lp: LinearProgramme, *, has_duals: bool) -> Vertex:
    rows, columns = lp.matrix.shape
    solution, basic = highs.getSolution(), np.zeros(columns + rows, dtype=bool)
    if has_duals and lp.matrix.nnz and highs.getInfoValue("basis_validity")[1]:
        status, position = highs.getBasicVariables()  # type: ignore[attr-defined]
        if status == highspy.HighsStatus.kOk:
            basic[np.where(position >= 0, position, columns - 1 - position)] = True
    dual = np.array(solution.row_dual) if has_duals else np.zeros(rows)
    return Vertex(np.array(solution.col_value), dual, basic)
