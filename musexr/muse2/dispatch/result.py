"""The result of a dispatch: activities, flows, unmet demand and duals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from musexr.arrays import ratio, sum_by
from musexr.muse2.dispatch.conditions import ResizableAssets
from musexr.outcome import Floats, Ints
from musexr.system import System
from musexr.system.fleet import Holdings


@dataclass
class Dispatch:
    """How the participants of a dispatch ran: the assets given, then any resizable ones, the probes and the pools.

    Interchangeable participants are solved as one *unit*, and share its activity. See ``Participants``.
    """

    system: System
    holdings: Holdings
    #: By participant
    technology: Ints
    capacity: Floats
    #: The number of participants that are assets
    assets: int
    #: Each participant's unit, and its part of that unit's activity
    unit: Ints
    share: Floats
    unit_technology: Ints
    #: By unit and slice
    unit_activity: Floats
    #: The flows of the units, as ``Flows.of`` lists them
    unit_flows: Floats
    #: By market and slice
    unmet: Floats
    shadow_price: Floats
    #: By volume limit: the levy that it amounts to, and by how much the volume is above (+) or below (-) it
    limit_levy: Floats
    breach: Floats
    objective: float
    unit_reduced_cost: Callable[[], Floats]

    @cached_property
    def activity(self) -> Floats:
        """The activity by participant and slice."""
        return self.unit_activity[self.unit] * self.share[:, None]

    def flows(self, participants: Ints) -> tuple[Ints, Ints, Floats]:
        """List the flows of some participants.

        Return each flow's owner as a position in ``participants``, its position in ``system.flows``, and its amount by
        slice.
        """
        flows = self.system.flows
        owner, flow = flows.of(self.technology[participants])
        participant = participants[owner]
        amount = flows.coefficient[flow, None] * self.activity[participant]
        flexible = np.flatnonzero(flows.flexible[flow])
        if len(flexible):
            unit_owner, unit_flow = flows.of(self.unit_technology)
            known = unit_owner * self.system.markets.count + flows.market[unit_flow]
            wanted = self.unit[participant[flexible]] * self.system.markets.count + flows.market[flow[flexible]]
            order = np.argsort(known)
            found = order[np.searchsorted(known, wanted, sorter=order)]
            amount[flexible] = self.unit_flows[found] * self.share[participant[flexible], None]
        return owner, flow, amount

    def totals(self) -> tuple[Floats, Floats, Floats]:
        """Return the production, the consumption and the deliveries of the pools, by market and slice."""
        flows, size = self.system.flows, self.system.markets.count
        flow = flows.of(self.unit_technology)[1]
        made, used = (flows.sign[flow] > 0) & ~flows.from_pool[flow], flows.sign[flow] < 0
        production, consumption, delivered = (
            sum_by(flows.market[flow], self.unit_flows, size, weight)
            for weight in (made, -1.0 * used, flows.from_pool[flow])
        )
        return production, consumption + 0.0, delivered

    @cached_property
    def reduced_cost(self) -> Floats:
        """What a unit of each participant's activity costs beyond what it earns at the duals, by slice."""
        return self.unit_reduced_cost()[self.unit]

    @cached_property
    def activity_dual(self) -> Floats:
        """The dual of each participant's limit in each slice: negative at the upper end, positive at a minimum load."""
        must_run = self.system.technologies.availability.lower[self.technology] > 0
        return np.where(must_run, self.reduced_cost, np.minimum(self.reduced_cost, 0))

    def resized(self, resizable: ResizableAssets) -> Floats:
        """Return the number of tranches chosen for each resizable asset."""
        count = ratio(self.capacity[self.assets - len(resizable) : self.assets], resizable.size)
        return np.where(resizable.whole, np.rint(count), count)

    def has_assets(self, holdings: Holdings) -> bool:
        """Whether these are the very assets that were dispatched."""
        same_technology = np.array_equal(self.technology[: self.assets], holdings.technology)
        return same_technology and np.array_equal(self.capacity[: self.assets], holdings.capacity)


def most_output(system: System, technology: Ints, capacity: Floats) -> Floats:
    """Return the most that some capacity could make, by market and slice, over each slice's whole balance group."""
    flows, technologies = system.flows, system.technologies
    owner, flow = flows.of(technology)
    owner, flow = owner[flows.sign[flow] > 0], flow[flows.sign[flow] > 0]
    market = flows.market[flow]
    most = technologies.availability[technology[owner]].by_group(system.time, system.markets.level[market])
    size = capacity[owner] * technologies.capacity_to_activity[technology[owner]]
    return sum_by(market, most, system.markets.count, size * flows.coefficient[flow])
