"""Finding the settings and the tables in a model folder or a workbook."""

import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from musexr.errors import ModelError, Problem
from musexr.inputs.files.delimited import read_csv
from musexr.inputs.files.forms import SCENARIO_HINT
from musexr.inputs.files.sheet import BLANKS, Cells, Header, Sheet, heading, sheet_of
from musexr.inputs.files.text import CODE_PAGES, ENCODING_KEY, parse_toml, read_text
from musexr.inputs.files.workbook import WORKBOOK_SUFFIXES, Workbook
from musexr.inputs.findings import BadCell, Findings, closest, quoted
from musexr.inputs.numbers import parse_number
from musexr.inputs.schema import SETTINGS, TABLES

#: The table that each accepted name of a file or a sheet stands for
TABLE_NAMES = {name: table.name for table in TABLES.values() for name in (table.name, *table.aliases)}
SETTINGS_SHEETS = (SETTINGS, "settings")


@dataclass
class Source:
    """A model's settings and tables, still as text. A table that is absent or unreadable has no sheet."""

    settings: dict[str, Any] = field(default_factory=dict)
    setting_lines: dict[str, int] = field(default_factory=dict)
    sheets: dict[str, Sheet] = field(default_factory=dict)
    #: The names, as the schema would spell them, of the files or sheets that are no table of ours
    unknown: list[str] = field(default_factory=list)
    #: The tables that are not wanted
    skipped: list[str] = field(default_factory=list)

    def has(self, table: str, column: str) -> bool:
        """Whether a table has a column of this very name."""
        return table in self.sheets and column in self.sheets[table].columns


def read_folder(folder: Path, findings: Findings, skip: list[str]) -> Source:
    """Read ``model.toml`` and the CSV files but for some tables, whatever the letter case of their names."""
    source = Source(skipped=skip)
    files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")))
    findings.files = {SETTINGS: "model.toml"} | {name: f"{name}.csv" for name in TABLES}
    tomls = [path for path in files if path.name.strip(BLANKS).casefold() == "model.toml"]
    tables = [path for path in files if path.suffix.strip(BLANKS).casefold() == ".csv"]
    if not tomls and not any(heading(path.stem) in TABLE_NAMES for path in tables):
        inner = [path for path in files if path.is_dir() and any(path.glob("model.toml"))]
        inner += [path for path in files if path.suffix.casefold() in WORKBOOK_SUFFIXES]
        hint = f"Did you mean {quoted(inner[0])}?" if inner else "A model folder holds model.toml and CSV files."
        raise ModelError([Problem("model.toml", "the file is missing, and so are the tables.", hint=hint)], str(folder))
    if len(tomls) != 1:
        # Notepad adds .txt, and Windows hides it.
        close = None if tomls else closest("model.toml", [path.name for path in files], 0.75)
        question = close and f"Is it misnamed {quoted(close)}?"
        findings.add(SETTINGS, "two files have this name." if tomls else "the file is missing.", hint=question)
    elif (text := read_text(tomls[0], SETTINGS, findings)) is not None:
        _parse_toml(text, source, findings)
    for path in files:
        if path not in tables and heading(path.name.partition(".")[0]) in TABLE_NAMES and path.suffix != ".bak":
            findings.add(path.name, "the file has no effect.", hint="A table must be a .csv file.", warning=True)
    named, page = {path.name: path.stem for path in tables}, _code_page(source, findings)
    _read_tables(named, lambda name, header: read_csv(folder / name, header, findings, page), ".csv", source, findings)
    return source


def _code_page(source: Source, findings: Findings) -> str:
    stated = str(source.settings.pop(ENCODING_KEY, ""))
    page = stated.casefold().replace("windows-", "cp")
    if page in ("", "utf-8", *CODE_PAGES):
        return page
    cause = f"it must be utf-8 or one of {', '.join(CODE_PAGES)}, not {quoted(stated)}."
    findings.add(SETTINGS, cause, [source.setting_lines.get(ENCODING_KEY)], ENCODING_KEY)
    return ""


