"""The output folder of a command: where it is, clearing it, and the record of the run that goes into it."""

import json
import logging
import os
import platform
import shutil
import tomllib
from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from email.utils import format_datetime
from pathlib import Path
from typing import Any

from musexr._version import __version__
from musexr.cli.console import CommandError
from musexr.files import atomic_path, check_not_in_use, checksum, entries, locked, replacing, same_file
from musexr.inputs.muse1 import find_settings
from musexr.results.folder import ERROR_LOG, INFO_LOG, METADATA, earlier_output

logger = logging.getLogger(__name__)

_COPIES = "input"


def output_folder(args: Namespace, root: str | None = None) -> Path:
    """Return the folder to write to, locked until the command ends. One with files in it needs ``--overwrite``."""
    folder: Path = args.output_dir or Path(root or args.settings.results_root) / model_name(args.model)
    args.held.enter_context(locked(folder))
    if not args.overwrite and entries(folder):
        raise CommandError(
            f"The output folder {folder} is not empty. Choose another with -o, or pass --overwrite to replace the "
            "earlier output in it."
        )
    return folder


def check_output(args: Namespace, folder: Path, writing: Iterable[str] = ()) -> None:
    """Stop now, and not after a long solve, if the output could not be written. ``writing`` names unusual files."""
    check_not_in_use(earlier_output(folder, keep=[args.model], writing=writing))


def start_output(args: Namespace, folder: Path, *, method: str, copy_input: bool = False) -> None:
    """Remove an earlier run's output, all of it or none, then start ``metadata.toml`` and the log files.

    Call this only once the model has been read and checked.
    """
    model = args.model.resolve()
    earlier, old_copies = earlier_output(folder, keep=[model]), _unedited_copy(folder, model)
    files = _files_to_copy(model, folder, old_copies) if copy_input else []
    with replacing(folder, [*earlier, *old_copies]) as staging:
        _write_metadata(staging / METADATA, model, method, files)
    if earlier:
        logger.warning("Replacing the earlier output in %s.", folder)
    for emptied in old_copies[0].parents[:2] if old_copies else ():
        with suppress(OSError):
            emptied.rmdir()
    args.console.log_to(folder / INFO_LOG, folder / ERROR_LOG)
    for file in files:
        target = _copy_folder(folder, model) / file.name
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(target) as partial:
            shutil.copyfile(file, partial)


def model_name(model: Path) -> str:
    """Return what a model's default output folder is named after."""
    model = Path(os.path.realpath(model))  # Unlike resolve, this leaves a loop of links for the reader to report.
    if model.is_dir() or model.suffix.casefold() not in (".nc", ".xlsx", ".xlsm", ".toml"):
        return model.name
    return model.parent.name if model.name.casefold() == "settings.toml" else model.stem


def _copy_folder(folder: Path, model: Path) -> Path:
    return folder.resolve() / _COPIES / model_name(model)


def _model_files(model: Path) -> list[Path]:
    return [path for path in entries(model) if path.is_file()] if model.is_dir() else [model]


def _files_to_copy(model: Path, folder: Path, old_copies: list[Path]) -> list[Path]:
    """List the model's files, if they can be copied. A MUSE 1 model's lie in other folders too, and are not."""
    copy = _copy_folder(folder, model)
    if same_file(copy, model) or same_file(copy, model.parent) or find_settings(model):
        return []
    files = _model_files(model)
    taken = {path.name.casefold() for path in entries(copy) if not any(same_file(path, old) for old in old_copies)}
    blocked = any(place.is_symlink() or place.is_file() for place in (copy, copy.parent))
    if blocked or any(file.name.casefold() in taken for file in files):
        logger.warning("The model is not copied to %s, since something else is there.", copy)
        return []
    return files


def _unedited_copy(folder: Path, model: Path) -> list[Path]:
    """List the files of the earlier run's copy of its model. If one has been edited, the copy is the user's."""
    try:
        metadata = tomllib.loads((folder / METADATA).read_text(encoding="utf-8"))
        run, program, source = metadata["run"], metadata["program"], Path(metadata["run"]["model_path"])
        copy, names = _copy_folder(folder, source), run.get("input_files", [])
        if copy.is_symlink() or copy.parent.is_symlink() or same_file(copy, model) or same_file(copy, model.parent):
            return []
        if "input_checksums" in run:
            expected = dict(zip(names, run["input_checksums"], strict=True))
        else:  # MUSE2 and the first musexr kept no checksums, so only the model itself can show that it is a copy.
            copied_all = program["name"] == "muse2" and program["version"] >= "2.2"
            expected = dict.fromkeys(names, "")
            expected |= {file.name: checksum(file) for file in _model_files(source) if copied_all or file.name in names}
        files = [path for path in entries(copy) if path.name in expected and path.is_file()]
        edited = [path.name for path in files if checksum(path) != expected[path.name]]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    if edited:
        logger.warning("%s is kept, since %s may have been edited there.", copy, ", ".join(edited))
    return [] if edited else files


def _write_metadata(path: Path, model: Path, method: str, copied: list[Path]) -> None:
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
        tables["run"] |= {"input_files": [file.name for file in copied], "input_checksums": [*map(checksum, copied)]}
    text = "\n".join(
        f"[{name}]\n" + "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items())
        for name, table in tables.items()
    )
    path.write_text(text, encoding="utf-8", errors="replace")
