"""Filling in what a builder was not told: commodities and their types, agents, owners of assets and defaults."""

import logging
from itertools import combinations, count

import numpy as np

from musexr.authoring.axes import ANNUAL
from musexr.authoring.description import Description
from musexr.authoring.entries import Entry, selected_years
from musexr.authoring.values import Varying, by_period, dims_of, numbers_of, round_off, values_on
from musexr.inputs.findings import listed, quoted
from musexr.inputs.parsing.defaults import DEFAULT_AGENT
from musexr.inputs.schema.settings import EQUILIBRIUM

logger = logging.getLogger(__name__)

_NO_UNITS = "units"
_LONG_LIFETIME = 100


def completed(given: Description) -> Description:
    """Return a description with everything that the tables need, and log what was inferred."""
    model = given.copy()
    _complete_commodities(model)
    _warn_of_likely_mistakes(given, model)
    _complete_demand_shares(model)
    _complete_balance_types(model)
    _complete_parameters(model)
    _add_agents(model)
    _complete_owners(model)
    _complete_first_year(model)
    return model


def _complete_first_year(model: Description) -> None:
    """A model with no assets invests in its first year. One with assets only dispatches them in that year."""
    if model.settings["method"] != EQUILIBRIUM or "invest_in_first_year" in model.settings:
        return
    if not model.entries["assets"]:
        logger.info("There are no assets, so the first year invests too.")
        model.settings["invest_in_first_year"] = True
    elif len(model.axes.years) == 1:
        logger.warning(
            "Nothing will be built: a model with assets does not invest in its first year, and this one has no other. "
            "Give ModelBuilder invest_in_first_year=True, or False to dispatch the assets alone."
        )


def _flows(model: Description, sign: int) -> list[Entry]:
    """Return the outputs of all the processes, or with a sign of -1 their inputs."""
    return [flow for flow in model.entries["process_flows"] if (sign * numbers_of(flow["coeff"]) > 0).any()]


def _flowing(model: Description, sign: int) -> set[str]:
    return {flow["commodity_id"] for flow in _flows(model, sign)}


def _named_in(model: Description, *tables: str) -> set[str]:
    return {entry["commodity_id"] for table in tables for entry in model.entries[table]}


def _complete_commodities(model: Description) -> None:
    consumed, demanded, pooled = _flowing(model, -1), _named_in(model, "demand"), _named_in(model, "pools")
    defined, entries, inferred = model.defined("commodity"), [], []
    for name in model.commodity_names():
        entry = defined.get(name)
        if entry is None:
            mentions = model.matching("process_flows", commodity_id=name) + model.matching("pools", commodity_id=name)
            entry = Entry({"id": name}, mentions[0].call)
        if entry["type"] is None:
            kind, why = "oth", "only produced"
            if entry["emission"] and name not in demanded:
                why = "an emission"
            elif name in consumed or (name in pooled and name not in demanded):
                kind, why = "sed", "consumed" if name in consumed else "bought"
            elif name in demanded:
                kind, why = "svd", "demanded"
            entry = entry.with_cells(type=kind)
            inferred.append(f"{name} is {kind} ({why})")
        if entry["time_slice_level"] is None and entry["type"] == "oth":
            entry = entry.with_cells(time_slice_level=ANNUAL)
        entries.append(entry)
    model.entries["commodities"] = entries
    _complete_units(model)
    if inferred:
        logger.info("Types inferred from use: %s.", ", ".join(inferred))


def _complete_units(model: Description) -> None:
    """Under methods 2.1 and 2.2 a process's balanced outputs share their units, so one with none takes the others'."""
    commodities, inherited = model.defined("commodity"), {}
    if model.settings["method"] != EQUILIBRIUM:
        balanced = {name: entry["units"] for name, entry in commodities.items() if entry["type"] != "oth"}
        outputs = [(flow["process_id"], flow["commodity_id"]) for flow in _flows(model, 1)]
        units = {process: balanced[name] for process, name in outputs if balanced.get(name)}
        inherited = {name: units[process] for process, name in outputs if name in balanced and process in units}
    lacking = [entry for entry in commodities.values() if not entry["units"]]
    model.swap("commodities", {own: own.with_cells(units=inherited.get(own["id"], _NO_UNITS)) for own in lacking})


