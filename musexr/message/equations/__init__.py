"""The core formulation of MESSAGEix, one family of equations to a module, each under its MESSAGEix name.

A constraint is added up over every index that it is not written for. Variables exist only for living vintages in
existing modes and slices of model periods, so sums need no conditions.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from musexr.message.data import ScenarioData
from musexr.message.equations import (
    activity,
    addons,
    balances,
    bounds,
    capacity,
    costs,
    emissions,
    growth,
    land,
    relations,
    reliability,
    renewables,
    resources,
    shares,
    storage,
)
from musexr.message.formulation import ScenarioFormulation
from musexr.solving.arithmetic import strict_arithmetic

# A family may use the variables of those before it.
_FAMILIES = (
    *(activity, capacity, resources, land, balances, renewables, addons, reliability, storage),
    *(bounds, shares, growth, emissions, relations, costs),
)


def build(scenario: ScenarioData, years: Sequence[int], fixed: Mapping[str, pl.DataFrame]) -> ScenarioFormulation:
    """The programme for the given periods, with some entries of its variables held at ``fixed`` values."""
    with strict_arithmetic():
        lp = ScenarioFormulation(years, fixed)
        for family in _FAMILIES:
            family.add(lp, scenario)
    return lp
