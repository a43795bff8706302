"""The existing capacity, which MUSE 1 gives as the stock that survives in each year."""

from dataclasses import dataclass

import numpy as np

from musexr.inputs.muse1.notes import Place
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.settings import Section
from musexr.inputs.muse1.table import CsvTable
from musexr.outcome import Floats, Ints

#: A change of the stock by less than this part of it is round-off.
_ROUND_OFF = 1e-13


@dataclass(frozen=True)
class ExistingStock:
    """The stock of a technology in a region, in each milestone year. In trade, it draws on another ``source``."""

    technology: str
    source: str
    region: str
    capacity: Floats
    place: Place


def read_stock(subsector: Section, scope: Scope) -> list[ExistingStock]:
    """Read a subsector's file. It has a column per year or, in trade, a row per year and a column per destination."""
    table = subsector.table("existing_capacity", ["technology", "region"]).in_regions(scope.regions)
    years, columns = table.year_columns()
    if not columns and "year" in table and any(region in table for region in scope.regions):
        return _read_traded(table.with_years(), scope)
    if not columns and len(table):
        hint = "It needs a column for each year, such as 2020."
        table.notes.error(Place(table.file), "no column is headed by a year.", hint=hint)
        return []
    values, found = table.block(columns, 0), []
    for (name, region), rows in table.groups("technology", "region").items():
        if len(rows) > 1:
            table.note("Several rows for one technology and region are added up", name)
        capacity = sum(_surviving(years, values[row], scope.years) for row in rows)
        found.append(ExistingStock(name, region, region, np.asarray(capacity), table.place(rows[0])))
    return found


def _read_traded(table: CsvTable, scope: Scope) -> list[ExistingStock]:
    destinations = [region for region in scope.regions if region in table]
    years, values, found = table.numbers("year"), table.block(destinations, 0), []
    for (name, source), rows in table.groups("technology", "region").items():
        order = rows[np.argsort(years[rows], kind="stable")]
        for region, column in zip(destinations, values[order].T, strict=True):
            capacity = _surviving(years[order], column, scope.years)
            found.append(ExistingStock(name, source, region, capacity, table.place(rows[0])))
    return found


def _surviving(years: Floats, capacity: Floats, milestones: Ints) -> Floats:
    """The stock is linear between the years that have a value, and 0 outside them."""
    given = ~np.isnan(capacity) & ~np.isnan(years)
    if not given.any():
        return np.zeros(len(milestones))
    return np.interp(milestones, years[given], capacity[given], left=0, right=0)


def cohorts(capacity: Floats, years: Ints) -> list[tuple[float, int, int]]:
    """Split a stock into (capacity, year of commissioning, year in which it is gone). The oldest goes first.

    What is left in the last milestone year is gone in the year after it.
    """
    standing: list[tuple[float, int]] = []
    gone, least = [], _ROUND_OFF * capacity.max()
    ends = [*years.tolist(), int(years[-1]) + 1]
    for year, change in zip(ends, np.diff(capacity, prepend=0, append=0).tolist(), strict=True):
        if change > least:
            standing.append((change, year))
        while standing and change < -least:
            size, built = standing.pop(0)
            if size + change > least:
                standing.insert(0, (size + change, built))
                size = -change
            gone.append((size, built, year))
            change += size
    return gone
