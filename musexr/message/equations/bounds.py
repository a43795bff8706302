"""Upper and lower bounds on capacity and activity. A row with the value 0 is a real limit."""

from musexr.message.algebra import join, members, nonzero
from musexr.message.data import SIDES, ScenarioData
from musexr.message.formulation import ScenarioFormulation


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    for side in SIDES:
        capacity_bounds(lp, s, side)
        activity_bounds(lp, s, side)


def capacity_bounds(lp: ScenarioFormulation, s: ScenarioData, side: str) -> None:
    """Bounds on what is built each year, and on the capacity of all vintages together."""
    new, total = s[f"bound_new_capacity_{side}"], s[f"bound_total_capacity_{side}"]
    lp.add_constraint(
        f"NEW_CAPACITY_BOUND_{side.upper()}", join(new, s.map_tec, "semi"), lp["CAP_NEW"].within(side, new)
    )
    lp.add_constraint(f"TOTAL_CAPACITY_BOUND_{side.upper()}", total, lp["CAP"].within(side, total))


def activity_bounds(lp: ScenarioFormulation, s: ScenarioData, side: str) -> None:
    """Bounds on the activity of all vintages in one mode, or with the mode ``all`` in all modes together."""
    bound = rows = s[f"bound_activity_{side}"]
    if side == "lo":
        # The lower bound is 0 by default. The sign of ACT sees to that, except where a value is fixed.
        bound = nonzero(bound)
        rows = members(s.map_tec_act.columns, bound, s["fixed_activity"])
    lp.add_constraint(
        f"ACTIVITY_BOUND_{side.upper()}", join(rows, s.map_tec_act, "semi"), lp["ACT"].within(side, bound)
    )
    overall = bound.filter(mode="all").drop("mode")
    lp.add_constraint(f"ACTIVITY_BOUND_ALL_MODES_{side.upper()}", overall, lp["ACT"].within(side, overall))
