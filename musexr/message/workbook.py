"""Reading the workbook that MESSAGEix's ``Scenario.to_excel`` writes."""

import logging
import re
from pathlib import Path

import fastexcel
import polars as pl

from musexr.errors import ModelError, Problem
from musexr.message.checks import suggestion
from musexr.message.schema import ITEMS, PARAMETERS, Tables, column_types

logger = logging.getLogger(__name__)

MAPPING = "ix_type_mapping"
_FIRST_ROW = 2  # of a sheet's data, below the header


def is_message_workbook(path: Path) -> bool:
    """Whether a file is a workbook with MESSAGEix's list of items."""
    try:
        return MAPPING in _open(path).sheet_names
    except ModelError:
        return False


def read_workbook(path: Path) -> tuple[Tables, list[Problem]]:
    """The items as they are written, each row with its ``sheet`` and ``row``, and the sheets that are unreadable.

    An item with an unreadable sheet has a table with no columns.
    """
    workbook = _open(path)
    tables: Tables = {}
    problems: list[Problem] = []
    try:
        for item, sheets in _sheets_by_item(workbook, path).items():
            parts = [_read_sheet(workbook, sheet, item) for sheet in sheets]
            unreadable = [part for part in parts if isinstance(part, Problem)]
            problems += unreadable
            if unreadable:
                tables[item] = pl.DataFrame()
            elif filled := [part for part in parts if isinstance(part, pl.DataFrame) and not part.is_empty()]:
                tables[item] = pl.concat(filled, how="diagonal")
    except fastexcel.FastExcelError as error:
        raise _damaged(path, error) from error
    return tables, problems


def _open(path: Path) -> fastexcel.ExcelReader:
    if not path.is_file():
        cause = "this is a folder, not a workbook." if path.is_dir() else "there is no such file."
        raise ModelError([Problem(path.name, cause)], str(path))
    try:
        return fastexcel.read_excel(path)
    except fastexcel.FastExcelError as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> ModelError:
    cause = f"this cannot be read as an Excel workbook ({str(error).splitlines()[0]})."
    return ModelError([Problem(path.name, cause)], str(path))


def _sheets_by_item(workbook: fastexcel.ExcelReader, path: Path) -> dict[str, list[str]]:
    """The sheets of each listed item that the core model reads: ``name``, then ``name(2)`` and so on."""
    if MAPPING not in workbook.sheet_names:
        problem = Problem(path.name, f"there is no sheet {MAPPING}, so this is not a MESSAGEix workbook.")
        raise ModelError([problem], str(path))
    mapping = workbook.load_sheet(MAPPING, dtypes="string").to_polars()
    if "item" not in mapping.columns:
        raise ModelError([Problem(f"sheet {MAPPING}", 'the column "item" is missing.', line=1)], str(path))
    listed = set(mapping["item"].drop_nulls())
    sheets: dict[str, list[str]] = {}
    for sheet in workbook.sheet_names:
        sheets.setdefault(re.sub(r"\(\d+\)$", "", sheet), []).append(sheet)
    for item in sorted((sheets.keys() & ITEMS.keys()) - listed):
        logger.warning("Sheet %s is not listed in %s, so it is left out, as MESSAGEix leaves it out.", item, MAPPING)
    for item in sorted((listed & PARAMETERS.keys()) - sheets.keys()):
        logger.warning("%s lists %s, which has no sheet. It is taken to be empty.", MAPPING, item)
    for item in sorted(listed - ITEMS.keys()):
        hint = suggestion(item, ITEMS.keys() - listed, cutoff=0.9) if item.islower() else None
        if hint and not item.startswith(("is_", "ref_")):
            logger.warning("No equation reads %s. %s", item, hint)
    return {item: sheets[item] for item in ITEMS if item in listed and item in sheets}


def _read_sheet(workbook: fastexcel.ExcelReader, sheet: str, item: str) -> pl.DataFrame | Problem:
    """Labels as text and values as numbers."""
    columns = list(column_types(item))
    if len(columns) == 1:  # the heading of a lone column has changed between releases
        cells = workbook.load_sheet(sheet, dtypes="string").to_polars()
        heading = columns[0] if columns[0] in cells.columns else next(iter(cells.columns), None)
        cells = cells.select(pl.col(heading).alias(columns[0])) if heading else cells
    else:
        cells = _load(workbook, sheet, columns, "float")
    if not cells.width:
        return cells
    if missing := [column for column in columns if column not in cells.columns and column != "unit"]:
        cause = f"the header lacks {', '.join(missing)}."
        old_storage = " Storage data from before MESSAGEix 3.7 are not supported." * ("storage" in item)
        return Problem(f"sheet {sheet}", cause, line=1, hint=f"It should be: {', '.join(columns)}.{old_storage}")
    if item in PARAMETERS:
        cells = _with_text_values(cells, workbook, sheet)
    rows = cells.with_row_index("row", _FIRST_ROW).with_columns(sheet=pl.lit(sheet))
    if cells[columns[0]].has_nulls():  # blank rows
        rows = rows.filter(pl.any_horizontal(pl.exclude("row", "sheet", "unit").is_not_null()))
    return rows


def _with_text_values(cells: pl.DataFrame, workbook: fastexcel.ExcelReader, sheet: str) -> pl.DataFrame:
    """Read the numbers that were typed as text, and keep in ``written`` what each cell holds."""
    if "unit" not in cells.columns:
        cells = cells.with_columns(unit=pl.lit(""))
    if not cells["value"].has_nulls():
        return cells
    written = _load(workbook, sheet, ["value"], "string")["value"]
    number = written.str.strip_chars().cast(pl.Float64, strict=False)
    return cells.with_columns(pl.col("value").fill_null(number), written=written)


def _load(workbook: fastexcel.ExcelReader, sheet: str, columns: list[str], value: fastexcel.DType) -> pl.DataFrame:
    types: fastexcel.DTypeMap = {column: value if column == "value" else "string" for column in columns}
    cells = workbook.load_sheet(sheet, dtypes=types, use_columns=lambda column: column.name in columns)
    if not cells.width:  # none of the headings is there: the sheet is blank, or its header is wrong
        cells = workbook.load_sheet(sheet, dtypes="string")
    return cells.to_polars()
