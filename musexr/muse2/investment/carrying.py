"""Carrying demand upstream: what the assets chosen for a market take in is demand in other markets."""

import numpy as np

from musexr.arrays import sum_by
from musexr.muse2.operation.dispatch import Dispatch
from musexr.outcome import Floats, Ints


def carried_demand(dispatch: Dispatch, members: Ints) -> Floats:
    """Return the inputs of some members of a dispatch less their primary outputs, by market and slice.

    Secondary outputs are left out, so a by-product never reduces investment.
    """
    system = dispatch.system
    owner, flow, amount = dispatch.flows(members)
    market = system.flows.market[flow]
    counted = (system.flows.sign[flow] < 0) | (
        market == system.technologies.primary[dispatch.technology[members[owner]]]
    )
    return sum_by(market, amount, system.markets.count, np.where(counted, -1.0, 0.0))
