"""Turning MUSE 1's commodities into markets: their types and prices, and the carbon budget."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from musexr.inputs.findings import quoted
from musexr.inputs.muse1.converted import ConvertedTables, runs
from musexr.inputs.muse1.notes import Place
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.sectors import Sector
from musexr.inputs.muse1.settings import Section
from musexr.inputs.muse1.technologies import Technology
from musexr.outcome import Floats


class MarketRoles:
    """Where each commodity is made and used, from which its type follows."""

    def __init__(self, sectors: list[Sector], scope: Scope) -> None:
        self.technologies = [technology for sector in sectors for technology in sector.technologies]
        self.made = {(name, own.region) for own in self.technologies for name in own.outputs}
        self.used = {(name, own.source) for own in self.technologies for name in (*own.inputs, *own.alternatives)}
        made, used = dict(self.made), dict(self.used)
        self.types = {
            name: "oth" if commodity.is_environmental or name not in made else "sed" if name in used else "svd"
            for name, commodity in scope.commodities.items()
        }
        seasonal = {
            name for sector in sectors if sector.is_seasonal for own in sector.technologies for name in own.outputs
        }
        self.seasonal = {name for name in seasonal if self.types[name] != "oth"}
        balanced = [(name, region) for name, kind in self.types.items() if kind != "oth" for region in scope.regions]
        #: The markets in which a commodity is used but not made, though another region makes it
        self.bought = [market for market in balanced if market in self.used and market not in self.made]
        #: The markets that need an agent
        self.served = [market for market in balanced if market not in self.bought]

    def level(self, commodity: str) -> str:
        """Return the ``time_slice_level`` at which a commodity is balanced."""
        return "season" if commodity in self.seasonal else "daynight"

    def is_captured(self, emission: str) -> bool:
        """Whether a technology takes in an emission, or gives out a negative amount of it."""
        return any(name == emission for name, _ in self.used)


def add_commodities(tables: ConvertedTables, roles: MarketRoles, method: str, scope: Scope) -> None:
    """Write the commodities, and the projected prices of those whose price the model does not find itself."""
    units, on_cycles = _common_units(roles, scope), _on_cycles(roles) if method == "2.1" else set()
    for name, commodity in scope.commodities.items():
        kind = roles.types[name]
        if name in on_cycles:
            text = "Under method 2.1, commodities that are made from each other have shadow prices"
            scope.notes.note(commodity.place.file, text, name)
        tables.add(
            "commodities",
            commodity.place,
            id=name,
            description=commodity.description,
            type=kind,
            time_slice_level=roles.level(name),
            pricing_strategy="unpriced" if kind == "oth" else "shadow" if name in on_cycles else "full_average",
            units=units[name],
            emission=commodity.is_environmental,
        )
        if kind == "oth":
            _add_levy(tables, name, roles, scope)
        elif scope.is_priced(name):
            text = "The model finds the prices of what it makes, so these projections are dropped"
            scope.notes.note(scope.prices_file, text, name)
    _add_pools(tables, roles, scope)


def _add_pools(tables: ConvertedTables, roles: MarketRoles, scope: Scope) -> None:
    """musexr wants a source for every input in every slice. Where MUSE 1's model has none, a pool stands in."""
    for name, region in roles.bought:
        text = "Where a region uses a commodity that only others make, it buys from a pool at the projected price"
        scope.notes.note(scope.prices_file, text, f"{name} in {region}")
        for years, price in runs(scope.years, scope.price(name, region)):
            offer = {"commodity_id": name, "regions": region, "years": years, "time_slice": "annual", "price": price}
            tables.add("pools", Place(scope.prices_file), pool_id=f"{name} supply", **offer)

    available: dict[tuple[str, str], Floats] = {}  # By market: (year, slice), above 0 where something can make it
    for own in roles.technologies:
        for name in (name for name in own.outputs if roles.types[name] == "sed"):
            output = own.outputs[name][:, None] * own.load_factors(len(scope.slices))[..., 1]
            available[name, own.region] = available.get((name, own.region), 0) + output
    for name, region in (market for market, own in available.items() if market in roles.used and not own.all()):
        place = scope.commodities[name].place
        text = "Inputs that cannot be made in some slices get a pool with a limit of 0, which supplies nothing"
        scope.notes.note(place.file, text, f"{name} in {region}")
        offer = {"commodity_id": name, "regions": region, "years": "all", "time_slice": "annual", "price": 0.0}
        tables.add("pools", place, pool_id=f"no {name}", **offer, limit=0.0)


