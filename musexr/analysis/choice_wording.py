"""One agent's choice in one market, in words: round by round under MUSE2's methods, or as break-even costs."""

import math
from collections.abc import Iterator

from musexr.analysis.options import COST_PARTS
from musexr.analysis.text import ROUND_OFF, aligned, bullet, figure, measured, paragraph
from musexr.analysis.tidy import ResultTables
from musexr.analysis.tidy.tables import CAPACITY_UNITS, SOME_MONEY, SOME_UNITS
from musexr.inputs.findings import listed

_OBJECTIVES = {
    "lcox": "the lowest levelised cost per unit of activity",
    "eac": "the lowest annual cost per unit served",
    "capital_cost": "the lowest capital cost per unit served",
}
_NPV = {"2.1": "the highest surplus per unit of fixed cost", "2.2": "the highest profit per unit of activity"}
BREAK_EVEN_RULE = (
    "Each option's annual cost, as its agent sees it, is set against what it earns at the prices that result, after "
    "running costs. An existing asset's capital is sunk, so its annual cost is its fixed cost."
)
LOOK_AHEAD_RULE = (
    "The agents look {} years ahead, so costs and earnings are discounted means over those of the milestones in which "
    "the asset stands. A limit's price is for this year's limit alone."
)
LIMITS = {
    "addition_limit": "the limit on additions",
    "total_capacity_limit": "the limit on total capacity",
    "capacity_growth_limit": "the limit on growth",
    "capex_limit": "the agent's capital budget",
    "annual_cost_limit": "the agent's annual budget",
    "pool_limit": "the limit on the pool",
    "spare_supply": "what the supplying market had to spare",
    "minimum_load": "its minimum load, which is more than the demand that was left",
}


def by_rounds(tables: ResultTables, options: list[dict]) -> Iterator[str]:
    """Give each option's score, and say which won its round and by how much."""
    first = options[0]
    objective, commodity = first["objective"], first["commodity"]
    aims = _OBJECTIVES | {"npv": _NPV[tables.results.attrs["method"]]}
    aim = aims.get(objective, f"the least {objective.partition(':')[2]} per unit served")
    yield paragraph(
        f"Agent {first['agent']} set out to serve {figure(first['demand'])} {tables.units[commodity]}. Round by round, "
        f"it gave a part of that to the best option, looking first for {aim} ({objective})."
    )
    yield ""
    numbers = ("served", "round", "score", *COST_PARTS, *(["revenue"] if objective == "npv" else []))
    rows = [[name_of(each), _verdict(each), *(figure(each[key]) for key in numbers)] for each in options]
    yield from aligned([["option", "capacity", *numbers], *rows], 2, (0, 1))
    unit = measured(tables.price_words(commodity))
    yield paragraph(f"Parts are {unit}. A score is from the round first won, or most nearly won.", 2)
    yield ""
    for option in options:
        if option["kind"] != "existing" or not option["won"]:
            yield bullet(_outcome(option))
        yield from map(bullet, _remarks(option))
    if all(option["kind"] == "existing" and option["won"] for option in options):
        yield bullet("Its existing assets were its only options.")


def by_break_even(tables: ResultTables, options: list[dict]) -> Iterator[str]:
    """Set each option's annual cost against its earnings, as the equilibrium method does."""
    agent = options[0]["agent"]
    yield f"Agent {agent}:" if agent else "No agent owns these. They are built if they pay:"
    rows = [["option", "capacity", "annual cost", "earnings", "must be cheaper by", ""]]
    existing = sorted((each for each in options if each["kind"] == "existing"), key=name_of)
    for each in (*existing, *(each for each in options if each["kind"] != "existing")):
        numbers = (figure(each["annual_cost"]), figure(each["earnings"]), _cost_gap(each))
        rows.append([name_of(each), _verdict(each), *numbers, rent_unit(tables, each["process"])])
    units = {row.pop() for row in rows[1:]} if len({row[-1] for row in rows[1:]}) == 1 else set()
    yield from aligned([row[: len(rows[1])] for row in rows], 2, (0, 1, 5))
    yield from (f"  Figures are {measured(unit)}." for unit in units)
    yield from (bullet(text) for option in options for text in _remarks(option))
    scale = max(abs(each["earnings"] or 0) for each in options)
    unbuilt = (each for each in options if each["kind"] == "new" and not each["built"])
    if idle := [name_of(each) for each in unbuilt if (each["earnings"] or 0) <= ROUND_OFF * scale]:
        yield bullet(f"{listed(idle)} would earn nothing above running costs, and so not pay even if free to build.")


