"""Rules about the supply chains: what is wanted can be produced."""

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.graph import priced_by_cost_on_a_cycle
from musexr.inputs.rules.markets import balance_levels
from musexr.outcome import Bools

_DIMS = ("commodity", "region", "year", "timeslice")


def what_is_wanted_is_produced(draft: Draft) -> None:
    """Where a commodity is demanded or consumed, a process that can be built or a pool supplies it."""
    produced, consumed = _counting(draft)
    kind = draft["commodity_type"][:, None, None, None]
    cause = "{commodity} is a service demand, so it cannot be an input, as it is in {region} in {year}."
    faulty = ((kind == "svd") & consumed).any(-1)
    draft.report("flow_coefficient", faulty, cause, "Make it a sed commodity.", dims=_DIMS[:3])
    cause = "{commodity} is both produced and consumed in {region}, but as an oth commodity it is not balanced."
    faulty = ((kind == "oth") & produced & consumed).any((2, 3))
    draft.report("commodity_type", faulty, cause, "To balance it, make it sed.", dims=_DIMS[:2], warning=True)

    may_fall_short = ~np.isnan(draft["regional_value_of_lost_load"]) | ~np.isnan(draft["commodity_value_of_lost_load"])
    supplied = produced | _pooled(draft) | may_fall_short.T[..., None, None]
    hint = "Look at the regions, start_year, end_year and availabilities of its producers."
    demand, share = draft["demand"].transpose(2, 1, 0), draft["demand_share"].transpose(1, 0, 2)
    demanded = (kind == "svd") & (demand > 0)[..., None] & (share > 0)[:, :, None]
    cause = "{commodity} is demanded in {region} in {year}, {timeslice}, but no process can produce it there and then."
    draft.report("demand", demanded & ~supplied, cause, hint, dims=_DIMS)
    cause = "{commodity} is consumed in {region} in {year}, {timeslice}, but no process can produce it there and then."
    draft.report("flow_coefficient", (kind == "sed") & consumed & ~supplied, cause, hint, dims=_DIMS)


def cycles_have_shadow_prices(draft: Draft) -> None:
    """Under method 2.1, commodities that are made from each other cannot be priced from each other's costs."""
    if draft.attrs["method"] == "2.1":
        cause = "{commodity} is on a cycle of supply, where method 2.1 has no cost-based price."
        draft.report("pricing_strategy", priced_by_cost_on_a_cycle(draft), cause, "Use shadow, or method 2.2.")


def _counting(draft: Draft) -> tuple[Bools, Bools]:
    """Mark, by commodity, region, year and slice, where some process that can run produces and consumes."""
    milestones, season = draft.milestone_vintages, draft.positions("period", draft["season"])
    by_period = draft["period_availability_upper"][:, :, milestones] > 0
    runs = (draft["availability_upper"][:, :, milestones] > 0) & by_period[..., season] & by_period[..., -1:]
    runs = (runs & draft.window[:, :, milestones, None]).astype(np.float32)
    sides = []
    for sign in (1, -1):
        flows = (sign * draft["flow_coefficient"][:, :, milestones] > 0).astype(np.float32)
        found = (flows.transpose(1, 2, 3, 0) @ runs.transpose(1, 2, 0, 3)).transpose(2, 0, 1, 3) > 0
        if "link_flow_coefficient" in draft.arrays:
            link, region, year, commodity, where = np.nonzero(
                sign * draft["link_flow_coefficient"][:, :, milestones] > 0
            )
            commodity = draft.positions("commodity", draft.labels["link_commodity"])[commodity]
            where = draft.positions("region", draft.labels["flow_region"])[where]
            process = draft.positions("process", draft.labels["link"])[link]
            np.logical_or.at(found, (commodity, where, year), runs[process, region, year] > 0)
        sides.append(_over_groups(draft, found))
    return sides[0], sides[1]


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
