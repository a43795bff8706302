"""The assets, probes and pools that take part in a dispatch, merged into units to keep the programme small."""

import numpy as np

from musexr.arrays import ratio
from musexr.muse2.dispatch.conditions import DispatchConditions, ResizableAssets
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.fleet import Holdings


class Participants:
    """The assets, resizable assets, probes and pools of a dispatch, in that order, merged into units.

    Interchangeable participants are one unit, whose activity they share in proportion to their capacity. So they are
    equally utilised, as method 2.2 requires. A resizable asset is a unit of its own, and those units come last. Arrays
    named ``unit_...`` and ``capacity_per_activity`` are by unit, and the others by participant.
    """

    def __init__(
        self, system: System, holdings: Holdings, conditions: DispatchConditions, resizable: ResizableAssets | None
    ) -> None:
        technologies, probes = system.technologies, conditions.probes
        pools = technologies.pools(conditions.step)
        if conditions.partial is not None:
            pools = pools[conditions.partial[technologies.primary[pools]]]
        resized = np.zeros(0, dtype=np.int64) if resizable is None else resizable.technology
        self.holdings, self.resizable = holdings, resizable
        self.assets = len(holdings) + len(resized)
        self.technology: Ints = np.concatenate([holdings.technology, resized, probes, pools])
        probe_capacity = np.full(len(probes), system.settings.candidate_asset_capacity)
        self.capacity: Floats = np.concatenate(
            [holdings.capacity, np.ones(len(resized)), probe_capacity, np.ones(len(pools))]
        )
        place = np.arange(len(self.technology))
        self.is_probe: Bools = (place >= self.assets) & (place < self.assets + len(probes))

        kind = system.representative[self.technology]
        kind[len(holdings) : self.assets] = technologies.count + np.arange(len(resized))
        kinds, self.unit = np.unique(kind, return_inverse=True)
        self.unit_technology: Ints = np.concatenate([kinds[: len(kinds) - len(resized)], resized])

        def by_unit(amount: Floats) -> np.ndarray:
            return np.bincount(self.unit, amount, len(kinds))

        activity = self.capacity * technologies.capacity_to_activity[self.technology]
        #: As the activity of a whole year at full capacity
        self.unit_capacity = by_unit(activity)
        self.unit_capacity_without_probes = by_unit(activity * ~self.is_probe)
        self.capacity_per_activity = ratio(by_unit(self.capacity), self.unit_capacity)
        self.share = ratio(activity, self.unit_capacity[self.unit])
