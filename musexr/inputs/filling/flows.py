"""The flows of the processes, at home and in other regions."""

import numpy as np

from musexr.arrays import rank_within
from musexr.inputs.filling.entries import Entries, Selection
from musexr.inputs.filling.filler import Filler
from musexr.inputs.filling.slice_flows import fill_slice_flows
from musexr.inputs.findings import listed
from musexr.inputs.parsing.rows import Rows
from musexr.inputs.schema.variables import DIMENSIONS
from musexr.outcome import Ints


def fill_flows(filler: Filler) -> None:
    """Fill the flows and their shares, and infer the primary outputs that are not stated."""
    rows, draft = filler.tables["process_flows"], filler.draft
    flexible = rows["type"] == "flexible"
    for column in ("min_share", "max_share"):
        cause = "only a flexible flow has a share, so it has no effect."
        given = ~np.isnan(rows[column]) & (rows[column] != (column == "max_share"))
        rows.report(given & ~flexible, column, cause, 'Set type to "flexible".', warning=True)
        rows[column][~flexible] = np.nan
    # Position 0 is home, so that a row which names its own region clashes with one that names none.
    places = np.array(["", *filler.labels("region")])
    commodity, place = filler.ids(rows, "commodity_id"), filler.ids(rows, "flow_region") + 1
    place[(place == 0) & (rows["flow_region"] != "")] = -1
    rows["time_slice"][rows["time_slice"] == ""] = "annual"
    when = filler.when(rows)
    annual = when == len(filler.labels("when")) - 1
    entries = _expanded(filler, rows, places, commodity=np.where(annual, commodity, -1), flow_region=place)
    if not annual.all():
        slices = filler.slices(np.where(annual, -1, when))
        by_slice = _expanded(filler, rows, places, commodity=commodity, flow_region=place, timeslice=slices)
        entries = fill_slice_flows(filler, entries, by_slice)
    home, abroad = entries.where(entries.at["flow_region"] == 0), entries.where(entries.at["flow_region"] > 0)
    _store(filler, "", home)
    _store_order(filler, home)
    if len(abroad.row):
        abroad.at["region_of_flow"] = abroad.at["flow_region"] - 1
        _narrow(filler, abroad, link="process", link_commodity="commodity", flow_region="region_of_flow")
        _store(filler, "link_", abroad)
    if filler.dialect.before_2_1:
        coefficient = draft["flow_coefficient"]
        given = ~np.isnan(coefficient)
        coefficient[given.any(2, keepdims=True) & given.any(3, keepdims=True) & ~given] = 0
    _fill_slice_shares(filler)
    if not {"processes", rows.table.name} & draft.findings.broken:
        _infer_primary_outputs(filler)


def _expanded(filler: Filler, rows: Rows, places: np.ndarray, **selected: Ints | Selection) -> Entries:
    entries = filler.of_process(rows, {"flow_region": places}, **selected)
    at_home = entries.at["flow_region"] == entries.at["region"] + 1
    entries.at["flow_region"][at_home] = 0
    if at_home.any() and rows.table.name not in rows.findings.broken:
        filler.distinct(entries, flow_region=places)
    return entries


def _store(filler: Filler, prefix: str, entries: Entries) -> None:
    filler.store_as(f"{prefix}flow_coefficient", entries, entries["coeff"])
    filler.store_as(f"{prefix}flow_cost", entries, entries["cost"])
    flexible = (entries.rows["type"] == "flexible")[entries.row]
    if flexible.any():
        filler.store_as(f"{prefix}flow_flexible", entries, flexible)
        filler.store_as(f"{prefix}min_share", entries, entries["min_share"])
        filler.store_as(f"{prefix}max_share", entries, entries["max_share"])


def _store_order(filler: Filler, entries: Entries) -> None:
    """Number each process's flows in the order of their rows, by (process, region, commodity), as MUSE2 lists them."""
    order = filler.draft.start("flow_order")
    cell = np.ravel_multi_index(entries.cells("process", "region", "commodity"), order.shape)
    cell = cell[np.sort(np.unique(cell, return_index=True)[1])]
    order.flat[cell] = rank_within(cell // order.shape[-1])


def _narrow(filler: Filler, entries: Entries, **dims: str) -> None:
    """Make dimensions of just the labels that some entries use, which keeps the rarer variables small."""
    for dim, whole in dims.items():
        used, entries.at[dim] = np.unique(entries.at[whole], return_inverse=True)
        filler.draft.labels[dim] = filler.labels(DIMENSIONS[dim][1])[used]


def _fill_slice_shares(filler: Filler) -> None:
    rows = filler.tables["process_flow_shares"]
    if not len(rows):
        return
    commodity, slices = filler.ids(rows, "commodity_id"), filler.slices(filler.when(rows))
    entries = filler.of_process(rows, commodity=commodity, timeslice=slices)
    if len(entries.row):
        _narrow(filler, entries, flexible_process="process", flexible_commodity="commodity")
        filler.store_as("slice_min_share", entries, np.nan_to_num(entries["limits"][:, 0], nan=0))
        filler.store_as("slice_max_share", entries, np.nan_to_num(entries["limits"][:, 1], nan=1))


def _infer_primary_outputs(filler: Filler) -> None:
    """Take the only output in the process's first region and first milestone year, or else its first vintage."""
    draft, rows = filler.draft, filler.tables["processes"]
    has_flows = ~np.isnan(draft["flow_coefficient"]).all(-1)
    preference = has_flows * (1 + np.isin(draft.labels["vintage"], draft.labels["year"]))
    for process in np.flatnonzero(draft["primary_output"] == ""):
        first = np.unravel_index(preference[process].argmax(), preference.shape[1:])
        outputs = draft.labels["commodity"][draft["flow_coefficient"][process][first] > 0].tolist()
        if len(outputs) > 1:
            cause = f"it is empty, and {draft.labels['process'][process]} has several outputs: {listed(outputs)}."
            draft.findings.add("processes", cause, [rows.line[process]], "primary_output", "Name one of them.")
        elif outputs:
            draft["primary_output"][process] = outputs[0]
