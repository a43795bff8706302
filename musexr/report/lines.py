"""The charts that follow one quantity, and so can set runs and the ranges of ensembles against each other."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from musexr.analysis.tidy.tables import mean_price
from musexr.report.caps import NET_CAP, cap_marks, emission_caps
from musexr.report.drawing import DASHES, line, with_axes, year_axis
from musexr.report.ranges import trends
from musexr.report.series import Key, Series, Views, short, spread
from musexr.report.study import Study
from musexr.results.units import per_tonne

_MARKET = ("region", "commodity")
_LINE = ("source", "scenario")


def _trends(study: Study, table: pl.DataFrame, by: Sequence[str], measure: Callable[[Key], str]) -> Views:
    for key, series in spread(table, by, _LINE, "year", study.years).items():
        yield key, trends(study, series, measure(key))


def _mean_prices(study: Study, name: str, lines: Sequence[str]) -> dict[Key, Series]:
    table = mean_price(study.table(name, ensembles=True), (*_MARKET, *lines, "year")).with_columns(value="price")
    return spread(table, _MARKET, lines, "year", study.years)


def prices(study: Study) -> Views:
    for key, series in _mean_prices(study, "prices", _LINE).items():
        measure, (suffixes, note) = f"Price ({study.price_units[key[1]]})", study.price_kinds(key[1])
        yield key, trends(study, series, measure, absent=math.nan, suffixes=suffixes) | {"note": note}


def agent_prices(study: Study) -> Views:
    """Where one agent has a market to itself, its price is the market's, and there is nothing to add."""
    views = _mean_prices(study, "agent_prices", ("source", "agent"))
    for key, series in views.items():
        if len({agent for _, agent in series}) > 1:
            traces = []
            for (source, agent), values in series.items():
                dash = DASHES[list(study.sources).index(source) % len(DASHES)]
                name = f"{source}: {agent}" if len({each for each, _ in series}) > 1 else agent
                traces.append(line(name, study.years, values, {"color": study.agent_colours[agent], "dash": dash}))
            yield key, with_axes(traces, year_axis(study.years), f"Price ({study.price_units[key[1]]})", legend=True)


def carbon_price(study: Study) -> Views:
    for key, series in _mean_prices(study, "emission_prices", _LINE).items():
        # Where the results do not record the price, it is unknown and not 0.
        known = {(source, run.name) for source, run in study.runs.items() if "emission_prices" not in run.lacking}
        known |= set(series)
        factor, unit = per_tonne(study.price_units[key[1]])
        series = {label: factor * np.nan_to_num(series.get(label, np.zeros(len(study.years)))) for label in known}
        yield key, trends(study, series, f"Price ({unit})", absent=math.nan)


def total_cost(study: Study) -> Views:
    table = study.system_costs(ensembles=True).with_columns(value="cost")
    return _trends(study, table, ("region",), lambda _: f"Cost ({study.currency} a year)")


def total_emissions(study: Study) -> Views:
    table = study.table("markets", ensembles=True).filter(pl.col("commodity").is_in(study.emissions))
    table = table.with_columns(value=pl.col("production") - pl.col("consumption"))
    caps = emission_caps(study) if study.runs else {}
    for key, view in _trends(study, table, _MARKET, lambda key: f"Net emissions ({study.units[key[1]]} a year)"):
        # The chart has no panels, so it shows a cap only if that is the same for all the results that have one.
        net = {tuple(short(cap)) for (_, name), cap in caps.get(key, {}).items() if name == NET_CAP}
        if len(net) == 1:
            view["data"].append(cap_marks(NET_CAP) | {"x": study.years, "y": list(net.pop())})
        yield key, view


def total_production(study: Study) -> Views:
    table = study.table("flows", ensembles=True).with_columns(value="production")
    return _trends(study, table, _MARKET, lambda key: f"Production ({study.units[key[1]]} a year)")


def process_capacity(study: Study) -> Views:
    table = study.table("stock", ensembles=True).with_columns(value="capacity")
    return _trends(study, table, ("region", "process"), lambda key: f"Capacity ({study.capacity_unit(key[1:])})")
