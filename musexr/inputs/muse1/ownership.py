"""Who serves which market, and who owns the existing stock."""

from collections import Counter, defaultdict

import numpy as np

from musexr.inputs.muse1.agents import Investor
from musexr.inputs.muse1.converted import ConvertedTables
from musexr.inputs.muse1.notes import Place
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.sectors import Sector, Subsector
from musexr.inputs.muse1.stock import cohorts
from musexr.inputs.schema.kinds import RESERVED_IDS
from musexr.outcome import Floats

#: How far from 1 quantities or shares may add up without a note
_TOLERANCE = 1e-6
#: The portion of an agent that has stock but no quantity, since every agent needs one
_TOKEN_PORTION = 1e-6


def add_agents(tables: ConvertedTables, sectors: list[Sector], markets: list[tuple[str, str]], scope: Scope) -> None:
    """Write the agents and their assets. ``markets`` lists each commodity and region that needs an agent."""
    _fill_empty_regions(sectors, scope)
    agents = _name_agents(sectors)
    owners = {agent for sector in sectors for agent in _add_assets(tables, sector, scope)}
    portions = _portions(sectors, markets, owners, scope)
    for agent in agents:
        if agent.id in portions:
            _add_agent(tables, agent, portions[agent.id])
        else:
            scope.notes.note(agent.place.file, "Agents with no part of any market are left out", agent.id)


def _fill_empty_regions(sectors: list[Sector], scope: Scope) -> None:
    """Give every subsector an agent in every region, where its file has none."""
    for sector in sectors:
        for subsector in sector.subsectors:
            place = Place(subsector.agents[0].place.file if subsector.agents else sector.technodata.file)
            for region in scope.regions:
                if not any(agent.region == region for agent in subsector.agents):
                    text = "Where a subsector has no agent, one that uses lcox is added"
                    scope.notes.note(place.file, text, f"{sector.name} in {region}")
                    subsector.agents.append(Investor("owner", region, place, 1.0, ""))


def _name_agents(sectors: list[Sector]) -> list[Investor]:
    """An agent's ID is its name, and then its sector, subsector and region where its namesakes differ in those."""
    namesakes = defaultdict(list)
    for sector in sectors:
        for subsector in sector.subsectors:
            for agent in subsector.agents:
                part = subsector.name if len(sector.subsectors) > 1 else ""
                namesakes[agent.name].append((agent, (sector.name, part, agent.region)))
    taken = Counter(RESERVED_IDS)
    for name, group in namesakes.items():
        differs = [len(set(level)) > 1 for level in zip(*(details for _, details in group), strict=True)]
        for agent, details in group:
            label = "_".join(
                [name, *(detail for detail, told in zip(details, differs, strict=True) if told and detail)]
            )
            taken[label] += 1
            agent.id = label if taken[label] == 1 else f"{label}_{taken[label]}"
    return [agent for sector in sectors for subsector in sector.subsectors for agent in subsector.agents]


def _add_assets(tables: ConvertedTables, sector: Sector, scope: Scope) -> set[str]:
    """Write the stock as assets, split by the base year's share columns, and return the agents who own some."""
    technodata, owners = sector.technodata, set()
    for subsector in sector.subsectors:
        values = technodata.block([agent.share_column for agent in subsector.agents], 0)
        by_technology = technodata.at_milestones(values, scope.years[:1], "technology", "region")
        for technology, stock in subsector.stock:
            local = np.array([agent.region == technology.region for agent in subsector.agents])
            shares = np.nan_to_num(by_technology[technology.name, technology.source][0]) * local
            if not shares.any():
                if local.sum() > 1:
                    technodata.note("Stock of which no agent has a share is split by their quantities", technology.name)
                shares = np.array([agent.quantity for agent in subsector.agents]) * local
                shares = shares if shares.any() else local.astype(float)
            elif abs(shares.sum() - 1) > _TOLERANCE:
                technodata.note("The agents' shares of the stock are rescaled to add up to 1", technology.name)
            for size, built, gone in cohorts(stock.capacity, scope.years):
                if built > scope.years[0]:
                    text = "Stock that rises is commissioned then, with that year's data, unlike in MUSE 1"
                    scope.notes.note(stock.place.file, text, technology.name)
                for agent, share in zip(subsector.agents, shares / shares.sum(), strict=True):
                    if size * share > 0:
                        owners.add(agent.id)
                        where = {"process_id": technology.process, "region_id": technology.region, "agent_id": agent.id}
                        when = {"commission_year": built, "max_decommission_year": gone, "always_retain": True}
                        tables.add("assets", stock.place, **where, capacity=size * share, **when)
    return owners


