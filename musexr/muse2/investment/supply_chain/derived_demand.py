"""Derived demand: what the assets chosen for a market take in is demand in the markets upstream."""

import numpy as np

from musexr.arrays import sum_by
from musexr.muse2.dispatch.result import Dispatch
from musexr.outcome import Floats, Ints


def derived_demand(dispatch: Dispatch, participants: Ints) -> Floats:
    """Return the inputs of some participants of a dispatch less their primary outputs, by market and slice.

    Secondary outputs are left out, so a by-product never reduces investment.
    """
    system = dispatch.system
    owner, flow, amount = dispatch.flows(participants)
    market = system.flows.market[flow]
    counted = (system.flows.sign[flow] < 0) | (
        market == system.technologies.primary[dispatch.technology[participants[owner]]]
    )
    return sum_by(market, amount, system.markets.count, np.where(counted, -1.0, 0.0))
