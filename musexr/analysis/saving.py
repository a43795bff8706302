"""Writing a report or a table without losing anything else."""

import errno
from pathlib import Path

from musexr.files import atomic_path


def check_replaceable(path: Path, start: str, kind: str, *, row_start: str = "") -> None:
    """Refuse to write over a file unless it is empty or has the ``start`` that every file of this ``kind`` has.

    With ``row_start``, each line after the first must start so, and end as musexr ends it and a spreadsheet does not.
    """
    if not path.exists():
        return
    with path.open("rb") as file:
        is_ours = file.read(len(start.encode())) in (b"", start.encode())
        if is_ours and row_start:
            is_ours = b"\r" not in file.readline() and all(line.startswith(row_start.encode()) for line in file)
    if not is_ours:
        raise FileExistsError(errno.EEXIST, f"it is not {kind}, so it is left alone. Choose another name", str(path))


def save(path: Path, text: str) -> None:
    """Write a whole file or nothing, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
