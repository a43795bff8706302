"""Solving a linopy programme, with an answer that does not depend on the solver's path. It knows no energy.

- ``programme`` turns a linopy model into a matrix, and ``extension`` is the model that users add to.
- ``gateway`` is the one way in for a single solve, and ``solver`` for many on one matrix, with warm starts.
- ``merging`` and ``scaling`` prepare the matrix, which is then split into independent blocks (``block``).
- ``highs`` and ``other_solvers`` call the solvers. ``first_solve`` gives a large block to ``interior_point``, which
  uses ``factorisation``, and whose answer ``face`` makes exact.
- ``ties`` chooses among degenerate optima, and ``diagnosis`` explains a programme that has none.
"""