def _remarks(option: dict) -> Iterator[str]:
    if _is_resized(option):
        yield _resizing(option)
    elif option["kind"] == "new" and option["served"] and not option["chosen"]:
        yield f"{name_of(option)} was not built in the end: the final dispatch had no need of it."
    if option["limit"] and not _is_kept_whole(option):
        yield f"{name_of(option)} was held back by {LIMITS[option['limit']]} ({option['limit']})."


def rent_unit(tables: ResultTables, process: str) -> str:
    """Return the unit of a yearly amount of money per unit of a process's capacity."""
    unit = tables.capacity_units.get(process, CAPACITY_UNITS)
    unit = "unit of capacity" if unit in (CAPACITY_UNITS, f"{SOME_UNITS}/yr") else unit
    return f"per {unit} and year" if tables.currency == SOME_MONEY else f"{tables.currency} a year per {unit}"


def _cost_gap(option: dict) -> str:
    gap, cost = option["cost_gap"], option["annual_cost"]
    if gap is None or gap <= 0:
        return "-"
    return f"{figure(gap)} ({figure(100 * gap / cost)}%)" if cost > 0 else figure(gap)


def name_of(option: dict) -> str:
    if option["kind"] == "existing":
        return f"{option['process']} of {option['vintage']}"
    return f"{option['kind']} {option['process']}"


def _verdict(option: dict) -> str:
    if option["kind"] == "pool":
        return "bought" if option["won"] else "not bought"
    if option["kind"] == "new":
        return f"built {figure(option['built'])}" if option["built"] else "not built"
    kept, offered = figure(option["chosen"]), figure(option["offered"])
    return f"kept {kept}" if kept == offered else f"kept {kept} of {offered}"


def _is_kept_whole(option: dict) -> bool:
    return option["kind"] == "existing" and math.isclose(option["chosen"], option["offered"], rel_tol=1e-6)


def _is_resized(option: dict) -> bool:
    return option["kind"] == "new" and not math.isclose(option["chosen"] or 0, option["built"], rel_tol=1e-3)


def _resizing(option: dict) -> str:
    """Say why the capacity that was built is not what the agent chose in this market."""
    chosen = option["chosen"] or 0
    if option["built"] < chosen:
        reason = "It was then resized, to fit the other markets and the limits"
    elif option["top_up"]:
        reason = "The rest is a top-up, which closed a gap that the agents left"
    else:
        reason = "The rest is listed in assets.csv, or was chosen for another market"
    return f"Of {name_of(option)}, the agent first chose {figure(chosen) if chosen else 'none'}. {reason}."


def _outcome(option: dict) -> str:
    name, score, rival_score = name_of(option), option["score"], option["rival_score"]
    if option["chosen"] and not option["served"]:
        return f"{name} won no round, but is part of the mix of fleets that keeps the limits on volumes."
    if score is None:
        return f"{name} could serve none of the demand that was left."
    if rival_score is None:
        return f"{name} {'won' if option['won'] else 'stood in'} round {option['round']}, with no rival left."
    rival = option["rival_process"] or "a pool"
    rival = f"another {rival} option" if rival == option["process"] else rival
    lead, scores = option["margin"], f"{figure(score)} against {figure(rival_score)}"
    start = f"{name} won round {option['round']}" if option["won"] else f"{name} lost round {option['round']}"
    if abs(lead) <= ROUND_OFF * abs(rival_score):
        return f"{start} on a tie with {rival}, at {figure(score)}."
    if (lead > 0) != option["won"]:
        return f"{start} on the agent's other criteria. On its first, it scored {scores} for {rival}."
    share = f" ({figure(100 * abs(lead / rival_score))}%)" if rival_score else ""
    return f"{start} {'ahead of' if option['won'] else 'to'} {rival} by {figure(abs(lead))}{share}: {scores}."
