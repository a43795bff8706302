"""Options whose supply is limited by more than their capacity: pools, and imports from markets already visited."""

import numpy as np

from musexr.arrays import expand, ratio
from musexr.muse2.investment.appraisal.valuation import Valuation
from musexr.muse2.investment.context import InvestmentContext
from musexr.muse2.investment.selection.options import Investors, OptionList, investors_in
from musexr.outcome import Bools, Floats, Ints


def appraised_flows(context: InvestmentContext, technology: Ints, market: Ints) -> tuple[Ints, Ints, Floats]:
    """List the flows of some options as ``Flows.of`` does, with their coefficients by slice as mixed in appraisal."""
    flows = context.system.flows
    owner, flow = flows.of(technology)
    if not flows.flexible[flow].any():
        return owner, flow, np.repeat(flows.coefficient[flow, None], context.system.time.count, axis=1)
    valuation = Valuation(context, technology, market, np.zeros(len(technology), dtype=bool))
    count = flows.count[valuation.technology]
    rows = expand((np.cumsum(count) - count)[valuation.kind], count[valuation.kind])[1]
    return owner, flow, valuation.coefficient[rows]


class PoolLimits:
    """What is left of the pools' limits during one pass through the layers, and who is still to draw on them.

    Its arrays are replaced and never changed, so a shallow copy serves for a trial.
    """

    def __init__(self, context: InvestmentContext) -> None:
        system = self._system = context.system
        self._pools = system.technologies.pools(context.step)
        self._market, self._offer = system.technologies.primary[self._pools], system.technologies.offer[self._pools]
        self._has_agent: Bools = np.isin(self._market, investors_in(system, context.step, self._market).market)
        self._left = np.where(np.isnan(system.pool_limit), np.inf, system.pool_limit)
        self._to_come = (context.previous_consumption + system.demand(context.step))[self._market]
        #: By market: what the agents mean to receive from the pools over the year
        self.delivered: Floats = np.zeros(system.markets.count)

    def shares(self, markets: Ints, demand: Floats) -> Floats:
        """Return, by technology, what each pool may deliver to one of these markets: a share by demand.

        A market that is visited later is counted with its service demand, or with what it last consumed. One with no
        agent has only the pools to rely on, so its demand is set aside before the rest is shared.
        """
        technologies, pools, offer = self._system.technologies, self._pools, self._offer
        visited, delivered = np.isin(self._market, markets), technologies.delivered[pools]
        to_come = np.where(visited[:, None], demand[self._market], self._to_come)
        wanted = (np.maximum(to_come, 0) * (technologies.availability.upper[pools] > 0)).sum(-1)

        def by_offer(amount: Floats) -> Floats:
            return np.bincount(offer, amount, len(self._left)).astype(float)

        set_aside, wanted = wanted * ~self._has_agent / delivered, wanted * self._has_agent
        left = np.maximum(self._left - by_offer(set_aside), 0)[offer]
        part, limited = ratio(wanted, by_offer(wanted)[offer], otherwise=1.0), np.isfinite(left)
        shares = np.full(technologies.count, np.inf)
        shares[pools[limited]] = left[limited] * (part * delivered)[limited]
        self._left = np.maximum(self._left - by_offer(set_aside * visited), 0)
        self._to_come = to_come * ~visited[:, None]
        return shares

    def take(self, technology: Ints, delivered: Floats) -> None:
        """Deduct from the limits what the agents mean to buy."""
        technologies = self._system.technologies
        bought = np.bincount(
            technologies.offer[technology], delivered / technologies.delivered[technology], len(self._left)
        )
        self._left = np.maximum(self._left - bought, 0)
        self.delivered = self.delivered + np.bincount(technologies.primary[technology], delivered, len(self.delivered))

    def adopt(self, trial: "PoolLimits") -> None:
        """Take over what a trial has drawn."""
        vars(self).update(vars(trial))


class OutsideSupply:
    """Caps the demand that a pool or an import can serve in appraisal at the supply that is left for it."""

    def __init__(
        self,
        context: InvestmentContext,
        investors: Investors,
        options: OptionList,
        pool_share: Floats,
        spare: Floats | None,
    ) -> None:
        """``spare`` is by market and slice, and NaN for the markets that can still invest for what is drawn."""
        system, flows = context.system, context.system.flows
        self._time, self._level = system.time, system.markets.level[investors.market[options.investor]]
        self.is_pool: Bools = system.technologies.is_pool[options.technology]
        self._offered = system.technologies.availability.upper
        self._technology = options.technology
        self._pool_share = pool_share[options.technology] * investors.portion[options.investor]

        trading = slice(0 if spare is None else None)
        option, flow, coefficient = appraised_flows(
            context, options.technology[trading], investors.market[options.investor[trading]]
        )
        spare = np.zeros((0, system.time.count)) if spare is None else spare
        draws = (flows.sign[flow] < 0) & flows.remote[flow] & ~np.isnan(spare[flows.market[flow], 0])
        self._drawer, self._rate = option[draws], -coefficient[draws]
        stocks, self._stock_of = np.unique(
            options.investor[self._drawer] * system.markets.count + flows.market[flow[draws]], return_inverse=True
        )
        investor, source = np.divmod(stocks, system.markets.count)
        self._stock = spare[source] * investors.portion[investor, None]
        #: The options that this applies to, and those that it has held back
        self.applies: Bools = self.is_pool | (np.bincount(self._drawer, minlength=len(options)) > 0)
        self.held_back: Bools = np.zeros(len(options), dtype=bool)

    def narrow(self, option: Ints, need: Floats, output: Floats) -> Floats:
        """Return the part of the (option, slice) need that options have the supply to serve. ``option`` is sorted."""
        time, level = self._time, self._level[option]
        draw = np.flatnonzero(np.isin(self._drawer, option))
        activity = np.full(need.shape, np.inf)
        np.minimum.at(
            activity,
            np.searchsorted(option, self._drawer[draw]),
            ratio(self._stock[self._stock_of[draw]], self._rate[draw], otherwise=np.inf),
        )
        narrowed = np.minimum(need, time.totals(np.where(output > 0, activity, 0) * output, level))

        offered = time.totals(self._offered[self._technology[option]], level) > 0
        wanted = (narrowed * offered / time.group_size[level]).sum(-1)
        narrowed *= np.minimum(ratio(self._pool_share[option], wanted, otherwise=1.0), 1)[:, None]
        self.held_back[option] |= (narrowed < need).any(-1)
        return narrowed

    def take(self, option: Ints, activity: Floats) -> None:
        """Draw on the spare supply for the activity of some winners, given in rising order."""
        draw = np.flatnonzero(np.isin(self._drawer, option))
        stock, drawn = (
            self._stock_of[draw],
            activity[np.searchsorted(option, self._drawer[draw])] * self._rate[draw],
        )
        left = self._stock[stock] - drawn
        self._stock[stock] = np.where(left > 1e-12 * drawn, left, 0)
