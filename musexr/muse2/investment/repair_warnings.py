"""The warnings that say which repair was needed. Each follows a list of the places where it was, in one year."""

import numpy as np

from musexr.system import System
from musexr.system.fleet import Holdings
from musexr.text import listing

NPV = "found nothing worth running for part of the demand, and served the rest as an lcox agent would"
BUDGET = "needed more of a candidate than its first sizing allowed, so it was sized again from the demand left"
#: By whether the method leaves such an option out
MINIMUM_LOAD = {
    False: "kept an asset whose minimum load exceeds the demand that was left, and discards the surplus",
    True: "left out an option in the rounds in which its minimum load exceeded the demand that was left",
}
NO_OPTION = "ran out of options with demand left, and kept the picks made so far"
AT_ANY_COST = (
    "found too few options that pay to run at the last milestone year's prices, "
    "and chose again with all of them running"
)
NO_SOURCE = "was passed over, because it draws on a cycle that uses up as much of its output as it makes"
CYCLE = "could not be balanced within capacity_margin, so the assets chosen there kept their sizes"
TOP_UP = "had to be topped up, because the assets that the agents chose could not meet the demand"
FOR_LIMITS = "had to be topped up to keep the limit on {}, which no levy leads the agents to do as cheaply"
CUT_BACK = "had to be cut back, because the minimum load of the assets that the agents chose could not be kept"
STOOD_DOWN = "stayed out of the dispatch while mothballed, because its minimum load could not be kept"


def agent_in_market(system: System, agent: int, market: int) -> str:
    """Name an agent's part of a market."""
    return f"{system.label('agent', agent)} for {system.market_label(market)}"


def topped_up(system: System, selection: Holdings) -> list[str]:
    """Name each process and region that has a top-up, with its amount."""
    amounts: dict[str, float] = {}
    for row in np.flatnonzero(selection.top_up):
        name = system.technology_label(selection.technology[row])
        amounts[name] = amounts.get(name, 0.0) + selection.top_up[row]
    return [f"{name} (by {amount:.4g})" for name, amount in amounts.items()]


def of_year(year: int, repairs: dict[str, list[str]]) -> list[str]:
    """Word one warning for each kind of repair."""
    return [f"In {year}, {listing(places)} {repair}." for repair, places in repairs.items()]
