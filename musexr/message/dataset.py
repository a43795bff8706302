"""A MESSAGEix scenario as a Dataset: basic sets are coordinates, and every other item is a sparse table."""

import hashlib
import os
from abc import ABC, abstractmethod
from pathlib import Path

import polars as pl
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.files import user_path
from musexr.inputs.files.forms import is_message_scenario
from musexr.inputs.findings import did_you_mean
from musexr.message.checks import check_tables
from musexr.message.data import ScenarioData
from musexr.message.doubts import warn_of_misspelt_labels, warn_of_unused_data, with_periods_mended
from musexr.message.releases import ReleaseRules
from musexr.message.schema import BASIC_SETS, DECLARED, ITEMS, PARAMETERS, Item, Tables, table_of
from musexr.message.validity import check_release, check_scenario
from musexr.message.workbook import is_message_workbook, note_unread, other_items, read_workbook
from musexr.netcdf import load_netcdf, open_netcdf, read_attributes
from musexr.planning.stopwatch import timed
from musexr.results.message import stacked, table_in, table_names

FORMAT_VERSION = 1
#: The attribute ``kind`` of a scenario
MESSAGE_SCENARIO = "message_scenario"

is_scenario = is_message_scenario


class ScenarioHolder(ABC):
    """What stands in for a scenario's Dataset: ``musexr.message.Scenario``."""

    @abstractmethod
    def to_dataset(self) -> xr.Dataset:
        """The scenario as ``read_message`` would give it."""

    @abstractmethod
    def unread_items(self) -> dict[Item, pl.DataFrame]:
        """The items with rows that no equation reads, which the Dataset leaves out."""


def read_message(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read and check the workbook that message_ix's ``Scenario.to_excel`` writes, or a scenario's NetCDF file.

    A parameter such as ``demand`` lies along its own dimension ``demand_row``, with the labels ``demand_node``,
    ``demand_year`` and so on. To add or remove rows, use ``musexr.message.Scenario``.

    Raises ``ModelError`` with every problem found in the file at ``path``.

    >>> scenario = musexr.read_message("examples/islands/scenario.xlsx")
    >>> scenario.year.values.tolist()
    [2020, 2030, 2040, 2050]
    """
    return tables_as_dataset(read_scenario(user_path(path), ReleaseRules(), for_release=False).tables)


def read_scenario(path: Path, rules: ReleaseRules, *, for_release: bool = True) -> ScenarioData:
    """The checked scenario in a workbook, or in a NetCDF file of what ``read_message`` returned."""
    if _is_stored_scenario(path):
        return scenario_in(load_netcdf(path), rules, str(path), for_release=for_release)
    with timed("reading"):
        found = read_workbook(path)
        note_unread(found.others)
        return _checked(found.tables, found.problems, rules, str(path), for_release=for_release)


def read_items(path: Path) -> dict[Item, pl.DataFrame]:
    """Every item of the checked scenario in a file, including those that no equation reads."""
    if _is_stored_scenario(path):
        tables, others = read_scenario(path, ReleaseRules(), for_release=False).tables, {}
    else:
        found = read_workbook(path)
        tables = _checked(found.tables, found.problems, ReleaseRules(), str(path), for_release=False).tables
        others = dict(other_items(found))
    return {DECLARED[name]: table for name, table in tables.items()} | others


def is_scenario_file(path: Path) -> bool:
    """Whether a file holds a MESSAGEix scenario, as a workbook or as NetCDF."""
    return _is_stored_scenario(path) or is_message_workbook(path)


def _is_stored_scenario(path: Path) -> bool:
    if path.suffix.lower() != ".nc" or not path.is_file():
        return False
    try:
        kind = read_attributes(path).get("kind")
        return kind == MESSAGE_SCENARIO or (kind is None and is_scenario(open_netcdf(path, lazy=lambda *_: True)))
    except (OSError, ModelError):
        return False


def scenario_in(
    given: xr.Dataset | ScenarioHolder, rules: ReleaseRules, source: str = "the scenario", *, for_release: bool = True
) -> ScenarioData:
    """The scenario in a Dataset or a ``Scenario``, checked again since the user may have edited it.

    Without ``for_release``, only what is wrong under every release is looked for.
    """
    dataset = given.to_dataset() if isinstance(given, ScenarioHolder) else given
    if dataset.attrs.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        cause = f"version {dataset.attrs['format_version']} was written by a newer musexr. Upgrade musexr to open it."
        raise ModelError([Problem("format_version", cause)], source)
    with timed("reading"):
        return _checked(*tables_in(dataset), rules, source, for_release=for_release)


def scenario_hash(s: ScenarioData) -> str:
    """A digest of the data, whatever the order of their rows."""
    digest = hashlib.sha256()
    for item in filter(s.has, ITEMS):
        rows = s.tables[item][list(DECLARED[item].types)].write_csv().splitlines()
        digest.update("\n".join([item, *sorted(rows)]).encode())
    return digest.hexdigest()


def _checked(
    written: Tables, problems: list[Problem], rules: ReleaseRules, source: str, *, for_release: bool
) -> ScenarioData:
    tables, faults = check_tables(written)
    problems = [*problems, *faults]
    scenario = ScenarioData(with_periods_mended(tables), rules)
    # A row that had to be left out is not reported a second time as a missing row.
    damaged = {item for item in written if item not in tables or (problems and len(tables[item]) < len(written[item]))}
    problems += check_scenario(scenario, damaged)
    if for_release:
        problems += check_release(scenario)
    if problems or for_release:  # Such a label may be the cause of the problems.
        warn_of_misspelt_labels(tables)
    if problems:
        raise ModelError(problems, source)
    if for_release:
        warn_of_unused_data(scenario)
    return scenario


def tables_as_dataset(tables: Tables) -> xr.Dataset:
    """The Dataset of some checked tables."""

    def described(item: str) -> tuple[str, str, pl.DataFrame]:
        table = tables[item][list(DECLARED[item].types)]
        if item in PARAMETERS:
            return item, f"MESSAGEix parameter {item}", table
        return item, f"membership of the MESSAGEix set {item}", table.with_columns(value=pl.lit(1, pl.Int8))

    sets = {name: tables[name][name].to_numpy(writable=True) for name in BASIC_SETS if len(table_of(tables, name))}
    dataset = stacked(described(item) for item in tables if item not in BASIC_SETS and len(tables[item])).assign_coords(
        sets
    )
    return dataset.assign_attrs(kind=MESSAGE_SCENARIO, format_version=FORMAT_VERSION)


def tables_in(dataset: xr.Dataset) -> tuple[Tables, list[Problem]]:
    """The tables of a Dataset, not yet checked, and the problems of the variables that are no tables."""
    tables = {
        name: pl.DataFrame({name: list(map(str, dataset[name].values.ravel()))}, {name: pl.String})
        for name in BASIC_SETS
        if name in dataset.variables
    }
    problems = []
    for item in map(str, dataset.data_vars):
        if item not in ITEMS:
            problems.append(
                Problem(item, "no equation reads an item of this name.", hint=did_you_mean(item, list(ITEMS)))
            )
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
            list(DECLARED[item].types)
        )
    return tables, problems
