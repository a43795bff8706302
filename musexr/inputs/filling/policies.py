"""Volume limits, share targets, reserve margins and pools."""

import numpy as np

from musexr.arrays import rank_within
from musexr.inputs.filling.entries import Selection
from musexr.inputs.filling.filler import Filler
from musexr.inputs.filling.interpolation import interpolated
from musexr.inputs.parsing.rows import Rows, numbered
from musexr.outcome import Floats


def fill_policies(filler: Filler) -> None:
    """Fill the policy tables that have rows. Each row of a limit, a target or a pool keeps a position of its own."""
    for name, fill in (
        ("commodity_constraints", _fill_volume_limits),
        ("commodity_shares", _fill_share_targets),
        ("reserve_margins", _fill_reserve_margins),
        ("pools", _fill_pools),
    ):
        if len(filler.tables[name]):
            fill(filler, filler.tables[name])


def _fill_volume_limits(filler: Filler, rows: Rows) -> None:
    _check_ends(rows)
    filler.ids(rows, "commodity_id")
    scope = [rows["commodity_id"], rows["balance_type"], np.isnan(rows["penalty"]), filler.when(rows)]
    rows = _year_by_year(filler, rows, [*scope, _sets(filler.regions(rows, "region_id"))], flat_outside=False)
    if len(rows):
        _fill_scope(filler, rows, "constraint", "region_id")
        _store_ends(filler, rows, "constraint", np.where(rows["balance_type"] == "net", -np.inf, 0.0))


def _fill_share_targets(filler: Filler, rows: Rows) -> None:
    _check_ends(rows)
    filler.ids(rows, "commodity_id")
    every = list(range(filler.draft.size("process")))
    scope = [rows["commodity_id"], _sets(filler.regions(rows)), _sets(filler.processes(rows, "processes", every))]
    rows = _year_by_year(filler, rows, scope, flat_outside=False)
    if len(rows):
        filler.draft.labels["share"] = np.arange(len(rows))
        filler.store_list(rows, "share")
        filler.store_flags("share_regions", rows, filler.regions(rows))
        filler.store_flags("share_years", rows, filler.years(rows))
        filler.store_flags("share_processes", rows, filler.processes(rows, "processes", every))
        _store_ends(filler, rows, "share", -np.inf)


def _fill_reserve_margins(filler: Filler, rows: Rows) -> None:
    entries = filler.over_years(rows, commodity=filler.ids(rows, "commodity_id"), region=filler.regions(rows))
    filler.store(filler.at_milestones(entries))


def _fill_pools(filler: Filler, rows: Rows) -> None:
    draft = filler.draft
    series = [rows["pool_id"], rows["commodity_id"], filler.when(rows), _sets(filler.regions(rows))]
    rows = _year_by_year(filler, rows, series, flat_outside=True)
    draft.labels["pool"] = np.array(list(dict.fromkeys(rows["pool_id"])), dtype=str)
    scope = _fill_scope(filler, rows, "offer", "regions")
    origin = draft.origins[rows.table.name]
    pool, commodity = draft.positions("pool", rows["pool_id"]), filler.ids(rows, "commodity_id")
    filler.distinct(filler.expand(rows, pool=pool, commodity=commodity, **scope))
    draft.arrays["offer_pool"], draft.origins[rows.table.name] = rows["pool_id"], origin


def _check_ends(rows: Rows) -> None:
    if rows.table.name not in rows.findings.broken:
        rows.report(np.isnan(rows["limits"]).all(-1), "limits", "at least one end of the range must be written.")


def _store_ends(filler: Filler, rows: Rows, dim: str, open_lower: float | Floats) -> None:
    lower, upper = rows["limits"].T
    filler.draft.arrays[f"{dim}_lower"] = np.where(np.isnan(lower), open_lower, lower)
    filler.draft.arrays[f"{dim}_upper"] = np.where(np.isnan(upper), np.inf, upper)


def _fill_scope(filler: Filler, rows: Rows, dim: str, regions: str) -> dict[str, Selection]:
    filler.draft.labels[dim] = np.arange(len(rows))
    filler.store_list(rows, dim)
    scope = {
        "region": filler.regions(rows, regions),
        "year": filler.years(rows),
        "timeslice": filler.slices(filler.when(rows)),
    }
    for name, selection in zip(("regions", "years", "slices"), scope.values(), strict=True):
        filler.store_flags(f"{dim}_{name}", rows, selection)
    return scope


def _sets(selection: Selection) -> list[frozenset[int]]:
    return [
        frozenset(selection.items[start : start + count])
        for start, count in zip(selection.start, selection.count, strict=True)
    ]


def _year_by_year(filler: Filler, rows: Rows, scope: list, *, flat_outside: bool) -> Rows:
    """Interpolate, if the model says so: replace the rows that differ only in their years by one for each milestone.

    ``scope`` has the columns that such rows share. A row for all years stays as it is. Where several rows have one
    scope and year, such as the steps of a rising penalty, the first goes with the first of other years, and so on.
    """
    if not filler.interpolate or rows.table.name in rows.findings.broken:
        return rows
    always = np.array([text.casefold() == "all" for text in rows["years"]])
    series, milestones = numbered(list(zip(*scope, strict=True)))[1], filler.labels("year")
    entries = filler.over_years(rows, series=np.where(always, -1, series))
    years = milestones if entries.years is None else entries.years
    end = np.zeros(len(entries.row), dtype=np.int64)
    if "limits" in rows.columns:  # Each end that is written is a series of its own.
        entry, end = np.nonzero(~np.isnan(entries["limits"]))
        entries = entries.where(entry)
        entries.own_values["limits"] = np.where(end[:, None] == (0, 1), entries["limits"], np.nan)
    entries.at["step"] = rank_within((entries.at["series"] * len(years) + entries.at["year"]) * 2 + end)
    entries = interpolated(entries, "year", years, milestones, flat_outside)
    if "limits" in rows.columns:
        entries = entries.where(~np.isnan(entries["limits"]).all(-1))
    unused = ~always & ~np.isin(series, entries.at["series"]) & (rows.table.name not in rows.findings.broken)
    cause, hint = "it has no effect: no milestone year is among or between its years.", "It is not carried further."
    rows.report(unused, "years", cause, hint, warning=True)

    row = np.concatenate([np.flatnonzero(always), entries.row])
    result, added = rows.where(row), slice(always.sum(), None)
    result["years"][added] = milestones[entries.at["year"]].astype(str)
    for column, values in entries.own_values.items():
        result[column][added] = values
    return result.where(np.argsort(row, kind="stable"))
