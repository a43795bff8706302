"""What it costs to own and to run a technology. Dispatch, appraisal, pricing and the results all count it here."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from musexr.arrays import sum_by, values
from musexr.outcome import Floats, Ints
from musexr.system.flows import Flows
from musexr.system.technologies import Technologies, capital_recovery_factor

if TYPE_CHECKING:
    from musexr.system import System


@dataclass(frozen=True)
class Levies:
    """Charges per unit produced and per unit consumed, by market and slice."""

    production: Floats
    consumption: Floats

    def __add__(self, other: "Levies") -> "Levies":
        return Levies(self.production + other.production, self.consumption + other.consumption)

    def on(self, flows: Flows, flow: Ints) -> Floats:
        """Return the levy on a unit of each flow's magnitude. Deliveries of pools and stores pay none."""
        both = np.concatenate([self.consumption, self.production, np.zeros_like(self.production[:1])])
        row = flows.market[flow] + len(self.production) * (flows.sign[flow] > 0)
        return both[np.where(flows.exempt[flow], -1, row)]


def flow_charge(flows: Flows, flow: Ints, levies: Levies) -> Floats:
    """Return the flow cost plus the levy on a unit of each flow's magnitude, by slice."""
    return flows.cost[flow, None] + levies.on(flows, flow)


def running_cost(technologies: Technologies, flows: Flows, technology: Ints, charge: Floats) -> Floats:
    """Return (technology, slice): the cost of a unit of activity, with the ``charge`` on each of its fixed flows.

    ``charge`` follows ``flows.of(technology)``. A flexible flow is no fixed part of activity, and pays for itself.
    """
    owner, flow = flows.of(technology)
    on_flows = charge * np.abs(flows.coefficient_by_slice(flow))
    return technologies.variable_cost[technology] + sum_by(owner, on_flows, len(technology), ~flows.flexible[flow])


def perceived_annuity(system: "System", technology: Ints, agent: Ints) -> Floats:
    """Return the annuity that an agent weighs before it builds: at its hurdle rate, and with its intangible cost.

    For the agent -1, or one that has neither, this is the real annuity.
    """
    technologies, model = system.technologies, system.model
    hurdle_rate = np.append(values(model, "hurdle_rate", "agent"), np.nan)[agent]
    rate = np.where(np.isnan(hurdle_rate), technologies.discount_rate[technology], hurdle_rate)
    capital_cost = technologies.capital_cost[technology]
    if "intangible_cost" in model:
        step = np.searchsorted(system.years[:-1], technologies.vintage[technology])
        process = technologies.process[technology]
        intangible = values(model, "intangible_cost", "agent", "process", "year", fill=0)[agent, process, step]
        capital_cost = capital_cost + np.where((agent >= 0) & (process >= 0), intangible, 0)
    return capital_cost * capital_recovery_factor(technologies.lifetime[technology], rate)


def annual_fixed_cost(technologies: Technologies, technology: Ints, new: np.ndarray | bool) -> Floats:
    """Return the yearly cost of a unit of capacity. The capital of an existing asset is sunk."""
    return technologies.fixed_cost[technology] + np.where(new, technologies.annuity[technology], 0.0)


def yearly_costs(
    technologies: Technologies,
    flows: Flows,
    technology: Ints,
    capacity: Floats,
    activity: Floats,
    amount: Floats,
    levies: Levies,
    price: Floats,
) -> Floats:
    """Return what some assets cost in a year, by cost type. ``amount`` follows ``flows.of(technology)``."""
    owner, flow = flows.of(technology)
    size = np.abs(amount)
    paid = np.nan_to_num(price)[flows.market[flow]]
    by_flow = [
        flows.cost[flow] * size.sum(-1),
        np.einsum("ft,ft->f", size, levies.on(flows, flow)),
        np.einsum("ft,ft->f", size, paid) * (flows.sign[flow] < 0),
    ]
    return np.column_stack(
        [
            technologies.annuity[technology] * capacity,
            technologies.fixed_cost[technology] * capacity,
            np.einsum("at,at->a", technologies.variable_cost[technology], activity),
            sum_by(owner, np.column_stack(by_flow), len(technology)),
        ]
    )
