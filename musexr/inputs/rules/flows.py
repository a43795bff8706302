"""Rules about the flows of processes."""

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.rules.processes import needs_data
from musexr.inputs.variables import PRV, VARIABLES
from musexr.outcome import Bools

_ROUND_OFF = 1e-9


def has_flows(draft: Draft) -> Bools:
    """(process, region, vintage): whether there is any flow, at home or elsewhere."""
    found = ~np.isnan(draft["flow_coefficient"]).all(-1)
    if "link_flow_coefficient" in draft.arrays:
        link = draft.positions("process", draft.labels["link"])
        found[link] |= ~np.isnan(draft["link_flow_coefficient"]).all((-1, -2))
    return found


def flows_are_complete(draft: Draft) -> None:
    """A process has the same flows, in the same directions, whenever it can be built in a region."""
    name, needed, coefficient = "flow_coefficient", needs_data(draft), draft["flow_coefficient"]
    hint = "A process needs them in each of its regions, for each milestone year from its start_year to its end_year."
    found = has_flows(draft)
    draft.report(name, needed & ~found, "{process} has no flows for {region} in {vintage}.", hint, dims=PRV)

    given = ~np.isnan(coefficient) & draft.window[..., None]
    primary = draft["primary_output"][:, None] == draft.labels["commodity"].astype(object)
    lacking = given.any(2, keepdims=True) & ~given & (needed & found)[..., None] & ~primary[:, None, None]
    cause = "{process} has a flow of {commodity} in {region} in some years, but not in {vintage}."
    draft.report(name, lacking, cause, "Add a row for that year; a coeff of 0 will do.")
    both = (given & (coefficient > 0)).any(2) & (given & (coefficient < 0)).any(2)
    cause = "{commodity} is an input of {process} in {region} in some years, and an output in others."
    lenient = draft.attrs.get("dialect") in ("book", "2.0.0")
    draft.report(name, both, cause, dims=(*PRV[:2], "commodity"), warning=lenient)

    if "link_flow_coefficient" in draft.arrays:
        at_home = draft.labels["region"][:, None, None, None] == draft.labels["flow_region"]
        cause = "{link} in {region} has a flow of {link_commodity} in its own region."
        faulty = at_home & ~np.isnan(draft["link_flow_coefficient"])
        draft.report("link_flow_coefficient", faulty, cause, "That belongs in flow_coefficient.")


def primary_output_is_produced(draft: Draft) -> None:
    """A process gives out its primary output at home, and without one it gives out nothing."""
    name, primary = draft["primary_output"], draft.positions("commodity", draft["primary_output"])
    needed, coefficient = needs_data(draft) & has_flows(draft), draft["flow_coefficient"]
    own = np.take_along_axis(coefficient, primary[:, None, None, None], -1)[..., 0]
    draft.report(
        "primary_output",
        needed & (primary >= 0)[:, None, None] & ~(own > 0),
        "{process} does not produce its primary output, {output}, in {region} in {vintage}.",
        "It needs a flow with a positive coeff, in its own region.",
        dims=PRV,
        output=name[:, None, None],
    )
    faulty = needed & (primary < 0)[:, None, None] & (coefficient > 0).any(-1)
    cause = "{process} has an output in {region} in {vintage}, but no primary output."
    draft.report("primary_output", faulty, cause, "Name one.", dims=PRV)


def outputs_share_a_unit(draft: Draft) -> None:
    """Cost-based prices add up a process's balanced outputs. Flexible ones have ``common_unit_factor`` for that."""
    unit = np.unique(draft["commodity_units"].astype(str), return_inverse=True)[1]
    balanced = draft["commodity_type"] != "oth"
    if len(set(unit[balanced])) < 2:
        return
    output = (draft["flow_coefficient"] > 0) & balanced & (draft.arrays.get("flow_flexible", 0) == 0)
    first = output.argmax(-1)
    draft.report(
        "flow_coefficient",
        output & (unit != unit[first][..., None]),
        "{process} has outputs in different units: {other} in {other_unit}, and {commodity} in {unit}.",
        "All its sed and svd outputs need the same units in commodities.csv.",
        other=draft.labels["commodity"][first][..., None],
        other_unit=draft["commodity_units"][first][..., None],
        unit=draft["commodity_units"],
    )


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
    least, most = flows["min_share"][:, None], flows["max_share"][:, None]
    if "slice_min_share" in draft.arrays or "slice_max_share" in draft.arrays:
        least, most = _by_slice(draft, flows, "min_share"), _by_slice(draft, flows, "max_share")
    shape = (*draft["lifetime"].shape, 2)
    sides, side = np.unique(
        np.ravel_multi_index([*(flows[dim] for dim in PRV), flows["out"]], shape), return_inverse=True
    )
    low, high = np.zeros((2, len(sides), least.shape[1]))
    np.add.at(low, side, least)
    np.add.at(high, side, most)
    lowest, highest = np.zeros(shape), np.ones(shape)
    lowest.flat[sides], highest.flat[sides] = low.max(-1, initial=0), high.min(-1, initial=1)
    name = "slice_min_share" if "slice_min_share" in draft.arrays else "min_share"
    for out, word in enumerate(("inputs", "outputs")):
        cause = f"the shares of the flexible {word} of {{process}} in {{region}}, {{vintage}}, cannot add up to 1: "
        low, high = lowest[..., out], highest[..., out]
        draft.report(name, low > 1 + _ROUND_OFF, cause + "the least add up to {total:.6g}.", dims=PRV, total=low)
        draft.report(name, high < 1 - _ROUND_OFF, cause + "the greatest add up to {total:.6g}.", dims=PRV, total=high)
    crossed = np.zeros(draft["flow_coefficient"].shape, dtype=bool)
    crossed[tuple(flows[dim][(least > most).any(-1)] for dim in (*PRV, "commodity"))] = True
    cause = "the least share of {commodity} in {process} is above its greatest."
    draft.report(name, crossed, cause, dims=(*PRV, "commodity"))


def _flexible_flows(draft: Draft) -> dict[str, np.ndarray]:
    parts = []
    for prefix in ("", "link_"):
        if f"{prefix}flow_coefficient" not in draft.arrays:
            continue
        coefficient = draft[f"{prefix}flow_coefficient"]
        marked = draft.arrays.get(f"{prefix}flow_flexible")
        cells = np.nonzero(np.zeros((0,) * coefficient.ndim) if marked is None else marked & (abs(coefficient) > 0))
        part = dict(zip((*PRV, "commodity"), cells, strict=False)) | {"out": (coefficient[cells] > 0).astype(np.int64)}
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
    shares = np.repeat(flows[name][:, None], draft.size("timeslice"), axis=1)
    if f"slice_{name}" not in draft.arrays:
        return shares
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