def _portions(
    sectors: list[Sector], markets: list[tuple[str, str]], owners: set[str], scope: Scope
) -> dict[str, dict[str, float]]:
    """Return each agent's portion of each of its commodities."""
    portions: dict[str, dict[str, float]] = defaultdict(dict)
    serving = {commodity: _serving(commodity, sectors, scope) for commodity in dict(markets)}
    for commodity, region in markets:
        agents = [agent for subsector in serving[commodity] for agent in subsector.agents if agent.region == region]
        for agent, portion in zip(agents, _quantities(agents, scope), strict=True):
            if portion > 0:
                portions[agent.id][commodity] = portion
    # An agent can own assets only if it has a market, so one whose subsector has none joins that of its assets.
    for sector in sectors:
        for subsector in sector.subsectors:
            for technology, _ in subsector.stock:
                for agent in subsector.agents:
                    if agent.region == technology.region and agent.id in owners and agent.id not in portions:
                        portions[agent.id][technology.primary] = _TOKEN_PORTION / len(owners)
    return portions


def _serving(commodity: str, sectors: list[Sector], scope: Scope) -> list[Subsector]:
    """Return the subsectors that serve a commodity. Those that make it only as a by-product give way to the others."""
    makers = [sector for sector in sectors if any(own.primary == commodity for own in sector.technologies)]
    makers = makers or [sector for sector in sectors if any(commodity in own.outputs for own in sector.technologies)]
    serving = [subsector for sector in makers for subsector in sector.subsectors if commodity in subsector.commodities]
    if not serving:
        text = "Products that no subsector claims are served by the sector's first"
        scope.notes.note(makers[0].technodata.file, text, commodity)
    return serving or makers[0].subsectors[:1]


def _quantities(agents: list[Investor], scope: Scope) -> Floats:
    quantities = np.array([agent.quantity for agent in agents])
    if abs(quantities.sum() - 1) > _TOLERANCE:
        for agent in agents:
            scope.notes.note(agent.place.file, "The quantities of a market are rescaled to add up to 1", agent.id)
    return quantities / quantities.sum() if quantities.any() else np.full(len(agents), 1 / len(agents))


def _add_agent(tables: ConvertedTables, agent: Investor, portions: dict[str, float]) -> None:
    rule = {"decision_rule": agent.rule, "decision_lexico_tolerance": agent.tolerance}
    tables.add("agents", agent.place, id=agent.id, description=agent.name, regions=agent.region, **rule)
    whose = {"agent_id": agent.id, "years": "all"}
    for commodity, portion in portions.items():
        tables.add("agent_commodity_portions", agent.place, **whose, commodity_id=commodity, commodity_portion=portion)
    for order, (objective, weight) in enumerate(agent.objectives.items(), 1):
        marks = {
            "decision_weight": weight if agent.rule == "weighted" else np.nan,
            "decision_lexico_order": order if agent.rule == "lexico" else np.nan,
        }
        tables.add("agent_objectives", agent.place, **whose, objective_type=objective, **marks)
    if not np.isnan(agent.capex_limit):
        tables.add("agent_cost_limits", agent.place, **whose, capex_limit=agent.capex_limit)
