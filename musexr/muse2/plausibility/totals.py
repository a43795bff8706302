"""One finished milestone year, added up by process, market and region for the checks."""

from functools import cached_property

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment.appraisal.valuation import Valuation
from musexr.muse2.investment.context import InvestmentContext
from musexr.outcome import Floats, Ints
from musexr.system import System
from musexr.system.costs import annual_fixed_cost, flow_charge, running_cost


class YearTotals:
    """A year's costs, capacities and prices. A *site* is a process in a region, at ``process * regions + region``."""

    def __init__(self, dispatch: Dispatch, step: int, price: Floats) -> None:
        system = self.system = dispatch.system
        technologies, flows, markets = system.technologies, system.flows, system.markets
        self.step, self.year, self.sites = step, system.years[step], technologies.index[..., 0].size
        technology, assets = dispatch.technology, np.arange(dispatch.assets)
        charge = np.abs(flow_charge(flows, flows.of(technology)[1], system.levies(step)))
        cost = np.abs((running_cost(technologies, flows, technology, charge) * dispatch.activity).sum(-1))
        cost[assets] += (
            np.abs(annual_fixed_cost(technologies, technology[assets], new=True)) * dispatch.capacity[assets]
        )
        primary, site = technologies.primary[technology], site_of(system, technology[assets])

        #: The yearly cost of the assets and the pool purchases, with subsidies counted as costs too
        self.region_cost: Floats = np.bincount(technologies.region[technology], cost, len(system.zone)).astype(float)
        self.site_cost: Floats = np.bincount(site, cost[assets], self.sites).astype(float)
        self.market_cost: Floats = np.bincount(primary + 1, cost, markets.count + 1)[1:].astype(float)

        production, _, delivered = dispatch.totals()
        supply = production + delivered
        #: By market, over the year, and the mean price of that supply
        self.supply: Floats = supply.sum(-1)
        self.price: Floats = ratio((np.nan_to_num(price) * supply).sum(-1), self.supply, np.nan)

        owner, flow, amount = dispatch.flows(assets)
        output = amount.sum(-1) * (flows.market[flow] == primary[owner])
        #: By site: its part of the supply of its primary output
        self.market_share: Floats = np.bincount(
            site[owner], ratio(output, self.supply[flows.market[flow]]), self.sites
        ).astype(float)
        self.capacity: Floats = np.bincount(site, dispatch.capacity[assets], self.sites).astype(float)

    def part_of_cost(self, site_cost: np.ndarray) -> Floats:
        """Return a cost by site as a part of its region's."""
        return ratio(site_cost, np.resize(self.region_cost, self.sites))

    @cached_property
    def market_part_of_cost(self) -> Floats:
        """The cost of each market's producers as a part of its region's."""
        return ratio(self.market_cost, self.region_cost[self.system.markets.region])


def site_of(system: System, technology: Ints) -> Ints:
    """Number the process and region of each technology."""
    return system.technologies.process[technology] * len(system.zone) + system.technologies.region[technology]


def site_label(system: System, site: int | np.integer) -> str:
    """Name a process and region for a message."""
    process, region = divmod(int(site), len(system.zone))
    return f"{system.label('process', process)} in {system.label('region', region)}"


def valued(context: InvestmentContext, technology: Ints, market: int | np.integer) -> Valuation:
    """Value some different technologies of one market, given in rising order, at the context's prices."""
    return Valuation(context, technology, np.full(len(technology), market), np.zeros(len(technology), dtype=bool))


def figure(number: float) -> str:
    """Write a number to three significant digits."""
    return f"{float(f'{number:.3g}'):,.0f}" if 100 <= abs(number) < 1e9 else f"{number:.3g}"
