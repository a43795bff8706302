"""What each agent may build."""

import numpy as np

from musexr.arrays import values
from musexr.programme.stock import Candidates, buildable
from musexr.system import System


def agents_candidates(system: System) -> Candidates:
    """List a candidate for each agent and each process in its search space.

    An agent's search space for a commodity is by default every process with that primary output. A process that
    serves no agent's market, such as air capture, is nobody's, and is built if it pays.
    """
    model, technologies, flows, markets = system.model, system.technologies, system.flows, system.markets
    technology = buildable(system)
    step, process = np.searchsorted(system.years, technologies.vintage[technology]), technologies.process[technology]
    space = values(model, "search_space", "year", "commodity", "agent", "process") > 0
    # (year, commodity, agent)
    has_own_space = space.sum(-1) > 0
    is_balanced = markets.balanced[: markets.commodities, None]
    takes_part = (values(model, "commodity_portion", "year", "commodity", "agent") > 0) | (has_own_space & ~is_balanced)

    # A process can be built for any of its outputs at home, and for an unbalanced commodity that it removes.
    place, flow = flows.of(technology)
    serves = ~flows.remote[flow] & ((flows.sign[flow] > 0) | ~markets.balanced[flows.market[flow]])
    place, flow = place[serves], flow[serves]
    year, commodity, is_primary = step[place], markets.commodity[flows.market[flow]], flows.is_primary[flow, None]
    # (flow, agent)
    operates = values(model, "agent_regions", "region", "agent")[technologies.region[technology[place]]] > 0
    in_market = operates & takes_part[year, commodity]
    may_build = in_market & np.where(
        has_own_space[year, commodity], space[year, commodity, :, process[place]], is_primary
    )

    # (technology, agent), with a last agent that is nobody
    is_candidate = np.zeros((len(technology), model.sizes["agent"] + 1), dtype=bool)
    row, agent = np.nonzero(may_build)
    is_candidate[place[row], agent] = True
    has_agents = np.bincount(place, (in_market & is_primary).any(-1), len(technology)) > 0
    is_candidate[:, -1] = ~has_agents & ~is_candidate.any(-1)

    place, agent = np.nonzero(is_candidate)
    agent = np.where(agent == model.sizes["agent"], -1, agent)
    capex_limit = values(model, "capex_limit", "agent", "year")[agent, step[place]]
    is_barred = (agent >= 0) & (technologies.capital_cost[technology[place]] > capex_limit)
    return Candidates(technology[place], agent, is_barred)
