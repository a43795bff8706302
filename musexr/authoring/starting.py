"""Starting a builder's description: from years, regions and time slices, or from a model's tables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from musexr.authoring.axes import Axes, as_list, as_name, read_timeslices, unknown
from musexr.authoring.clustering import TypicalDays
from musexr.authoring.description import Call, Description
from musexr.authoring.editing import set_settings
from musexr.authoring.entries import entries_of
from musexr.authoring.keywords import keywords_of
from musexr.inputs import to_tables
from musexr.inputs.filling.dimensions import milestone_years
from musexr.inputs.findings import BadCell, quoted
from musexr.inputs.numbers import parse_flag, parse_number
from musexr.inputs.parsing.defaults import DEFAULT_REGION
from musexr.inputs.schema import SETTINGS, TABLES
from musexr.inputs.schema.settings import EQUILIBRIUM


def new_description(
    years: Any, regions: Any, timeslices: Any, calendar: Any, defaults: dict[str, Any], settings: dict[str, Any]
) -> Description:
    """Return the description of a model that has nothing in it yet."""
    call = Call(Description(Axes((), (), (), ()), {"method": EQUILIBRIUM}, process_defaults=defaults), "ModelBuilder")
    with call.argument("years"):
        if isinstance(years, xr.Dataset):
            raise BadCell("it is a model.", "To change a model, use ModelBuilder.from_model(model).")
        milestones = tuple(milestone_years(as_list(years)).tolist())
    with call.argument("regions"):
        names = tuple(map(as_name, as_list(DEFAULT_REGION if regions is None else regions)))
        if not names:
            raise BadCell("it names no region.", "Leave it out for a model of one region.")
        texts = list(regions.values()) if isinstance(regions, Mapping) else [None] * len(names)
        call.model.add(
            "regions", *(call.entry(id=name, description=text) for name, text in zip(names, texts, strict=True))
        )
    with call.argument("timeslices"):
        slices = read_timeslices(timeslices)
        parts = [(*name.split(".", 1), fraction) for name, fraction in slices.items()]
        call.model.add("time_slices", *(call.entry(season=s, time_of_day=t, fraction=f) for s, t, f in parts))
    with call.argument("calendar"):
        if calendar is None and isinstance(timeslices, TypicalDays):
            calendar = timeslices.calendar
        call.model.add(
            "calendar", *(call.entry(season=as_name(day)) for day in as_list([] if calendar is None else calendar))
        )
    set_settings(
        call, settings, ("years", "regions", "timeslices", "calendar", "discount_rate", "capacity_to_activity")
    )
    call.finish()
    call.axes = call.model.axes = Axes(milestones, names, tuple(slices), tuple(slices.values()))
    for word, value in defaults.items():
        with call.argument(word):
            call.value(value, keywords_of("process")[word][0].column, {"region", "year"}, needed=list(names))
    return call.finish()


def description_of(model: xr.Dataset) -> Description:
    """Return the description of a model, with an entry for each row of its tables."""
    tables = to_tables(model)
    settings = dict(zip(tables[SETTINGS]["key"], tables[SETTINGS]["value"], strict=True))
    slices = read_timeslices(tables.get("time_slices"))
    axes = Axes(
        tuple(settings.pop("milestone_years")), tuple(tables["regions"]["id"]), tuple(slices), tuple(slices.values())
    )
    description = Description(axes, settings)
    if settings["method"] == EQUILIBRIUM and "assets" not in tables:  # The builder's default must not change it.
        settings.setdefault("invest_in_first_year", None)
    for table in TABLES.keys() & tables.keys():
        first = tables[table].columns[0]
        calls = [f"{table} of {quoted(name)} in from_model()" for name in tables[table][first].unique()]
        description.add(table, *entries_of(tables[table], [calls[at] for at in tables[table][first].factorize()[0]]))
    return description


def add_rows(call: Call, table: Any, rows: Any) -> None:
    """Add rows to a table as they are."""
    with call.argument("table", stop=True):
        if as_name(table).removesuffix(".csv") not in TABLES:
            raise unknown(table, "table", TABLES)
        table = as_name(table).removesuffix(".csv")
        if table == "time_slices":
            raise BadCell("the time slices cannot be added to.", "Give timeslices= to ModelBuilder.")
    with call.argument("rows"):
        rows = [rows] if isinstance(rows, Mapping) else rows
        if not isinstance(rows, pd.DataFrame) and not all(isinstance(row, Mapping) for row in as_list(rows)):
            raise BadCell("it must be a DataFrame, or a list with a dict for each row.")
        frame, names = pd.DataFrame(rows), TABLES[table].names
        for title in frame.columns:
            if title not in names:
                raise unknown(title, f"column of {table}", names)
        frame = frame.rename(columns=names)
        for title in frame.columns:
            with call.argument(f"rows[{quoted(title)}]", stop=True):
                frame[title] = pd.Series(
                    [_cell(cell, TABLES[table][title].kind.form) for cell in frame[title]], frame.index, object
                )
        entries = entries_of(frame, [f"{call.label}, row {row}" for row in frame.index])
        call.model.add(table, *entries)
        if table == "regions":
            call.model.axes = replace(
                call.axes, regions=(*call.axes.regions, *(as_name(entry["id"]) for entry in entries))
            )


def _cell(cell: Any, form: str) -> Any:
    """Return a cell as a number or as text, whichever its column holds. A pair is a range, and a list a selector."""
    if isinstance(cell, list | tuple):
        return (".." if form == "range" else ";").join("" if item is None else str(item) for item in cell)
    if pd.isna(cell) is True or str(cell).strip() == "":
        return None
    if form in ("number", "whole", "flag"):
        return parse_flag(str(cell).removesuffix(".0")) if form == "flag" else parse_number(str(cell), ".")
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
