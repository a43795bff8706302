"""From a builder's description to a checked model, with each problem put in terms of the call that caused it."""

import re
from dataclasses import replace

import xarray as xr

from musexr.authoring.description import Description
from musexr.authoring.entries import DEFINING, Entry, scope_of, tabulate
from musexr.authoring.inference import completed, one_letter_apart
from musexr.authoring.keywords import tables_of
from musexr.errors import ModelError, Problem
from musexr.inputs.findings import listed, quoted
from musexr.inputs.schema import SETTINGS, TABLES
from musexr.inputs.tables import read_tables

_SOURCE = "the builder"
_FIRST_LINE = 2
#: The method that fills each table, where that is not the one of a process, a commodity or an agent
_METHODS = {
    "commodity_levies": "add_levy",
    "commodity_constraints": "add_limit",
    "commodity_shares": "add_share",
    "reserve_margins": "add_reserve_margin",
    "pools": "add_pool",
    "assets": "add_asset",
    **dict.fromkeys((SETTINGS, "time_slices", "calendar", "regions"), "ModelBuilder"),
}
_ARGUMENTS = {"time_slices": "timeslices", "calendar": "calendar", "regions": "regions"}
#: What the checks say of files, and what to say of calls instead
_REWORDINGS = {
    r"the cell is empty\.": "it is missing.",
    r"Rows may not overlap: none overrides another\.": "No call overrides another: remove the earlier one first.",
    r"Write milestone_years = ": "Write years=",
    r"Set (\w+) = true( in model\.toml)?": r"Use change_settings(\1=True)",
    r'Set (\w+) = ("\w+")': r"Use change_settings(\1=\2)",
    r" ?To fill the years between those given, set interpolate = true\.": "",
    r"Make it an? (\w+) commodity": r'Give the commodity type="\1"',
    r"\bthe row\b": "the call",
    r'the ends of "(?:\.\.([^"]*)|([^"]*)\.\.)" must be (.*)\.': r"it must be \3, not \1\2.",
}


def build(description: Description) -> xr.Dataset:
    """Make the tables, and put them through the checks that files go through."""
    model = completed(description)
    if not model.entries["processes"]:
        raise ModelError([Problem("build()", "the model has no process.", hint="Add one with add_process.")], _SOURCE)
    if not model.entries["demand"]:
        hint = 'Give one as add_commodity("heat", demand=10).'
        raise ModelError([Problem("build()", "nothing is demanded.", hint=hint)], _SOURCE)
    scope = scope_of(model.entries, model.axes)
    made = {table: tabulate(table, entries, scope, model.axes) for table, entries in model.entries.items() if entries}
    tables = {table: frame for table, (frame, _) in made.items() if len(frame)}
    calls = _Calls(model, {table: origins for table, (_, origins) in made.items()})
    settings = {"milestone_years": list(model.axes.years)} | model.settings
    return read_tables({SETTINGS: settings} | tables, source=_SOURCE, relabel=calls.relabel, name_row=calls.name_row)


def _method_of(table: str) -> str:
    kind = next((kind for kind in DEFINING if table in tables_of(kind)), None)
    return _METHODS.get(table) or (f"add_{kind}" if kind else "add_rows")


class _Calls:
    """Finds the call and the argument behind a row and a column."""

    def __init__(self, model: Description, origins: dict[str, list[Entry]]) -> None:
        self._model, self._origins = model, origins

    def _entry(self, table: str, line: int | None) -> Entry | None:
        origins = self._origins.get(table, [])
        return origins[line - _FIRST_LINE] if line and _FIRST_LINE <= line < len(origins) + _FIRST_LINE else None

    def name_row(self, table: str, line: int) -> str:
        entry = self._entry(table, line)
        return entry.call if entry else f"{_method_of(table)}()"

    def relabel(self, problem: Problem) -> Problem:
        table, column = problem.file, problem.column
        entry = self._entry(table, problem.line) or self._mentioned(table, problem.cause)
        call, argument = (entry.call if entry else f"{_method_of(table)}()"), column
        if entry and column in entry.sources:
            call, argument = entry.sources[column]
        elif entry and not column and len(set(entry.sources.values())) == 1:
            call, argument = next(iter(entry.sources.values()))
        elif _method_of(table) == "ModelBuilder":
            argument = _ARGUMENTS.get(table, column)
        hint = " ".join(filter(None, [self._remedy(problem), _reworded(problem.hint or "")]))
        return replace(
            problem, file=call, line=None, column=argument, cause=_reworded(problem.cause), hint=hint or None
        )

    def _mentioned(self, table: str, cause: str) -> Entry | None:
        """For a problem of no one row, return an entry of what it names, or the table's first."""
        words = re.findall(r"[^\s,:]*[^\s,:.]", cause)
        kind = next((kind for kind in DEFINING if table in tables_of(kind)), None)
        entries, first = self._model.entries.get(table, []), TABLES[table].columns[0].name if table in TABLES else ""
        named = {entry[first]: entry for entry in reversed(entries)}
        named = (self._model.defined(kind) if kind else {}) | named
        found = next((named[word] for word in words if word in named), entries[0] if entries else None)
        return Entry({}, found.call) if found else None

    def _remedy(self, problem: Problem) -> str | None:
        """Add what only the builder can say: what a name probably meant, or which call would help."""
        if problem.file == "pools" and "already" in problem.cause:
            return "For a second pool of one commodity, give it a name=."
        if not problem.hint and (found := re.match(r"no (process|commodity|agent) is called", problem.cause)):
            return f"There are: {listed(list(self._model.defined(found[1])), 12)}."
        if "no process can produce" not in problem.cause:
            return None
        names, words = list(self._model.defined("commodity")), problem.cause.split()
        wanted = next((word for word in words[2:3] + words[:1] if word in names), "")
        close = next((name for name in names if name != wanted and one_letter_apart(name, wanted)), None)
        return f"Did you mean {quoted(close)}?" if close else "Add a process for it, or buy it with add_pool."


def _reworded(text: str) -> str:
    for pattern, replacement in _REWORDINGS.items():
        text = re.sub(pattern, replacement, text)
    return re.sub(r"\b(\w+)\.csv\b", lambda found: _method_of(found[1]) if found[1] in TABLES else found[0], text)
