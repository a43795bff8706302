"""MUSE 1's settings file: the years, regions and time slices, and the sectors with the files that they name."""

import fnmatch
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from musexr.inputs.files.text import parse_toml, read_text
from musexr.inputs.findings import did_you_mean, quoted
from musexr.inputs.muse1.notes import Notes, Place
from musexr.inputs.muse1.table import CsvTable, key, read_table


@dataclass
class Section:
    """One table of the settings file. It remembers which keys were asked for, so that the rest can be named."""

    values: dict[str, Any]
    #: The keys that lead to it, each followed by a dot
    prefix: str
    settings_file: Path
    notes: Notes
    _used: set[str] = field(default_factory=set)
    _children: list["Section"] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def get(self, name: str, default: Any = None) -> Any:
        """Return the value of a key."""
        self._used.add(name)
        return self.values.get(name, default)

    def ignore(self, *names: str) -> None:
        """Pass over keys that say nothing about the model's data."""
        self._used.update(names)

    def error(self, name: str, cause: str, hint: str | None = None) -> None:
        """Record a problem with a key."""
        self.notes.error(self.place, cause, self.prefix + name, hint)

    def note(self, text: str, subject: object = "") -> None:
        """Record a setting that is dropped or approximated."""
        self.notes.note(self.settings_file.name, text, subject)

    @property
    def place(self) -> Place:
        """The settings file, for messages."""
        return Place(self.settings_file.name)

    def section(self, name: str) -> "Section":
        """Return a table within this one, which is empty if it is absent."""
        values = self.get(name, {})
        if not isinstance(values, dict):
            self.error(name, f"it must be a table, not {quoted(values)}.")
            values = {}
        self._children.append(Section(values, f"{self.prefix}{name}.", self.settings_file, self.notes))
        return self._children[-1]

    def names(self, name: str) -> list[str]:
        """Return a list of names. A single one need not stand in brackets."""
        value = self.get(name, [])
        items = value if isinstance(value, list) else [value]
        if all(isinstance(item, str | int) and str(item).strip() for item in items):
            return list(dict.fromkeys(str(item).strip() for item in items))
        self.error(name, f"it must be a list of names, not {quoted(value)}.")
        return []

    def unused(self) -> Iterator[str]:
        """Give the keys, here and below, that nothing has asked for."""
        yield from (self.prefix + name for name in self.values if name not in self._used)
        for child in self._children:
            yield from child.unused()

    def table(self, name: str, required: Sequence[str], default: str | None = None) -> CsvTable:
        """Read the CSV file that a key names. If it is not found, that is reported and the table has no rows."""
        paths = self.paths(name, default)
        return self.read(paths[0], required) if paths else CsvTable(self.prefix + name, {}, {}, [], ".", self.notes)

    def read(self, path: Path, required: Sequence[str]) -> CsvTable:
        """Read a CSV file, which messages will call by its path from the settings file."""
        file = path.as_posix()
        with suppress(ValueError):  # It may be on another drive.
            file = Path(os.path.relpath(path, self.settings_file.parent)).as_posix()
        return read_table(path, file, required, self.notes)

    def paths(self, name: str, default: str | None = None) -> list[Path]:
        """Return the files that a key names, perhaps by a wildcard, and report it if there are none.

        Models move between machines. So letter case and the kind of slash do not matter, and a path that leads
        nowhere is tried from the settings file's folder, without its leading parts.
        """
        written, folder = self.get(name, default), self.settings_file.parent
        if not isinstance(written, str) or not written.strip() or "\0" in written:
            cause = "the key is missing." if written is None else f"it must be a path, not {quoted(written)}."
            self.error(name, cause, "It names a CSV file.")
            return []
        path = Path(re.sub(r"\{(path|cwd)\}", ".", written.strip()).replace("\\", "/"))
        parts = path.parts[bool(path.anchor) :]
        if found := _matching(Path(path.anchor) if path.anchor else folder, parts):
            return found
        # The last part alone is not tried below a sector's folder: it could be the namesake of another sector.
        for start in range(1, len(parts) - (written.lstrip().startswith("{path}"))):
            if found := _matching(folder, parts[start:]):
                self.note("Paths that lead nowhere are taken from this file's folder", "/".join(parts[start:]))
                return found
        beside = [file.name for file in _matching(folder, (*parts[:-1], "*"))]
        self.error(name, f"no file is found at {quoted(path.as_posix())}.", did_you_mean(path.name, beside))
        return []


def _matching(folder: Path, parts: Sequence[str]) -> list[Path]:
    """Return the files under a folder that some names or wildcards lead to, in any letter case if need be."""
    try:
        if not parts:
            return [folder] if folder.is_file() else []
        if (folder / parts[0]).exists():
            return _matching(folder / parts[0], parts[1:])
        names = sorted(entry.name for entry in folder.iterdir() if not entry.name.startswith((".", "~")))
    except OSError:
        return []
    chosen = [name for name in names if fnmatch.fnmatchcase(name, parts[0])]
    chosen = chosen or [name for name in names if fnmatch.fnmatchcase(name.casefold(), parts[0].casefold())]
    return [file for name in chosen for file in _matching(folder / name, parts[1:])]


def read_settings(path: Path, notes: Notes) -> Section:
    """Read the settings file, and note the keys that hold for the whole model and have no equivalent."""
    text = read_text(path, path.name, notes)
    values = None if text is None else parse_toml(text, path.name, notes)
    notes.stop_at_problems()
    settings = Section(values or {}, "", path, notes)
    plugins = settings.get("plugins")
    if isinstance(plugins, dict):  # Keys that were meant for the top level often stand below [plugins].
        settings.values = {name: value for name, value in plugins.items() if name != "plugins"} | settings.values
        plugins = plugins.get("plugins", plugins.get("path"))
    for plugin in plugins if isinstance(plugins, list) else [plugins] if plugins else []:
        settings.note("The Python code of plugins is never run", re.split(r"[/\\]", str(plugin))[-1])
    if settings.get("maximum_iterations") == 1 or settings.get("equilibrium") is False:
        settings.note(
            "With maximum_iterations = 1 or equilibrium = false, MUSE 1 keeps the projected prices. Here the prices "
            "of what the model makes always follow from its costs."
        )
    note_interpolation(settings, "interpolation_mode")
    settings.ignore("outputs", "outputs_cache", "log_level", "expect_equilibrium", "equilibrium_variable", "tolerance")
    settings.ignore("tolerance_unmet_demand", "excluded_commodities", "foresight", "forecast", "interest_rate")
    return settings


def note_interpolation(section: Section, name: str) -> None:
    """Note a way of interpolating that is not linear."""
    if key(mode := section.get(name, "linear")) not in ("linear", "active"):
        section.note("All data is interpolated linearly, in place of", f"{section.prefix}{name} = {quoted(mode)}")


def milestone_years(settings: Section) -> np.ndarray:
    """Return the years of ``time_framework``, in order."""
    years = settings.get("time_framework")
    if isinstance(years, list) and years and all(type(y) in (int, float) and y in range(10_000) for y in years):
        return np.unique(np.array(years, dtype=np.int64))
    cause = "the key is missing." if years is None else f"it must be a list of years, not {quoted(years)}."
    settings.error("time_framework", cause, "Write time_framework = [2020, 2030], for instance.")
    return np.zeros(0, dtype=np.int64)


def region_names(settings: Section) -> list[str]:
    """Return the regions."""
    if not settings.get("regions"):
        settings.error("regions", "the model has no regions.", 'Write regions = ["R1"], for instance.')
    return list({key(name): name for name in settings.names("regions")}.values())
