"""Rules about the shares of flexible flows."""

import numpy as np

from musexr.arrays import sum_by
from musexr.inputs.draft import Draft
from musexr.inputs.schema.variables import VARIABLES, VINTAGE_DIMS
from musexr.outcome import Floats, Ints

_ROUND_OFF = 1e-9


def shares_are_of_flexible_flows(draft: Draft) -> None:
    """A fixed flow has no share. The shares of an edited Dataset are looked at here, and those of a file by row."""
    for name in ("min_share", "max_share"):
        if name in draft.arrays:
            fixed = ~np.isnan(draft["flow_coefficient"]) & (draft.arrays.get("flow_flexible", 0) == 0)
            cause = "it has no effect: the flow of {commodity} in {process} is not flexible."
            draft.report(name, fixed & (draft[name] != VARIABLES[name].default), cause, warning=True)


def flexible_shares_can_add_up(draft: Draft) -> None:
    """The shares of each side's flexible flows allow a total of 1 in every slice."""
    flows = _flexible_flows(draft)
    least, most = _by_slice(draft, flows, "min_share"), _by_slice(draft, flows, "max_share")
    shape = draft["lifetime"].shape
    technology = np.ravel_multi_index([flows[dim] for dim in VINTAGE_DIMS], shape)
    for word, side in (("inputs", flows["out"] == 0), ("outputs", flows["out"] == 1)):
        cause = f"the shares of the flexible {word} of {{process}} in {{region}}, {{vintage}}, cannot add up to 1: "
        for name, shares, sign, which in (("min_share", least, 1, "least"), ("max_share", most, -1, "greatest")):
            total = sign * _highest_total(technology[side], sign * shares[side], shape)
            unsliced = sign * _highest_total(technology[side], sign * flows[name][side, None], shape)
            faulty, in_flows = sign * (total - 1) > _ROUND_OFF, sign * (unsliced - 1) > _ROUND_OFF
            for variable, own in ((name, faulty & in_flows), (f"slice_{name}", faulty & ~in_flows)):
                draft.report(
                    variable, own, f"{cause}the {which} add up to {{total:.6g}}.", dims=VINTAGE_DIMS, total=total
                )
    crossed = np.zeros(draft["flow_coefficient"].shape, dtype=bool)
    crossed[tuple(flows[dim][(least > most).any(-1)] for dim in (*VINTAGE_DIMS, "commodity"))] = True
    cause = "the least share of {commodity} in {process} is above its greatest."
    draft.report("min_share", crossed, cause, dims=(*VINTAGE_DIMS, "commodity"))


def _highest_total(technology: Ints, shares: Floats, shape: tuple[int, ...]) -> Floats:
    """Add up each technology's shares, and take the slice with the most. NaN for one that has none."""
    present, group = np.unique(technology, return_inverse=True)
    highest = np.full(shape, np.nan)
    highest.flat[present] = sum_by(group, shares, len(present)).max(-1)
    return highest


def _flexible_flows(draft: Draft) -> dict[str, np.ndarray]:
    """List the flexible flows, at home and elsewhere, as columns: their positions, direction and shares."""
    parts = []
    for prefix in ("", "link_"):
        if f"{prefix}flow_coefficient" not in draft.arrays:
            continue
        coefficient = draft[f"{prefix}flow_coefficient"]
        marked = draft.arrays.get(f"{prefix}flow_flexible")
        cells = np.nonzero(np.zeros((0,) * coefficient.ndim) if marked is None else marked & (abs(coefficient) > 0))
        part = dict(zip((*VINTAGE_DIMS, "commodity"), cells, strict=False)) | {
            "out": (coefficient[cells] > 0).astype(np.int64)
        }
        if prefix:
            part["process"] = draft.positions("process", draft.labels["link"])[cells[0]]
            part["commodity"] = draft.positions("commodity", draft.labels["link_commodity"])[cells[3]]
        for name in ("min_share", "max_share"):
            given = draft.arrays.get(prefix + name, np.array(VARIABLES[name].default, dtype=float))
            part[name] = np.broadcast_to(given, coefficient.shape)[cells]
        parts.append(part)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _by_slice(draft: Draft, flows: dict[str, np.ndarray], name: str) -> np.ndarray:
    """Override a share of the flexible flows by slice, and report the slice shares that belong to none."""
    if f"slice_{name}" not in draft.arrays:
        return flows[name][:, None]
    shares = np.repeat(flows[name][:, None], draft.size("timeslice"), axis=1)
    process = draft.positions("flexible_process", draft.labels["process"])[flows["process"]]
    commodity = draft.positions("flexible_commodity", draft.labels["commodity"])[flows["commodity"]]
    named = (process >= 0) & (commodity >= 0)
    cells = (process[named], flows["region"][named], flows["vintage"][named], commodity[named])
    finer = draft[f"slice_{name}"]
    shares[named] = np.where(np.isnan(finer[cells]), shares[named], finer[cells])
    stray = ~np.isnan(finer).all((1, 2, 4))
    stray[cells[0], cells[3]] = False
    cause = "{flexible_process} has no flexible flow of {flexible_commodity}."
    hint = 'Set the type of that flow to "flexible" in process_flows.csv.'
    draft.report("slice_min_share", stray, cause, hint, dims=("flexible_process", "flexible_commodity"))
    return shares
