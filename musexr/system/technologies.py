"""Technologies: every process, region and vintage that can be commissioned, and the supplies of the pools."""

import numpy as np
import xarray as xr

from musexr.arrays import positions, values
from musexr.inputs.schema.variables import VINTAGE_DIMS
from musexr.outcome import Bools, Floats, Ints
from musexr.system.availability import Availability
from musexr.system.markets import Markets
from musexr.system.timeslices import Timeslices


def capital_recovery_factor(lifetime: Floats, rate: Floats) -> Floats:
    """Return the part of a capital cost that falls due in each year of an asset's life."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        growth = (1 + rate) ** lifetime
        return np.where(growth == 1, 1 / lifetime, np.where(np.isinf(growth), rate, rate * growth / (growth - 1)))


class Technologies:
    """Arrays by technology.

    The processes come first. After them, each row of ``pools.csv`` is a technology in each of its regions: its
    activity is what it delivers, its variable cost is the price of that, and it needs no capacity.
    """

    def __init__(self, model: xr.Dataset, time: Timeslices, markets: Markets, *, unit_sizes: bool) -> None:
        exists = _can_be_commissioned(model)
        #: The (process, region, vintage) positions of the processes' technologies
        self.cells = np.nonzero(exists)
        process, region, vintage = self.cells
        #: (process, region, vintage): the technology, or -1
        self.index: Ints = np.where(exists, np.cumsum(exists).reshape(exists.shape) - 1, -1)

        offer, offer_region = np.nonzero(model["offer_regions"].values if "offer" in model.dims else np.zeros((0, 0)))
        self.count = len(process) + len(offer)
        self.is_pool: Bools = np.arange(self.count) >= len(process)

        def column(name: str, *dims: str, pool: object = 0.0, fill: float | None = None) -> np.ndarray:
            own = values(model, name, *VINTAGE_DIMS, *dims)[self.cells]
            own = own if fill is None else np.where(np.isnan(own), fill, own)
            return np.concatenate([own, np.broadcast_to(np.asarray(pool), (len(offer), *own.shape[1:]))])

        def offered(name: str, *dims: str) -> np.ndarray:
            shape = [model.sizes[dim] for dim in dims]
            return values(model, name, "offer", *dims)[offer] if len(offer) else np.zeros((0, *shape))

        self.process: Ints = np.concatenate([process, np.full(len(offer), -1)])
        self.offer: Ints = np.concatenate([np.full(len(process), -1), offer])
        self.region: Ints = np.concatenate([region, offer_region])
        self.vintage: Ints = np.concatenate([model["vintage"].values[vintage], np.zeros(len(offer), dtype=np.int64)])
        primary = np.concatenate(
            [
                positions(model, "commodity", model["primary_output"].values)[process],
                positions(model, "commodity", offered("offer_commodity")),
            ]
        )
        #: The market of the primary output, or -1
        self.primary: Ints = np.where(primary >= 0, markets.number(self.region, primary), -1)

        self.capacity_to_activity: Floats = column("capacity_to_activity", pool=1.0)
        self.unit_size: Floats = column("unit_size", pool=np.nan) if unit_sizes else np.full(self.count, np.nan)
        self.lifetime: Floats = column("lifetime", pool=1.0)
        self.capital_cost: Floats = column("capital_cost")
        self.discount_rate: Floats = column("discount_rate", fill=0)
        #: Per unit of capacity and year, as is ``fixed_cost``
        self.annuity: Floats = self.capital_cost * capital_recovery_factor(self.lifetime, self.discount_rate)
        self.fixed_cost: Floats = column("fixed_operating_cost")
        self.debt_fraction: Floats = column("debt_fraction", fill=0)
        #: NaN where the default applies
        self.capacity_credit: Floats = column("capacity_credit", pool=0.0)
        self.is_store: Bools = ~np.isnan(column("storage_hours", pool=np.nan))
        self.storage_hours: Floats = column("storage_hours", fill=0)
        self.charge_efficiency: Floats = column("charge_efficiency", pool=1.0, fill=1)
        self.discharge_efficiency: Floats = column("discharge_efficiency", pool=1.0, fill=1)
        self.standing_loss: Floats = column("standing_loss", fill=0)
        #: The part of a pool purchase that arrives
        self.delivered: Floats = np.concatenate([np.ones(len(process)), 1 - offered("pool_loss")])

        annual = column("variable_operating_cost", pool=offered("pool_price")) / self.delivered
        by_slice = column("slice_variable_operating_cost", "timeslice", pool=np.nan)
        #: (technology, slice)
        self.variable_cost: Floats = np.where(np.isnan(by_slice), annual[:, None], by_slice)
        self.availability = Availability.from_fractions(
            time,
            column("availability_lower", "timeslice"),
            column("availability_upper", "timeslice", pool=offered("offer_slices", "timeslice")),
            column("period_availability_lower", "period"),
            column("period_availability_upper", "period", pool=1.0),
        )
        self._offered_in: Bools = offered("offer_years", "year") > 0

    def pools(self, year: int) -> Ints:
        """Return the pool supplies on offer in the milestone year at a position."""
        return np.flatnonzero(self.is_pool)[self._offered_in[:, year]]


def _can_be_commissioned(model: xr.Dataset) -> Bools:
    vintage = values(model, "vintage", *VINTAGE_DIMS)
    has_flows = ~np.isnan(values(model, "flow_coefficient", *VINTAGE_DIMS, "commodity")).all(-1)
    if "link" in model.dims:
        link_flows = values(model, "link_flow_coefficient", "link", *VINTAGE_DIMS[1:], "link_commodity", "flow_region")
        has_flows[positions(model, "process", model["link"].values)] |= ~np.isnan(link_flows).all((-1, -2))
    return (
        has_flows
        & (values(model, "process_regions", *VINTAGE_DIMS) > 0)
        & (values(model, "start_year", *VINTAGE_DIMS) <= vintage)
        & (vintage <= values(model, "end_year", *VINTAGE_DIMS))
        & ~np.isnan(values(model, "lifetime", *VINTAGE_DIMS))
    )
