"""A model as a dict of pandas DataFrames, in both directions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from musexr.inputs.checking import check_model, checked
from musexr.inputs.files.sheet import Sheet, heading
from musexr.inputs.files.source import SETTINGS_SHEETS, TABLE_NAMES, Source, sheet_stem
from musexr.inputs.filling.model import checked_method, draft_of
from musexr.inputs.findings import Findings, NameRow, Relabel, did_you_mean, quoted
from musexr.inputs.rules import apply_rules
from musexr.inputs.schema import SETTINGS, TABLES, Table
from musexr.inputs.schema.kinds import UNWRITABLE
from musexr.inputs.schema.settings import KEYS
from musexr.inputs.tabulating import model_settings, model_tables

_TABLE_NAMES = TABLE_NAMES | dict.fromkeys(SETTINGS_SHEETS, SETTINGS)
#: A DataFrame's rows are numbered as in the CSV file that it would make, below a header.
_FIRST_LINE = 2


def to_tables(model: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return a model's input tables as DataFrames, to look at, or to edit and hand to ``read_model``.

    The keys are the names of the CSV files without ``.csv``, for the tables that have rows. ``"model"`` holds the
    settings, in the columns ``key`` and ``value``. Equal values share a row, under selectors such as ``all``.

    >>> import musexr
    >>> tables = musexr.to_tables(musexr.read_model("examples/town"))
    >>> list(tables["demand"].columns)
    ['commodity_id', 'region_id', 'year', 'demand']
    >>> tables["demand"]["demand"] *= 1.2
    >>> model = musexr.read_model(tables)
    """
    model = check_model(model)
    settings = model_settings(model)
    frames = {
        SETTINGS: pd.DataFrame({"key": list(settings), "value": pd.Series(list(settings.values()), dtype=object)})
    }
    for name, (header, rows) in model_tables(model, for_muse2=False).items():
        columns = zip(header, zip(*rows, strict=True), strict=True)
        frames[name] = pd.DataFrame({title: _series(cells, TABLES[name][title].kind.form) for title, cells in columns})
    return frames


def _series(cells: tuple[object, ...], form: str) -> pd.Series:
    if form not in ("number", "whole", "flag"):
        return pd.Series(cells, dtype=object)
    if "" not in cells:
        return pd.Series(cells)
    return pd.Series([None if cell == "" else cell for cell in cells], dtype=object if form == "flag" else float)


def read_tables(
    tables: Mapping[str, Any],
    method: str | None = None,
    *,
    source: str = "the tables",
    relabel: Relabel | None = None,
    name_row: NameRow | None = None,
    dialect: str | None = None,
    default_method: tuple[str, str] | None = None,
) -> xr.Dataset:
    """Read and check a model that is a DataFrame for each table, with its settings under ``"model"``.

    A problem or a warning names the table as its ``file``, and the row ``frame.iloc[line - 2]``. The other arguments
    are for callers that made the tables from something else. ``relabel`` rewrites each problem and warning in their
    terms, and drops a warning by returning None. ``name_row(table, line)`` words any other row that a message
    mentions. ``default_method`` is the method and the reason for it, where the tables do not settle it.
    """
    method = checked_method(method, source)
    findings = Findings(source, relabel=relabel, name_row=name_row)
    findings.files = {name: name for name in (SETTINGS, *TABLES)}
    draft = draft_of(_source_of(tables, findings), findings, method, native=True, default_method=default_method)
    draft.attrs["dialect"] = dialect or draft.attrs["dialect"]
    apply_rules(draft)
    return checked(draft)