def read_workbook(path: Path, findings: Findings) -> Source:
    """Read the sheet ``model``, which has a key and a value in each row, and the sheets of the tables."""
    source, book = Source(), Workbook(path)
    if "ix_type_mapping" in map(heading, book.sheet_names):
        raise ModelError([Problem(path.name, "this is a MESSAGEix workbook.", hint=SCENARIO_HINT)], str(path))
    findings.files = {name: f"sheet {name}" for name in (SETTINGS, *TABLES)}
    titles = {f"sheet {title}": title for title in book.sheet_names}
    own = next((name for name, title in titles.items() if sheet_stem(title) in SETTINGS_SHEETS), None)
    if own is None:
        findings.add(SETTINGS, "the sheet is missing.", hint="It holds the settings, as a key and a value in each row.")
    else:
        _parse_settings_sheet(book.cells(titles.pop(own)), source, findings)

    def read(name: str, header: Header) -> Sheet | None:
        return sheet_of(replace(book.cells(titles[name]), name=sheet_stem(titles[name])), header, findings)

    _read_tables({name: sheet_stem(title) for name, title in titles.items()}, read, "", source, findings)
    return source


def sheet_stem(title: str) -> str:
    """Return a sheet's name as the schema would spell it."""
    return heading(title).removesuffix(".csv").removesuffix(".toml")


def _read_tables(
    stems: dict[str, str], read: Callable[[str, Header], Sheet | None], suffix: str, source: Source, findings: Findings
) -> None:
    found: dict[str, list[str]] = {name: [] for name in TABLES}
    unknown = {}
    for name, stem in stems.items():
        if heading(stem) in TABLE_NAMES:
            found[TABLE_NAMES[heading(stem)]].append(name)
        else:
            unknown[name] = heading(stem)
    source.unknown = list(unknown.values())
    for name, stem in unknown.items():
        close = closest(stem, [table for table in TABLES if not found[table]], 0.75)
        hint = close and f"Did you mean {quoted(close + suffix)}?"
        findings.add(name, "it is not a table of a model, and has no effect.", hint=hint, warning=True)

    for table in (table for table in TABLES.values() if table.name not in source.skipped):
        names = found[table.name]
        header = Header(table.name, table.names, [column.name for column in table.columns if column.required])
        sheets = []
        for name in names:
            findings.files[table.name] = name
            if (sheet := read(name, header)) is not None:
                sheets.append((name, sheet))
        filled = [(name, sheet) for name, sheet in sheets if len(sheet.line)] or sheets
        if any(sheet.columns != filled[0][1].columns and len(sheet.line) for _, sheet in filled):
            findings.add(table.name, f"{filled[0][0]} is the same table, with other rows.", hint="Keep one of them.")
        elif filled:
            findings.files[table.name], source.sheets[table.name] = filled[0]
        elif table.required and not names:
            close = closest(table.name, list(unknown.values()), 0.75)
            hint = close and f"Is it misnamed {quoted(close + suffix)}?"
            findings.add(table.name, f"the {'file' if suffix else 'sheet'} is missing.", hint=hint)


def _parse_toml(text: str, source: Source, findings: Findings) -> None:
    text = re.sub(r"\r\n?", "\n", text)
    for key, value in (parse_toml(text, SETTINGS, findings) or {}).items():
        line = re.search(rf"^[ \t\[\"]*{re.escape(key)}\b", text, re.MULTILINE)
        _set(key, value, text.count("\n", 0, line.start()) + 1 if line else None, source, findings)


def _parse_settings_sheet(sheet: Cells, source: Source, findings: Findings) -> None:
    """Read a key and a value from each row. A header may put them in either order, beside columns of notes."""
    places = list(range(sheet.frame.width))
    for record, line in zip(sheet.frame.rows(), sheet.line.tolist(), strict=True):
        titles = [heading(cell) for cell in record]
        if "value" in titles:
            first = titles.index("value")
            headed = [titles.index("key")] if "key" in titles else [place for place in range(first) if titles[place]]
            keys = headed[:1] or range(first)
            places = [*keys, first, *(place for place in range(first, len(titles)) if not titles[place])]
            continue
        key, *cells = [record[place] for place in places if record[place]] or [""]
        if not cells:
            continue
        if heading(key) == "milestone_years":
            value: Any = [_literal(year) for year in re.split(r"[\s;,]+", " ".join(cells).strip("[] "))]
        else:
            value = cells[0] if heading(key) in ("currency", "highs") else _literal(cells[0])
        _set(key, value, line, source, findings)


def _literal(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text.lower()}")["value"]
    except (ValueError, RecursionError):
        with suppress(BadCell):
            return parse_number(text, "")
        return text


def _set(key: str, value: Any, line: int | None, source: Source, findings: Findings) -> None:
    if heading(key) in source.settings:
        findings.add(SETTINGS, "the key is given twice.", [line], heading(key), "Keep one.")
    source.settings[heading(key)] = value
    if line:
        source.setting_lines[heading(key)] = line
