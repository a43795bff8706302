"""Rules about the supply chains: what is wanted can be produced."""

import math
from typing import Any, NamedTuple

import numpy as np

from musexr.arrays import sum_by
from musexr.inputs.draft import Draft
from musexr.inputs.graph import priced_by_cost_on_a_cycle
from musexr.inputs.rules.markets import balance_levels, demand_shares
from musexr.inputs.schema.variables import DIMENSIONS
from musexr.outcome import Bools, Ints

_DIMS = ("commodity", "region", "year", "timeslice")


def what_is_wanted_is_produced(draft: Draft) -> None:
    """Where a commodity is demanded or consumed, a process that can be built or a pool supplies it."""
    produced, consumed = (_counting(draft, _flows(draft, sign)) for sign in (1, -1))
    kind = draft["commodity_type"][:, None, None, None]
    cause = "{commodity} is a service demand, so it cannot be an input of {process}."
    _report_inputs(draft, (kind == "svd") & consumed, cause, "Make it a sed commodity, which can have a demand too.")
    cause = "{commodity} is both produced and consumed in {region}, but as an oth commodity it is not balanced."
    hint = "To balance it, make it sed. If it is an emission that is removed, set its column emission to true."
    faulty = ((kind == "oth") & produced & consumed).any((2, 3)) & ~_may_be_emissions(draft)[:, None]
    draft.report("commodity_type", faulty, cause, hint, dims=_DIMS[:2], warning=True)

    may_fall_short = ~np.isnan(draft["regional_value_of_lost_load"]) | ~np.isnan(draft["commodity_value_of_lost_load"])
    supplied = produced | _pooled(draft) | may_fall_short.T[..., None, None]
    # A store is no source, but it can carry what is supplied in one slice to any other.
    stored = np.einsum("prv,pc->cr", draft.stores, draft.is_primary)
    supplied |= stored[..., None, None] & supplied.any(-1, keepdims=True)
    hint = "Look at the regions, start_year, end_year and availabilities of its producers."
    hint += " A store gives back only what it is given." * bool(stored.any())
    demand, share = draft["demand"].transpose(2, 1, 0), demand_shares(draft).transpose(2, 1, 0, 3)
    demanded = (kind != "oth") & (demand > 0)[..., None] & (share > 0)
    cause = "{commodity} is demanded in {region} in {year}, {timeslice}, but no process can produce it there and then."
    draft.report("demand", demanded & ~supplied, cause, hint, dims=_DIMS)
    cause = "{process} needs {commodity} in {where} in {year}, {when}, but no process can produce it there and then."
    _report_inputs(draft, (kind == "sed") & consumed & ~supplied, cause, hint)


def cycles_have_shadow_prices(draft: Draft) -> None:
    """Under method 2.1, commodities that are made from each other cannot be priced from each other's costs."""
    if draft.attrs["method"] == "2.1":
        cause = "{commodity} is on a cycle of supply, where method 2.1 has no cost-based price."
        draft.report("pricing_strategy", priced_by_cost_on_a_cycle(draft), cause, "Use shadow, or method 2.2.")


def _may_be_emissions(draft: Draft) -> Bools:
    """Mark the commodities that are said to be emissions, or else are nobody's primary output or are counted net."""
    net = ((draft["production_levy"] != 0) & (draft["production_levy"] == -draft["consumption_levy"])).any((0, 1, 3))
    if draft.size("constraint"):
        net |= np.isin(
            draft.labels["commodity"], draft["constraint_commodity"][draft["constraint_balance_type"] == "net"]
        )
    stated = draft.arrays.get("is_emission", np.full(len(net), np.nan))
    return np.where(np.isnan(stated), net | ~draft.is_primary.any(0), stated > 0)


