"""Defaults for what a small model leaves out: its region, its agent and whole columns.

Each is for something that MUSE2 would refuse as missing, so a folder that MUSE2 reads keeps its meaning. What seems to
be there under a misspelt name gets no default, and stays an error.
"""

import logging

import numpy as np

from musexr.inputs.files.sheet import Sheet
from musexr.inputs.files.source import Source
from musexr.inputs.findings import Findings, closest, listed, quoted
from musexr.inputs.schema import TABLES, Column, Table

logger = logging.getLogger(__name__)

AGENT_TABLES = ("agents", "agent_commodity_portions", "agent_objectives")
#: The names of the only region and the only agent, where no table gives them one
DEFAULT_REGION, DEFAULT_AGENT = "region", "agent"


def supply_defaults(source: Source, findings: Findings) -> list[str]:
    """Add to the source what it leaves out, and return the names of those tables and columns.

    ``demand_slicing`` and ``agent_commodity_portions`` are only named: they are filled once the commodities are known.
    """
    absent = [name for name, table in TABLES.items() if table.if_absent and _is_absent(name, source, findings)]
    left_out = [name for name in absent if not _is_misnamed(name, source, findings)]
    if "regions" in left_out:
        _one_region(source, findings)
    if set(AGENT_TABLES) <= set(left_out):
        _one_agent(source, findings)
    else:
        for name in set(AGENT_TABLES) & set(left_out):
            hint = f"For one agent who serves every market, leave out all of {listed(AGENT_TABLES)}."
            _report_missing(name, findings, hint)
    for name, sheet in source.sheets.items():
        for column in TABLES[name].columns:
            if _is_left_out(column, TABLES[name], sheet) and _supply_column(column, sheet, source):
                left_out.append(f"{name}.{column.name}")
    if left_out:
        logger.info("These are left out, and have their defaults: %s.", listed(left_out, 12))
    return left_out


def misspelling_of(column: Column, table: Table, sheet: Sheet) -> str | None:
    """Return the unknown heading that was probably meant for a column which the sheet lacks."""
    absent = [name for name in table.names if name not in sheet.columns]
    for title in sheet.columns:
        meant = None if title in table.names else closest(title, absent, 0.55)
        if meant and table.names[meant] == column.name:
            return title
    return None


def _is_absent(table: str, source: Source, findings: Findings) -> bool:
    return not (table in source.sheets or table in source.skipped or table in findings.broken)


def _is_misnamed(table: str, source: Source, findings: Findings) -> bool:
    absent = [name for name in TABLES if name not in source.sheets]
    close = next((name for name in source.unknown if closest(name, absent, 0.75) == table), None)
    if close:
        _report_missing(table, findings, f"Is it misnamed {quoted(close + '.csv' * _is_file(table, findings))}?")
    return bool(close)


def _is_file(table: str, findings: Findings) -> bool:
    return findings.files[table].endswith(".csv")


def _report_missing(table: str, findings: Findings, hint: str) -> None:
    noun = "file" if _is_file(table, findings) else "sheet" if findings.files[table] != table else "table"
    findings.add(table, f"the {noun} is missing.", hint=hint)


def _is_left_out(column: Column, table: Table, sheet: Sheet) -> bool:
    if not (column.if_absent and column.required and len(sheet.line)):
        return False
    return sheet.columns.keys().isdisjoint((column.name, *column.aliases)) and not misspelling_of(column, table, sheet)


def _supply_column(column: Column, sheet: Sheet, source: Source) -> bool:
    """Add a column, and return whether that could be done. Where a cell names one thing, ``all`` repeats the rows."""
    cells = [column.if_absent]
    if column.kind.form == "label":
        defining = source.sheets.get(f"{column.kind.dim}s", Sheet(""))
        # If nothing is defined, that is the problem to report, and reading stops before these cells are looked up.
        cells = [name for name in dict.fromkeys(defining.columns.get("id", [])) if name] or cells
        if len(cells) > 1 and column.if_absent != "all":
            return False
    elif column.name == "year":
        years = source.settings.get("milestone_years")
        if not isinstance(years, list) or not years:
            return False
        cells = [str(year) for year in years]
    count = len(sheet.line)
    if len(cells) > 1:
        sheet.columns = {title: [cell for cell in own for _ in cells] for title, own in sheet.columns.items()}
        sheet.line = np.repeat(sheet.line, len(cells))
    sheet.columns[column.name] = cells * count
    return True


def _named(source: Source, *titles: str) -> list[str]:
    """List the IDs in all the columns that have one of some headings."""
    cells = [cell for sheet in source.sheets.values() for title in titles for cell in sheet.columns.get(title, [])]
    names = [name.strip() for cell in dict.fromkeys(cells) for name in cell.split(";")]
    return [name for name in dict.fromkeys(names) if name and name.casefold() != "all"]


def _one_row(table: str, **cells: str) -> Sheet:
    sheet = Sheet(table, line=np.zeros(1, dtype=np.int64))
    sheet.columns = {title: [cell] for title, cell in cells.items()}
    return sheet


def _one_region(source: Source, findings: Findings) -> None:
    names = _named(source, "region_id", "regions", "flow_region") or [DEFAULT_REGION]
    if len(names) > 1:
        _report_missing("regions", findings, f"It is needed, as the tables name several regions: {listed(names)}.")
    else:
        source.sheets["regions"] = _one_row("regions", id=names[0])


def _one_agent(source: Source, findings: Findings) -> None:
    names = _named(source, "agent_id") or [DEFAULT_AGENT]
    if len(names) > 1:
        if any(name.startswith("agent") and len(sheet.line) for name, sheet in source.sheets.items()):
            _report_missing("agents", findings, f"It is needed, as the tables name several agents: {listed(names)}.")
            return
        cause = f"there are no agent files, so one agent owns the assets of {listed(names)}."
        findings.add("assets", cause, column="agent_id", warning=True)
        names = [DEFAULT_AGENT]
        del source.sheets["assets"].columns["agent_id"]
    source.sheets["agents"] = _one_row("agents", id=names[0], regions="all", decision_rule="single")
    objective = _one_row("agent_objectives", agent_id=names[0], years="all", objective_type="lcox")
    source.sheets["agent_objectives"] = objective
