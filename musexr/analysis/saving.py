"""Writing a report or a table without losing anything else."""

import errno
from pathlib import Path

from musexr.files import atomic_path


def check_replaceable(path: Path, start: str, kind: str) -> None:
    """Refuse to write over a file unless it is empty or has the ``start`` that every file of this ``kind`` has."""
    if path.exists():
        with path.open("rb") as file:
            if file.read(len(start.encode())) not in (b"", start.encode()):
                raise FileExistsError(errno.EEXIST, f"it is not {kind}, so it is left alone. Choose another name", path)


def save(path: Path, text: str) -> None:
    """Write a whole file or nothing, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
