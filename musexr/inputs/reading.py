"""Reading a model from a folder, a workbook or a NetCDF file."""

import math
import os
from collections import defaultdict
from pathlib import Path
from typing import Literal

import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.files import load_netcdf
from musexr.inputs.checking import check_model, checked
from musexr.inputs.draft import Draft
from musexr.inputs.files.sheet import Sheet
from musexr.inputs.files.source import Source, read_folder, read_workbook
from musexr.inputs.filling.agents import fill_agents
from musexr.inputs.filling.dimensions import DEFINING_TABLES, define_dimensions, milestone_years
from musexr.inputs.filling.filler import Filler
from musexr.inputs.filling.flows import fill_flows
from musexr.inputs.filling.markets import fill_markets
from musexr.inputs.filling.policies import fill_policies
from musexr.inputs.filling.processes import fill_processes
from musexr.inputs.findings import BadCell, Findings, did_you_mean, quoted
from musexr.inputs.graph import priced_by_cost_on_a_cycle
from musexr.inputs.parsing.dialects import Dialect, translate
from musexr.inputs.parsing.rows import Rows, decimal_mark, parse_rows
from musexr.inputs.rules import apply_rules
from musexr.inputs.schema import SETTINGS, TABLES
from musexr.inputs.schema.kinds import MOST_CELLS
from musexr.inputs.schema.settings import INTERPOLATE, KEYS, METHODS, check_against_method, checked_settings
from musexr.inputs.schema.variables import FORMAT_VERSION

_OF_AGENTS = [name for name in TABLES if name.startswith("agent") or name == "assets"]


def read_model(path: str | os.PathLike[str], method: str | None = None) -> xr.Dataset:
    """Read and check a model: a folder in any of MUSE2's layouts, an ``.xlsx`` workbook or a NetCDF file.

    ``method`` is ``"2.1"`` or ``"2.2"``. By default it is the one that the model names, else the one that its files
    show. Raises ``ModelError`` with every problem found, and logs a warning for each input that has no effect.
    """
    path, method = Path(path), None if method is None else str(method)
    if method is not None and method not in METHODS:
        problem = Problem("method", f"it must be one of {', '.join(METHODS)}, not {quoted(method)}.")
        raise ModelError([problem], str(path))
    if _form_of(path) == "netcdf":
        return _read_netcdf(path, method)
    draft = _read_draft(path, method)
    apply_rules(draft)
    return checked(draft)


