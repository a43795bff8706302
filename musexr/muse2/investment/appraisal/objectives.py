"""The agents' objectives: the score of an appraised option under each. Lower is better throughout."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from musexr.arrays import EPSILON, ratio
from musexr.muse2.investment.appraisal.valuation import Valuation
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System


@dataclass
class AppraisedOptions:
    """Some options with the capacity and the (option, slice) activity that one round's appraisal gave them."""

    system: System
    valuation: Valuation
    kind: Ints
    candidate: Bools
    capacity: Floats
    activity: Floats
    #: Per unit of capacity and year, with the annuity for a candidate
    fixed_cost: Floats
    #: Per unit of capacity, with any intangible cost. It is 0 for an existing asset.
    capital_cost: Floats

    def only(self, rows: Ints) -> "AppraisedOptions":
        """Take some of the options."""
        columns = ("kind", "candidate", "capacity", "activity", "fixed_cost", "capital_cost")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def yearly(self, per_activity: Floats) -> Floats:
        """Multiply a rate, given by kind and slice, by the activity, and add it up over the year."""
        return np.einsum("ot,ot->o", per_activity[self.kind], self.activity)

    @cached_property
    def technology(self) -> Ints:
        """Each option's technology."""
        return self.valuation.technology[self.kind]

    @cached_property
    def total_activity(self) -> Floats:
        """The activity over the year."""
        return self.activity.sum(-1)

    @cached_property
    def served(self) -> Floats:
        """The output of the commodity over the year."""
        return self.yearly(self.valuation.output)

    @cached_property
    def fixed_cost_with_debt(self) -> Floats:
        """The year's fixed cost, with the annuity on what an existing asset still owes."""
        technologies = self.system.technologies
        debt = technologies.debt_fraction[self.technology] * technologies.annuity[self.technology]
        return (self.fixed_cost + debt * ~self.candidate) * self.capacity


def lcox(options: AppraisedOptions) -> Floats:
    """The levelised cost of a unit of activity, after the credit for by-products."""
    cost = options.fixed_cost * options.capacity + options.yearly(options.valuation.net_cost)
    return ratio(cost, options.total_activity, np.nan)


def npv(options: AppraisedOptions) -> Floats:
    """Minus the surplus: per unit of activity and after the fixed cost (2.2), or per unit of fixed cost (2.1)."""
    surplus, fixed = options.yearly(options.valuation.surplus), options.fixed_cost_with_debt
    if options.system.method.npv_per_activity:
        return ratio(fixed - surplus, options.total_activity, np.nan)
    return -surplus / np.where(costs_nothing(options), 1.0, fixed)


def costs_nothing(options: AppraisedOptions) -> Bools:
    """Mark the options whose surplus has no fixed cost to be set against. Under ``npv`` they beat all others."""
    return (options.fixed_cost_with_debt <= EPSILON) & (not options.system.method.npv_per_activity)


def eac(options: AppraisedOptions) -> Floats:
    """The equivalent annual cost of the capacity and its running, per unit served."""
    cost = options.fixed_cost * options.capacity + options.yearly(options.valuation.running_cost)
    return ratio(cost, options.served, np.nan)


def capital_cost(options: AppraisedOptions) -> Floats:
    """The overnight cost of what has to be built, per unit served."""
    return ratio(options.capital_cost * options.capacity, options.served, np.nan)


def emissions(options: AppraisedOptions, commodity: int) -> Floats:
    """The net output of a commodity, per unit served."""
    return ratio(options.yearly(options.valuation.net_output(commodity)), options.served, np.nan)


def objective_called(system: System, name: str) -> Callable[[AppraisedOptions], Floats]:
    """Return the score that a label of the model's ``objective`` dimension stands for."""
    if name.startswith("emissions:"):
        commodity = system.model.get_index("commodity").get_loc(name.partition(":")[2])
        return lambda options: emissions(options, commodity)
    return {score.__name__: score for score in (lcox, npv, eac, capital_cost)}[name]
