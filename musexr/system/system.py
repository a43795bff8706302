"""Everything that a run needs to know of a model."""

from functools import cached_property

import numpy as np
import scipy.sparse
import xarray as xr
from scipy.sparse.csgraph import connected_components

from musexr.arrays import rank_within, values
from musexr.inputs import settings_of
from musexr.outcome import Floats, Ints
from musexr.system.chronology import Chronology
from musexr.system.costs import Levies
from musexr.system.flows import Flows
from musexr.system.markets import Markets
from musexr.system.method import METHODS
from musexr.system.technologies import Technologies
from musexr.system.timeslices import Timeslices
from musexr.system.volume_limits import VolumeLimits
from musexr.text import listing


class System:
    """A checked model, taken apart into arrays. A ``step`` is a position among the milestone years."""

    def __init__(self, model: xr.Dataset) -> None:
        self.model = model
        self.settings = settings_of(model)
        self.method = METHODS[self.settings.method]
        self.years: list[int] = model["year"].values.tolist()
        self.time = Timeslices(model)
        as_muse2 = self.settings.method != "equilibrium"
        self.markets = Markets(model, self.settings.default_pricing_strategy, strategies=as_muse2)
        self.technologies = Technologies(model, self.time, self.markets, unit_sizes=as_muse2)
        self.flows = Flows(model, self.technologies, self.markets)
        as_in_muse2 = self.method.has_volume_limits and bool(self.settings.please_give_me_broken_results)
        self.limits = VolumeLimits(model, self.markets, as_in_muse2=as_in_muse2)
        #: By row of ``pools.csv``; NaN where there is none
        self.pool_limit: Floats = model["pool_limit"].values if "offer" in model.dims else np.zeros(0)

    def demand(self, step: int) -> Floats:
        """Return the final demand by market and slice."""
        annual = values(self.model, "demand", "year", "region", "commodity")[step]
        share = values(self.model, "demand_share", "region", "commodity", "timeslice")
        if "yearly_demand_share" in self.model:
            own = values(self.model, "yearly_demand_share", "year", "region", "commodity", "timeslice")[step]
            share = np.where(np.isnan(own), share, own)
        return np.nan_to_num(annual[..., None] * share).reshape(-1, self.time.count)

    def levies(self, step: int) -> Levies:
        """Return the levies that the model states."""
        dims = ("year", "region", "commodity", "timeslice")
        sides = (values(self.model, name, *dims)[step] for name in ("production_levy", "consumption_levy"))
        return Levies(*(np.nan_to_num(side).reshape(-1, self.time.count) for side in sides))

    def buildable(self, step: int) -> Ints:
        """Return the technology of a milestone year's vintage by process and region, or -1."""
        return self.technologies.index[:, :, self.model.get_index("vintage").get_loc(self.years[step])]

    def label(self, dim: str, position: int | np.integer) -> str:
        """Return the ID at a position along one of the model's dimensions."""
        return str(self.model.get_index(dim)[position])

    def market_label(self, market: int | np.integer) -> str:
        """Name a market for a message."""
        commodity, region = self.markets.commodity[market], self.markets.region[market]
        return f"{self.label('commodity', commodity)} in {self.label('region', region)}"

    def technology_label(self, technology: int | np.integer) -> str:
        """Name a technology's process, or its pool, and its region for a message."""
        technologies = self.technologies
        region = self.label("region", technologies.region[technology])
        if technologies.is_pool[technology]:
            return f"the pool {self.model['offer_pool'].values[technologies.offer[technology]]} in {region}"
        return f"{self.label('process', technologies.process[technology])} in {region}"

    def limit_label(self, limit: int | np.integer) -> str:
        """Name the volume that a row of ``commodity_constraints.csv`` limits."""
        limits = self.limits
        volume = {"prod": "production", "cons": "consumption", "net": "net production"}[limits.balance_type[limit]]
        regions = listing(self.model["region"].values[limits.regions[limit]])
        slices = self.model["timeslice"].values[limits.slices[limit]]
        when = "" if limits.slices[limit].all() else f" during {listing(slices)}"
        return f"the {volume} of {self.label('commodity', limits.commodity[limit])} in {regions}{when}"

    def breach_text(self, limit: int | np.integer, breach: float) -> str:
        """Say that a volume is above (+) or below (-) its limit."""
        side, end = ("above its upper", self.limits.upper) if breach > 0 else ("below its lower", self.limits.lower)
        return (
            f"{self.limit_label(limit)} is {end[limit] + breach:.6g}, which is {abs(breach):.6g} {side} limit of "
            f"{end[limit]:.6g} (data row {limit + 1} of commodity_constraints.csv)"
        )

    @cached_property
    def chronology(self) -> Chronology:
        """The order in which the slices follow each other, for storage."""
        return Chronology(self.model, self.time, self.settings.season_cycle_hours)

    @cached_property
    def zone(self) -> Ints:
        """Number the regions so that those joined by links, or by a pool's limit, have the same number."""
        technologies, flows = self.technologies, self.flows
        regions = self.model.sizes["region"]
        pools = np.flatnonzero(technologies.is_pool)
        pools = pools[~np.isnan(self.pool_limit[technologies.offer[pools]])]
        one = np.concatenate([technologies.region[flows.technology[flows.remote]], technologies.region[pools]])
        other = np.concatenate([self.markets.region[flows.market[flows.remote]], regions + technologies.offer[pools]])
        size = regions + len(self.pool_limit)
        joins = scipy.sparse.coo_array((np.ones(len(one)), (one, other)), shape=(size, size))
        return connected_components(joins, directed=False)[1][:regions].astype(np.int64)

    @cached_property
    def representative(self) -> Ints:
        """Return, for each technology, the first that is interchangeable with it in dispatch.

        Those have the same region, variable cost, availability, flows and storage. Together they are a *class*.
        """
        technologies, flows, availability = self.technologies, self.flows, self.technologies.availability
        order = np.lexsort([flows.market, flows.technology])
        shares = np.zeros(len(order))
        shares[flows.flexible] = 1 + _first_equal(np.hstack([flows.min_share, flows.max_share]))
        by_slice = np.zeros(len(order))
        by_slice[flows.varying] = 1 + _first_equal(flows.slice_coefficient)
        described = np.column_stack([flows.market + 1, flows.coefficient, flows.cost, shares, by_slice])
        padded = np.zeros((technologies.count, flows.count.max(initial=0), described.shape[1]))
        padded[flows.technology, rank_within(flows.technology)] = described[order]
        return _first_equal(
            np.column_stack(
                [
                    technologies.region,
                    technologies.offer,
                    technologies.variable_cost,
                    technologies.is_store,
                    technologies.storage_hours,
                    technologies.charge_efficiency,
                    technologies.discharge_efficiency,
                    technologies.standing_loss,
                    availability.lower,
                    availability.upper,
                    availability.period_lower,
                    availability.period_upper,
                    padded.reshape(len(padded), padded.shape[1] * padded.shape[2]),
                ]
            )
        )


def _first_equal(rows: Floats) -> Ints:
    first: dict[bytes, int] = {}
    rows += 0.0  # -0.0 has other bytes than 0.0
    return np.array([first.setdefault(row.tobytes(), place) for place, row in enumerate(rows)], dtype=np.int64)
