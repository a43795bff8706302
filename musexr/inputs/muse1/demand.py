"""The demand of MUSE 1's preset sectors: from consumption files, annual totals or a regression, or a user's table."""

import os
import re
from collections import defaultdict
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from musexr.files import user_path
from musexr.inputs.findings import did_you_mean, listed, quoted
from musexr.inputs.muse1.notes import Place
from musexr.inputs.muse1.regression import regression_totals
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.settings import Section
from musexr.inputs.muse1.table import CsvTable, interpolated, read_table, table_of
from musexr.outcome import Floats

DemandTable: TypeAlias = str | os.PathLike[str] | pd.DataFrame
#: The table that stands in for a plugin's demand, if it lies beside the settings file and no other is given
DEMAND_FILE = "demand.csv"
_COLUMNS = ("commodity", "region", "year", "demand")
_ASK = (
    "Give the annual demand as a CSV file with the columns commodity, region, year and demand: with --demand FILE "
    f"(demand= in Python), or as {DEMAND_FILE} beside the settings file."
)

#: Arrays by commodity and region
ByMarket = dict[tuple[str, str], Floats]


class PresetDemand:
    """The demand of all preset sectors together, by commodity and region, as (milestone year, slice) amounts."""

    def __init__(self, scope: Scope) -> None:
        self.amounts: ByMarket = {}
        #: The file that first gave each commodity a demand
        self.places: dict[str, Place] = {}
        self._scope = scope
        #: The demands whose function is unknown: where each is asked for, why it fails, and its share in each slice
        self._unknown: dict[tuple[str, str], tuple[Place, str, Floats]] = {}

    def read(self, preset: Section) -> None:
        """Add a preset sector's demand."""
        if "consumption_path" in preset:
            self._read_consumption(preset)
        elif "demand_path" in preset:
            table = preset.table("demand_path", ["region", "year"])
            for market, total in _totals_by_column(table, self._scope).items():
                self._add(market, total[:, None] * self._scope.slices.fractions, Place(table.file))
        elif "macrodrivers_path" in preset or "regression_path" in preset:
            self._read_regression(preset)
        else:
            preset.note("Preset sectors that name no demand are left out", preset.prefix.rstrip("."))

    def complete(self, given: DemandTable | None, folder: Path) -> None:
        """Put a user's annual totals in place of the presets', and ask for those that cannot be worked out."""
        if given is None and self._unknown and (folder / DEMAND_FILE).is_file():
            given = folder / DEMAND_FILE
        if given is not None:
            table = _user_table(given, self._scope)
            for market, total in _user_totals(table, self._scope).items():
                table.note("It gives the annual demand, in place of the model's own", market[0])
                shape = self._unknown.pop(market)[2] if market in self._unknown else self.amounts.get(market, 0)
                self.amounts[market] = total[:, None] * shares_of(shape, self._scope)
                self.places[market[0]] = Place(table.file)
        lacking = defaultdict(list)
        for (commodity, region), (place, function, _) in self._unknown.items():
            lacking[place, function].append(f"{commodity} in {region}")
        for (place, function), markets in lacking.items():
            cause = (
                f"{quoted(function)} is no function that musexr knows, and a plugin's code is never run. So a demand "
                f"table is needed for {listed(markets)}."
            )
            self._scope.notes.error(place, cause, hint=_ASK)

    def _add(self, market: tuple[str, str], amounts: Floats, place: Place) -> None:
        if amounts.any():
            self.amounts[market] = self.amounts.get(market, 0) + amounts
            self.places.setdefault(market[0], place)

    def _read_regression(self, preset: Section) -> None:
        shares, file = _read_shares(preset, self._scope)
        for market, total, place, function in regression_totals(preset, self._scope):
            share = shares.get(market, self._scope.slices.fractions)
            if total is None:
                self._unknown[market] = place, function, share
                continue
            if abs(share.sum() - 1) > 1e-6:
                text = "Shares that do not add up to 1 scale the annual demand, as in MUSE 1"
                self._scope.notes.note(file, text, f"{market[0]} in {market[1]} ({share.sum():.4g})")
            self._add(market, total[:, None] * share, place)

    def _read_consumption(self, preset: Section) -> None:
        scope = self._scope
        by_year: dict[int, tuple[str, ByMarket]] = {}  # With the name of each year's file
        for path in preset.paths("consumption_path"):
            table = preset.read(path, ["region", "timeslice"]).in_regions(scope.regions)
            years = re.findall(r"(?<!\d)\d{4}(?!\d)", path.name, re.ASCII)
            if not years:
                table.note("It matches consumption_path, but has no year in its name, and is left out.")
            elif int(years[-1]) in by_year:
                cause = f"{by_year[int(years[-1])][0]} is for {years[-1]} too."
                scope.notes.error(Place(table.file), cause, hint="Narrow the wildcard in consumption_path.")
            else:
                by_year[int(years[-1])] = table.file, _by_slice(table, scope)
        if not by_year and not scope.notes.broken:
            preset.error("consumption_path", "no file that it matches has a four-digit year in its name.")
        dates, none = sorted(by_year), np.zeros(len(scope.slices))
        for market, file in {market: file for file, found in reversed(by_year.values()) for market in found}.items():
            amounts = np.array([by_year[year][1].get(market, none) for year in dates])
            self._add(market, interpolated(np.array(dates, dtype=float), amounts, scope.years), Place(file))


