"""A plan's horizon: the weight of each milestone, and the emission budgets over all of them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from musexr.discounting import DEFAULT_DISCOUNT_RATE, discount_weights, milestone_lengths
from musexr.errors import ModelError, Problem
from musexr.inputs.findings import did_you_mean
from musexr.outcome import Floats
from musexr.system import System


@dataclass(frozen=True)
class Horizon:
    """Arrays by milestone, and the most that may be emitted of some commodities, by their positions."""

    discount_rate: float
    #: A milestone stands for the years until the next. The last stands for as many as the one before, or for one.
    length: Floats
    #: The sum of the discount factors of those years, which is 1 for the first milestone year itself
    weight: Floats
    budget: dict[int, float]


def horizon_of(
    system: System, discount_rate: float | None, emission_budget: Mapping[str, float] | None = None
) -> Horizon:
    """Check the options, and work out what follows from them."""
    rate, budget = checked_rate(discount_rate), {} if emission_budget is None else emission_budget
    if problems := list(_budget_problems(system, budget)):
        raise ModelError(problems, "the options")
    length = milestone_lengths(system.years)
    commodity = system.model.get_index("commodity")
    amounts = {int(commodity.get_loc(name)): float(amount) for name, amount in budget.items()}
    return Horizon(rate, length, discount_weights(length, rate), dict(sorted(amounts.items())))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def checked_rate(rate: float | None) -> float:
    """Return the discount rate that a user gave, or the default."""
    if rate is not None and not (_is_number(rate) and 0 <= rate < 1):
        cause = f"{rate!r} is not a fraction from 0 to below 1."
        raise ModelError([Problem("discount_rate", cause, hint="For 5%, give 0.05.")], "the options")
    return DEFAULT_DISCOUNT_RATE if rate is None else float(rate)


def _budget_problems(system: System, budget: Mapping[str, float]) -> Iterator[Problem]:
    if not isinstance(budget, Mapping):
        yield Problem("emission_budget", f"{budget!r} names no commodity.", hint='Give it as {"CO2": 1000}.')
        return
    flows, commodities = system.flows, system.model["commodity"].values
    flowing = commodities[np.unique(system.markets.commodity[flows.market[~flows.from_pool]])]
    for name, amount in budget.items():
        if name not in commodities.tolist():
            hint = did_you_mean(str(name), commodities.tolist())
            yield Problem("emission_budget", f'no commodity is called "{name}".', hint=hint)
        elif name not in flowing:
            yield Problem("emission_budget", f'no process has a flow of "{name}".')
        if not _is_number(amount):
            yield Problem("emission_budget", f'the amount of "{name}" is {amount!r}, not a finite number.')
