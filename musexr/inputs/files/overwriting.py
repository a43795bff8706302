"""Which files a new model may replace: only those of an earlier model."""

import errno
from pathlib import Path
from typing import NoReturn

from musexr.errors import ModelError
from musexr.files import entries
from musexr.inputs.files.sheet import heading
from musexr.inputs.files.source import SETTINGS_SHEETS, TABLE_NAMES, sheet_stem
from musexr.inputs.files.text import read_text
from musexr.inputs.files.workbook import Workbook
from musexr.inputs.findings import Findings, listed
from musexr.netcdf import read_attributes

#: The suffixes of a model that is written as one file
ONE_FILE = (".nc", ".xlsx")


def earlier_model(path: Path, *, overwrite: bool) -> list[Path]:
    """List the files that a model written to ``path`` would replace.

    Raises ``FileExistsError`` if there are any and ``overwrite`` is off, or if one of them is not a model's.
    """
    if path.suffix.casefold() in ONE_FILE:
        present = [path] * path.exists()
        if present and (other := _other_content(path)):
            _refuse(path, f"{other}, so it is left alone. Choose another name")
    elif path.exists() and not path.is_dir():
        _refuse(path, "it is a file, and the model needs a folder. Choose another name")
    else:
        present = _files_of_a_model(path)
    if present and not overwrite:
        _refuse(present[0], "it is there already, and is replaced only if overwriting is on")
    return present


def _refuse(path: Path, cause: str) -> NoReturn:
    raise FileExistsError(errno.EEXIST, cause, str(path))


def _other_content(path: Path) -> str:
    """Say what a file holds besides a model or a MESSAGEix scenario, if anything."""
    if path.is_dir():
        return "it is a folder"
    if not path.stat().st_size:
        return ""
    try:
        if path.suffix.casefold() == ".nc":
            attrs = read_attributes(path)
            is_model = "method" in attrs and "format_version" in attrs and "musexr_version" not in attrs
            return "" if is_model or attrs.get("kind") == "message_scenario" else "it is not a model"
        stems = {name: sheet_stem(name) for name in Workbook(path).sheet_names}
    except ModelError:
        return "it is not a model, or it is damaged"
    if "ix_type_mapping" in stems.values():
        return ""
    if set(stems.values()).isdisjoint(SETTINGS_SHEETS):
        return "it is not a model"
    others = [name for name, stem in stems.items() if stem not in (*TABLE_NAMES, *SETTINGS_SHEETS)]
    return f"it has sheets that are no part of a model ({listed(others)})" if others else ""


def _files_of_a_model(folder: Path) -> list[Path]:
    paths = entries(folder)
    settings = [path for path in paths if path.name.casefold() == "model.toml"]
    tables = [path for path in paths if path.suffix.casefold() == ".csv" and heading(path.stem) in TABLE_NAMES]
    for path in paths:
        if path.match("results_[0-9]*.nc") or (path.name == "assets.csv" and _text(path).startswith("asset_id,")):
            _refuse(path, "it is the output of a run, which a model cannot share a folder with. Choose another folder")
    if not any("milestone" in _text(path).casefold() for path in settings):
        for path in settings + tables:
            _refuse(path, "it has the name of a model's file, but the folder holds no model. Choose another folder")
    for path in tables:
        if path.is_dir():
            _refuse(path, "it is a folder with the name of a model's table. Move it or choose another folder")
    return settings + tables


def _text(path: Path) -> str:
    return read_text(path, path.name, Findings(str(path))) or ""
