"""Limits on the volume of a commodity that is produced or consumed."""

import numpy as np
import xarray as xr

from musexr.arrays import positions, values
from musexr.outcome import Bools, Floats, Ints
from musexr.system.costs import Levies
from musexr.system.flows import Flows
from musexr.system.markets import Markets

_WEIGHTS = {"prod": (1.0, 0.0), "cons": (0.0, 1.0), "net": (1.0, -1.0)}


class VolumeLimits:
    """Arrays by row of ``commodity_constraints.csv``."""

    def __init__(self, model: xr.Dataset, markets: Markets, *, as_in_muse2: bool) -> None:
        self.count = model.sizes.get("constraint", 0)

        def column(name: str, *dims: str) -> np.ndarray:
            shape = [model.sizes[dim] for dim in dims]
            return values(model, f"constraint_{name}", "constraint", *dims) if self.count else np.zeros((0, *shape))

        self.commodity: Ints = positions(model, "commodity", column("commodity"))
        self.balance_type = column("balance_type")
        #: What a unit produced and a unit consumed add to the volume
        self.produced, self.consumed = np.array([_WEIGHTS[kind] for kind in self.balance_type]).reshape(-1, 2).T
        self.upper: Floats = column("upper")
        #: Production and consumption are never negative, so for them a lower end of 0 is no limit.
        self.lower: Floats = np.where((self.balance_type != "net") & (column("lower") <= 0), -np.inf, column("lower"))
        self.penalty: Floats = column("penalty")
        self.regions: Bools = column("regions", "region") > 0
        self.years: Bools = column("years", "year") > 0
        self.slices: Bools = column("slices", "timeslice") > 0
        #: (limit, market)
        self.scope: Bools = self.regions[:, markets.region] & (self.commodity[:, None] == markets.commodity)
        counted = np.column_stack([self.commodity, self.produced, self.consumed, self.regions, self.slices])
        _, first, same = np.unique(counted, axis=0, return_index=True, return_inverse=True)
        #: The first limit that counts the same flows as each, in whatever years
        self.scope_of: Ints = first[same.ravel()]
        # MUSE2 2.2.0 keeps the dual of a row that it can read out of the cost-based prices and the appraisal.
        read_by_muse2 = (self.regions.sum(-1) == 1) & (self.balance_type != "net") & np.isnan(self.penalty)
        self.acts_as_levy: Bools = ~(read_by_muse2 & as_in_muse2)

    def weights(self, flows: Flows, flow: Ints) -> tuple[Ints, Ints, Floats]:
        """Pair the limits with the flows in their scope. Return the limit, the position in ``flow``, and the weight."""
        limit, place = np.nonzero(self.scope[:, flows.market[flow]] & ~flows.exempt[flow])
        weight = np.where(flows.sign[flow[place]] > 0, self.produced[limit], -self.consumed[limit])
        return limit[weight != 0], place[weight != 0], weight[weight != 0]

    def by_scope(self, rate: Floats) -> Floats:
        """Add up the rates of the limits that have one scope, in the place of the first of them."""
        return np.bincount(self.scope_of, rate, self.count).astype(float)

    def volume(self, production: Floats, consumption: Floats) -> Floats:
        """Return each limit's volume, from the production and consumption by market and slice."""
        by_slice = self.produced[:, None] * (self.scope @ production) + self.consumed[:, None] * (
            self.scope @ consumption
        )
        return (by_slice * self.slices).sum(-1)

    def as_levies(self, rate: Floats) -> Levies:
        """Charge each limit's rate on the flows in its scope."""
        by_slice = rate[:, None] * self.slices
        return Levies(
            self.scope.T @ (self.produced[:, None] * by_slice), self.scope.T @ (self.consumed[:, None] * by_slice)
        )
