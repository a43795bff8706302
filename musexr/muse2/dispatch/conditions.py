"""What a dispatch is given besides its assets."""

from dataclasses import dataclass, field

import numpy as np

from musexr.outcome import Bools, Floats, Ints
from musexr.system.costs import Levies
from musexr.system.records import Records


@dataclass(frozen=True)
class DispatchConditions:
    """Which markets a dispatch balances, at what levies and prices, and with which probes."""

    #: The position of the milestone year
    step: int
    levies: Levies
    #: The markets to balance. None is a *complete* dispatch: all markets, under their volume limits and equalities.
    partial: Bools | None = None
    #: In a partial dispatch, the prices of inputs from the other markets. None makes them free.
    input_price: Floats | None = None
    #: Ownerless technologies of a tiny capacity, which give a price to markets that nobody serves
    probes: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    #: Whether the probes' minimum loads, and the balance epsilon that they make possible, apply
    probes_must_run: bool = True
    balance_epsilon: float = 0.0
    #: Whether the duals will be used, so that a degenerate solution's must be chosen by rule
    priced: bool = False
    #: By market and slice: a shortfall that is accepted, and so taken off the demand
    accepted_shortfall: Floats | None = None
    #: Whether a market that only probes supply keeps a token demand despite that, so that it gets a price
    price_unsupplied: bool = True
    #: Whether a market with a ``value_of_lost_load`` may fall short beyond the accepted shortfall
    load_may_be_lost: bool = True


@dataclass
class ResizableAssets(Records):
    """Assets whose capacity is a variable: from ``least`` to ``most`` tranches of a ``size``, integer if ``whole``."""

    technology: Ints
    size: Floats
    least: Floats
    most: Floats
    whole: Bools
    cost: Floats  #: per unit of capacity and year
