"""Who invests in a market, and the options that each has: its existing assets, candidates and pools."""

from dataclasses import dataclass

import numpy as np

from musexr.arrays import values
from musexr.muse2.investment.context import InvestmentContext
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.records import Records


@dataclass
class Investors(Records):
    """Each row is an *investor*: one agent in one market, where it serves a ``portion`` of the demand.

    Investors choose independently of each other.
    """

    market: Ints
    agent: Ints
    portion: Floats


@dataclass
class OptionList(Records):
    """The options of some investors, sorted by investor: its existing assets, then its candidates, then the pools."""

    investor: Ints
    technology: Ints
    asset: Ints  #: -1 for a candidate or a pool
    size: Floats  #: of an existing asset's tranches
    count: Floats  #: how often it can be picked
    candidate: Bools


def investors_in(system: System, step: int, markets: Ints) -> Investors:
    """List the agents that have a portion of each market, market by market."""
    model = system.model
    portion = values(model, "commodity_portion", "commodity", "agent", "year")[
        system.markets.commodity[markets], :, step
    ]
    operates = values(model, "agent_regions", "region", "agent")[system.markets.region[markets]] > 0
    place, agent = np.nonzero((portion > 0) & operates)
    return Investors(markets[place], agent, portion[place, agent])


def options_for(context: InvestmentContext, investors: Investors) -> OptionList:
    """List what each investor's agent can choose from."""
    options = (
        _existing(context, investors)
        + candidates_for(context.system, context.step, investors)
        + _pools(context, investors)
    )
    options = options[~context.ruled_out[options.technology]]
    return options[np.argsort(options.investor, kind="stable")]


def candidates_for(system: System, step: int, investors: Investors) -> OptionList:
    """List the processes of each investor's search space that can be built there and then to serve its market."""
    technologies, flows, markets = system.technologies, system.flows, system.markets
    space = values(system.model, "search_space", "agent", "commodity", "year", "process")
    place = space[investors.agent, markets.commodity[investors.market], step]
    technology = system.buildable(step).T[markets.region[investors.market]]
    serves = (technology >= 0) & (technologies.primary[technology] == investors.market[:, None])
    listed = place.any(-1, keepdims=True)
    if system.method.builds_for_by_products and listed.any():
        outputs = (flows.technology * markets.count + flows.market)[(flows.sign > 0) & ~flows.remote]
        serves |= listed & (technology >= 0) & np.isin(technology * markets.count + investors.market[:, None], outputs)
    investor, process = np.nonzero(serves & ((place > 0) | ~listed))
    order = np.lexsort([place[investor, process], investor])
    return _ownerless(investor[order], technology[investor, process][order], candidate=True)


def _existing(context: InvestmentContext, investors: Investors) -> OptionList:
    standing, system = context.fleet.standing, context.system
    investor_of = np.full((system.model.sizes["agent"], system.markets.count + 1), -1)
    investor_of[investors.agent, investors.market] = np.arange(len(investors))
    investor = investor_of[standing.agent, system.technologies.primary[standing.technology]]
    own = standing[investor >= 0]
    return OptionList(
        investor[investor >= 0], own.technology, own.asset, own.size, own.count, np.zeros(len(own), dtype=bool)
    )


def _pools(context: InvestmentContext, investors: Investors) -> OptionList:
    technologies = context.system.technologies
    pools = technologies.pools(context.step)
    investor, pool = np.nonzero(investors.market[:, None] == technologies.primary[pools])
    return _ownerless(investor, pools[pool], candidate=False)


def _ownerless(investor: Ints, technology: Ints, *, candidate: bool) -> OptionList:
    def each(value: object) -> np.ndarray:
        return np.full(len(investor), value)

    return OptionList(investor, technology, each(-1), each(np.nan), each(np.inf if candidate else 1.0), each(candidate))