def one_letter_apart(one: str, other: str) -> bool:
    """Whether two names differ only in case, or by one letter that is added, changed or swapped with the next."""
    one, other = sorted((one.casefold(), other.casefold()), key=len)
    at = next((place for place, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), len(one))
    swapped = one[at : at + 2] == other[at : at + 2][::-1] and one[at + 2 :] == other[at + 2 :]
    return one[at:] == other[at + 1 :] or (len(one) == len(other) and (one[at + 1 :] == other[at + 1 :] or swapped))


def _warn_of_likely_mistakes(given: Description, model: Description) -> None:
    declared, commodities = given.defined("commodity"), model.defined("commodity")
    for one, other in combinations(commodities, 2):  # Those that were added come first.
        if other not in declared and one_letter_apart(one, other):
            logger.warning(
                "%s: %s is a new commodity, one letter from %s. If that is meant, declare it with add_commodity.",
                *(commodities[other].call, quoted(other), quoted(one)),
            )
    # An output that is only counted is meant if its type is given, or if a policy or an agent names it.
    meant = _named_in(model, "commodity_levies", "commodity_constraints", "agent_commodity_portions")
    meant |= {name for name, entry in commodities.items() if entry["type"] != "oth"}
    meant |= {name for name, entry in declared.items() if entry["type"] or entry["emission"] is not None}
    processes, parameters = model.entries["processes"], model.entries["process_parameters"]
    by_vintage = {entry["process_id"] for entry in parameters if entry["vintage_capacity_to_activity"] is not None}
    scaled = {own["primary_output"]: own["id"] for own in processes if own["capacity_to_activity"] not in (None, 1)}
    for process in processes:
        output = process["primary_output"]
        if output in commodities and output not in meant:
            hint = f"Give it a demand with add_commodity({quoted(output)}, demand=...)."
            logger.warning("%s: nothing demands or consumes its primary output, %s. %s", process.call, output, hint)
        if output in scaled and process["capacity_to_activity"] is None and process["id"] not in by_vintage:
            logger.warning(
                "%s: it has no capacity_to_activity, though %s has, so a unit of its capacity gives 1 unit a year. "
                "Give it one, or give ModelBuilder one for all processes.",
                *(process.call, scaled[output]),
            )
    if not by_vintage and all(process["capacity_to_activity"] is None for process in processes):
        stores = {entry["process_id"] for entry in model.entries["process_storage"]}
        in_watt_hours = {name for name, entry in commodities.items() if str(entry["units"]).endswith("Wh")}
        if store := next(
            (own for own in processes if own["id"] in stores and own["primary_output"] in in_watt_hours), None
        ):
            logger.warning(
                "%s: no process has a capacity_to_activity, so a unit of capacity gives 1 unit of energy a year. "
                "For MW and MWh, give ModelBuilder capacity_to_activity=8760.",
                store.call,
            )


def _complete_demand_shares(model: Description) -> None:
    """Give a demand with no profile a flat one, and add a profile up to the level of its commodity's balance."""
    axes, commodities, entries = model.axes, model.defined("commodity"), []
    for entry in model.entries["demand_slicing"]:
        level = commodities.get(entry["commodity_id"], entry)["time_slice_level"]
        periods, shares = {"season": axes.seasons, ANNUAL: (ANNUAL,)}.get(level), entry["fraction"]
        if periods and "period" in dims_of(shares) and set(shares.labels["period"]) == set(axes.slices):
            shares = by_period(shares, axes.slices, axes)
            sums = np.stack([shares.array[..., axes.periods[period]].sum(-1) for period in periods], -1)
            entry = entry.with_cells(fraction=Varying(shares.labels | {"period": periods}, sums))
        entries.append(entry)
    shaped = _named_in(model, "demand_slicing")
    flat = {entry["commodity_id"]: entry for entry in model.entries["demand"] if entry["commodity_id"] not in shaped}
    entries += [Entry({"commodity_id": name, "fraction": 1}, entry.call) for name, entry in flat.items()]
    model.entries["demand_slicing"] = entries


def _complete_balance_types(model: Description) -> None:
    """A levy or a limit is on what is produced, net of any removal of an emission; or on the use of what is bought."""
    commodities, produced, consumed = model.defined("commodity"), _flowing(model, 1), _flowing(model, -1)

    def complete(entry: Entry) -> Entry:
        name = entry["commodity_id"]
        if entry["balance_type"] is not None:
            return entry
        side, words = "prod", "production"
        if name in consumed and commodities[name]["type"] == "oth":
            side, words = "net", "production less consumption"
        elif name in consumed and name not in produced:
            side, words = "cons", "consumption"
        logger.info("%s is on %s (balance_type %s).", entry.call, words, side)
        return entry.with_cells(balance_type=side)

    for table in ("commodity_levies", "commodity_constraints"):
        model.entries[table] = list(map(complete, model.entries[table]))