def _report_inputs(draft: Draft, faulty: Bools, cause: str, hint: str) -> None:
    """Report each commodity that has a fault once, under the first flow that takes it in at the first such place."""
    if not faulty.any():
        return
    size, running = draft.size("commodity"), _running(draft)
    where, year, when = np.unravel_index(faulty.reshape(size, -1).argmax(-1), faulty.shape[1:])
    flows = _flows(draft, -1)
    at_fault = np.isin(flows.commodity, np.flatnonzero(faulty.any((1, 2, 3))))
    at_fault &= running[flows.process, flows.region, flows.year].any(-1)
    at_fault &= (flows.where == where[flows.commodity]) & (flows.year == year[flows.commodity])
    commodity, first = np.unique(flows.commodity[at_fault], return_index=True)
    culprit = np.zeros((size, draft.size("process")), dtype=bool)
    culprit[commodity, flows.process[at_fault][first]] = True
    place = {"where": ("region", where), "year": ("year", year), "when": ("timeslice", when)}
    words: dict[str, Any] = {word: draft.labels[dim][position, None] for word, (dim, position) in place.items()}
    draft.report("flow_coefficient", culprit, cause, hint, dims=("commodity", "process"), **words)


class _Flows(NamedTuple):
    """The positions of some flows. ``region`` is that of the process, and ``where`` that of the flow."""

    process: Ints
    region: Ints
    year: Ints
    commodity: Ints
    where: Ints


def _flows(draft: Draft, sign: int) -> _Flows:
    """List the outputs, or with a sign of -1 the inputs, of the milestone years' vintages, less what stores hold."""
    milestones = draft.milestone_vintages
    discharge = draft.stores[:, :, milestones, None] & draft.is_primary[:, None, None]
    process, region, year, commodity = np.nonzero((sign * draft["flow_coefficient"][:, :, milestones] > 0) & ~discharge)
    found = np.array([process, region, year, commodity, region])
    if "link_flow_coefficient" in draft.arrays:
        abroad = np.array(np.nonzero(sign * draft["link_flow_coefficient"][:, :, milestones] > 0))
        for axis, dim in ((0, "link"), (3, "link_commodity"), (4, "flow_region")):
            abroad[axis] = draft.positions(DIMENSIONS[dim][1], draft.labels[dim])[abroad[axis]]
        found = np.hstack([found, abroad])
    return _Flows(*found)


def _running(draft: Draft) -> Bools:
    """(process, region, year, timeslice): where a process can be built, and is then available."""
    milestones, season = draft.milestone_vintages, draft.positions("period", draft["season"])
    by_period = (draft["period_availability_upper"] > 0)[:, :, milestones]
    by_slice = (draft["availability_upper"] > 0)[:, :, milestones]
    return by_slice & by_period[..., season] & by_period[..., -1:] & draft.window[:, :, milestones, None]


def _counting(draft: Draft, flows: _Flows) -> Bools:
    """Mark, by commodity, region, year and slice, where some process that can run has one of the flows."""
    shape = [draft.size(dim) for dim in _DIMS]
    market = np.ravel_multi_index((flows.commodity, flows.where, flows.year), shape[:3])
    running = _running(draft)[flows.process, flows.region, flows.year]
    return _over_groups(draft, sum_by(market, running, math.prod(shape[:3])).reshape(shape) > 0)


def _pooled(draft: Draft) -> Bools:
    pooled = np.zeros([draft.size(dim) for dim in _DIMS], dtype=bool)
    if draft.size("offer"):
        offer, region, year = np.nonzero(draft["offer_regions"][:, :, None] & draft["offer_years"][:, None])
        commodity = draft.positions("commodity", draft["offer_commodity"])[offer]
        np.logical_or.at(pooled, (commodity, region, year), draft["offer_slices"][offer] > 0)
    return _over_groups(draft, pooled)


def _over_groups(draft: Draft, marked: Bools) -> Bools:
    """Mark every slice of a balance group in which any slice is marked."""
    level, season = balance_levels(draft).T, draft.positions("period", draft["season"])
    order = np.argsort(season, kind="stable")
    start = np.searchsorted(season[order], np.arange(season.max() + 1))
    marked[level == 1] = np.logical_or.reduceat(marked[level == 1][..., order], start, axis=-1)[..., season]
    marked[level == 2] = marked[level == 2].any(-1, keepdims=True)
    return marked
