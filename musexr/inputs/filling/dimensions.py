"""The model's dimensions, from the tables that define them."""

from typing import Any

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.findings import BadCell, quoted
from musexr.inputs.parsing.rows import Rows
from musexr.inputs.schema.kinds import MOST_MILESTONES, MOST_SLICES, YEAR
from musexr.outcome import Ints

DEFINING_TABLES = {"region": "regions", "commodity": "commodities", "process": "processes", "agent": "agents"}


def milestone_years(years: Any) -> Ints:
    """Check a list of milestone years."""
    if not isinstance(years, list) or not years:
        raise BadCell("it must be a list of at least one year.", "Write milestone_years = [2020, 2030], for instance.")
    if len(years) > MOST_MILESTONES:
        raise BadCell(f"there are {len(years):,} milestone years. The limit is {MOST_MILESTONES:,}.")
    for year in years:
        if isinstance(year, bool) or not isinstance(year, int | float) or not 0 <= year <= YEAR.high or year % 1:
            raise BadCell(f"each year must be {YEAR}, not {quoted(year)}.")
    if (np.diff(years) <= 0).any():
        raise BadCell("the years must ascend, and none may come twice.")
    return np.array(years, dtype=np.int64)


def define_dimensions(draft: Draft, tables: dict[str, Rows]) -> None:
    """Label the dimensions, and drop the rows that define nothing new from ``tables``."""
    for dim, name in DEFINING_TABLES.items():
        tables[name], draft.labels[dim] = _defined(tables[name], tables[name]["id"], "id")

    rows = tables["time_slices"]
    if not len(rows):
        if "time_slices" in rows.findings.broken:
            rows.findings.conclude()
        whole = {"season": ["all-year"], "time_of_day": ["all-day"]}
        columns = {name: np.array(cells, dtype=object) for name, cells in whole.items()} | {"fraction": np.ones(1)}
        rows = Rows(rows.table, np.zeros(1, dtype=np.int64), columns, rows.findings)
    if len(rows) > MOST_SLICES:
        rows.findings.add("time_slices", f"there are {len(rows):,} time slices. The limit is {MOST_SLICES:,}.")
        rows.findings.conclude()
    for column in ("season", "time_of_day"):
        dotted = np.array(["." in name for name in rows[column]], dtype=bool)
        rows.report(dotted, column, "it may not hold a dot, which parts the season from the time of day.")
        rows[column][dotted] = ""
    named = (rows["season"] != "") & (rows["time_of_day"] != "")
    if not named.any():
        rows.findings.conclude()
    names = np.where(named, rows["season"] + "." + rows["time_of_day"], "")
    tables["time_slices"], draft.labels["timeslice"] = _defined(rows, names, None)
    draft.labels["period"] = np.array([*dict.fromkeys(tables["time_slices"]["season"]), "annual"], dtype=str)

    commissioned = tables["assets"]["commission_year"]
    draft.labels["vintage"] = np.union1d(draft.labels["year"], commissioned[~np.isnan(commissioned)].astype(np.int64))
    draft.labels["asset"] = np.arange(len(commissioned))
    draft.refuse_if_too_large()


def _defined(rows: Rows, names: np.ndarray, column: str | None) -> tuple[Rows, np.ndarray]:
    first: dict[str, int] = {}
    earliest = np.array([first.setdefault(name, line) for name, line in zip(names, rows.line, strict=True)])
    repeated = (earliest != rows.line) & (names != "")
    for row in np.flatnonzero(repeated)[:100]:
        cause = f"{quoted(names[row])} is defined on {rows.findings.row_name(rows.table.name, earliest[row])} already."
        rows.findings.add(rows.table.name, cause, [rows.line[row]], column)
    kept = ~repeated & (names != "")
    return rows.where(kept), names[kept].astype(str)
