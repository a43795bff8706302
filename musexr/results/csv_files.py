"""MUSE2's CSV files, which grow year by year out of sight and appear when the run ends, however it ends."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from musexr.files import atomic_path


class CsvFiles:
    """The CSV files of one run, by name without the suffix. As in MUSE2, a file with no rows has no header."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._publishing = ExitStack()
        self._partial: dict[str, Path] = {}
        self._settled: dict[str, int] = {}

    def append(self, tables: Mapping[str, pl.DataFrame]) -> None:
        """Add rows. They count only once ``settle`` has been called."""
        for name, table in tables.items():
            if name not in self._partial:
                self._partial[name] = self._publishing.enter_context(atomic_path(self._folder / f"{name}.csv"))
                self._partial[name].write_bytes(b"")
            if not table.is_empty():
                _append(table, self._partial[name], self._folder / f"{name}.csv")

    def settle(self) -> None:
        """Keep the rows added so far."""
        self._settled = {name: path.stat().st_size for name, path in self._partial.items()}

    def publish(self) -> list[Path]:
        """Drop the rows of a year that was not finished, give the files their names, and return those."""
        with self._publishing:
            for name, path in self._partial.items():
                os.truncate(path, self._settled.get(name, 0))
        return [self._folder / f"{name}.csv" for name in self._partial]


def write_table(table: pl.DataFrame, path: Path) -> None:
    """Write a file that does not grow, whole or not at all."""
    with atomic_path(path) as partial:
        partial.write_bytes(b"")
        if not table.is_empty():
            _append(table, partial, path)


def _append(table: pl.DataFrame, partial: Path, path: Path) -> None:
    try:
        with partial.open("ab") as file:
            table.write_csv(file, include_header=file.tell() == 0)
    except OSError as error:
        raise OSError(f"{path} could not be written: {error}") from error
