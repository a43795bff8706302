"""A MESSAGEix scenario as a Dataset: basic sets are coordinates, and every other item is a sparse table."""

import hashlib
import os
from pathlib import Path

import polars as pl
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.files import load_netcdf, open_netcdf
from musexr.message.checks import check_tables, suggestion
from musexr.message.releases import Rules
from musexr.message.scenario import Scenario
from musexr.message.schema import BASIC_SETS, ITEMS, PARAMETERS, Tables, column_types, table_of
from musexr.message.validity import check_release, check_scenario, warn_of_unused_data
from musexr.message.workbook import is_message_workbook, read_workbook
from musexr.planning.stopwatch import timed
from musexr.results.message import stacked, table_in, table_names

FORMAT_VERSION = 1
#: The attribute ``kind`` of a scenario
MESSAGE_SCENARIO = "message_scenario"


def read_message(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read and check the workbook that MESSAGEix's ``Scenario.to_excel`` writes.

    A parameter such as ``demand`` lies along its own dimension ``demand_row``, with the labels ``demand_node``,
    ``demand_year`` and so on. Raises ``ModelError`` with every problem found.
    """
    return _to_dataset(read_scenario(Path(path), Rules(), for_release=False).tables)


def read_scenario(path: Path, rules: Rules, *, for_release: bool = True) -> Scenario:
    """The checked scenario in a workbook, or in a NetCDF file of what ``read_message`` returned."""
    if _is_stored_scenario(path):
        return scenario_in(load_netcdf(path), rules, str(path), for_release=for_release)
    with timed("reading"):
        return _checked(*read_workbook(path), rules, str(path), for_release=for_release)


def is_scenario(dataset: xr.Dataset) -> bool:
    """Whether a Dataset is a MESSAGEix scenario, even if an xarray operation has dropped its attributes."""
    return dataset.attrs.get("kind") == MESSAGE_SCENARIO or "technology" in dataset.coords


def is_scenario_file(path: Path) -> bool:
    """Whether a file holds a MESSAGEix scenario, as a workbook or as NetCDF."""
    return _is_stored_scenario(path) or is_message_workbook(path)


def _is_stored_scenario(path: Path) -> bool:
    if path.suffix.lower() != ".nc" or not path.is_file():
        return False
    try:
        with open_netcdf(path) as dataset:
            return is_scenario(dataset)
    except (OSError, ValueError):
        return False


def scenario_in(
    dataset: xr.Dataset, rules: Rules, source: str = "the scenario", *, for_release: bool = True
) -> Scenario:
    """The scenario in a Dataset, checked again since the user may have edited it."""
    if dataset.attrs.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        cause = f"version {dataset.attrs['format_version']} was written by a newer musexr. Upgrade musexr to open it."
        raise ModelError([Problem("format_version", cause)], source)
    with timed("reading"):
        return _checked(*_to_tables(dataset), rules, source, for_release=for_release)


def scenario_hash(s: Scenario) -> str:
    """A digest of the data, whatever the order of their rows."""
    digest = hashlib.sha256()
    for item in filter(s.has, ITEMS):
        rows = s.tables[item][list(column_types(item))].write_csv().splitlines()
        digest.update("\n".join([item, *sorted(rows)]).encode())
    return digest.hexdigest()


def _checked(written: Tables, problems: list[Problem], rules: Rules, source: str, *, for_release: bool) -> Scenario:
    tables, faults = check_tables(written)
    scenario = Scenario(tables, rules)
    # A row that had to be left out is not reported a second time as a missing row.
    damaged = {item for item in written if item not in tables or (faults and len(tables[item]) < len(written[item]))}
    problems = [*problems, *faults, *check_scenario(scenario, damaged)]
    if for_release:
        problems += check_release(scenario)
    if problems:
        raise ModelError(problems, source)
    if for_release:
        warn_of_unused_data(scenario)
    return scenario


def _to_dataset(tables: Tables) -> xr.Dataset:
    def described(item: str) -> tuple[str, str, pl.DataFrame]:
        table = tables[item][list(column_types(item))]
        if item in PARAMETERS:
            return item, f"MESSAGEix parameter {item}", table
        return item, f"membership of the MESSAGEix set {item}", table.with_columns(value=pl.lit(1, pl.Int8))

    sets = {name: tables[name][name].to_numpy(writable=True) for name in BASIC_SETS if len(table_of(tables, name))}
    dataset = stacked(described(item) for item in tables if item not in BASIC_SETS).assign_coords(sets)
    return dataset.assign_attrs(kind=MESSAGE_SCENARIO, format_version=FORMAT_VERSION)


def _to_tables(dataset: xr.Dataset) -> tuple[Tables, list[Problem]]:
    tables = {
        name: pl.DataFrame({name: list(map(str, dataset[name].values.ravel()))}, {name: pl.String})
        for name in BASIC_SETS
        if name in dataset.variables
    }
    problems = []
    for item in map(str, dataset.data_vars):
        if item not in ITEMS:
            problems.append(Problem(item, "no equation reads an item of this name.", hint=suggestion(item, ITEMS)))
            continue
        fits = item in table_names(dataset) and dataset.variables[item].dims == (f"{item}_row",)
        table = table_in(dataset, item) if fits else pl.DataFrame()
        if not fits or set(ITEMS[item]) - set(table.columns) or not table["value"].dtype.is_numeric():
            labels = ", ".join(f"{item}_{column}" for column in ITEMS[item])
            problems.append(Problem(item, f"it must hold numbers along {item}_row alone, with the labels {labels}."))
            tables[item] = pl.DataFrame()
            continue
        table = table.with_columns(pl.col(ITEMS[item]).cast(pl.String), pl.col("value").cast(pl.Float64))
        table = table if item in PARAMETERS else table.filter(pl.col("value").fill_nan(0) != 0)
        tables[item] = table.with_columns(unit=table.get_column("unit", default=pl.lit(""))).select(
            list(column_types(item))
        )
    return tables, problems
