"""The few lines at the end of a run that say what was built."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

_MOST_ROWS = 15


def built(results: xr.Dataset, years: Sequence[int]) -> str:
    """Tabulate the new capacity of each process by milestone year. The results of the last year are enough."""
    commissioned, process = results["commission_year"].values, results["asset_process"].values
    # In the first year the agents build nothing, but the planner, whose assets have no owner, may.
    new = (commissioned > years[0]) | (results["asset_agent"].values == "")
    if not new.any():
        return "\nNothing was built.\n"
    names, row = np.unique(process[new].astype(str), return_inverse=True)
    capacity = np.zeros((len(names), len(years)))
    np.add.at(capacity, (row, np.searchsorted(years, commissioned[new])), results["built_capacity"].values[new])
    shown = np.argsort(-capacity.sum(1), kind="stable")[:_MOST_ROWS]
    columns = np.flatnonzero(capacity.any(0)).tolist()
    cells = [["New capacity", *(str(years[column]) for column in columns)]]
    cells += [[str(names[each]), *map(_figure, capacity[each, columns])] for each in shown]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        line[0].ljust(widths[0])
        + "".join(cell.rjust(width + 3) for cell, width in zip(line[1:], widths[1:], strict=True))
        for line in cells
    ]
    if len(names) > len(shown):
        lines.append(f"and {len(names) - len(shown)} more")
    return "\n".join(["", *lines, ""])


def _figure(amount: float) -> str:
    if amount == 0:
        return "-"
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
