"""Options whose supply is limited by more than their capacity: pools, and links from markets already settled."""

import numpy as np

from musexr.arrays import ratio
from musexr.investment.options import Contests, OptionList
from musexr.investment.outlook import Outlook
from musexr.outcome import Bools, Floats, Ints


class PoolLimits:
    """What is left of the pools' limits during one pass through the layers, and who is still to draw on them."""

    def __init__(self, outlook: Outlook) -> None:
        self._system = outlook.system
        self._pools = outlook.system.technologies.pools(outlook.step)
        self._left = np.nan_to_num(outlook.system.pool_limit, nan=np.inf)
        self._to_come = outlook.previous_consumption + outlook.system.demand(outlook.step)

    def shares(self, markets: Ints, demand: Floats) -> Floats:
        """Return, by technology, what each pool may deliver to one of these markets: a share by demand.

        A market that is visited later is counted with its service demand, or with what it last consumed.
        """
        technologies, pools = self._system.technologies, self._pools
        self._to_come[markets] = demand[markets]
        wanted = (
            np.maximum(self._to_come[technologies.primary[pools]], 0)
            * technologies.availability.upper[pools].astype(bool)
        ).sum(-1)
        offer = technologies.offer[pools]
        part = ratio(wanted, np.bincount(offer, wanted, len(self._left))[offer], otherwise=1.0)
        shares = np.full(technologies.count, np.inf)
        limited = np.isfinite(self._left[offer])
        shares[pools[limited]] = (self._left[offer[limited]] * part[limited]) * technologies.delivered[pools[limited]]
        self._to_come[markets] = 0
        return shares

    def take(self, technology: Ints, delivered: Floats) -> None:
        """Count what the agents mean to buy."""
        technologies = self._system.technologies
        bought = np.bincount(
            technologies.offer[technology], delivered / technologies.delivered[technology], len(self._left)
        )
        self._left = np.maximum(self._left - bought, 0)


class OutsideSupply:
    """Narrows the demand that such options can be appraised against."""

    def __init__(
        self, outlook: Outlook, contests: Contests, options: OptionList, pool_share: Floats, spare: Floats | None
    ) -> None:
        """``spare`` is by market and slice, and NaN for the markets that can still invest for what is drawn."""
        system, flows = outlook.system, outlook.system.flows
        self._time, self._level = system.time, system.markets.level[contests.market[options.contest]]
        self.is_pool: Bools = system.technologies.is_pool[options.technology]
        self._offered = system.technologies.availability.upper
        self._technology = options.technology
        self._pool_share = pool_share[options.technology] * contests.portion[options.contest]

        option, flow = flows.of(options.technology if spare is not None else options.technology[:0])
        spare = np.zeros((0, system.time.count)) if spare is None else spare
        draws = (flows.sign[flow] < 0) & flows.remote[flow] & ~np.isnan(spare[flows.market[flow], 0])
        self._drawer, self._rate = option[draws], -flows.coefficient[flow[draws]]
        stocks, self._stock_of = np.unique(
            options.contest[self._drawer] * system.markets.count + flows.market[flow[draws]], return_inverse=True
        )
        contest, source = np.divmod(stocks, system.markets.count)
        self._stock = spare[source] * contests.portion[contest, None]
        #: The options that this applies to, and those that it has held back
        self.applies: Bools = self.is_pool | (np.bincount(self._drawer, minlength=len(options)) > 0)
        self.held_back: Bools = np.zeros(len(options), dtype=bool)

    def narrow(self, option: Ints, need: Floats, output: Floats) -> Floats:
        """Return the part of the need that some options, given in rising order, have the supply to serve."""
        time, level = self._time, self._level[option]
        draw = np.flatnonzero(np.isin(self._drawer, option))
        activity = np.full(need.shape, np.inf)
        np.minimum.at(
            activity,
            np.searchsorted(option, self._drawer[draw]),
            self._stock[self._stock_of[draw]] / self._rate[draw, None],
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
            activity[np.searchsorted(option, self._drawer[draw])] * self._rate[draw, None],
        )
        left = self._stock[stock] - drawn
        self._stock[stock] = np.where(left > 1e-12 * drawn, left, 0)
