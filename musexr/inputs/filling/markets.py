"""Slices, regions and commodities, with their levies and demands."""

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.filling.entries import Entries
from musexr.inputs.filling.filler import Filler
from musexr.inputs.findings import BadCell, listed
from musexr.inputs.rules.markets import (
    INTERPOLATE_HINT,
    balance_levels,
    has_demand,
    period_durations,
    spread_by_duration,
)
from musexr.inputs.schema.kinds import LEVEL
from musexr.outcome import Ints

_SIDES = {"production_levy": "prod", "consumption_levy": "cons"}


def fill_markets(filler: Filler) -> None:
    """Fill everything that belongs to a commodity."""
    for dim, table in (("timeslice", "time_slices"), ("region", "regions"), ("commodity", "commodities")):
        filler.store_list(filler.tables[table], dim)
    rows = filler.tables["calendar"]
    if len(rows):
        filler.draft.labels["cycle"] = np.arange(len(rows))
        filler.store_list(rows, "cycle")
    rows = filler.tables["commodity_regions"]
    entries = filler.expand(rows, commodity=filler.ids(rows, "commodity_id"), region=filler.regions(rows))
    # One row may give the level and another the value of lost load.
    level, lost_load = entries["time_slice_level"], entries["value_of_lost_load"]
    filler.distinct(entries.where(level != ""))
    filler.distinct(entries.where(~np.isnan(lost_load)))
    filler.store(entries)
    _fill_levies(filler)
    _fill_demand(filler)
    _fill_demand_shares(filler)


def _fill_levies(filler: Filler) -> None:
    rows, draft = filler.tables["commodity_levies"], filler.draft
    entries = filler.over_years(
        rows,
        commodity=filler.ids(rows, "commodity_id"),
        region=filler.regions(rows),
        timeslice=filler.slices(filler.when(rows)),
    )
    is_net, any_side_covers = rows["balance_type"] == "net", filler.dialect.before_2_1 and not filler.interpolate
    for name, word in _SIDES.items():
        side = entries.where((is_net | (rows["balance_type"] == word))[entries.row])
        rebate = is_net[side.row] & (word == "cons") & (not filler.dialect.before_2_1)
        side.own_values["value"] = np.where(rebate, 0.0 - side["value"], side["value"])
        side = filler.at_milestones(side)
        filler.store_as(name, side, side["value"])
        if len(side.row) and rows.table.name not in draft.findings.broken:
            _check_levy_cover(draft, name, entries, entries if any_side_covers else side)
    named = np.zeros((draft.size("commodity"), draft.size("region")), dtype=bool)
    named[entries.cells("commodity", "region")] = True
    if rows.table.name not in draft.findings.broken:
        for commodity in np.flatnonzero(named.any(-1) & ~named.all(-1)):
            regions = listed(draft.labels["region"][~named[commodity]].tolist())
            cause = f"{draft.labels['commodity'][commodity]} has no levy in {regions}, so it is 0 there."
            draft.findings.add(rows.table.name, cause, warning=True)


def _check_levy_cover(draft: Draft, name: str, every: Entries, side: Entries) -> None:
    dims = ("commodity", "region", "year", "timeslice")
    covered = np.zeros([draft.size(dim) for dim in dims], dtype=bool)
    covered[side.cells(*dims)] = True
    named = np.zeros(covered.shape[:2], dtype=bool)
    named[every.cells(*dims[:2])] = True
    needed = named & np.reshape(covered.any((1, 2, 3)), (-1, 1))
    cause = f"the {name.replace('_', ' ')} on {{commodity}} is not given for {{region}}, {{year}}, {{timeslice}}."
    hint = "A levy must cover every milestone year and slice. Add a row with the value 0 where there is none."
    only_years_lack = (covered.any(2, keepdims=True) | ~needed[..., None, None]).all()
    hint += f" {INTERPOLATE_HINT}" if only_years_lack else ""
    draft.report(name, needed[..., None, None] & ~covered, cause, hint, dims=dims)


