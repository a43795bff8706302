"""A failed solve is explained by the names and labels of the constraints, a user's among them."""

import numpy as np
import pytest

from musexr.errors import Shortfall
from musexr.solving import gateway
from musexr.solving.diagnosis import explain_failure
from musexr.solving.highs import NoOptimum
from musexr.solving.programme import Programme
from musexr.solving.wording import Wording
from tests.solving.programmes import merit_order


def explained(lp, wording=None, **options):
    programme = Programme(lp, wording)
    with pytest.raises(NoOptimum) as caught:
        gateway.solve(programme, programme.problem(), gateway.SolverChoice(options=options))
    return explain_failure(programme, programme.problem(), caught.value)


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_a_conflict_names_the_users_rows_and_the_bounds_in_the_way_and_no_others(scale):
    lp, output = merit_order()
    lp.add_constraints(scale * output.sel(plant=["coal", "gas"]) <= scale * 0.5, name="phase_out")
    lp.add_constraints(output.sum() <= 100, name="harmless")
    assert str(explained(lp)).splitlines() == [
        "The plan is infeasible. These cannot all hold:",
        "  your constraint phase_out",
        f"    plant=coal, right-hand side {scale * 0.5:g}",
        f"    plant=gas, right-hand side {scale * 0.5:g}",
        "  balance",
        "    right-hand side 7",
        "  the bounds of output",
        "    plant=oil, at most 5",
    ]


def test_a_planner_words_its_own_rows_and_gets_the_shortfall():
    class Words(Wording):
        def constraint(self, name, rows):
            return [f"the demand of {rows['_limit'].item():g}"]

        def demand_rows(self):
            return np.array([0, -1])

        def shortfalls(self, rows):
            return [Shortfall(2030, "R", "power", ("day",), *rows["balance"][["_amount", "_demand"]].iloc[0])]

    error = explained(merit_order(demand=19)[0], Words())
    assert "  the demand of 19\n" in str(error)
    assert str(error).endswith("power in R in 2030 (day): 4 of 19")
    assert error.shortfalls[0].amount == pytest.approx(4)


@pytest.mark.parametrize("nothing", [lambda x: 0 * x, lambda x: x.where(x.labels < 0).fillna(0)])
def test_a_row_with_no_terms_that_cannot_hold_is_not_dropped(nothing):
    lp, output = merit_order()
    lp.add_constraints(nothing(output.sel(plant=["gas"])) >= 5, name="target")
    assert "your constraint target\n    plant=gas, right-hand side 5, but nothing contributes" in str(explained(lp))
    assert lp.solve(output_flag=False)[1] == "infeasible"


def test_an_unbounded_programme_names_what_grows():
    lp, _ = merit_order()
    lp.objective -= 1 * lp.add_variables(0, name="subsidy")
    assert "unbounded: its cost falls without end as these change together:\n  your variable subsidy\n" in str(
        explained(lp)
    )


def test_whole_numbers_crossed_bounds_and_limits_are_told_from_a_conflict():
    lp, _ = merit_order()
    assert "was not found: the solver ended with the status 'Time limit" in str(explained(lp, time_limit=0))
    lp.add_constraints(2 * lp.add_variables(0, 5, name="units", integer=True) == 3, name="odd")
    assert "can hold, but not with units whole" in str(explained(lp))
    lp.add_variables(2, 1, name="crossed")
    assert "the bounds of your variable crossed" in str(explained(lp))