def _source_of(tables: Mapping[str, Any], findings: Findings) -> Source:
    source, seen = Source(), set()
    for key, given in tables.items():
        stem = sheet_stem(str(key))
        name = _TABLE_NAMES.get(stem)
        if name is None:
            source.unknown.append(stem)
            hint = did_you_mean(stem, list(_TABLE_NAMES), 0.75)
            findings.add(str(key), "it is not a table of a model, and has no effect.", hint=hint, warning=True)
        elif name in seen:
            findings.add(name, f"the table is given twice, once as {quoted(key)}.", hint="Keep one.")
        elif name == SETTINGS:
            _take_settings(given, source, findings)
        elif not isinstance(given, pd.DataFrame):
            findings.add(name, f"it must be a pandas DataFrame, not {type(given).__name__}.")
        elif len(given) or TABLES[name].required:
            source.sheets[name] = _sheet_of(given, TABLES[name], stem, findings)
        seen.add(name)
    if SETTINGS not in seen:
        findings.add(SETTINGS, "the settings are missing.", hint='Add "model": {"milestone_years": [2020, 2030]}.')
    for name in (name for name, table in TABLES.items() if table.required and name not in seen):
        findings.add(name, "the table is missing.")
    return source


def _take_settings(given: Any, source: Source, findings: Findings) -> None:
    pairs: list[tuple[Any, Any]] = []
    if isinstance(given, pd.DataFrame) and {"key", "value"} <= set(given.columns):
        pairs = list(zip(given["key"], given["value"], strict=True))
        source.setting_lines = {heading(str(key)): line for line, (key, _) in enumerate(pairs, _FIRST_LINE)}
    elif isinstance(given, Mapping | pd.Series):
        pairs = list(given.items())
    else:
        findings.add(SETTINGS, "it must be a dict, or a DataFrame with the columns key and value.")
    for key, value in pairs:
        name = heading(str(key))
        if name in source.settings:
            findings.add(SETTINGS, "the key is given twice.", [source.setting_lines.get(name)], name, "Keep one.")
        if pd.isna(value) is not True:
            source.settings[name] = _setting(name, value)


def _setting(name: str, value: Any) -> Any:
    """Return a setting as ``model.toml`` would give it. A frame that was read from a file holds numbers as text."""
    if name == "milestone_years":
        years = value.strip("[] ").replace(";", " ").replace(",", " ").split() if isinstance(value, str) else value
        return [_number(year) for year in years] if np.iterable(years) else [_number(years)]
    return _number(value) if name in KEYS and KEYS[name].kind.is_numeric else value


def _number(value: Any) -> Any:
    if not isinstance(value, str):
        return value.item() if isinstance(value, np.generic) else value
    try:
        return float(value)
    except ValueError:
        return {"true": True, "false": False}.get(value.strip().casefold(), value)


def _sheet_of(frame: pd.DataFrame, table: Table, name: str, findings: Findings) -> Sheet:
    """Write a frame's cells as a file would have them, so that one parser reads both."""
    indexes = [level for level in frame.index.names if level in table.names and level not in frame.columns]
    frame = frame.reset_index(indexes) if indexes else frame
    sheet = Sheet(name, line=np.arange(len(frame)) + _FIRST_LINE, table=table.name)
    for place, label in enumerate(frame.columns):
        title = heading(str(label))
        if title in sheet.columns:
            findings.add(table.name, f"two columns are called {quoted(title)}.", [1], hint="Keep one.")
        is_range = title in table.names and table[table.names[title]].kind.form == "range"
        values = frame.iloc[:, place].to_numpy(dtype=object).tolist()
        try:
            cells = list(map(str.strip, values))
        except TypeError:  # Not all are text.
            cells = [_text(value, is_range) for value in values]
        if UNWRITABLE.search("".join(cells)):
            findings.add(table.name, "it holds a character that no file can.", column=title)
        sheet.columns[title] = cells
    return sheet


def _text(value: Any, is_range: bool = False) -> str:
    """Write a cell. A pair is a range in a column of ranges, and any other list is a selector."""
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index):
        return (".." if is_range else ";").join(map(_text, np.ravel(np.array(value, dtype=object))))
    if isinstance(value, str | int):
        return str(value).strip()
    return "" if pd.isna(value) is True else str(value)
