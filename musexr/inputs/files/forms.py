"""Telling which form a model is saved in, and what to do about a form that is not read."""

from pathlib import Path
from typing import Literal

import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.inputs.files.workbook import WORKBOOK_SUFFIXES, unread_format
from musexr.inputs.findings import did_you_mean

_FORMS = "Give the folder that holds model.toml, an .xlsx or a .nc file."
SCENARIO_HINT = "Solve it with `musexr plan`, or in Python with musexr.read_message and musexr.plan."


def is_message_scenario(given: object) -> bool:
    """Whether something is a MESSAGEix scenario, as a Dataset or as a ``musexr.message.Scenario``."""
    if not isinstance(given, xr.Dataset):
        return hasattr(given, "add_par")
    if "kind" in given.attrs:
        return bool(given.attrs["kind"] == "message_scenario")
    return "technology" in given.coords and "flow_coefficient" not in given  # Some xarray operations drop attributes.


def form_of(path: Path) -> Literal["folder", "workbook", "netcdf"]:
    """Return the form of the model at a path. Raises ``ModelError``, with the remedy, if it is none of them."""
    suffix = path.suffix.casefold()
    hint: str | None = _FORMS
    try:
        if path.is_dir():
            next(path.iterdir(), None)  # It may be one that cannot be listed.
            return "folder"
        if not path.exists():
            others = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            cause, hint = "there is no such folder or file.", did_you_mean(path.name, others, 0.75)
        elif suffix in WORKBOOK_SUFFIXES:
            return "workbook"
        elif unread := unread_format(path):
            cause, hint = unread
        elif path.is_file() and (_starts_as_netcdf(path) or suffix == ".nc"):
            return "netcdf"
        else:
            cause = "this is not a model."
    except OSError as error:
        cause, hint = f"it cannot be read: {error.strerror}.", None
    raise ModelError([Problem(str(path), cause, hint=hint)], str(path))


def _starts_as_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith((b"CDF", b"\x89HDF"))
