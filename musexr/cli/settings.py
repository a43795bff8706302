"""The program's settings file, and ``musexr settings``."""

import json
import logging
import os
import shlex
import subprocess
import sys
from argparse import Namespace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_config_path

from musexr.cli.console import LOG_LEVELS, CommandError
from musexr.errors import ModelError
from musexr.files import user_path

logger = logging.getLogger(__name__)


class ProgramSettings(NamedTuple):
    """The settings of the program, as opposed to those of a model. They are MUSE2's, with its defaults."""

    log_level: str = "info"
    overwrite: bool = False
    debug_model: bool = False
    copy_input_files: bool = True
    results_root: str = "muse2_results"
    graph_results_root: str = "muse2_graphs"


_MEANINGS = {
    "log_level": f"How much is shown: {', '.join(LOG_LEVELS)}. The variable MUSE2_LOG_LEVEL comes first.",
    "overwrite": "Always replace earlier output, as --overwrite does.",
    "debug_model": "Always write the debug files, as --debug-model does.",
    "copy_input_files": "Except under method 2.1, keep a copy of the model with its results.",
    "results_root": "Where results go without --output-dir.",
    "graph_results_root": "Where graphs go without --output-dir.",
}


def settings_path() -> Path:
    """Return where the settings file is looked for."""
    return user_config_path("musexr", appauthor=False, roaming=True) / "settings.toml"


def load_settings() -> ProgramSettings:
    """Read the settings file, if there is one, and the environment."""
    path = settings_path()
    ignored = os.environ.get("MUSE2_USE_DEFAULT_SETTINGS") == "1" or not path.is_file()
    settings = ProgramSettings(**({} if ignored else _read(path)))
    from_environment = os.environ.get("MUSE2_LOG_LEVEL")
    level = from_environment or settings.log_level
    if level.lower() not in LOG_LEVELS:
        source = "MUSE2_LOG_LEVEL" if from_environment else f"{path}, log_level"
        raise CommandError(f'{source}: "{level}" is not a log level. Use one of {", ".join(LOG_LEVELS)}.')
    results, graphs = (str(user_path(root)) for root in (settings.results_root, settings.graph_results_root))
    return settings._replace(log_level=level.lower(), results_root=results, graph_results_root=graphs)


def _read(path: Path) -> dict[str, Any]:
    from musexr.inputs.files import read_toml  # Here, since most users have no settings and it is slow to import

    try:
        given = read_toml(path)
    except ModelError as error:
        raise CommandError(f"{path.parent}{os.sep}{error.problems[0]} Mend it with `musexr settings edit`.") from error
    defaults = ProgramSettings._field_defaults
    for key, value in given.items():
        if key not in defaults:
            hint = "".join(f" Did you mean {match}?" for match in get_close_matches(key, defaults, 1))
            logger.warning("%s: %s is not a setting, and has no effect.%s", path, key, hint)
        elif type(value) is not type(defaults[key]) or "\0" in str(value):
            wanted = "true or false" if isinstance(defaults[key], bool) else "text in quotes"
            raise CommandError(f"{path}, {key}: {value!r} must be {wanted}.")
    return {key: value for key, value in given.items() if key in defaults}


def _template() -> str:
    entries = (
        f"## {_MEANINGS[key]}\n# {key} = {json.dumps(value)}\n"
        for key, value in ProgramSettings._field_defaults.items()
    )
    return "\n".join(["## The settings of musexr. To change one, remove the # in front of it.\n", *entries])


def run(args: Namespace) -> int:
    """Edit, delete, locate or show the settings file."""
    path = settings_path()
    if args.action == "show-default":
        print(_template(), end="")
    elif args.action == "edit":
        _edit(path)
    elif not path.is_file():
        message = f"There is no settings file at {path}. `musexr settings edit` makes one."
        if args.action == "show":
            raise CommandError(message)
        print(message, file=sys.stderr)
    elif args.action == "delete":
        path.unlink()
        print(f"Deleted {path}.", file=sys.stderr)
    else:
        print(path if args.action == "path" else path.read_text(encoding="utf-8", errors="replace").rstrip("\n"))
    return 0


def _edit(path: Path) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(_template(), encoding="utf-8")
    editor = os.environ.get("VISUAL") or os.environ.get("EDITOR") or ("notepad" if os.name == "nt" else "vi")
    try:
        words = shlex.split(editor) if os.name != "nt" else [w.strip('"') for w in shlex.split(editor, posix=False)]
        subprocess.run([*words, str(path)], check=True)
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        raise CommandError(f'The editor "{editor}" failed. Set EDITOR to another, or open {path} yourself.') from error