def read_supply_chains(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read enough of a model to draw its graphs, which help most when the rules across its tables are broken."""
    path = Path(path)
    if _form_of(path) != "folder":
        return read_model(path)
    draft = _read_draft(path, None, agents=False)
    draft.findings.conclude()
    return draft.dataset()


def _read_draft(path: Path, method: str | None, *, agents: bool = True) -> Draft:
    findings = Findings(str(path))
    if _form_of(path) == "workbook":
        source = read_workbook(path, findings)
    else:
        source = read_folder(path, findings, skip=[] if agents else _OF_AGENTS)
    dialect = translate(source, findings)
    draft = Draft(findings, attrs={"format_version": FORMAT_VERSION})
    _read_settings(source, draft)
    tables = _parse_tables(source, findings)
    defining = [name for name in DEFINING_TABLES.values() if agents or name != "agents"]
    if "year" not in draft.labels or not all((tables[name]["id"] != "").any() for name in defining):
        findings.conclude()

    define_dimensions(draft, tables)
    filler = Filler(draft, tables, dialect)
    for fill in (fill_markets, fill_policies, fill_processes, fill_flows, fill_agents):
        fill(filler)
    _choose_method(draft, dialect, method)
    check_against_method(draft.attrs, findings, source.setting_lines)
    return draft


def _form_of(path: Path) -> Literal["folder", "workbook", "netcdf"]:
    suffix, hint = path.suffix.casefold(), None
    try:
        if path.is_dir():
            next(path.iterdir(), None)  # It may be one that cannot be listed.
            return "folder"
        if path.is_file() and suffix not in (".toml", ".csv"):
            path.open("rb").close()
            return "workbook" if suffix in (".xlsx", ".xlsm") else "netcdf"
        if path.exists():
            cause, hint = "this is not a model.", "Give the folder that holds model.toml, an .xlsx or a .nc file."
        else:
            others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            cause, hint = "there is no such folder or file.", did_you_mean(path.name, others, 0.75)
    except OSError as error:
        cause = f"it cannot be read: {error.strerror}."
    raise ModelError([Problem(str(path), cause, hint=hint)], str(path))


def _read_settings(source: Source, draft: Draft) -> None:
    findings, lines, name = draft.findings, source.setting_lines, "milestone_years"
    if SETTINGS in findings.broken and not lines:
        return
    for key in source.settings:
        if key not in KEYS and key != name:
            hint = did_you_mean(key, [name, *KEYS], 0.7)
            hint = "Each commodity has its own, in commodities.csv." if key == "pricing_strategy" else hint
            findings.add(SETTINGS, f"the key {quoted(key)} has no effect.", [lines.get(key)], hint=hint, warning=True)
    draft.attrs |= checked_settings(source.settings, findings, lines)
    draft.attrs.pop(INTERPOLATE, None)
    try:
        draft.labels["year"] = milestone_years(source.settings.get(name))
    except BadCell as bad:
        cause = bad.cause if name in source.settings else "the key is missing."
        findings.add(SETTINGS, cause, [lines.get(name)], name, bad.hint)


def _parse_tables(source: Source, findings: Findings) -> dict[str, Rows]:
    """Read the cells of every table. One that does not show its decimal mark has that of the files like it."""
    marks = {name: decimal_mark(TABLES[name], sheet) for name, sheet in source.sheets.items()}
    by_delimiter: dict[str, set[str]] = defaultdict(set)
    for name, sheet in source.sheets.items():
        by_delimiter[sheet.delimiter] |= marks[name]
    tables = {}
    for name, table in TABLES.items():
        sheet = source.sheets.get(name, Sheet(name))
        shown = marks.get(name) or by_delimiter[sheet.delimiter] or {"," if sheet.delimiter == ";" else "."}
        tables[name] = parse_rows(table, sheet, "".join(shown) if len(shown) == 1 else "", findings)
        needs_rows = name in source.sheets and (table.required or name == "time_slices")
        if needs_rows and not len(sheet.line) and name not in findings.broken:
            findings.add(name, "it has no rows, and needs at least one.")
    return tables


def _choose_method(draft: Draft, dialect: Dialect, asked: str | None) -> None:
    stated = draft.attrs.get("method")
    if not (asked or stated or draft.findings.broken) and priced_by_cost_on_a_cycle(draft).any():
        dialect.note("2.2", "cost-based pricing on a cycle")
    method, reason = dialect.choose_method(asked, stated, draft.findings)
    draft.attrs |= {"method": method, "method_reason": reason, "dialect": dialect.name}


def _read_netcdf(path: Path, method: str | None) -> xr.Dataset:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as stored:  # xarray would read the labels and the text at once.
            too_large = [name for name, variable in stored.variables.items() if math.prod(variable.shape) > MOST_CELLS]
        model = xr.Dataset() if too_large else load_netcdf(path)
    except (OSError, ValueError, RuntimeError, LookupError, TypeError, AttributeError):
        cause = "it is not a NetCDF file, or it is damaged."
        hint = "A model is a folder that holds model.toml, an .xlsx workbook or a .nc file."
        raise ModelError([Problem(path.name, cause, hint=hint)], str(path)) from None
    if too_large:
        raise ModelError([Problem(name, f"it has more than {MOST_CELLS:,} values.") for name in too_large], str(path))
    if method is not None:
        model.attrs |= {"method": method, "method_reason": f"Method {method} applies because it was asked for."}
    return check_model(model, str(path))
