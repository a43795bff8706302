"""Writing the presets' demand as musexr's annual demands and their shares by time slice."""

import numpy as np

from musexr.inputs.muse1.converted import ConvertedTables, runs
from musexr.inputs.muse1.demand import PresetDemand, shares_of
from musexr.inputs.muse1.markets import MarketRoles
from musexr.inputs.muse1.notes import Place
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.schema.settings import EQUILIBRIUM
from musexr.outcome import Floats

#: The (year, slice) amounts of one commodity, by region
ByRegion = dict[str, Floats]


def add_demand(tables: ConvertedTables, demand: PresetDemand, roles: MarketRoles, method: str, scope: Scope) -> None:
    """Write the demand for each service, and for each other commodity that is made and demanded."""
    amounts: dict[str, ByRegion] = {name: {} for name, kind in roles.types.items() if kind == "svd"}
    for (name, region), own in demand.amounts.items():
        if roles.types[name] != "oth" and (name, region) in roles.made:
            amounts.setdefault(name, {})[region] = own
        elif own.any():
            text = "Demand for an emission, or for what no technology makes in the region, is dropped"
            scope.notes.note(demand.places[name].file, text, f"{name} in {region}")
    if not any(amounts.values()):
        cause = "the model has no demand for anything that its technologies make."
        hint = "It needs a preset sector with such a demand, or a table given with --demand."
        raise scope.notes.refuse(next(iter(demand.places.values()), tables.origin("demand", None)), cause, hint=hint)

    for name, by_region in amounts.items():
        place, is_seasonal = demand.places.get(name, scope.commodities[name].place), name in roles.seasonal
        if is_seasonal and by_region:
            scope.notes.note(place.file, "Demand that is balanced by season loses its shape within the season", name)
        demanded = name
        if roles.types[name] == "sed" and method != EQUILIBRIUM:
            demanded = _add_pass_through(tables, name, by_region, roles.level(name), place, scope)
        _add_rows(
            tables, demanded, by_region, scope.slices.seasons if is_seasonal else scope.slices.labels, place, scope
        )


def _add_rows(
    tables: ConvertedTables, commodity: str, amounts: ByRegion, periods: list[str], place: Place, scope: Scope
) -> None:
    """Write one commodity's rows. ``periods`` names, for each slice, the slice or season that it is balanced in."""
    labels = list(dict.fromkeys(periods))
    within = np.array(periods)[:, None] == np.array(labels)  # (slice, period)
    for region in scope.regions:
        own = amounts.get(region, np.zeros((len(scope.years), len(scope.slices))))
        market = {"commodity_id": commodity, "region_id": region}
        for year, total in zip(scope.years.tolist(), own.sum(-1).tolist(), strict=True):
            tables.add("demand", place, **market, year=year, demand=total)
        shares = shares_of(own, scope) @ within
        is_steady = np.allclose(shares, shares[0], rtol=1e-12, atol=0)
        for years, fractions in [("all", shares[0].tolist())] if is_steady else runs(scope.years, shares):
            for label, fraction in zip(labels, fractions, strict=True):
                tables.add("demand_slicing", place, **market, years=years, time_slice=label, fraction=fraction)


def _add_pass_through(
    tables: ConvertedTables, commodity: str, amounts: ByRegion, level: str, place: Place, scope: Scope
) -> str:
    """Add a service that stands for the final use of a commodity, and return its name.

    Methods 2.1 and 2.2 allow a demand only for what no process takes in. So a free process of the same name, with
    ample capacity and an agent of its own, turns the commodity into the service, one for one.
    """
    name, first, last = f"{commodity} (final use)", int(scope.years[0]), int(scope.years[-1])
    text = "Under methods 2.1 and 2.2, demand for what is also an input moves to a new service, made from it at no cost"
    scope.notes.note(place.file, text, name)
    kind = {"type": "svd", "time_slice_level": level, "pricing_strategy": "full_average", "emission": False}
    tables.add("commodities", place, id=name, **kind, units=scope.commodities[commodity].unit)

    window = {"start_year": first, "end_year": last, "capacity_to_activity": 1}
    tables.add("processes", place, id=name, regions=";".join(amounts), primary_output=name, **window)
    process = {"process_id": name, "regions": "all", "commission_years": "all"}
    tables.add("process_flows", place, **process, commodity_id=commodity, coeff=-1.0, type="fixed")
    tables.add("process_flows", place, **process, commodity_id=name, coeff=1.0, type="fixed")
    free = dict.fromkeys(["capital_cost", "fixed_operating_cost", "variable_operating_cost", "discount_rate"], 0.0)
    tables.add("process_parameters", place, **process, lifetime=last - first + 1, **free)

    tables.add("agents", place, id=name, regions="all", decision_rule="single")
    tables.add("agent_commodity_portions", place, agent_id=name, years="all", commodity_id=name, commodity_portion=1.0)
    tables.add("agent_objectives", place, agent_id=name, years="all", objective_type="lcox")
    for region, own in amounts.items():
        # Twice the peak, so that the capacity never sets a price
        asset = {"capacity": 2 * (own / scope.slices.fractions).max() or 1.0, "commission_year": first}
        tables.add("assets", place, process_id=name, region_id=region, agent_id=name, **asset, always_retain=True)
    return name
