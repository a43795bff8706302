"""The fleets between those that the agents choose just below and just above a levy.

At that levy the agents are indifferent between them, so any mix is a choice of theirs too.
"""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from musexr.arrays import ratio, whole_units
from musexr.muse2.investment.appraisal.valuation import perceived_fixed_cost
from musexr.muse2.investment.context import InvestmentContext
from musexr.muse2.investment.repairs.capacity_choice import IF_CHEAPER, CapacityOffer, in_whole_units
from musexr.outcome import Bools, Floats
from musexr.system.fleet import Holdings


class FleetMix:
    """A range of fleets: each asset may have any capacity from the least that some selections give it to the most.

    ``common`` and ``largest`` list all the assets at those two ends, and ``offer`` is the difference. In it, agents who
    would build the same process at the same cost are one entry, which they share pro rata.
    """

    def __init__(self, context: InvestmentContext, selections: list[Holdings]) -> None:
        """Where the selections together would exceed a limit on capacity, the first of them holds."""
        system, listed = context.system, reduce(add, selections)
        keys = np.column_stack([listed.technology, listed.agent, listed.asset])
        _, first, row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(first)
        assets, row = listed[first[order]], np.argsort(order)[row.ravel()]
        #: (selection, asset)
        capacity, top_up = np.zeros((2, len(selections), len(assets)))
        cells = np.repeat(np.arange(len(selections)), [len(each) for each in selections]), row
        np.add.at(capacity, cells, listed.capacity)
        np.add.at(top_up, cells, listed.top_up)

        self._system, self._assets, self._in_units = system, assets, in_whole_units(system, assets)
        self._chosen = (capacity - top_up).max(0)
        capacity = np.where(_beyond_limits(context, self._sized(capacity.max(0))), capacity[0], capacity)
        self.common, self.largest = self._sized(capacity.min(0)), self._sized(capacity.max(0))

        spread = capacity.max(0) - capacity.min(0)
        self._open = np.flatnonzero(spread > 1e-9 * capacity.max(0))
        assets, spread, in_units = assets[self._open], spread[self._open], self._in_units[self._open]
        cost = perceived_fixed_cost(system, assets.technology, assets.agent, assets.asset < 0)
        alike = np.column_stack([np.where(in_units, self._open, -1), assets.technology, cost])
        _, first, entry = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        self._entry = entry.ravel()
        total, size = np.bincount(self._entry, spread), np.where(in_units, assets.size, 1.0)[first]
        self._part = spread / total[self._entry]
        count = np.where(in_units[first], np.rint(total / size), total)
        self.offer = CapacityOffer.of(replace(assets[first], size=size, count=count), cost[first], IF_CHEAPER)

    def fleet(self, common: Holdings, count: Floats) -> Holdings:
        """Return the selection that has ``count`` tranches of each offer on top of ``common``."""
        capacity = common.capacity
        capacity[self._open] += (count * self.offer.holdings.size)[self._entry] * self._part
        return self._sized(capacity)

    def _sized(self, capacity: Floats) -> Holdings:
        """Give the assets a capacity. A new one is cut into tranches no larger than those that its agent weighed."""
        assets = self._assets
        tranches = whole_units(capacity, assets.size, up=True) if self._system.method.fixed_tranches else 0
        count = np.where(self._in_units, np.rint(ratio(capacity, assets.size)), np.maximum(tranches, capacity > 0))
        size = np.where(self._in_units | (count == 0), assets.size, ratio(capacity, count))
        top_up = np.where(capacity > self._chosen * (1 + 1e-9), capacity - self._chosen, 0.0)
        return replace(assets, size=size, count=count, top_up=top_up)


def _beyond_limits(context: InvestmentContext, holdings: Holdings) -> Bools:
    """Mark the holdings of the processes that they would take above a limit on building or on total capacity."""
    built, total = (context.capacity_by_process(each) * (1 - 1e-9) for each in (holdings[holdings.asset < 0], holdings))
    beyond = (built > np.minimum(context.addition_limit, context.growth_room)) | (total > context.total_limit)
    technologies = context.system.technologies
    return beyond[technologies.process[holdings.technology], technologies.region[holdings.technology]]
