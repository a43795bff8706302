"""The workbook of a MESSAGEix scenario: a sheet for each item, and the list of items in ``ix_type_mapping``."""

import logging
import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from musexr.errors import ModelError, Problem
from musexr.files import atomic_path
from musexr.inputs.files.sheet import Cells, Header, Sheet, find_header, heading, sheet_of
from musexr.inputs.files.workbook import Workbook
from musexr.inputs.files.workbook_writing import write_workbook
from musexr.inputs.findings import Findings, did_you_mean, listed
from musexr.message.checks import REPORTED, check_tables
from musexr.message.schema import BASIC_SETS, DECLARED, ITEMS, Item, Tables, set_of

logger = logging.getLogger(__name__)

MAPPING = "ix_type_mapping"
#: The rows of data that a sheet holds, below its header
MOST_ROWS = 1_048_575
_SOLUTION = ("var", "equ")


@dataclass
class WorkbookItems:
    """What a workbook holds. Each row has its ``sheet`` and ``row``; an unreadable item's table has no columns."""

    #: The items that the equations read, not yet checked
    tables: Tables = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    #: The cells of the other sets and parameters that have rows, and whether each is a parameter
    others: dict[str, tuple[bool, list[Cells]]] = field(default_factory=dict)


def is_message_workbook(path: Path) -> bool:
    """Whether a file is a workbook with MESSAGEix's list of items."""
    try:
        return path.is_file() and MAPPING in map(heading, Workbook(path).sheet_names)
    except ModelError:
        return False


def read_workbook(path: Path) -> WorkbookItems:
    """Read the listed items, and warn of each other sheet that has content."""
    book, findings, found = Workbook(path), Findings(str(path)), WorkbookItems()
    kinds = _listed_items(book, path, findings)
    sheets = _sheets_by_item(book, kinds)
    for name in ITEMS:
        parts = [_table(book.cells(sheet), DECLARED[name], findings) for sheet in sheets.get(name, ())]
        if any(part is None for part in parts):
            found.tables[name] = pl.DataFrame()
        elif filled := [part for part in parts if part is not None and len(part)]:
            found.tables[name] = pl.concat(filled)
    for name in [name for name in sheets if name not in ITEMS and kinds[name] not in _SOLUTION]:
        if cells := [each for each in map(book.cells, sheets[name]) if len(each.line) > 1]:
            found.others[name] = kinds[name] == "par", cells
    if solution := [name for name in sheets if kinds[name] in _SOLUTION]:
        logger.info("The solution in the workbook is not read: %s.", listed(solution))
    try:
        findings.conclude()
    except ModelError as error:
        found.problems = error.problems
    return found


def _listed_items(book: Workbook, path: Path, findings: Findings) -> dict[str, str]:
    """Each item in the list, with its ``ix_type``. MESSAGEix's own items are known in any letter case."""
    name = next((sheet for sheet in book.sheet_names if heading(sheet) == MAPPING), None)
    if name is None:
        problem = Problem(path.name, f"there is no sheet {MAPPING}, so this is not a MESSAGEix workbook.")
        raise ModelError([problem], str(path))
    sheet = sheet_of(book.cells(name), Header(f"sheet {name}", ("item", "ix_type")), findings)
    if sheet is None or "item" not in sheet.columns:
        line = sheet.header_line if sheet else None
        raise ModelError([Problem(f"sheet {name}", 'the column "item" is missing.', line)], str(path))
    kinds = map(heading, sheet.columns.get("ix_type", [""] * len(sheet.line)))
    return {
        heading(item) if heading(item) in DECLARED and kind not in _SOLUTION else item: kind
        for item, kind in zip(sheet.columns["item"], kinds, strict=True)
        if item
    }


def _sheets_by_item(book: Workbook, kinds: dict[str, str]) -> dict[str, list[str]]:
    """The sheets of each listed item: ``name``, then ``name(2)`` and so on."""
    folded = {heading(name): name for name, kind in kinds.items() if kind not in _SOLUTION}
    parts = {sheet: re.fullmatch(r"\s*(.*?)\s*(?:\((\d+)\))?\s*", sheet, re.DOTALL) for sheet in book.sheet_names}
    sheets: dict[str, list[str]] = {}
    for _, stem, sheet in sorted((int(part[2] or 1), part[1], sheet) for sheet, part in parts.items() if part):
        name = stem if stem in kinds else folded.get(heading(stem))
        if name is not None:
            sheets.setdefault(name, []).append(sheet)
        elif heading(sheet) != MAPPING and len(book.cells(sheet).line):
            hint = None if heading(stem) in ITEMS else did_you_mean(stem, list(ITEMS), 0.85)
            message = f"Sheet {sheet} is not listed in {MAPPING}, so it is left out, as MESSAGEix leaves it out."
            logger.warning("%s", f"{message} {hint or ''}".strip())
    for name in kinds:
        if name in ITEMS and DECLARED[name].is_parameter and name not in sheets:
            logger.warning("%s lists %s, which has no sheet. It is taken to be empty.", MAPPING, name)
    return sheets


