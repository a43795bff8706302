"""Limits on how fast new capacity and activity may grow or decline, and their relaxation at a cost."""

import polars as pl

from musexr.message.algebra import Expression, computed, index_of, join, look_up, members, nonzero, reciprocal
from musexr.message.data import SIDES, ScenarioData
from musexr.message.discounting import compounded, levelized_cost
from musexr.message.formulation import ScenarioFormulation

#: A seed or a relaxation raises an upper limit and lowers a lower one.
OUTWARDS = {"up": 1.0, "lo": -1.0}

_rate, _duration = pl.col("rate"), pl.col("duration")


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    for side in SIDES:
        if s.has(*(f"{kind}_new_capacity_{side}" for kind in ("initial", "growth", "soft"))):
            new_capacity_constraint(lp, s, side)
        if s.has(*(f"{kind}_activity_{side}" for kind in ("initial", "growth", "soft"))):
            activity_constraint(lp, s, side)


def limited(s: ScenarioData, subject: str, existing: pl.DataFrame) -> pl.DataFrame:
    """Where a limit on growth holds: where either its seed or its rate has a row."""
    seed, rate = s[f"initial_{subject}"], s[f"growth_{subject}"]
    return join(members(index_of(rate), seed, rate), existing, "semi")


def grown(s: ScenarioData, rows: pl.DataFrame, rate: pl.DataFrame) -> pl.DataFrame:
    """What a yearly rate comes to over each period."""
    return computed(rows, (1 + _rate) ** _duration, rate=rate, duration=s.duration_period)


def growth_limit(s: ScenarioData, quantity: str, side: str, rows: pl.DataFrame, before: Expression) -> Expression:
    """before · (1 + growth)^duration ± initial · ((1 + growth)^duration - 1) / growth."""
    rate = s[f"growth_{quantity}_{side}"]
    seeds = computed(rows, compounded(_rate, _duration), rate=rate, duration=s.duration_period)
    return before * grown(s, rows, rate) + Expression(s[f"initial_{quantity}_{side}"]) * seeds * OUTWARDS[side]


def activity_constraint(lp: ScenarioFormulation, s: ScenarioData, side: str) -> None:
    """Activity in a slice, over vintages and modes, against its growth from the period before."""
    activity, history = lp["ACT"], s["historical_activity"]
    rows = limited(s, f"activity_{side}", s.map_tec_time)
    soft = _soft_activity(s, side)
    relaxation = lp.add_variable(f"ACT_{side.upper()}", soft)
    limit = growth_limit(s, "activity", side, rows, s.previous(activity + history)) + _relaxed(
        s, relaxation, soft, side
    )
    lp.add_constraint(f"ACTIVITY_CONSTRAINT_{side.upper()}", rows, activity.within(side, limit))
    lp.add_constraint(f"ACTIVITY_SOFT_CONSTRAINT_{side.upper()}", soft, relaxation <= _room(s, activity, history))


def new_capacity_constraint(lp: ScenarioFormulation, s: ScenarioData, side: str) -> None:
    """New capacity per year, against its growth from the period before."""
    built, history = lp["CAP_NEW"], s["historical_new_capacity"]
    existing = join(s.map_tec, s.inv_tec, "semi")
    rows = limited(s, f"new_capacity_{side}", existing)
    soft = join(nonzero(s[f"soft_new_capacity_{side}"]), existing, "semi")
    relaxation = lp.add_variable(f"CAP_NEW_{side.upper()}", soft)
    before, relaxed = s.previous(built + history), _relaxed(s, relaxation, soft, side)
    if side == "up" and s.rules.averaged_capacity_growth:
        limit = (before + s["initial_new_capacity_up"]) * _growth_of_average(s, rows) + relaxed
    else:
        limit = growth_limit(s, "new_capacity", side, rows, before) + relaxed
        if s.rules.growth_scaled_by_duration:
            limit = limit * s.lagged(s.duration_period) * reciprocal(s.duration_period)
    lp.add_constraint(f"NEW_CAPACITY_CONSTRAINT_{side.upper()}", rows, built.within(side, limit))
    lp.add_constraint(f"NEW_CAPACITY_SOFT_CONSTRAINT_{side.upper()}", soft, relaxation <= _room(s, built, history))


def _growth_of_average(s: ScenarioData, rows: pl.DataFrame) -> pl.DataFrame:
    """The ratio of two periods' average building, if building grows continuously at each period's own rate."""

    def average(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
        return pl.when(rate == 0).then(1.0).otherwise(((1 + rate) ** years - 1) / (years * rate.log1p()))

    rate_before, duration_before = pl.col("rate_before"), pl.col("duration_before")
    rate = s["growth_new_capacity_up"]
    return computed(
        join(rows, s.succession, "semi"),
        (1 + rate_before) ** duration_before * average(_rate, _duration) / average(rate_before, duration_before),
        rate=rate,
        duration=s.duration_period,
        rate_before=s.lagged(rate),
        duration_before=s.lagged(s.duration_period),
    )


def _soft_activity(s: ScenarioData, side: str) -> pl.DataFrame:
    """The soft rates, but none where a negative levelized cost would make relaxing a limit profitable."""
    soft = join(nonzero(s[f"soft_activity_{side}"]), s.map_tec_time, "semi")
    if soft.is_empty():
        return soft
    cost = look_up(levelized_cost(s, soft.drop("value")), up=s["soft_activity_up"], lo=s["soft_activity_lo"])
    return join(soft, cost.filter(pl.col("value") < 0, pl.col("up") + pl.col("lo") > 0), "anti")


def _relaxed(s: ScenarioData, relaxation: Expression, soft: pl.DataFrame, side: str) -> Expression:
    """How far a relaxation moves its limit: ((1 + soft)^duration - 1) for each unit."""
    extra = grown(s, soft.drop("value"), soft).with_columns(pl.col("value") - 1)
    return relaxation * extra * OUTWARDS[side]


def _room(s: ScenarioData, quantity: Expression, history: pl.DataFrame) -> Expression:
    """A relaxation is at most the quantity in the period before, which for the first period is the historical one."""
    if not s.rules.relaxation_from_previous_period:
        return quantity
    return s.previous(quantity + history.filter(pl.col("year") < s.years[0]))
