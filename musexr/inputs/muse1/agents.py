"""Reading MUSE 1's agents, and finding the nearest objectives and decision rules that musexr has."""

from dataclasses import dataclass, field

import numpy as np

from musexr.inputs.findings import BadCell
from musexr.inputs.muse1.notes import Place
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.settings import Section
from musexr.inputs.muse1.table import HUGE, CsvTable, key
from musexr.inputs.numbers import parse_flag

_EXACT = {"alcoe": "lcox", "annuallevelizedcostofenergy": "lcox"}
_WITH_LIGHTER_CAPITAL = ("lcoe", "llcoe", "lifetimelevelizedcostofenergy")
_APPROXIMATE = {
    **dict.fromkeys(["eac", "equivalentannualcost"], "eac"),
    **dict.fromkeys(["npv", "npc", "netpresentvalue", "netpresentcost"], "npv"),
    "capitalcosts": "capital_cost",
}
_MAXIMISED = ("npv", "netpresentvalue")
_RULES = {
    **dict.fromkeys(["", "single", "singleobj", "singleobjective"], "single"),
    **dict.fromkeys(["weightedsum", "mean"], "weighted"),
    **dict.fromkeys(["lexo", "retrolexo", "lexicalcomparison", "retrolexicalcomparison"], "lexico"),
}
_DEFAULT_SEARCH = ("", "all", "identity", "sameenduse", "compress", "reduceassets")
#: What follows ``objective``, ``obj_data`` and ``obj_sort`` in the headings
_NUMBERS = ("", "1", "2", "3")
_OF_RULES = (
    "search_rule",
    "decision_method",
    "spend_limit",
    *(f"{column}{number}" for number in _NUMBERS for column in ("objective", "obj_data", "obj_sort")),
)


@dataclass
class Investor:
    """An agent in one subsector and region: its New row, and the Retrofit row of the same name."""

    name: str
    region: str
    place: Place
    #: Its part of the demand, and the column of Technodata that has its part of the existing stock
    quantity: float
    share_column: str
    rule: str = "single"
    #: musexr's objectives, in order, each with its weight
    objectives: dict[str, float] = field(default_factory=lambda: {"lcox": 1.0})
    tolerance: float = np.nan
    capex_limit: float = np.nan
    id: str = ""


def read_agents(subsector: Section, scope: Scope) -> list[Investor]:
    """Read a subsector's agents."""
    table = subsector.table("agents", ["name", "region"]).in_regions(scope.regions)
    quantity, spend_limit = table.numbers("quantity", 0), table.numbers("spend_limit", may_be_infinite=True)
    weights = {number: table.numbers(f"obj_data{number}") for number in _NUMBERS}
    agents = []
    for (name, region), rows in table.groups("name", "region").items():
        if not name:
            table.error(rows[0], "name", "the cell is empty.", "It needs the agent's name.")
        retrofit = [row for row in rows if key(table.text("type")[row]).startswith("retro")]
        new = [row for row in rows if row not in retrofit]
        for number in range(max(len(new), len(retrofit))):
            pair = new[number : number + 1] + retrofit[number : number + 1]
            row, owner = pair[0], pair[-1]
            if any(key(table.text(column)[row]) != key(table.text(column)[owner]) for column in _OF_RULES):
                table.note("A Retrofit agent whose rules differ follows its New namesake", name)
            part = 1.0 if np.isnan(quantity[row]) else quantity[row]
            agent = Investor(name, region, table.place(row), part, table.text("agent_share")[owner])
            _choose_rule(agent, table, row, {number: own[row] for number, own in weights.items()}, scope)
            _choose_search(agent, table, row, spend_limit[row])
            agents.append(agent)
    return agents


def _choose_rule(agent: Investor, table: CsvTable, row: int, weights: dict[str, float], scope: Scope) -> None:
    method = table.text("decision_method")[row]
    numbers = [number for number in _NUMBERS if table.text(f"objective{number}")[row]]
    if not numbers:
        table.note("Agents with no objective use lcox", agent.name)
        return
    if key(method) not in _RULES:
        table.note(f"The decision method {method} has no equivalent, so the first objective decides", agent.name)
    rule = _RULES.get(key(method), "single")
    if rule == "single" and len(numbers) > 1 and key(method) in _RULES:
        table.note("Only the first objective counts under a single-objective decision", agent.name)
    agent.objectives = {}
    for number in numbers[:1] if rule == "single" else numbers:
        objective = _objective(table, row, number, agent.name, scope)
        weight = 1.0 if np.isnan(weights[number]) or key(method) == "mean" else abs(weights[number])
        agent.objectives[objective] = agent.objectives.get(objective, 0) + weight
    if rule == "weighted":
        table.note(f"The decision method {method} becomes weighted, which scales objectives otherwise", agent.name)
        agent.rule = rule if any(agent.objectives.values()) else "single"
        agent.objectives = agent.objectives if agent.rule == rule else dict(list(agent.objectives.items())[:1])
    elif rule == "lexico":
        table.note(f"The decision method {method} becomes lexico, with the first weight as tolerance", agent.name)
        agent.rule, agent.tolerance = rule, abs(float(np.nan_to_num(weights[numbers[0]])))


def _objective(table: CsvTable, row: int, number: str, agent: str, scope: Scope) -> str:
    written, sort = table.text(f"objective{number}")[row], table.text(f"obj_sort{number}")[row]
    name, priced = key(written), [commodity for commodity in scope.emissions if scope.is_priced(commodity)]
    try:
        is_reversed = bool(sort) and bool(parse_flag(sort)) == (name in _MAXIMISED)
    except BadCell as bad:
        table.error(row, f"obj_sort{number}", bad.cause)
        return "lcox"
    if is_reversed:
        table.note(f"The objective {written} in reverse order has no equivalent, so lcox is used", agent)
    elif name in _WITH_LIGHTER_CAPITAL:
        table.note(f"The objective {written} becomes lcox, which weighs capital more, by 1 + the interest rate", agent)
    elif name in _APPROXIMATE:
        table.note(f"The objective {written} becomes {_APPROXIMATE[name]}, which is close but not the same", agent)
        return _APPROXIMATE[name]
    elif name in ("emissions", "emission", "emissioncost", "emissioncosts") and len(priced) == 1:
        return f"emissions:{priced[0]}"
    elif name not in _EXACT:
        table.note(f"The objective {written} has no equivalent, so lcox is used", agent)
    return "lcox"


def _choose_search(agent: Investor, table: CsvTable, row: int, spend_limit: float) -> None:
    for rule in table.text("search_rule")[row].split("->"):
        if key(rule) == "spendlimit":
            agent.capex_limit = max(spend_limit, 0) if spend_limit < HUGE else np.nan
        elif key(rule) not in _DEFAULT_SEARCH:
            table.note(f"The search rule {rule.strip()} has no equivalent, and rules nothing out", agent.name)
