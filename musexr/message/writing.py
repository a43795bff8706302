"""Writing a scenario to a workbook or to NetCDF."""

import os
from collections.abc import Mapping

import polars as pl
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.files import user_path
from musexr.inputs.files.overwriting import earlier_model
from musexr.message.dataset import ScenarioHolder, scenario_in, tables_as_dataset
from musexr.message.releases import ReleaseRules
from musexr.message.schema import DECLARED, ITEMS, Item
from musexr.message.workbook import note_unread, write_items
from musexr.netcdf import write_netcdf


def write_scenario(
    scenario: xr.Dataset | ScenarioHolder, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Check a scenario and write it: to MESSAGEix's workbook if ``path`` ends in ``.xlsx``, to NetCDF if ``.nc``."""
    tables = scenario_in(scenario, ReleaseRules(), for_release=False).tables
    others = scenario.unread_items() if isinstance(scenario, ScenarioHolder) else {}
    write_checked({DECLARED[name]: table for name, table in tables.items()} | others, path, overwrite=overwrite)


def write_checked(items: Mapping[Item, pl.DataFrame], path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Write checked items. NetCDF takes only those that the equations read."""
    path = user_path(path)
    if path.suffix.casefold() not in (".xlsx", ".nc"):
        cause = "a MESSAGEix scenario cannot be written as a folder of MUSE2's tables."
        raise ModelError([Problem(str(path), cause, hint="Give a name that ends in .xlsx or .nc.")], "the options")
    earlier_model(path, overwrite=overwrite)
    if path.suffix.casefold() == ".xlsx":
        write_items(path, items)
        return
    note_unread([item.name for item in items if item.name not in ITEMS])
    path.parent.mkdir(parents=True, exist_ok=True)
    write_netcdf(tables_as_dataset({item.name: table for item, table in items.items() if item.name in ITEMS}), path)
