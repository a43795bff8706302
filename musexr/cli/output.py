"""The output folder of a command: where it is, clearing it, and the record of the run that goes into it."""

import json
import logging
import os
import platform
import shutil
import tomllib
from argparse import Namespace
from datetime import datetime
from email.utils import format_datetime
from pathlib import Path
from typing import Any

from musexr._version import __version__
from musexr.cli.console import CommandError
from musexr.files import atomic_path
from musexr.results.folder import ERROR_LOG, INFO_LOG, METADATA, earlier_output, remove

logger = logging.getLogger(__name__)

_COPIES = "input"


def output_folder(args: Namespace, root: str | None = None) -> Path:
    """Return the folder to write to, and refuse one that is in use unless ``--overwrite`` is on. Nothing is changed."""
    folder: Path = args.output_dir or Path(root or args.settings.results_root) / model_name(args.model)
    if folder.exists() and not folder.is_dir():
        raise CommandError(f"{folder} is a file, and the output needs a folder.")
    if not args.overwrite and folder.exists() and any(folder.iterdir()):
        raise CommandError(
            f"The output folder {folder} is not empty. Choose another with -o, or pass --overwrite to replace the "
            "earlier output in it."
        )
    return folder


def start_output(args: Namespace, folder: Path, *, method: str, copy_input: bool = False) -> None:
    """Remove an earlier run's output, then start the log files and ``metadata.toml``.

    Call this only once the model has been read and checked.
    """
    model = args.model.resolve()
    earlier = earlier_output(folder, keep=[model])
    if earlier:
        logger.warning("Replacing the earlier output in %s.", folder)
    _remove_copy(folder, model)
    remove(earlier)
    folder.mkdir(parents=True, exist_ok=True)
    args.console.log_to(folder / INFO_LOG, folder / ERROR_LOG)
    files = _files_to_copy(model, folder) if copy_input else []
    _write_metadata(folder / METADATA, model, method, [file.name for file in files])
    for file in files:
        target = _copy_folder(folder, model) / file.name
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(target) as partial:
            shutil.copyfile(file, partial)


def model_name(model: Path) -> str:
    """Return what a model's default output folder is named after."""
    model = Path(os.path.realpath(model))  # Unlike resolve, this leaves a loop of links for the reader to report.
    return model.stem if model.suffix.lower() in (".nc", ".xlsx") and not model.is_dir() else model.name


def _copy_folder(folder: Path, model: Path) -> Path:
    return folder.resolve() / _COPIES / model_name(model)


def _model_files(model: Path) -> list[Path]:
    return sorted(path for path in model.iterdir() if path.is_file()) if model.is_dir() else [model]


def _files_to_copy(model: Path, folder: Path) -> list[Path]:
    copy, files = _copy_folder(folder, model), _model_files(model)
    if copy in (model, model.parent):
        return []
    blocked = copy.resolve() != copy or any(place.is_file() for place in (copy, copy.parent))
    if blocked or any((copy / file.name).exists() for file in files):
        logger.warning("The model is not copied to %s, since something else is there.", copy)
        return []
    return files


def _remove_copy(folder: Path, model: Path) -> None:
    """Remove the files that the earlier run's metadata shows to be copies, unless they are now the model."""
    try:
        metadata = tomllib.loads((folder / METADATA).read_text(encoding="utf-8"))
        source = Path(metadata["run"]["model_path"])
        copy, names = _copy_folder(folder, source), metadata["run"].get("input_files", [])
        program = metadata["program"]
        if program["name"] == "muse2" and program["version"] >= "2.2" and source == model:
            names = [file.name for file in _model_files(model)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return
    if not copy.is_dir() or copy.resolve() != copy or copy in (model, model.parent):
        return
    remove([path for path in copy.iterdir() if path.name in names and path.is_file()])
    for emptied in (copy, copy.parent):
        if names and not any(emptied.iterdir()):
            emptied.rmdir()


def _write_metadata(path: Path, model: Path, method: str, copied: list[str]) -> None:
    system = platform.uname()
    tables: dict[str, dict[str, Any]] = {
        "run": {"model_path": str(model), "datetime": format_datetime(datetime.now().astimezone()), "method": method},
        "program": {"name": "musexr", "version": __version__, "python_version": platform.python_version()},
        "platform": {
            "sysname": system.system,
            "nodename": system.node,
            "release": system.release,
            "version": system.version,
            "machine": system.machine,
            "osname": system.system,
        },
    }
    if copied:
        tables["run"]["input_files"] = copied
    text = "\n".join(
        f"[{name}]\n" + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items())
        for name, table in tables.items()
    )
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")
