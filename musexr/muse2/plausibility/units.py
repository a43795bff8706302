"""Checks that the method's absolute constants are negligible in the model's units, as they are meant to be."""

from collections.abc import Iterator

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.dispatch.result import Dispatch, most_output
from musexr.muse2.plausibility.totals import YearTotals
from musexr.outcome import Bools

#: A constant matters from this part of what it stands beside. A market matters from this part of its region's cost.
_MATTERS = 0.01


def constants_that_matter(totals: YearTotals, dispatch: Dispatch) -> Iterator[tuple[str, str, Bools]]:
    """List the settings that are not negligible: each one's name, what it does to the results, and in which markets."""
    system, settings, technologies = totals.system, totals.system.settings, totals.system.technologies
    markets, time = system.markets, system.time
    material = (totals.market_part_of_cost >= _MATTERS) & (totals.supply > 0)

    technology, activity = dispatch.technology[: dispatch.assets], dispatch.activity[: dispatch.assets]
    peak = ratio((activity / time.duration).max(-1), technologies.capacity_to_activity[technology])
    penalty = settings.seasonal_utilisation_penalty + settings.annual_utilisation_penalty
    paid = np.bincount(technologies.primary[technology] + 1, penalty * peak, markets.count + 1)[1:]
    cost = totals.region_cost[markets.region]
    yield (
        "seasonal_utilisation_penalty and annual_utilisation_penalty",
        "are not small beside the costs, and so distort the dispatch and the shadow prices",
        (cost > 0) & (paid > _MATTERS * cost),
    )

    buildable = system.buildable(min(totals.step + 1, len(system.years) - 1))
    buildable = buildable[buildable >= 0]
    by_probes = most_output(system, buildable, np.full(len(buildable), settings.candidate_asset_capacity))
    by_probes = (by_probes / time.group_size[markets.level]).sum(-1) * (totals.step + 1 < len(system.years))
    yield (
        "candidate_asset_capacity",
        "is not small beside the capacities, and so distorts the prices",
        material & (by_probes > _MATTERS * totals.supply),
    )

    by_group = totals.supply / time.is_first(markets.level).sum(-1)
    yield (
        "commodity_balance_epsilon",
        "is not small beside the demand, and so distorts the prices",
        material & (settings.commodity_balance_epsilon > _MATTERS * by_group),
    )
    yield (
        "remaining_demand_absolute_tolerance",
        "is not small beside the demand, so agents stop building too soon",
        material & (settings.remaining_demand_absolute_tolerance > _MATTERS * totals.supply / time.count),
    )
    if not system.method.runs_on_shadow_prices:
        yield (
            "value_of_lost_load",
            "is not large beside the costs, so agents may leave demand unserved",
            material & (ratio(totals.market_cost, totals.supply) > 0.5 * settings.value_of_lost_load),
        )
