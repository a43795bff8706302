"""Writing a model as a folder in the layout of its method's release, as a workbook or as NetCDF."""

import errno
import json
import os
from contextlib import ExitStack
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from musexr.files import atomic_path
from musexr.inputs.checking import check_model
from musexr.inputs.draft import Draft
from musexr.inputs.files.delimited import write_csv
from musexr.inputs.files.sheet import heading
from musexr.inputs.files.source import TABLE_NAMES
from musexr.inputs.files.workbook_writing import write_workbook
from musexr.inputs.schema import NAMES_IN_2_2, SETTINGS, TABLES, Column
from musexr.inputs.settings import KEYS
from musexr.inputs.tabulating import Tabulator
from musexr.inputs.variables import VARIABLES

Tables = dict[str, tuple[list[str], list[list[object]]]]


def write_model(model: xr.Dataset, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Check a model and write it: to NetCDF if ``path`` ends in ``.nc``, a workbook if ``.xlsx``, else a folder.

    A model that is there already is replaced only with ``overwrite``, and other files in a folder are left alone.
    Raises ``ModelError`` if the model is invalid, and ``FileExistsError`` if it would replace one.
    """
    model, path = check_model(model), Path(path)
    suffix = path.suffix.casefold()
    present = [path] * path.exists() if suffix in (".nc", ".xlsx") or not path.is_dir() else _model_files(path)
    if present and not overwrite:
        cause = "It is there already, and is replaced only if overwriting is on"
        raise FileExistsError(errno.EEXIST, cause, str(present[0]))
    path.parent.mkdir(parents=True, exist_ok=True)
    if suffix == ".nc":
        with atomic_path(path) as partial:
            _write_netcdf(model, partial)
    elif suffix == ".xlsx":
        settings = [
            [key, ";".join(map(str, value)) if isinstance(value, list) else value]
            for key, value in _settings(model).items()
        ]
        with atomic_path(path) as partial:
            write_workbook(partial, {SETTINGS: (["key", "value"], settings), **_tables(model)})
    else:
        _write_folder(path, _toml(_settings(model)), _tables(model), present)


def _write_netcdf(model: xr.Dataset, path: Path) -> None:
    large = [name for name, variable in model.data_vars.items() if variable.size > 10_000 and variable.dtype != object]
    stored = model.copy()
    # A user's own attributes may be anything, and NetCDF holds only text and numbers.
    stored.attrs = {
        str(name): value if isinstance(value, str | Real) and not isinstance(value, bool) else str(value)
        for name, value in model.attrs.items()
    }
    stored.to_netcdf(path, engine="netcdf4", encoding={name: {"zlib": True, "complevel": 1} for name in large})


def _model_files(folder: Path) -> list[Path]:
    return [
        path
        for path in sorted(folder.iterdir())
        if path.name.casefold() == "model.toml"
        or (path.suffix.casefold() == ".csv" and heading(path.stem) in TABLE_NAMES)
    ]


def _write_folder(folder: Path, settings: str, tables: Tables, present: list[Path]) -> None:
    """Write every file in full before any takes its place, and then remove the tables of an earlier model."""
    folder.mkdir(exist_ok=True)
    written = [folder / "model.toml", *(folder / f"{name}.csv" for name in tables)]
    with ExitStack() as stack:
        stack.enter_context(atomic_path(written[0])).write_text(settings, encoding="utf-8")
        for path, (header, rows) in zip(written[1:], tables.values(), strict=True):
            write_csv(stack.enter_context(atomic_path(path)), header, rows)
    for path in present:
        if not any(path.samefile(new) for new in written):
            path.unlink()


def _settings(model: xr.Dataset) -> dict[str, Any]:
    given = {
        name: bool(model.attrs[name]) if key.kind.form == "flag" else model.attrs[name]
        for name, key in KEYS.items()
        if name in model.attrs
    }
    return {"milestone_years": model["year"].values.tolist()} | given


def _toml(settings: dict[str, Any]) -> str:
    def literal(value: Any) -> str:
        # JSON and TOML write a value alike, but for infinity and the delete character.
        text = repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        return text.replace("\x7f", "\\u007f")

    def lines(keys: dict[str, Any]) -> str:
        return "".join(f"{key} = {literal(value)}\n" for key, value in keys.items())

    tables = json.loads(settings.pop("highs", "{}"))
    return lines(settings) + "".join(f"\n[highs.{name}]\n{lines(options)}" for name, options in tables.items())


def _tables(model: xr.Dataset) -> Tables:
    tabulator, renamed = Tabulator(Draft.of(model)), NAMES_IN_2_2 if model.attrs["method"] == "2.2" else {}
    tables = {}
    for name, table in TABLES.items():
        rows = tabulator.rows(name)
        cells = {column.name: [_cell(row.get(column.name), column) for row in rows] for column in table.columns}
        header = [
            column.name
            for column in table.columns
            if not column.added or any(cell != "" for cell in cells[column.name])
        ]
        if rows:
            body = [list(row) for row in zip(*(cells[title] for title in header), strict=True)]
            tables[renamed.get(name, name)] = ([renamed.get(title, title) for title in header], body)
    return tables


def _cell(value: Any, column: Column) -> object:
    """Return a value as a plain one of its column's kind. The default of a column that MUSE2 lacks is left out."""
    is_default = column.added and column.variable and value == VARIABLES[column.variable].default
    if value is None or value != value or is_default:
        return ""
    plain = {"number": float, "whole": int, "flag": bool}.get(column.kind.form, str)
    return plain(value.item() if isinstance(value, np.generic) else value)
