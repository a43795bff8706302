"""One call of HiGHS."""

import numpy as np
import pytest
import scipy.sparse

from musexr.solving.highs import LinearProgramme, optimise
from musexr.solving.watch import Watch


@pytest.mark.parametrize("seed", range(3))
def test_an_optimum_whose_large_costs_cancel_is_an_optimum(seed):
    draw = np.random.default_rng(seed)
    factor, needed, cost = draw.uniform(1, 3, 200), draw.uniform(1e6, 1e7, 200), draw.uniform(1e5, 1e6, 200)
    cost[-1] = -(cost * needed / factor)[:-1].sum() / (needed / factor)[-1]
    matrix = scipy.sparse.diags_array(factor, format="csc")
    lp = LinearProgramme(matrix, cost, np.zeros(200), np.full(200, np.inf), needed, needed)
    assert optimise(lp, Watch({})).value == pytest.approx(needed / factor, rel=1e-12)
