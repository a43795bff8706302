"""Telling a MUSE 1 model from other kinds, by its settings file."""

import re
from pathlib import Path

from musexr.errors import ModelError, Problem
from musexr.inputs.findings import listed, quoted

#: Keys that only a MUSE 1 settings file has
_SIGNS = re.compile(rb"^[ \t]*(time_framework[ \t]*=|\[+[ \t]*sectors\b)", re.MULTILINE)


def find_settings(path: Path) -> Path | None:
    """Return the MUSE 1 settings file that a path is, or that a folder holds. None for any other kind of model."""
    try:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        tomls = [file for file in files if file.suffix.casefold() == ".toml" and file.is_file()]
        found = [file for file in tomls if not file.name.startswith((".", "~")) and _is_of_muse1(file)]
    except OSError:
        return None
    if any(file.name.casefold() == "model.toml" for file in set(tomls) - set(found)):
        return None
    found = [file for file in found if file.name.casefold() == "settings.toml"] or found
    if len(found) > 1:
        cause = f"it has several MUSE 1 settings files: {listed([file.name for file in found])}."
        raise ModelError([Problem(str(path), cause, hint=f"Give one of them, such as {quoted(found[0])}.")], str(path))
    return found[0] if found else None


def _is_of_muse1(file: Path) -> bool:
    """Look for the keys without parsing, so that a file with a syntax error is still known. It may be UTF-16."""
    with file.open("rb") as opened:
        start = opened.read(1_000_000)
    return bool(_SIGNS.search(start.replace(b"\0", b"").replace(b"\r", b"\n").lstrip(b"\xef\xbb\xbf\xff\xfe")))
