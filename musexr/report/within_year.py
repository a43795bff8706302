"""The charts that run through one year: dispatch, prices by time slice, and the levels of stores."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from musexr.analysis.storage import levels_through_year
from musexr.analysis.tidy import RunTables
from musexr.analysis.tidy.tables import mean_price
from musexr.outcome import Floats
from musexr.report.drawing import DASHES, BottomAxis, band, line, stacks, steps, with_axes
from musexr.report.series import Key, Series, Views, spread, two_sided
from musexr.report.stacked import demand_sides
from musexr.report.study import Study
from musexr.report.style import faint
from musexr.results.units import as_power, in_handy_unit

_VIEW = ("region", "commodity", "year")
_DAYS, _WEEK = 365, 7
_DAY_AXIS = BottomAxis("Day of the year", range(1, _DAYS + 1), numeric=True)


def is_hourly(study: Study) -> bool:
    """Whether the slices are too many to draw, and are taken for a year in order: two or more a day, all as long."""
    lengths = [length for run in study.runs.values() for length in run.durations.values()]
    return len(study.timeslices) >= 2 * _DAYS and bool(lengths) and max(lengths) < 1.01 * min(lengths)


def _days(study: Study) -> np.ndarray:
    """The day of the year, from 0, in which each time slice starts."""
    return np.arange(len(study.timeslices)) * _DAYS // len(study.timeslices)


def _drawable(study: Study, series: Series, panels: int) -> tuple[Series, BottomAxis]:
    """Return some series by time slice with their axis, as daily means if the year is hourly."""
    if not is_hourly(study):
        return series, BottomAxis.of_slices(study, panels)
    day = _days(study)
    return {key: np.bincount(day, np.nan_to_num(each)) / np.bincount(day) for key, each in series.items()}, _DAY_AXIS


def _rates(study: Study) -> Iterator[tuple[Key, Series, str]]:
    """Give each market's supply and use by slice with its measure: power if the units allow, else a yearly rate."""
    flows = two_sided(study.supply_and_use("slice_flows"), "production", "consumption")
    table = pl.concat([flows, demand_sides(study.table("slice_demand"))], how="diagonal")
    as_rates = all(set(run.timeslices) <= set(run.durations) for run in study.runs.values())
    for key, series in spread(table, _VIEW, ("source", "name", "side"), "timeslice", study.timeslices).items():
        unit = study.units[key[1]]
        if not as_rates:
            yield key, series, f"Amount ({unit} in the slice)"
            continue
        lengths = {
            source: np.array([run.durations.get(each, np.nan) for each in study.timeslices])
            for source, run in study.runs.items()
        }
        series = {label: values / lengths[label[0]] for label, values in series.items()}
        peak = max(np.nanmax(np.abs(values)) for values in series.values())
        power = as_power(unit, study.capacity_unit(study.makers.get(key[1], [])), peak)
        if power:
            yield key, {label: values * power[0] for label, values in series.items()}, f"Power ({power[1]})"
        else:
            yield key, series, f"Rate ({unit} a year)"


def dispatch(study: Study) -> Views:
    for key, series, measure in _rates(study):
        series, axis = _drawable(study, series, len(study.runs))
        if view := stacks(series, list(study.runs), axis, measure, study.process_colours):
            yield key, view | ({"note": "Each point is a day's mean."} if is_hourly(study) else {})


def peak_week(study: Study) -> Views:
    """Show each time slice of the seven days in which most is supplied."""
    day = _days(study)
    for key, series, measure in _rates(study):
        supply = sum((np.fmax(values, 0) for values in series.values()), np.zeros(len(day)))
        first = int(np.convolve(np.bincount(day, supply), np.ones(_WEEK), "valid").argmax())
        chosen = np.flatnonzero((day >= first) & (day < first + _WEEK))
        axis = BottomAxis("Day of the year", np.round(1 + chosen * _DAYS / len(day), 3).tolist(), numeric=True)
        series = {label: values[chosen] for label, values in series.items()}
        if view := stacks(series, list(study.runs), axis, measure, study.process_colours):
            yield key, view


def _prices(study: Study, name: str) -> Views:
    table = mean_price(study.table(name), (*_VIEW, "source", "timeslice")).with_columns(value="price")
    for key, series in spread(table, _VIEW, ("source",), "timeslice", study.timeslices).items():
        suffixes, note = study.price_kinds(key[1]) if name == "slice_prices" else ({}, "")
        view = steps(study, *_drawable(study, series, 1), f"Price ({study.price_units[key[1]]})", suffixes)
        yield key, view | {"note": f"Each point is a day's mean. {note}" if is_hourly(study) else note}


def slice_prices(study: Study) -> Views:
    return _prices(study, "slice_prices")


def reserve_prices(study: Study) -> Views:
    return _prices(study, "reserve_prices")


def storage_level(study: Study) -> Views:
    """Draw each kind of store as the range of its level in each day, around the day's mean."""
    views: dict[Key, list[dict[str, Any]]] = {}
    stores = list(_levels(study))
    peaks = {key: max(level.max() for other, *_, level in stores if other == key) for key, *_ in stores}
    units = {key: in_handy_unit(study.units[key[1]], peak) for key, peak in peaks.items()}
    for key, source, process, hours, stored in stores:
        level = units[key][0] * stored
        day = np.minimum(hours // 24, _DAYS - 1).astype(int)
        # The level is linear between the ends of slices, so its extremes in a day are at those or at midnight.
        midnight = np.interp(24 * np.arange(_DAYS + 1), hours, level)
        low, high = np.minimum(midnight[:-1], midnight[1:]), np.maximum(midnight[:-1], midnight[1:])
        np.minimum.at(low, day, level)
        np.maximum.at(high, day, level)
        mean = np.interp(np.arange(24 * _DAYS) + 0.5, hours, level).reshape(_DAYS, 24).mean(1)
        name = f"{source}: {process}" if len(study.runs) > 1 else process
        colour = study.process_colours[process]
        style = {"color": colour, "width": 1.5, "dash": DASHES[list(study.runs).index(source) % len(DASHES)]}
        shading = band(name, _DAY_AXIS.points, low, high, faint(colour, 0.25))
        group = {"legendgroup": shading["name"]}
        traces = [shading | group | {"showlegend": False}, line(name, _DAY_AXIS.points, mean, style) | group]
        views.setdefault(key, []).extend(traces)
    for key, traces in views.items():
        yield key, with_axes(traces, _DAY_AXIS.layout, f"Level ({units[key][1]})", legend=True)


def _levels(study: Study) -> Iterator[tuple[Key, str, str, Floats, Floats]]:
    """Give each view's stores by source and process, with the hours of the year and their level at each."""
    for source, run in study.runs.items():
        if not isinstance(run, RunTables) or not len(run.stores):
            continue
        names = ["storage_level", "storage_start_level", "standing_loss", "slice_hours"]
        stores = run.results[names].sel(asset=run.stores).compute()
        labels = {key: stores[f"asset_{key}"].values.tolist() for key in ("region", "process")}
        owners = pl.DataFrame(labels).with_row_index("row").with_columns(commodity=run.product)
        groups = study.with_everywhere(run.selected(owners)).group_by(
            "region", "commodity", "process", maintain_order=True
        )
        for year in run.years:
            hours, levels = levels_through_year(stores.sel(year=year))
            for region, commodity, process, rows in groups.agg("row").iter_rows():
                if (level := levels[rows].sum(0)).any():
                    yield (region, commodity, year), source, process, hours, level
