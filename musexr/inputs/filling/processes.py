"""Processes, with their parameters, availabilities and investment limits."""

import numpy as np

from musexr.inputs.filling.filler import Filler
from musexr.inputs.parsing.rows import Rows
from musexr.inputs.schema.kinds import LAST_YEAR
from musexr.inputs.schema.variables import VINTAGE_DIMS


def fill_processes(filler: Filler) -> None:
    """Fill everything that belongs to a process, but for its flows."""
    rows = filler.tables["processes"]
    _complete_windows(filler, rows)
    filler.ids(rows, "primary_output")
    filler.store_list(rows, "process")
    filler.store_flags("process_regions", rows, filler.regions(rows))
    if (rows["capacity_to_activity"] == 0).any():
        filler.dialect.note("2.1", "a capacity_to_activity of 0")

    _fill_parameters(filler)
    _fill_availabilities(filler)
    _fill_investment_limits(filler)
    rows = filler.tables["process_slice_costs"]
    if len(rows):
        filler.store(filler.of_process(rows, timeslice=filler.slices(filler.when(rows))))
    if len(filler.tables["process_storage"]):
        filler.store(filler.of_process(filler.tables["process_storage"]))


def _complete_windows(filler: Filler, rows: Rows) -> None:
    """Fill in the first and last years. Where they may be faulty the window is all years, which no other row breaks."""
    sound, years, native = rows.table.name not in rows.findings.broken, filler.labels("year"), filler.dialect.native
    if native and sound:  # A process with an older asset starts with that asset.
        assets, oldest = filler.tables["assets"], np.full(len(rows) + 1, np.nan)
        np.fmin.at(oldest, filler.draft.positions("process", assets["process_id"]), assets["commission_year"])
        rows.columns["start_year"] = np.where(
            np.isnan(rows["start_year"]), np.fmin(oldest[:-1], years[0]), rows["start_year"]
        )
    for column, milestone, widest in (("start_year", years[0], 0), ("end_year", years[-1], LAST_YEAR)):
        unset = np.isnan(rows[column])
        rows.report(unset & sound & (not native), column, f"it is empty, and is taken to be {milestone}.", warning=True)
        rows[column][unset] = milestone if sound else widest
    backwards = rows["start_year"] > rows["end_year"]
    rows.report(backwards, "end_year", "it is before start_year.")
    rows["start_year"][backwards], rows["end_year"][backwards] = 0, LAST_YEAR


def _fill_parameters(filler: Filler) -> None:
    draft, entries = filler.draft, filler.of_process(filler.tables["process_parameters"])
    filler.store(entries)
    entries = entries.where(~np.isnan(entries["vintage_capacity_to_activity"]))
    if len(entries.row):
        finer = np.broadcast_to(draft["capacity_to_activity"][:, None, None], draft["lifetime"].shape).copy()
        finer[entries.cells(*VINTAGE_DIMS)] = entries["vintage_capacity_to_activity"]
        given = ~np.isnan(draft["lifetime"])
        highest = np.where(given, finer, 0).max((1, 2))
        uniform = ((finer == highest[:, None, None]) | ~given).all()
        draft.arrays["capacity_to_activity"] = highest if uniform else finer


def _fill_availabilities(filler: Filler) -> None:
    rows, draft = filler.tables["process_availabilities"], filler.draft
    when, slices = filler.when(rows), draft.size("timeslice")
    entries = filler.of_process(rows, when=filler.slices(when) if filler.dialect.availability_by_slice else when)
    by_slice, by_period = entries.where(entries.at["when"] < slices), entries.where(entries.at["when"] >= slices)
    by_slice.at["timeslice"], by_period.at["period"] = by_slice.at["when"], by_period.at["when"] - slices
    for prefix, own in (("", by_slice), ("period_", by_period)):
        filler.store_as(f"{prefix}availability_lower", own, own["limits"][:, 0])
        filler.store_as(f"{prefix}availability_upper", own, own["limits"][:, 1])
    if rows.table.name in draft.findings.broken:
        return
    seasons = by_period.where(by_period.at["period"] < draft.size("period") - 1)
    for own, dim, size, word in (
        (by_slice, "timeslice", slices, "slice"),
        (seasons, "period", draft.size("period") - 1, "season"),
    ):
        covered = np.zeros((*draft["lifetime"].shape, size), dtype=bool)
        covered[own.cells(*VINTAGE_DIMS, dim)] = True
        draft.report(
            "availability_upper",
            covered.any(-1, keepdims=True) & ~covered,
            f"{{process}} in {{region}}, {{vintage}}, has limits for some {word}s, but not for {{{dim}}}.",
            f"Give limits for every {word} or for none; 0..1 is no limit.",
            dims=(*VINTAGE_DIMS, dim),
        )


def _fill_investment_limits(filler: Filler) -> None:
    rows = filler.tables["process_investment_constraints"]
    process = filler.ids(rows, "process_id")
    limits = ("addition_limit", "total_capacity_limit", "capacity_growth_limit")
    if rows.table.name not in rows.findings.broken:
        empty = np.logical_and.reduce([np.isnan(rows[limit]) for limit in limits])
        rows.report(empty, None, "the row sets no limit.", f"Give one of {', '.join(limits)}.")
    regions, draft = filler.regions(rows, process=process), filler.draft
    entries = filler.at_milestones(
        filler.over_years(rows, "commission_years", process, process=process, region=regions)
    )
    filler.store(entries.where(draft.window[..., draft.milestone_vintages][entries.cells("process", "region", "year")]))
    filler.dialect.note_unlike_muse2(rows, ~np.isnan(rows["capacity_growth_limit"]), "capacity_growth_limit")
