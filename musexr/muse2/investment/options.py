"""Who competes for a market's demand, and with what."""

from dataclasses import dataclass

import numpy as np

from musexr.arrays import values
from musexr.muse2.investment.outlook import Outlook
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.table import Table


@dataclass
class Contests(Table):
    """One agent's choice of assets for its portion of one market. Contests are independent of each other."""

    market: Ints
    agent: Ints
    portion: Floats


@dataclass
class OptionList(Table):
    """The options of some contests, by contest: its existing assets, then its candidates, then the pools."""

    contest: Ints
    technology: Ints
    asset: Ints  #: -1 for a candidate or a pool
    size: Floats  #: of an existing asset's tranches
    count: Floats  #: how often it can be picked
    candidate: Bools


def contests_for(system: System, step: int, markets: Ints) -> Contests:
    """List the agents that have a portion of each market, market by market."""
    model = system.model
    portion = values(model, "commodity_portion", "commodity", "agent", "year")[
        system.markets.commodity[markets], :, step
    ]
    operates = values(model, "agent_regions", "region", "agent")[system.markets.region[markets]] > 0
    place, agent = np.nonzero((portion > 0) & operates)
    return Contests(markets[place], agent, portion[place, agent])


def options_for(outlook: Outlook, contests: Contests) -> OptionList:
    """List what each contest's agent can choose from."""
    options = (
        _existing(outlook, contests)
        + candidates_for(outlook.system, outlook.step, contests)
        + _pools(outlook, contests)
    )
    options = options[~outlook.ruled_out[options.technology]]
    return options[np.argsort(options.contest, kind="stable")]


def candidates_for(system: System, step: int, contests: Contests) -> OptionList:
    """List the processes of each contest's search space that can be built there and then to serve its market."""
    technologies, flows, markets = system.technologies, system.flows, system.markets
    space = values(system.model, "search_space", "agent", "commodity", "year", "process")
    place = space[contests.agent, markets.commodity[contests.market], step]
    technology = system.buildable(step).T[markets.region[contests.market]]
    serves = (technology >= 0) & (technologies.primary[technology] == contests.market[:, None])
    listed = place.any(-1, keepdims=True)
    if system.method.builds_for_by_products and listed.any():
        outputs = (flows.technology * markets.count + flows.market)[(flows.sign > 0) & ~flows.remote]
        serves |= listed & (technology >= 0) & np.isin(technology * markets.count + contests.market[:, None], outputs)
    contest, process = np.nonzero(serves & ((place > 0) | ~listed))
    order = np.lexsort([place[contest, process], contest])
    return _ownerless(contest[order], technology[contest, process][order], candidate=True)


def _existing(outlook: Outlook, contests: Contests) -> OptionList:
    standing, system = outlook.fleet.standing, outlook.system
    contest_of = np.full((system.model.sizes["agent"], system.markets.count + 1), -1)
    contest_of[contests.agent, contests.market] = np.arange(len(contests))
    contest = contest_of[standing.agent, system.technologies.primary[standing.technology]]
    own = standing[contest >= 0]
    return OptionList(
        contest[contest >= 0], own.technology, own.asset, own.size, own.count, np.zeros(len(own), dtype=bool)
    )


def _pools(outlook: Outlook, contests: Contests) -> OptionList:
    technologies = outlook.system.technologies
    pools = technologies.pools(outlook.step)
    contest, pool = np.nonzero(contests.market[:, None] == technologies.primary[pools])
    return _ownerless(contest, pools[pool], candidate=False)


def _ownerless(contest: Ints, technology: Ints, *, candidate: bool) -> OptionList:
    def each(value: object) -> np.ndarray:
        return np.full(len(contest), value)

    return OptionList(contest, technology, each(-1), each(np.nan), each(np.inf if candidate else 1.0), each(candidate))