def _table(cells: Cells, item: Item, findings: Findings) -> pl.DataFrame | None:
    """One sheet of an item, with labels as text and values as numbers. None if it is unreadable."""
    sheet = _below_header(cells, item, findings)
    if sheet is None:
        return None
    if not len(sheet.line):  # Older releases gave some items other columns, which does no harm without rows.
        return pl.DataFrame()
    if missing := [column for column in item.types if column not in sheet.frame.columns and column != "unit"]:
        old_storage = " Storage data from before MESSAGEix 3.7 are not supported." * ("storage" in item.name)
        hint = f"It should be: {', '.join(item.types)}.{old_storage}"
        findings.add(sheet.table, f"the header lacks {', '.join(missing)}.", [sheet.header_line], hint=hint)
        return None
    columns = sheet.frame.select(pl.when(pl.col(name) != "").then(name) for name in item.columns).to_dict()
    if item.is_parameter:
        value = pl.Series(sheet.numbers(["value"], findings)[:, 0])
        unit = sheet.frame.get_column("unit", default=pl.Series([""] * len(value)))
        columns |= {"value": value, "unit": unit, REPORTED: value.is_nan() & (sheet.frame["value"] != "")}
    return pl.DataFrame(columns | {"row": pl.Series(sheet.line)}).with_columns(sheet=pl.lit(cells.name))


def _below_header(cells: Cells, item: Item, findings: Findings) -> Sheet | None:
    """Find the header. That of a lone column has changed between releases, so any will do."""
    columns, place = list(item.types), f"sheet {cells.name}"
    header = Header(place, [*columns, item.name, "0"] if len(columns) == 1 else columns, columns)
    first = cells.first_rows()
    if first and (len(columns) == 1 or len(first) == 1) and not find_header(header, first)[0]:
        header = Header(place, [cell for cell in first[0] if cell])
        cause = f"this row is taken for the header, which should be: {', '.join(columns)}."
        findings.add(place, cause, [int(cells.line[0])], warning=True)
    sheet = sheet_of(cells, header, findings)
    if sheet is not None and len(columns) == 1 and sheet.frame.width:
        titles = [title for title in header.known if title in sheet.frame.columns] or sheet.frame.columns
        sheet.frame = sheet.frame.select(pl.col(titles[0]).alias(columns[0]))
    return sheet


def other_items(found: WorkbookItems) -> Iterable[tuple[Item, pl.DataFrame]]:
    """The items that no equation reads, as their headers declare them. One with a fault is left out, with a warning."""
    for name, (is_parameter, parts) in found.others.items():
        item, findings = _declared_by(parts[0], name, is_parameter), Findings(name)
        tables = [table for cells in parts if (table := _table(cells, item, findings)) is not None and len(table)]
        checked, problems = check_tables({name: pl.concat(tables)} if tables else {}, {name: item})
        try:
            findings.conclude()
        except ModelError as error:
            problems = error.problems
        if problems:
            logger.warning("%s is left out. No equation reads it, and it has a fault: %s", name, problems[0])
        elif checked:
            yield item, checked[name][list(item.types)]


def _declared_by(cells: Cells, name: str, is_parameter: bool) -> Item:
    first = cells.first_rows()
    _, top = find_header(Header(name, ("value", "unit") if is_parameter else ()), first)
    columns = tuple(dict.fromkeys(cell for cell in first[top] if cell and heading(cell) not in ("value", "unit")))
    if name in DECLARED and set(map(heading, columns)) == set(DECLARED[name].columns):
        return DECLARED[name]
    if columns == ("0",):
        columns = (name,)
    return Item(name, is_parameter, columns, tuple(set_of(c) if set_of(c) in BASIC_SETS else c for c in columns))


def note_unread(names: Collection[str]) -> None:
    """Say which items have rows that no equation reads. Those that are only for reference get no warning."""
    quiet = [n for n in names if n.startswith("is_") or (n in DECLARED and n not in ("tax", "subsidy"))]
    if quiet:
        logger.info("No equation reads %s.", listed(quiet))
    if others := [name for name in names if name not in quiet]:
        hints = [f"For {name}: {hint}" for name in others if (hint := did_you_mean(name, list(ITEMS), 0.9))]
        logger.warning(
            "%s", " ".join([f"These have no effect, since no equation reads them: {listed(others, 40)}.", *hints])
        )


def write_items(path: Path, items: Mapping[Item, pl.DataFrame], most_rows: int = MOST_ROWS) -> None:
    """Write the items that have rows, as message_ix does. A long item continues on further sheets."""
    filled = {item: table for item, table in items.items() if len(table)}
    kinds: list[list[object]] = [[item.name, "par" if item.is_parameter else "set"] for item in filled]
    sheets = {MAPPING: (["item", "ix_type"], kinds)}
    for item, table in filled.items():
        header = [item.name] if item.is_listed_alone else list(item.types)
        for number, part in enumerate(table[list(item.types)].iter_slices(most_rows), 1):
            rows = list(map(list, part.iter_rows()))
            if item.is_parameter and not part["value"].is_finite().all():  # A cell cannot hold infinity as a number.
                rows = [[*labels, value if math.isfinite(value) else str(value), unit] for *labels, value, unit in rows]
            sheets[item.name + f"({number})" * (number > 1)] = header, rows
    if long := [name for name in sheets if len(name) > 31]:
        raise ModelError([Problem(name, "a sheet's name cannot exceed 31 characters.") for name in long], str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as partial:
        write_workbook(partial, sheets)
