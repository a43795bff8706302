"""Agents, with their portions, objectives, search spaces, cost limits and assets."""

import numpy as np

from musexr.arrays import rank_within
from musexr.inputs.filling.filler import Filler
from musexr.inputs.findings import BadCell, did_you_mean, quoted
from musexr.inputs.rules.markets import is_balanced
from musexr.inputs.schema.kinds import EMISSIONS, OBJECTIVES


def fill_agents(filler: Filler) -> None:
    """Fill everything that belongs to an agent."""
    rows = filler.tables["agents"]
    filler.store_list(rows, "agent")
    filler.store_flags("agent_regions", rows, filler.regions(rows))

    rows = filler.tables["agent_commodity_portions"]
    agent, commodity = filler.ids(rows, "agent_id"), filler.ids(rows, "commodity_id")
    filler.store(filler.at_milestones(filler.over_years(rows, agent=agent, commodity=commodity)))
    if rows.table.name in filler.left_out:
        filler.draft["commodity_portion"][:, is_balanced(filler.draft)] = 1
    if (filler.draft["commodity_type"][commodity[commodity >= 0]] == "oth").any():
        filler.dialect.note("2.1", "a portion of an oth commodity")

    rows = filler.tables["agent_cost_limits"]
    filler.store(filler.at_milestones(filler.over_years(rows, agent=filler.ids(rows, "agent_id"))))
    limited = ~np.isnan(rows["capex_limit"]) | ~np.isnan(rows["annual_cost_limit"])
    filler.dialect.note_unlike_muse2(rows, limited, None)

    rows = filler.tables["agent_preferences"]
    if len(rows):
        agent, process = filler.ids(rows, "agent_id"), filler.ids(rows, "process_id")
        filler.store(filler.at_milestones(filler.over_years(rows, agent=agent, process=process)))
        if not filler.draft["intangible_cost"].any():
            del filler.draft.arrays["intangible_cost"]

    _fill_objectives(filler)
    _fill_search_spaces(filler)

    rows = filler.tables["assets"]
    for column in ("process_id", "region_id", "agent_id"):
        filler.ids(rows, column)
    filler.store_list(rows, "asset")
    if (rows["max_decommission_year"] == rows["commission_year"]).any():
        filler.dialect.note("2.1", "an asset that ends in the year of its commissioning")


def _fill_objectives(filler: Filler) -> None:
    rows, draft = filler.tables["agent_objectives"], filler.draft
    names = list(OBJECTIVES)

    def read(text: str) -> int:
        word, colon, commodity = (part.strip() for part in text.partition(":"))
        name = word.casefold() + colon + commodity
        if name.startswith(EMISSIONS):
            filler.find("commodity", commodity)
            names.extend([name] * (name not in names))
        elif text and name not in names:
            cause = f"it must be one of {', '.join(OBJECTIVES)} or {EMISSIONS}<commodity>, not {quoted(text)}."
            raise BadCell(cause, did_you_mean(text, OBJECTIVES))
        return names.index(name) if text else -1

    found, code = rows.each("objective_type", rows["objective_type"].tolist(), read, -1)
    draft.labels["objective"] = np.array(names)
    agent = filler.ids(rows, "agent_id")
    rule = np.where(agent >= 0, draft["decision_rule"][agent], "")
    for column, own in (("decision_weight", "weighted"), ("decision_lexico_order", "lexico")):
        given = ~np.isnan(rows[column])
        cause = f"it must be empty unless the agent's decision_rule is {own}."
        rows.report(given & (rule != own) & (rule != ""), column, cause)
        if rows.table.name not in draft.findings.broken:
            rows.report(~given & (rule == own), column, f"the cell is empty, and the {own} rule needs it.")

    objective = np.array(found, dtype=np.int64)[code]
    entries = filler.expand(rows, agent=agent, year=filler.years(rows), objective=objective)
    single = entries.where(rule[entries.row] == "single")
    del single.at["objective"]
    filler.distinct(single)
    place = 1 + rank_within(entries.at["agent"] * draft.size("year") + entries.at["year"])
    order, weight = draft.start("objective_order"), draft.start("decision_weight")
    # An objective that is listed twice has its first place, and its weights together.
    cells = entries.cells("agent", "year", "objective")
    np.fmin.at(order, cells, np.where(rule[entries.row] == "lexico", entries["decision_lexico_order"], place))
    weighed = entries.where(~np.isnan(entries["decision_weight"]))
    weight[weighed.cells("agent", "year", "objective")] = 0
    np.add.at(weight, weighed.cells("agent", "year", "objective"), weighed["decision_weight"])
    draft.origins[rows.table.name] = (entries.at, rows.line[entries.row])


def _fill_search_spaces(filler: Filler) -> None:
    rows = filler.tables["agent_search_space"]
    # 2.2.0 takes `all` for the default space. 2.1.0 takes it for every process, those with a by-product too.
    every = [] if filler.dialect.name == "2.2.0" else list(range(filler.draft.size("process")))
    keys = {"agent": filler.ids(rows, "agent_id"), "commodity": filler.ids(rows, "commodity_id")}
    years = filler.years(rows)
    filler.distinct(filler.expand(rows, year=years, **keys))
    processes = filler.processes(rows, "search_space", every)
    entries = filler.expand(rows, year=years, **keys, process=processes)
    filler.store_as(
        "search_space", entries, 1 + rank_within(entries.row * filler.draft.size("year") + entries.at["year"])
    )
