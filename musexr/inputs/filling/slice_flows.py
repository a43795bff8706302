"""Flows whose coefficient differs by time slice, such as the power that a heat pump takes in winter."""

import numpy as np

from musexr.inputs.filling.entries import Entries
from musexr.inputs.filling.filler import Filler
from musexr.inputs.schema.variables import VINTAGE_DIMS
from musexr.outcome import Ints

#: What tells one flow from another. Position 0 of ``flow_region`` is the process's own region.
_FLOW = (*VINTAGE_DIMS, "commodity", "flow_region")
_NUMBERS = ("cost", "min_share", "max_share")


def fill_slice_flows(filler: Filler, annual: Entries, by_slice: Entries) -> Entries:
    """Store the coefficients by slice, and return one entry for each flow, with its annual coefficient.

    Both sets of entries are of the same rows. A flow that has no annual row must cover the year, and its annual
    coefficient is then the mean by duration.
    """
    if not len(by_slice.row):
        return annual
    draft = filler.draft
    _store_coefficients(filler, by_slice)
    shape = [draft.size(dim) + (dim == "region") for dim in (*VINTAGE_DIMS, "commodity", "region")]
    row = np.concatenate([annual.row, by_slice.row])
    both = Entries(annual.rows, row, {dim: np.concatenate([annual.at[dim], by_slice.at[dim]]) for dim in _FLOW})
    both.own_values = {column: np.concatenate([annual[column], by_slice[column]]) for column in ("coeff", *_NUMBERS)}
    # The annual row comes first where there is one, and speaks for its flow.
    _, first, flow = np.unique(np.ravel_multi_index(both.cells(*_FLOW), shape), return_index=True, return_inverse=True)
    _check_other_columns(both, first[flow])

    flow, duration = flow[len(annual.row) :], draft["duration"][by_slice.at["timeslice"]]
    only_by_slice = first >= len(annual.row)
    gaps = only_by_slice & (np.bincount(flow, minlength=len(first)) < draft.size("timeslice"))
    if both.rows.table.name not in draft.findings.broken:
        cause = "this flow has a coeff for some time slices, but not for all."
        hint = "Add the others, or a row with an empty time_slice, which holds for the rest of the year."
        both.rows.report(np.isin(np.arange(len(both.rows)), row[first[gaps]]), "time_slice", cause, hint)
    with np.errstate(invalid="ignore"):
        mean = np.bincount(flow, duration * by_slice["coeff"], len(first)) / np.bincount(flow, duration, len(first))

    flows = both.where(first)
    flows.own_values["coeff"] = np.where(only_by_slice, mean, flows["coeff"])
    flows = flows.where(np.argsort(flows.row, kind="stable"))
    draft.origins[flows.rows.table.name] = (flows.at, flows.rows.line[flows.row])
    return flows


def _store_coefficients(filler: Filler, entries: Entries) -> None:
    draft = filler.draft
    shape = (draft.size("process"), draft.size("commodity"), draft.size("region") + 1)
    key = np.ravel_multi_index(entries.cells("process", "commodity", "flow_region"), shape)
    used, entries.at["slice_flow"] = np.unique(key, return_inverse=True)
    process, commodity, place = np.unravel_index(used, shape)
    draft.labels["slice_flow"] = np.arange(len(used))
    draft.arrays["slice_flow_process"] = draft.labels["process"].astype(object)[process]
    draft.arrays["slice_flow_commodity"] = draft.labels["commodity"].astype(object)[commodity]
    draft.arrays["slice_flow_region"] = np.array(["", *draft.labels["region"].tolist()], dtype=object)[place]
    filler.store_as("slice_flow_coefficient", entries, entries["coeff"])
    draft.origins["slice_flow_coefficient"] = (entries.at, entries.rows.line[entries.row])


def _check_other_columns(entries: Entries, leading_entry: Ints) -> None:
    """Only ``coeff`` may differ by slice. Another cell is empty, or the same as in the flow's leading row."""
    rows = entries.rows
    for column in ("type", *_NUMBERS):
        own, leading = entries[column], entries[column][leading_entry]
        if column == "type":
            differs = (own != "") & ((own == "flexible") != (leading == "flexible"))
        else:
            differs = ~np.isnan(own) & (own != np.nan_to_num(leading, nan=column == "max_share"))
        hint = "Shares by slice go in process_flow_shares.csv, and costs by slice in process_slice_costs.csv."
        cause = "it differs from this flow's other rows, and only coeff can differ by time slice."
        rows.report(np.isin(np.arange(len(rows)), entries.row[differs]), column, cause, hint)
