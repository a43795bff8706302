"""Writing a model as a folder in the layout of its method's release, as a workbook or as NetCDF."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.files import atomic_path, locked, replacing, user_path
from musexr.inputs.checking import check_model
from musexr.inputs.files.delimited import write_csv
from musexr.inputs.files.forms import is_message_scenario
from musexr.inputs.files.overwriting import earlier_model
from musexr.inputs.files.workbook import ARCHIVES, OTHER_SPREADSHEETS
from musexr.inputs.files.workbook_writing import write_workbook
from musexr.inputs.schema import SETTINGS
from musexr.inputs.tabulating import model_settings, model_tables
from musexr.netcdf import write_netcdf

if TYPE_CHECKING:
    from musexr.message.dataset import ScenarioHolder

_NOT_WRITTEN = (*ARCHIVES, *OTHER_SPREADSHEETS, ".xlsm", ".csv", ".toml")


def write_model(model: "xr.Dataset | ScenarioHolder", path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Check a model and write it: to NetCDF if ``path`` ends in ``.nc``, a workbook if ``.xlsx``, else a folder.

    ``model`` may also be a MESSAGEix scenario, which goes to a workbook of its own layout or to NetCDF.

    A model that is there already is replaced only with ``overwrite``. Nothing else ever is, and other files in a folder
    are left alone. Raises ``ModelError`` if the model is invalid, and ``FileExistsError`` if a file is in the way.

    >>> import musexr
    >>> musexr.write_model(musexr.read_model("examples/town"), "town_copy.xlsx")
    """
    if is_message_scenario(model):
        from musexr.message.writing import write_scenario  # Here, since that package builds on this one

        write_scenario(model, path, overwrite=overwrite)
        return
    path = user_path(path)
    suffix = path.suffix.casefold()
    if suffix in _NOT_WRITTEN and not path.is_dir():
        problem = Problem(path.name, f"{suffix} files are not written.", hint="Name an .xlsx or .nc file, or a folder.")
        raise ModelError([problem], str(path))
    model = check_model(model)
    earlier_model(path, overwrite=overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    if suffix == ".nc":
        write_netcdf(model, path)
    elif suffix == ".xlsx":
        settings = [
            [key, ";".join(map(str, value)) if isinstance(value, list) else value]
            for key, value in model_settings(model).items()
        ]
        with atomic_path(path) as partial:
            write_workbook(partial, {SETTINGS: (["key", "value"], settings), **model_tables(model)})
    else:
        _write_folder(model, path, overwrite)


def _write_folder(model: xr.Dataset, folder: Path, overwrite: bool) -> None:
    with locked(folder), replacing(folder, earlier_model(folder, overwrite=overwrite)) as staging:
        (staging / "model.toml").write_text(_toml(model_settings(model)), encoding="utf-8")
        for name, (header, rows) in model_tables(model).items():
            write_csv(staging / f"{name}.csv", header, rows)


def _toml(settings: dict[str, Any]) -> str:
    def literal(value: Any) -> str:
        # JSON and TOML write a value alike, but for infinity and the delete character.
        text = repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        return text.replace("\x7f", "\\u007f")

    def lines(keys: dict[str, Any]) -> str:
        return "".join(f"{key} = {literal(value)}\n" for key, value in keys.items())

    tables = json.loads(settings.pop("highs", "{}"))
    return lines(settings) + "".join(f"\n[highs.{name}]\n{lines(options)}" for name, options in tables.items())
