"""One milestone year's outcome as plain arrays: what the simulation and the planner hand to the results.

Regions, commodities, processes, agents and slices are positions along the model's dimensions. -1 means none.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

COST_TYPES = ("capital", "fixed", "variable", "flow", "levy", "inputs")

#: The parts of an option's cost per unit of the commodity served. ``fuel`` is inputs less by-products.
SCORE_PARTS = ("capital", "fixed", "variable", "fuel", "levy", "revenue")

#: What kept an agent from taking more of an option.
OPTION_LIMITS = (
    "",
    "addition_limit",
    "total_capacity_limit",
    "capacity_growth_limit",
    "capex_limit",
    "annual_cost_limit",
    "pool_limit",
    "spare_supply",
    "minimum_load",
)


@dataclass(frozen=True)
class AssetOutcomes:
    """Every asset commissioned so far, the retired ones too. An asset's id is its position."""

    process: Ints
    region: Ints
    agent: Ints  #: -1 for what the planner builds
    commission_year: Ints
    decommission_year: Ints  #: -1 while the asset is in the fleet
    group: Ints  #: shared by the units of a divisible asset under method 2.1, else -1
    built_capacity: Floats
    capacity: Floats  #: this year, the mothballed part included; 0 once retired
    tranches: Ints
    mothballed_capacity: Floats
    mothballed_tranches: Ints
    top_up: Floats  #: capacity added or kept this year to close a gap
    cost: Floats  #: (asset, cost type), per year
    dispatched: Bools  #: whether it took part in this year's dispatch
    activity: Floats  #: (asset, slice)
    activity_dual: Floats  #: (asset, slice)


@dataclass(frozen=True)
class FlowOutcomes:
    """The flows of the dispatched assets, by asset and then in the order of the process's flows."""

    asset: Ints
    commodity: Ints
    region: Ints  #: where the flow happens; for a link, not the asset's own region
    amount: Floats  #: (flow, slice); outputs are positive and inputs negative


@dataclass(frozen=True)
class MarketOutcomes:
    """Quantities over (region, commodity, slice)."""

    production: Floats
    consumption: Floats
    unmet_demand: Floats
    price: Floats  #: NaN where there is none
    balance_dual: Floats  #: NaN where there is no balance
    price_setter: Ints  #: the process whose cost set the price; -1 where no one producer did
    price_order: Ints  #: the prices that exist, as positions in the flattened array, in the order they were set


@dataclass(frozen=True)
class Limits:
    """Quantities over the model's ``constraint`` dimension, NaN where a limit does not hold this year."""

    volume: Floats
    dual: Floats  #: the levy per unit that the limit amounts to; negative at a lower limit
    policy_price: Floats


@dataclass(frozen=True)
class Options:
    """What the agents weighed: one entry for each agent, market and option."""

    agent: Ints
    region: Ints
    commodity: Ints
    process: Ints  #: -1 for a pool
    pool: Ints  #: position along the model's ``pool`` dimension, else -1
    asset: Ints  #: the existing asset, or -1 for a candidate or a pool
    objective: Ints  #: the agent's first objective, along the model's ``objective`` dimension
    demand: Floats  #: the annual demand that the agent set out to serve
    offered: Floats  #: capacity of the existing asset; NaN for a candidate or a pool
    chosen: Floats  #: capacity kept or built
    served: Floats  #: annual demand that its picks served in appraisal
    round: Ints  #: the round that the score is from: its first win, else the round in which it came closest
    score: Floats  #: NaN if it could never serve anything
    rival_score: Floats  #: in that round, the runner-up's score if it won, else the winner's
    rival_process: Ints
    parts: Floats  #: (option, score part), per unit of the commodity served in that round
    limit: Ints  #: position in OPTION_LIMITS
    # Under the equilibrium method, each per unit of capacity and year. Left out, they are NaN.
    annual_cost: Floats = field(default_factory=lambda: np.empty(0))  #: as the agent sees it
    earnings: Floats = field(default_factory=lambda: np.empty(0))  #: at the agent's prices, after running costs
    limit_price: Floats = field(default_factory=lambda: np.empty(0))  #: the dual of the limit named in ``limit``

    def __post_init__(self) -> None:
        for name in ("annual_cost", "earnings", "limit_price"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self.agent), np.nan))


@dataclass(frozen=True)
class YearOutcome:
    """Everything that is reported for one milestone year."""

    year: int
    assets: AssetOutcomes
    flows: FlowOutcomes
    markets: MarketOutcomes
    limits: Limits
    pool_purchase: Floats  #: (pool, region, commodity, slice), before losses
    options: Options | None = None
    warnings: tuple[str, ...] = ()
    #: With debugging on, the rows of each debug file by its name without the suffix, such as ``debug_solver``.
    debug: dict[str, pl.DataFrame] = field(default_factory=dict)
    #: The variables that only some models have, such as ``charge``, by their names in ``results.variables`` and
    #: without the year axis. A name that is not there, such as the dual of a user's constraint, takes a DataArray.
    more: dict[str, Any] = field(default_factory=dict)
