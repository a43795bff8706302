"""The terms on which a model is planned: the years that each milestone stands for, their weight, and budgets."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from musexr.errors import ModelError, Problem
from musexr.message.checks import suggestion
from musexr.outcome import Floats
from musexr.system import System

DEFAULT_DISCOUNT_RATE = 0.05


@dataclass(frozen=True)
class Terms:
    """Arrays by milestone, and the most that may be emitted of some commodities, by their positions."""

    discount_rate: float
    #: A milestone stands for the years until the next. The last stands for as many as the one before, or for one.
    length: Floats
    #: The sum of the discount factors of those years, which is 1 for the first milestone year itself
    weight: Floats
    budget: dict[int, float]


def terms_of(system: System, discount_rate: float | None, emission_budget: Mapping[str, float] | None = None) -> Terms:
    """Check the options, and work out what follows from them."""
    rate = DEFAULT_DISCOUNT_RATE if discount_rate is None else discount_rate
    budget = {} if emission_budget is None else emission_budget
    if problems := [*_rate_problems(rate), *_budget_problems(system, budget)]:
        raise ModelError(problems, "the options")
    start = np.array(system.years) - system.years[0]
    length = np.append(np.diff(start), np.diff(start)[-1:] if len(start) > 1 else 1)
    weight = np.add.reduceat((1.0 + rate) ** -np.arange(length.sum()), start)
    commodity = system.model.get_index("commodity")
    amounts = {int(commodity.get_loc(name)): float(amount) for name, amount in budget.items()}
    return Terms(float(rate), length.astype(float), weight, dict(sorted(amounts.items())))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _rate_problems(rate: float) -> Iterator[Problem]:
    if not (_is_number(rate) and 0 <= rate < 1):
        yield Problem("discount_rate", f"{rate!r} is not a fraction from 0 to below 1.", hint="For 5%, give 0.05.")


def _budget_problems(system: System, budget: Mapping[str, float]) -> Iterator[Problem]:
    if not isinstance(budget, Mapping):
        yield Problem("emission_budget", f"{budget!r} names no commodity.", hint='Give it as {"CO2": 1000}.')
        return
    flows, commodities = system.flows, system.model["commodity"].values
    flowing = commodities[np.unique(system.markets.commodity[flows.market[~flows.from_pool]])]
    for name, amount in budget.items():
        if name not in commodities.tolist():
            hint = suggestion(str(name), commodities.tolist())
            yield Problem("emission_budget", f'no commodity is called "{name}".', hint=hint)
        elif name not in flowing:
            yield Problem("emission_budget", f'no process has a flow of "{name}".')
        if not _is_number(amount):
            yield Problem("emission_budget", f'the amount of "{name}" is {amount!r}, not a finite number.')