def _add_levy(tables: ConvertedTables, name: str, roles: MarketRoles, scope: Scope) -> None:
    side = "cons"
    if scope.commodities[name].is_environmental:
        side = "net" if roles.is_captured(name) else "prod"
        if side == "net":
            text = "Emissions that are taken in, or given out in negative amounts, are credited at their price"
            scope.notes.note(scope.prices_file, text, name)
    for region in scope.regions if scope.is_priced(name) else ():
        for years, price in runs(scope.years, scope.price(name, region)):
            levy = {"years": years, "time_slice": "annual", "balance_type": side, "value": price}
            tables.add("commodity_levies", Place(scope.prices_file), commodity_id=name, regions=region, **levy)


def _common_units(roles: MarketRoles, scope: Scope) -> dict[str, str]:
    """Give products that are made together one label, as cost-based prices add them up. Nothing is converted."""
    units = {name: commodity.unit for name, commodity in scope.commodities.items()}
    edges = [(own.primary, name) for own in roles.technologies for name in own.outputs if roles.types[name] != "oth"]
    first: dict[int, str] = {}
    for name, group in _components(list(units), edges, "weak").items():
        if units[name] != first.setdefault(group, units[name]):
            text = "Products that are made together are given one label for their units"
            scope.notes.note(scope.commodities[name].place.file, text, f"{name} ({first[group]})")
            units[name] = first[group]
    return units


def _on_cycles(roles: MarketRoles) -> set[str]:
    edges = [(name, own.primary) for own in roles.technologies for name in (*own.inputs, *own.alternatives)]
    groups = _components(list(roles.types), edges, "strong")
    sizes = np.bincount(list(groups.values()))
    return {name for name, group in groups.items() if sizes[group] > 1}


def _components(names: list[str], edges: list[tuple[str, str]], connection: str) -> dict[str, int]:
    position = {name: place for place, name in enumerate(names)}
    ends = np.array([[position[name] for name in edge] for edge in edges], dtype=np.int64).reshape(-1, 2)
    graph = scipy.sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(names), len(names)))
    return dict(zip(names, connected_components(graph, connection=connection)[1].tolist(), strict=True))


def add_carbon_budget(tables: ConvertedTables, settings: Section, roles: MarketRoles, scope: Scope) -> None:
    """Write the yearly carbon budget as limits that may be overshot at a penalty."""
    section = settings.section("carbon_budget_control")
    section.ignore(*section.values)
    budget = section.get("budget", [])
    if budget == []:
        return
    count = len(scope.years)
    if not isinstance(budget, list) or len(budget) != count or any(type(own) not in (int, float) for own in budget):
        section.error("budget", f"it must list {count} numbers, one for each milestone year, not {quoted(budget)}.")
        return
    names = scope.named_commodities(section, "commodities") if section.get("commodities") else scope.emissions
    if len(names) != 1:
        section.note("A carbon budget can limit only one commodity, so each is limited on its own", ", ".join(names))
    for name in (name for name in ("control_overshoot", "control_undershoot") if section.get(name)):
        section.note("Each year's carbon budget stands alone, so these have no effect", name)
    for name in names:
        penalty = _penalty(name, roles.technologies, scope)
        section.note("The carbon budget is a limit that may be overshot, at a price", f"{penalty:g} per unit of {name}")
        side = "net" if roles.is_captured(name) or min(budget) < 0 else "prod"
        scope_of = {"commodity_id": name, "region_id": "all", "balance_type": side, "time_slice": "annual"}
        for year, most in zip(scope.years[1:].tolist(), budget[1:], strict=True):
            if most < 1e18:
                tables.add(
                    "commodity_constraints", section.place, **scope_of, years=year, limits=f"..{most}", penalty=penalty
                )


def _penalty(emission: str, technologies: list[Technology], scope: Scope) -> float:
    """Return a price of an emission at which any abatement pays, in the model's own units.

    At that price a typical emitter pays at least a hundred times what a unit of the dearest activity costs.
    """
    costs = [1e-9]
    for own in technologies:
        data = own.data
        yearly = data["cap_par"] * (data["interest_rate"] + 1 / np.maximum(data["technical_life"], 1)) + data["fix_par"]
        fuel = sum(amount * scope.price(name, own.source) for name, amount in own.inputs.items())
        costs.append(np.max(yearly + data["var_par"] + fuel))
    emitted = [own.outputs[emission].max() for own in technologies if emission in own.outputs] or [1.0]
    return float(10 ** np.clip(np.ceil(np.log10(100 * max(costs) / np.median(emitted))), -6, 12))