def _complete_parameters(model: Description) -> None:
    """A process that costs nothing to build needs no lifetime, and outlasts the model."""
    listed_already = {entry["process_id"] for entry in model.entries["process_parameters"]}
    processes = model.defined("process")
    new = [Entry({"process_id": name}, entry.call) for name, entry in processes.items() if name not in listed_already]
    entries = []
    for entry in [*model.entries["process_parameters"], *new]:
        if entry["lifetime"] is None and not entry["capital_cost"] and entry["process_id"] in processes:
            start = processes[entry["process_id"]]["start_year"] or model.axes.years[0]
            entry = entry.with_cells(lifetime=max(_LONG_LIFETIME, model.axes.years[-1] - int(start) + 1))
        entries.append(entry)
    model.entries["process_parameters"] = entries


def _portions(model: Description, commodity: str, region: str) -> list[Entry]:
    agents = model.defined("agent")
    there = [name for name, agent in agents.items() if region in model.axes.regions_of(agent["regions"])]
    own = model.matching("agent_commodity_portions", commodity_id=commodity)
    return [entry for entry in own if entry["agent_id"] in there]


def _add_agents(model: Description) -> None:
    """Give the markets that have no agent one who minimises cost. Its portions hold in all its regions."""
    axes, pooled = model.axes, _named_in(model, "pools")
    unserved: dict[tuple[str, ...], list[str]] = {}  # commodities, by the regions in which no agent serves them
    built = {(p["primary_output"], r) for p in model.entries["processes"] for r in axes.regions_of(p["regions"])}
    for name, commodity in model.defined("commodity").items():
        offered = {r for pool in model.matching("pools", commodity_id=name) for r in axes.regions_of(pool["regions"])}
        markets = [region for region in axes.regions if (name, region) in built or region not in offered]
        regions = tuple(region for region in markets if not _portions(model, name, region))
        if regions and str(commodity["type"]).casefold() != "oth":
            unserved.setdefault(regions, []).append(name)
    if not unserved and not model.entries["agents"]:  # A model has at least one agent.
        unserved = {axes.regions: [name for name in model.defined("commodity") if name in pooled]}
    for regions, commodities in unserved.items():
        names = (DEFAULT_AGENT + f"_{number}" * (number > 1) for number in count(1))
        name = next(name for name in names if name not in model.defined("agent"))
        where = "all" if regions == axes.regions else ";".join(regions)
        model.add("agents", Entry({"id": name, "regions": where, "decision_rule": "single"}, "build()"))
        model.add("agent_objectives", Entry({"agent_id": name, "objective_type": "lcox"}, "build()"))
        portions = [{"agent_id": name, "commodity_id": own, "commodity_portion": 1} for own in commodities]
        model.add("agent_commodity_portions", *(Entry(cells, "build()") for cells in portions))
        logger.info("No agent serves %s, so %s does, at the least cost.", listed(commodities, 12), quoted(name))


def _complete_owners(model: Description) -> None:
    """Share each asset that has no owner among the agents of its market, by their portions when it is first used."""
    axes, processes, entries, shared = model.axes, model.defined("process"), [], {}
    for asset in model.entries["assets"]:
        if asset["agent_id"] is not None or asset["process_id"] not in processes:
            entries.append(asset)
            continue
        year = next((year for year in axes.years if year >= float(asset["commission_year"] or 0)), axes.years[-1])
        owners = {
            entry["agent_id"]: float(values_on(entry["commodity_portion"], {"year": [year]}, axes).item())
            for entry in _portions(model, processes[asset["process_id"]]["primary_output"], asset["region_id"])
            if year in selected_years(entry["years"], axes.years)
        }
        owners = {agent: part for agent, part in owners.items() if part > 0}
        owners = owners or dict.fromkeys(list(model.defined("agent"))[-1:], 1.0)
        if len(owners) > 1:
            shared[asset.call] = list(owners)
        for agent, part in owners.items():
            capacity = (
                asset["capacity"]
                if len(owners) == 1
                else round_off((asset["capacity"] or 0) * part / sum(owners.values()))
            )
            entries.append(asset.with_cells(agent_id=agent, capacity=capacity))
    model.entries["assets"] = entries
    for call, agents in shared.items():
        logger.info("%s is shared by portion among %s.", call, listed(agents))
