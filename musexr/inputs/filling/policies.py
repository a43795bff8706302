"""Volume limits, share targets, reserve margins and pools."""

import numpy as np

from musexr.inputs.filling.filler import Filler, Picks
from musexr.inputs.parsing.rows import Rows


def fill_policies(filler: Filler) -> None:
    """Fill the policy tables that have rows. Each row of a limit, a target or a pool keeps a position of its own."""
    draft, rows = filler.draft, filler.tables["commodity_constraints"]
    if len(rows):
        lower, upper = rows["limits"].T
        if rows.table.name not in draft.findings.broken:
            rows.report(np.isnan(lower) & np.isnan(upper), "limits", "at least one end of the range must be written.")
        filler.ids(rows, "commodity_id")
        _fill_scope(filler, rows, "constraint", "region_id")
        open_end = np.where(rows["balance_type"] == "net", -np.inf, 0.0)
        draft.arrays["constraint_lower"] = np.where(np.isnan(lower), open_end, lower)
        draft.arrays["constraint_upper"] = np.where(np.isnan(upper), np.inf, upper)

    rows = filler.tables["commodity_shares"]
    if len(rows):
        lower, upper = rows["limits"].T
        if rows.table.name not in draft.findings.broken:
            rows.report(np.isnan(lower) & np.isnan(upper), "limits", "at least one end of the range must be written.")
        filler.ids(rows, "commodity_id")
        draft.labels["share"] = np.arange(len(rows))
        filler.store_list(rows, "share")
        filler.store_flags("share_regions", rows, filler.regions(rows))
        filler.store_flags("share_years", rows, filler.years(rows))
        filler.store_flags(
            "share_processes", rows, filler.processes(rows, "processes", [*range(draft.size("process"))])
        )
        draft.arrays["share_lower"] = np.where(np.isnan(lower), -np.inf, lower)
        draft.arrays["share_upper"] = np.where(np.isnan(upper), np.inf, upper)

    rows = filler.tables["reserve_margins"]
    if len(rows):
        where = {"commodity": filler.ids(rows, "commodity_id"), "region": filler.regions(rows)}
        filler.store(filler.distinct(filler.expand(rows, **where, year=filler.years(rows))))

    rows = filler.tables["pools"]
    if len(rows):
        draft.labels["pool"] = np.array(list(dict.fromkeys(rows["pool_id"])), dtype=str)
        scope = _fill_scope(filler, rows, "offer", "regions")
        origin = draft.origins[rows.table.name]
        pool, commodity = draft.positions("pool", rows["pool_id"]), filler.ids(rows, "commodity_id")
        filler.distinct(filler.expand(rows, pool=pool, commodity=commodity, **scope))
        draft.arrays["offer_pool"], draft.origins[rows.table.name] = rows["pool_id"], origin


def _fill_scope(filler: Filler, rows: Rows, dim: str, regions: str) -> dict[str, Picks]:
    filler.draft.labels[dim] = np.arange(len(rows))
    filler.store_list(rows, dim)
    scope = {
        "region": filler.regions(rows, regions),
        "year": filler.years(rows),
        "timeslice": filler.slices(filler.when(rows)),
    }
    for name, picks in zip(("regions", "years", "slices"), scope.values(), strict=True):
        filler.store_flags(f"{dim}_{name}", rows, picks)
    return scope
