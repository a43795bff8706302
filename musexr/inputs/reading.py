"""Reading a model from a folder, a workbook, a NetCDF file or DataFrames."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.files import user_path
from musexr.inputs.checking import check_model, checked
from musexr.inputs.draft import Draft
from musexr.inputs.files.forms import form_of
from musexr.inputs.files.source import read_folder, read_workbook
from musexr.inputs.filling.model import checked_method, draft_of
from musexr.inputs.findings import Findings
from musexr.inputs.muse1 import find_settings, read_muse1
from musexr.inputs.rules import apply_rules
from musexr.inputs.schema import TABLES
from musexr.inputs.schema.kinds import MOST_CELLS
from musexr.inputs.tables import read_tables
from musexr.netcdf import load_netcdf

_OF_AGENTS = [name for name in TABLES if name.startswith("agent") or name == "assets"]


def read_model(
    path: str | os.PathLike[str] | Mapping[str, Any],
    method: str | None = None,
    *,
    demand: str | os.PathLike[str] | pd.DataFrame | None = None,
    growth_rule: str | None = None,
) -> xr.Dataset:
    """Read and check a model, and return it as a Dataset.

    ``path`` is a folder in any of MUSE2's layouts, a workbook, a NetCDF file, a MUSE 1 model, or a dict of DataFrames
    such as ``to_tables`` gives. ``method`` is ``"equilibrium"``, ``"2.1"`` or ``"2.2"``. By default it is the one that
    the model names, else the one that its tables show.

    Only for a MUSE 1 model, ``demand`` is a table of annual demands in place of its own, and ``growth_rule`` says how
    to read its growth limits: ``"linear"``, ``"compound"`` or ``"seeded"``.

    Raises ``ModelError`` with every problem found, and logs a warning for each input that has no effect.

    >>> import musexr
    >>> model = musexr.read_model("examples/town")
    >>> model["demand"].dims
    ('year', 'region', 'commodity')
    """
    if isinstance(path, Mapping) and not isinstance(path, xr.Dataset):
        _refuse_muse1_options("the tables", demand=demand, growth_rule=growth_rule)
        return read_tables(path, method)
    if not isinstance(path, str | os.PathLike):
        cause = f"it must be a path or a dict of DataFrames, not {type(path).__name__}."
        raise ModelError([Problem("path", cause)])
    path = user_path(path)
    method = checked_method(method, str(path))
    if settings := find_settings(path):
        return read_muse1(settings, method, demand=demand, growth_rule=growth_rule)
    _refuse_muse1_options(str(path), demand=demand, growth_rule=growth_rule)
    if form_of(path) == "netcdf":
        return _read_netcdf(path, method)
    draft = _read_draft(path, method)
    apply_rules(draft)
    return checked(draft)


def read_supply_chains(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read enough of a model to draw its graphs, which help most when the rules across its tables are broken."""
    path = user_path(path)
    if find_settings(path) or form_of(path) != "folder":
        return read_model(path)
    draft = _read_draft(path, None, agents=False)
    draft.findings.conclude()
    return draft.dataset()


def _refuse_muse1_options(source: str, **options: object) -> None:
    cause = "it is only for a MUSE 1 model, and this is not one."
    if problems := [Problem(name, cause) for name, value in options.items() if value is not None]:
        raise ModelError(problems, source)


def _read_draft(path: Path, method: str | None, *, agents: bool = True) -> Draft:
    findings = Findings(str(path))
    if form_of(path) == "workbook":
        source = read_workbook(path, findings)
    else:
        source = read_folder(path, findings, skip=[] if agents else _OF_AGENTS)
    return draft_of(source, findings, method)


def _read_netcdf(path: Path, method: str | None) -> xr.Dataset:
    model = load_netcdf(path, most_cells=MOST_CELLS)
    if method is not None:
        model.attrs |= {"method": method, "method_reason": f"Method {method} applies because it was asked for."}
    return check_model(model, str(path))