def shares_of(amounts: Floats | float, scope: Scope) -> Floats:
    """Return each slice's share of some (year, slice) amounts. Years with none take the shape of the others."""
    amounts = np.broadcast_to(amounts, (len(scope.years), len(scope.slices)))
    usual = amounts.sum(0) if amounts.any() else scope.slices.fractions
    amounts = np.where(amounts.any(-1, keepdims=True), amounts, usual)
    return amounts / amounts.sum(-1, keepdims=True)


def _by_slice(table: CsvTable, scope: Scope) -> ByMarket:
    """Add up a file's amounts by commodity, region and slice, over any other columns that its rows differ in."""
    count, commodities = len(scope.slices), table.commodity_columns(scope.commodities)
    numbers, values = table.numbers("timeslice"), np.nan_to_num(table.block(commodities, 0))
    valid = np.isin(numbers, np.arange(1, count + 1))
    for row in np.flatnonzero(~valid).tolist():
        if not np.isnan(numbers[row]) or not table.text("timeslice")[row]:
            cause = (
                f"it must be the number of a time slice, from 1 to {count}, not {quoted(table.text('timeslice')[row])}."
            )
            table.error(row, "timeslice", cause)
    found: ByMarket = {}
    for (region,), rows in table.groups("region").items():
        totals, rows = np.zeros((count, len(commodities))), rows[valid[rows]]
        np.add.at(totals, numbers[rows].astype(np.int64) - 1, values[rows])
        found |= {(name, region): own for name, own in zip(commodities, totals.T, strict=True)}
    return found


def _read_shares(preset: Section, scope: Scope) -> tuple[ByMarket, str]:
    """Return the shares of the time slices in a regression's demand, and their file."""
    if "timeslice_shares_path" not in preset:
        return {}, ""
    table = preset.table("timeslice_shares_path", ["region", "timeslice"]).in_regions(scope.regions)
    return _by_slice(table, scope), table.file


def _totals_by_column(table: CsvTable, scope: Scope) -> ByMarket:
    """Read annual totals from a file with a row for each region and year, and a column for each commodity."""
    table = table.in_regions(scope.regions).with_years()
    commodities = table.commodity_columns(scope.commodities)
    return {
        (commodity, region): total
        for (region,), block in table.at_milestones(table.block(commodities, 0), scope.years, "region").items()
        for commodity, total in zip(commodities, block.T, strict=True)
        if not np.isnan(total).any()
    }


def _user_table(given: DemandTable, scope: Scope) -> CsvTable:
    if isinstance(given, pd.DataFrame):
        frame = given.reset_index() if any(given.index.names) else given
        records = [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]
        rows = [([str(cell).strip() for cell in record], line) for line, record in enumerate(records, 1)]
        return table_of(rows, "the demand table", _COLUMNS[1:3], scope.notes)
    if not isinstance(given, str | os.PathLike):
        raise scope.notes.refuse(Place("demand"), f"it must be a CSV file or a DataFrame, not {type(given).__name__}.")
    path = user_path(given)
    if not os.path.isfile(path):  # noqa: PTH113 - Unlike Path.is_file, this never raises.
        raise scope.notes.refuse(Place(str(given)), "there is no such file.", hint=_ASK)
    return read_table(path, path.name, _COLUMNS[1:3], scope.notes)


def _user_totals(table: CsvTable, scope: Scope) -> ByMarket:
    """Read a table with the four ``_COLUMNS``, or else one that is laid out as ``demand_path``'s."""
    if not any(column in table for column in ("commodity", "demand")):
        totals = _totals_by_column(table, scope)
    elif missing := [column for column in _COLUMNS if column not in table]:
        raise scope.notes.refuse(Place(table.file), f"the column {quoted(missing[0])} is missing.", hint=_ASK)
    else:
        table = table.in_regions(scope.regions).with_years()
        names = [scope.commodity(name) or "" for name in table.text("commodity")]
        for row, (written, amount) in enumerate(zip(table.text("commodity"), table.text("demand"), strict=True)):
            if not names[row]:
                hint = did_you_mean(written, list(scope.commodities))
                table.error(row, "commodity", f"no commodity is called {quoted(written)}.", hint)
            if not amount:
                table.error(row, "demand", "the cell is empty.", "It needs the annual demand.")
        table.cells["commodity"] = names
        blocks = table.at_milestones(table.block(["demand"], 0), scope.years, "commodity", "region")
        totals = {(commodity, region): np.nan_to_num(block[:, 0]) for (commodity, region), block in blocks.items()}
    if not totals and table.file not in scope.notes.broken:
        scope.notes.error(Place(table.file), "it has no demand for any commodity and region of the model.", hint=_ASK)
    return totals
