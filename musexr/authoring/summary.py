"""What a builder shows when it is printed, or is the last line of a notebook's cell."""

from collections import Counter
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from musexr.authoring.description import Description
from musexr.authoring.entries import Entry
from musexr.authoring.values import numbers_of
from musexr.inputs.findings import listed

_MOST_ROWS = 40
_OTHERS = {
    "Pools": ("pools", "commodity_id"),
    "Levies": ("commodity_levies", "commodity_id"),
    "Limits": ("commodity_constraints", "commodity_id"),
    "Share targets": ("commodity_shares", "commodity_id"),
    "Reserve margins": ("reserve_margins", "commodity_id"),
    "Assets": ("assets", "process_id"),
}


def as_text(model: Description) -> str:
    """Summarise a model in plain text."""
    frame = _processes(model)
    table = frame.to_string(index=False, max_rows=_MOST_ROWS) if len(frame) else "No processes yet."
    return "\n".join([*_lines(model), "", table])


def as_html(model: Description) -> str:
    """Summarise a model for a notebook."""
    heading, *lines = map(escape, _lines(model))
    table = _processes(model).to_html(index=False, max_rows=_MOST_ROWS) if model.entries["processes"] else ""
    return f"<div><p><strong>{heading}</strong><br>{'<br>'.join(lines)}</p>{table}</div>"


def _lines(model: Description) -> list[str]:
    axes, slices = model.axes, len(model.axes.slices)
    time = f"{slices:,} time slice{'s' * (slices > 1)}" + " with a calendar" * bool(model.entries["calendar"])
    defined = model.defined("commodity")
    units = {name: f" ({entry['units']})" for name, entry in defined.items() if entry["units"]}
    demanded = dict.fromkeys(entry["commodity_id"] for entry in model.entries["demand"])
    parts = {
        "Regions": list(axes.regions) * (len(axes.regions) > 1),
        "Settings": [f"{key}={value}" for key, value in model.settings.items()],
        "Commodities": [name + units.get(name, "") for name in model.commodity_names()],
        "Demands": list(demanded),
        "Agents": list(model.defined("agent")),
    }
    for title, (table, column) in _OTHERS.items():
        counts = Counter(entry[column] for entry in model.entries[table])
        parts[title] = [
            f"{name} ({count})" if count > 1 and table == "assets" else name for name, count in counts.items()
        ]
    heading = f"ModelBuilder: years {listed(axes.years, 12)}; {time}"
    return [heading, *(f"{title}: {listed(names, 12)}" for title, names in parts.items() if names)]


def _processes(model: Description) -> pd.DataFrame:
    rows, stores = [], {entry["process_id"] for entry in model.entries["process_storage"]}
    for name in model.defined("process"):
        flows, parameters = (
            model.matching(table, process_id=name) for table in ("process_flows", "process_parameters")
        )
        sides = [
            ", ".join(
                dict.fromkeys(flow["commodity_id"] for flow in flows if (sign * _numbers([flow], "coeff") > 0).any())
            )
            for sign in (-1, 1)
        ]
        costs = [_span(_numbers(parameters, column)) for column in ("capital_cost", "lifetime")]
        rows.append([name + " (store)" * (name in stores), *sides, *costs])
    return pd.DataFrame(rows, columns=["process", "inputs", "outputs", "capital_cost", "lifetime"])


def _numbers(entries: list[Entry], column: str) -> Any:
    numbers = np.concatenate([[], *(numbers_of(entry[column]).ravel() for entry in entries)])
    return numbers[~np.isnan(numbers)]


def _span(numbers: Any) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.8g}" for end in (numbers.min(), numbers.max()))) if len(numbers) else ""
