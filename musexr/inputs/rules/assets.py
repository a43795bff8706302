"""Rules about the listed assets."""

from typing import Any

import numpy as np

from musexr.arrays import whole_units
from musexr.inputs.draft import Draft
from musexr.inputs.rules.flows import has_flows
from musexr.inputs.schema.kinds import MOST_TRANCHES
from musexr.inputs.schema.settings import EQUILIBRIUM
from musexr.outcome import Ints


def assets_suit_their_process(draft: Draft) -> None:
    """An asset stands in one of its process's regions, and dates from one of its years."""
    (process, region, _), names = _places(draft), _names(draft)
    year, start, end = names["year"], draft["start_year"][process], draft["end_year"][process]
    # A cell that could not be read has left no process, no region or the year 0.
    known = (process >= 0) & (region >= 0) & ((year > 0) | ("assets" not in draft.broken_tables))
    elsewhere = known & (draft["process_regions"][process, region] == 0)
    draft.report("asset_region", elsewhere, "{process} does not operate in {region}.", **names)
    draft.report(
        "commission_year",
        known & ((year < start) | (year > end)),
        "{year} is outside the years of {process}, {start} to {end}.",
        "Change its start_year or end_year in processes.csv.",
        start=start,
        end=end,
        **names,
    )
    cause = "it is before the commission_year, {year}."
    draft.report("max_decommission_year", draft["max_decommission_year"] < year, cause, **names)


def assets_have_data(draft: Draft) -> None:
    """An asset's process has flows and parameters for its region and year."""
    name, places, names = "commission_year", _places(draft), _names(draft)
    dated = places[2] >= 0
    draft.report(name, ~dated, "{year} is not among the labels of vintage.", "Reindex the model.", **names)
    # What a milestone year lacks is reported for the process.
    checked = dated & draft.window[places] & ~np.isin(names["year"], draft.labels["year"])
    for word, found in (("flows", has_flows(draft)), ("parameters", ~np.isnan(draft["lifetime"]))):
        cause = f"{{process}} has no {word} for {{region}} in {{year}}."
        hint = f"Extend its commission_years in process_{word}.csv, or set interpolate = true."
        draft.report(name, checked & ~found[places], cause, hint, **names)


def assets_are_whole_units(draft: Draft) -> None:
    """An asset of a divisible process is rounded up to whole units, of which there are not too many."""
    if draft.attrs["method"] == EQUILIBRIUM:
        return
    size, stated, names = draft["unit_size"][_places(draft)[0]], draft["num_tranches"], _names(draft)
    in_units = ~np.isnan(size) & np.isnan(stated)
    with np.errstate(over="ignore"):
        units = np.where(in_units, whole_units(draft["capacity"], size, up=True), np.nan_to_num(stated, nan=1))
        too_many = units.sum() > MOST_TRANCHES
    if too_many:
        cause = f"with this asset of {{process}}, the assets have more than {MOST_TRANCHES:,} units or tranches."
        draft.report("capacity", np.arange(len(units)) == units.argmax(), cause, "Is its unit_size too small?", **names)
    else:
        rounded = in_units & (units > whole_units(draft["capacity"], size, up=False))
        draft.report("capacity", rounded, "it is rounded up to whole units of {process}.", warning=True, **names)


def _places(draft: Draft) -> tuple[Ints, ...]:
    held = {"process": "asset_process", "region": "asset_region", "vintage": "commission_year"}
    return tuple(draft.positions(dim, draft[name]) for dim, name in held.items())


def _names(draft: Draft) -> dict[str, Any]:
    return {"process": draft["asset_process"], "region": draft["asset_region"], "year": draft["commission_year"]}