def _demanded(filler: Filler, table: str) -> Ints:
    rows, kind = filler.tables[table], filler.draft["commodity_type"]
    commodity = filler.ids(rows, "commodity_id")
    for other in np.intersect1d(commodity, np.flatnonzero(kind == "oth")):
        cause = f"{filler.labels('commodity')[other]} is of type oth, and only an svd or sed commodity has a demand."
        rows.report(commodity == other, "commodity_id", cause)
    return commodity


def _fill_demand(filler: Filler) -> None:
    rows = filler.tables["demand"]
    rows.columns["year"] = np.array(["" if np.isnan(year) else str(int(year)) for year in rows["year"]], dtype=object)
    market = {"commodity": _demanded(filler, "demand"), "region": filler.ids(rows, "region_id")}
    filler.store(filler.at_milestones(filler.over_years(rows, "year", None, **market)))
    # A sed commodity has no demand in a region that no row names.
    demand, kind = filler.draft["demand"], filler.draft["commodity_type"]
    demand[:, (kind != "svd") & (np.isnan(demand).all(0) | (kind != "sed"))] = 0


def _fill_demand_shares(filler: Filler) -> None:
    rows, draft = filler.tables["demand_slicing"], filler.draft
    commodity, region, when = _demanded(filler, "demand_slicing"), filler.ids(rows, "region_id"), filler.when(rows)
    slices = draft.size("timeslice")
    own_level = (when >= slices).astype(np.int64) + (when == slices + draft.size("period") - 1)
    level = np.where((commodity >= 0) & (region >= 0) & (when >= 0), balance_levels(draft)[region, commodity], 0)

    def coarse_enough(key: tuple[int, int]) -> None:
        if key[0] >= 0:
            cause = f"{draft.labels['commodity'][key[0]]} is balanced at the {LEVEL.words[key[1]]} level"
            raise BadCell(f"{cause}, and this row is finer.", "Add the rows up, or change its time_slice_level.")

    too_fine = np.where(own_level < level, commodity, -1)
    rows.each("time_slice", list(zip(too_fine.tolist(), level.tolist(), strict=True)), coarse_enough, None)
    rows["years"][rows["years"] == ""] = "all"
    by_year = any(text.casefold() != "all" for text in set(rows["years"]))
    expand = filler.over_years if by_year else filler.expand
    entries = expand(rows, commodity=commodity, region=region, timeslice=filler.slices(when))
    period_length = np.concatenate([draft["duration"], period_durations(draft)])[when]
    with np.errstate(invalid="ignore", divide="ignore"):
        part = draft["duration"][entries.at["timeslice"]] / period_length[entries.row]
    entries.own_values["fraction"] = entries["fraction"] * part
    entries, name = filler.at_milestones(entries), "yearly_demand_share" if by_year else "demand_share"
    filler.store_as(name, entries, entries["fraction"])
    if rows.table.name in filler.left_out:
        spread_by_duration(draft, has_demand(draft))
    shares, kind = draft[name].reshape(-1, *draft[name].shape[-3:]), draft["commodity_type"]  # year first
    unnamed = np.isnan(shares).all((0, 3)) & ~(draft["demand"] > 0).any(0)
    shares[:, (kind != "svd") & (unnamed | (kind != "sed"))] = 0
    if by_year:
        _keep_the_shapes_that_change(draft)


def _keep_the_shapes_that_change(draft: Draft) -> None:
    """Make the first year's shapes the usual ones, and keep those by year only for the markets in which they differ."""
    shares = draft["yearly_demand_share"]
    if "demand_slicing" not in draft.findings.broken:
        draft.report(
            "yearly_demand_share",
            (np.isnan(shares) & ~np.isnan(shares).all(0)).transpose(2, 1, 0, 3),
            "{commodity} in {region} has no fraction for {timeslice} in {year}.",
            f"Every slice needs one in every milestone year. {INTERPOLATE_HINT}",
            dims=("commodity", "region", "year", "timeslice"),
        )
    draft.arrays["demand_share"] = shares[0].copy()
    shares[:, (shares == shares[0]).all((0, 3))] = np.nan
    if np.isnan(shares).all():
        del draft.arrays["yearly_demand_share"]
