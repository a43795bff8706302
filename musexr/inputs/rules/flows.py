"""Rules about the flows of processes."""

from typing import Any

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.rules.markets import INTERPOLATE_HINT
from musexr.inputs.rules.processes import IN_EVERY_YEAR, needs_data
from musexr.inputs.schema.settings import EQUILIBRIUM
from musexr.inputs.schema.variables import VINTAGE_DIMS
from musexr.outcome import Bools, Floats


def has_flows(draft: Draft) -> Bools:
    """(process, region, vintage): whether there is any flow, at home or elsewhere."""
    found = ~np.isnan(draft["flow_coefficient"]).all(-1)
    if "link_flow_coefficient" in draft.arrays:
        link = draft.positions("process", draft.labels["link"])
        found[link] |= ~np.isnan(draft["link_flow_coefficient"]).all((-1, -2))
    return found


def outputs_of(draft: Draft) -> Bools:
    """(process, commodity): what each process gives out in any region or year, at home or elsewhere."""
    found = np.asarray((draft["flow_coefficient"] > 0).any((1, 2)))
    if "link_flow_coefficient" in draft.arrays:
        link = draft.positions("process", draft.labels["link"])
        commodity = draft.positions("commodity", draft.labels["link_commodity"])
        found[np.ix_(link, commodity)] |= (draft["link_flow_coefficient"] > 0).any((1, 2, 4))
    return found


def flows_are_complete(draft: Draft) -> None:
    """A process has the same flows, in the same directions, whenever it can be built in a region."""
    name, needed, coefficient = "flow_coefficient", needs_data(draft), draft["flow_coefficient"]
    found = has_flows(draft)
    draft.report(
        name, needed & ~found, "{process} has no flows for {region} in {vintage}.", IN_EVERY_YEAR, dims=VINTAGE_DIMS
    )

    given = ~np.isnan(coefficient) & draft.window[..., None]
    lacking = given.any(2, keepdims=True) & ~given & (needed & found)[..., None] & ~draft.is_primary[:, None, None]
    cause = "{process} has a flow of {commodity} in {region} in some years, but not in {vintage}."
    draft.report(name, lacking, cause, f"Add a row for that year; a coeff of 0 will do. {INTERPOLATE_HINT}")
    both = (given & (coefficient > 0)).any(2) & (given & (coefficient < 0)).any(2)
    cause = "{commodity} is an input of {process} in {region} in some years, and an output in others."
    lenient = draft.attrs.get("dialect") in ("book", "2.0.0")
    draft.report(name, both, cause, dims=(*VINTAGE_DIMS[:2], "commodity"), warning=lenient)

    if "link_flow_coefficient" in draft.arrays:
        at_home = draft.labels["region"][:, None, None, None] == draft.labels["flow_region"]
        cause = "{link} in {region} has a flow of {link_commodity} in its own region."
        faulty = at_home & ~np.isnan(draft["link_flow_coefficient"])
        draft.report("link_flow_coefficient", faulty, cause, "That belongs in flow_coefficient.")


def slice_coefficients_keep_their_sign(draft: Draft) -> None:
    """A coefficient by slice belongs to a flow that the process has, and goes the same way or is 0."""
    if not draft.size("slice_flow"):
        return
    name, finer = "slice_flow_coefficient", draft["slice_flow_coefficient"]
    flows = list(zip(*(draft[f"slice_flow_{dim}"].tolist() for dim in ("process", "commodity", "region")), strict=True))
    words: dict[str, Any] = {dim: draft[f"slice_flow_{dim}"][:, None, None, None] for dim in ("process", "commodity")}
    repeated = np.array([flow in flows[:place] for place, flow in enumerate(flows)])[:, None, None, None]
    draft.report(name, repeated, "the flow of {commodity} in {process} is listed twice along slice_flow.", **words)

    annual = np.array([_annual_coefficient(draft, *flow) for flow in flows])[..., None]
    stray = np.isnan(annual).all((1, 2), keepdims=True) & ~np.isnan(finer)
    cause = "{process} has a coefficient of {commodity} by slice, but no such flow."
    draft.report(name, stray, cause, "Set its flow_coefficient too.", **words)
    draft.report(
        name,
        (finer != 0) & (np.sign(finer) * np.sign(annual) <= 0),
        "the coeff of {commodity} in {process} is {finer:g} in {timeslice}, but {annual:g} over the year.",
        "A flow keeps its sign: it is an input or an output in every slice. 0 is allowed in a slice.",
        finer=finer,
        annual=annual,
        **words,
    )


def _annual_coefficient(draft: Draft, process: str, commodity: str, flow_region: str) -> Floats:
    """(region, vintage): the coefficient of one flow, which is NaN where there is none."""
    name, wanted = "flow_coefficient", {"process": process, "commodity": commodity}
    if flow_region:
        name, wanted = f"link_{name}", {"link": process, "link_commodity": commodity, "flow_region": flow_region}
    if name not in draft.arrays or any(label not in draft.labels[dim] for dim, label in wanted.items()):
        return np.full(draft.window.shape[1:], np.nan)
    first, *last = (draft.labels[dim].tolist().index(label) for dim, label in wanted.items())
    return draft[name][first][..., *last]


def primary_output_is_produced(draft: Draft) -> None:
    """A process gives out its primary output at home, and without one it gives out nothing."""
    name, primary = draft["primary_output"], draft.positions("commodity", draft["primary_output"])
    needed, coefficient = needs_data(draft) & has_flows(draft), draft["flow_coefficient"]
    own = np.take_along_axis(coefficient, primary[:, None, None, None], -1)[..., 0]
    draft.report(
        "primary_output",
        needed & (primary >= 0)[:, None, None] & ~(own > 0) & ~(draft.stores & (own <= 0)),  # A store has its own rule.
        "{process} does not produce its primary output, {output}, in {region} in {vintage}.",
        "It needs a flow with a positive coeff, in its own region.",
        dims=VINTAGE_DIMS,
        output=name[:, None, None],
    )
    faulty = needed & (primary < 0)[:, None, None] & (coefficient > 0).any(-1)
    cause = "{process} has an output in {region} in {vintage}, but no primary output."
    draft.report("primary_output", faulty, cause, "Name one.", dims=VINTAGE_DIMS)


def outputs_share_a_unit(draft: Draft) -> None:
    """Cost-based prices add up a process's balanced outputs. Flexible ones have ``common_unit_factor`` for that."""
    unit = np.unique(draft["commodity_units"].astype(str), return_inverse=True)[1]
    balanced = draft["commodity_type"] != "oth"
    if len(set(unit[balanced])) < 2 or draft.attrs["method"] == EQUILIBRIUM:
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
