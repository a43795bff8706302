"""Discount factors, and the factors that turn the cost of investing into a cost within the horizon."""

import polars as pl

from musexr.message.algebra import computed, join, look_up, summed
from musexr.message.data import TECHNOLOGY, ScenarioData

_rate, _duration, _lifetime = pl.col("rate"), pl.col("duration"), pl.col("lifetime")


def compounded(rate: pl.Expr, years: pl.Expr) -> pl.Expr:
    """What one unit a year has grown to after ``years``: ((1 + rate)^years - 1) / rate."""
    return pl.when(rate == 0).then(years).otherwise(((1 + rate) ** years - 1) / rate)


def _worth_at_start(years: pl.Expr) -> pl.Expr:
    """What one unit a year for ``years`` is worth in the first of them."""
    return compounded(_rate, years) / (1 + _rate) ** (years - 1)


def _periods(s: ScenarioData) -> pl.DataFrame:
    """Every period with its interest rate, its duration and ``df_year``, which is 1 in the earliest."""
    periods = look_up(s.duration_period.rename({"value": "duration"}), rate=s["interestrate"])
    step = pl.when(pl.col("year") == s.all_years[0]).then(1.0).otherwise((1 + _rate) ** -_duration)
    return periods.with_columns(df_year=step.cum_prod())


def df_period(s: ScenarioData) -> pl.DataFrame:
    """The weight of each period's yearly cost in the objective."""
    years = compounded(_rate, _duration) if s.rules.discount_to_period_end else _worth_at_start(_duration)
    return _periods(s).select("year", value=pl.col("df_year") * years)


def end_of_horizon_factor(s: ScenarioData) -> pl.DataFrame:
    """The share of a new plant's discounted life that lies within the set of periods."""
    alive = summed(join(s.plants, df_period(s)), ["node", "technology", "vintage"]).rename({"vintage": "year"})
    last = _periods(s).filter(year=s.years[-1]).drop("year")
    rows = look_up(alive, lifetime=s["technical_lifetime"], start=s.period_start).join(last, how="cross")
    years_beyond = (_lifetime - (s.duration_period["value"].sum() - pl.col("start"))).clip(lower_bound=0)
    beyond = pl.col("df_year") * _worth_at_start(years_beyond)
    if not s.rules.discount_to_period_end:
        beyond = beyond * (1 + _rate) ** -_duration
    return rows.select(*TECHNOLOGY, value=pl.col("value") / (pl.col("value") + beyond))


def construction_time_factor(s: ScenarioData) -> pl.DataFrame:
    """The mark-up for interest during construction."""
    rows = s["inv_cost"].drop("value")
    return computed(rows, (1 + _rate) ** pl.col("years"), rate=s["interestrate"], years=s["construction_time"])


def levelized_cost(s: ScenarioData, rows: pl.DataFrame) -> pl.DataFrame:
    """The cost of a unit of activity from new plant, without fuel, for ``rows`` of technology, period and slice."""

    def of_new_plant(parameter: pl.DataFrame) -> pl.DataFrame:
        return parameter.filter(pl.col("vintage") == pl.col("year")).drop("vintage")

    running = summed(join(of_new_plant(s["var_cost"]), s.map_tec_act, "semi"), [*TECHNOLOGY, "time"])
    factors = join(of_new_plant(s.capacity_factor), s.map_tec_time, "semi")
    hours = pl.col("value") * pl.col("duration")
    utilisation = summed(look_up(factors, duration=s.duration_time).with_columns(value=hours), TECHNOLOGY)
    annuity = pl.col("investment") * (1 + _rate) ** _lifetime / compounded(_rate, _lifetime)
    fixed = pl.when(pl.col("utilisation") != 0).then(pl.col("fixed") / pl.col("utilisation")).otherwise(0.0)
    without_capacity = pl.col("running") if s.rules.levelized_cost_for_all else pl.lit(0.0)
    return computed(
        rows,
        pl.when(pl.col("invested") == 1).then(annuity + fixed + pl.col("running")).otherwise(without_capacity),
        invested=s.inv_tec.with_columns(value=1.0),
        investment=s["inv_cost"],
        rate=s["interestrate"],
        lifetime=s["technical_lifetime"],
        fixed=of_new_plant(s["fix_cost"]),
        utilisation=utilisation,
        running=running,
    )
