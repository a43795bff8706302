"""The flows of every technology, as one sparse list."""

import numpy as np
import pandas as pd
import xarray as xr

from musexr.arrays import expand, positions, sum_by, values
from musexr.inputs.schema.variables import VINTAGE_DIMS
from musexr.outcome import Bools, Floats, Ints
from musexr.system.markets import Markets
from musexr.system.technologies import Technologies

_DEFAULTS = {"flow_coefficient": np.nan, "flow_cost": 0.0, "flow_flexible": 0.0, "min_share": 0.0, "max_share": 1.0}


class Flows:
    """Arrays by flow, sorted by technology and then as in ``process_flows.csv``.

    The flexible flows on one side of a technology (in or out) share a total per unit of activity. ``whole`` is the
    coefficient that such a flow would have with all of that total.
    """

    def __init__(self, model: xr.Dataset, technologies: Technologies, markets: Markets) -> None:
        parts = [_home_flows(model, technologies), _pool_flows(technologies, markets)]
        if "link" in model.dims:
            parts.append(_link_flows(model, technologies))
        listed = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        order = np.lexsort([listed["order"], listed["technology"]])
        listed = {name: column[order] for name, column in listed.items()}

        self.technology: Ints = listed["technology"]
        self.market: Ints = markets.number(listed["region"], listed["commodity"])
        self.coefficient: Floats = listed["flow_coefficient"]
        self.sign: Floats = np.sign(self.coefficient)
        self.cost: Floats = listed["flow_cost"]
        self.remote: Bools = listed["region"] != technologies.region[self.technology]
        self.from_pool: Bools = technologies.is_pool[self.technology]
        self.is_primary: Bools = self.market == technologies.primary[self.technology]
        #: What a store delivers of the commodity that it stores
        self.stored: Bools = technologies.is_store[self.technology] & self.is_primary
        #: Neither production nor consumption for a levy, a volume limit or an emission budget
        self.exempt: Bools = self.from_pool | self.stored
        goods = self.technology * markets.commodities + listed["commodity"]
        #: Either end of a link: its technology takes the commodity in, in one region, and gives it out in another.
        self.carried: Bools = np.isin(goods, np.intersect1d(goods[self.sign > 0], goods[self.sign < 0]))
        self.count: Ints = np.bincount(self.technology, minlength=technologies.count)
        self.start: Ints = np.cumsum(self.count) - self.count

        self.flexible: Bools = (listed["flow_flexible"] > 0) & (self.coefficient != 0)
        self.side: Ints = 2 * self.technology + (self.coefficient > 0)
        factor = values(model, "common_unit_factor", "commodity", fill=1)[listed["commodity"]]
        total = np.bincount(self.side, self.flexible * np.abs(self.coefficient) * factor)
        self.whole: Floats = self.sign * total[self.side] / factor
        self._factor: Floats = factor
        self._slices = model.sizes["timeslice"]
        #: The flows whose coefficient differs by slice, and (that flow, slice): their coefficients
        self.varying, self.slice_coefficient = _slice_coefficients(model, technologies, listed)

        unit = np.unique(model["commodity_units"].values.astype(str), return_inverse=True)[1][listed["commodity"]]
        product = (self.sign > 0) & markets.balanced[self.market]
        some_unit = np.zeros(technologies.count, dtype=np.int64)
        np.maximum.at(some_unit, self.technology[product], unit[product])
        unlike = np.bincount(self.technology, product & (unit != some_unit[self.technology])) > 0
        #: What a unit of an output counts for when costs are shared out: its common units, if the outputs' units differ
        self.cost_weight: Floats = np.where(unlike[self.technology], factor, 1.0)

        #: Each flexible flow's row in ``min_share`` and ``max_share``, which are by slice
        self.share_row: Ints = np.cumsum(self.flexible) - 1
        flexible = {name: column[self.flexible] for name, column in listed.items()}
        self.min_share = _shares(model, technologies, flexible, "min_share")
        self.max_share = _shares(model, technologies, flexible, "max_share")

    def of(self, technology: Ints) -> tuple[Ints, Ints]:
        """List the flows of some technologies. Return each one's position in ``technology``, and the flows."""
        return expand(self.start[technology], self.count[technology])

    def coefficient_by_slice(self, flow: Ints) -> Floats:
        """Return (flow, slice): the coefficients of some flows."""
        coefficient = np.repeat(self.coefficient[flow, None], self._slices, axis=1)
        varies = np.isin(flow, self.varying)
        coefficient[varies] = self.slice_coefficient[np.searchsorted(self.varying, flow[varies])]
        return coefficient

    def whole_by_slice(self, flow: Ints) -> Floats:
        """Return (flow, slice): ``whole`` for some flexible flows."""
        mates = np.flatnonzero(self.flexible & np.isin(self.side, self.side[flow]))
        sides, side = np.unique(self.side[mates], return_inverse=True)
        total = sum_by(side, np.abs(self.coefficient_by_slice(mates)), len(sides), self._factor[mates])
        return (self.sign[flow] / self._factor[flow])[:, None] * total[np.searchsorted(sides, self.side[flow])]

    def best_mix(self, owner: Ints, flow: Ints, gain: Floats, favoured: Bools | None = None) -> Floats:
        """Return the coefficients by slice of flows listed by ``of``, with the flexible ones mixed to gain most.

        ``gain`` is what a unit of each flow's magnitude earns. Every flexible flow gets its least share, and the rest
        of its side goes to the ``favoured`` flows and then to those that gain most, the earlier first among equals.
        """
        coefficient = np.repeat(self.coefficient[flow, None], gain.shape[-1], axis=1)
        rows = np.flatnonzero(self.flexible[flow])
        if not len(rows):
            return coefficient
        flexible = flow[rows]
        least, most = self.min_share[self.share_row[flexible]], self.max_share[self.share_row[flexible]]
        worth = gain[rows] * np.abs(self.whole[flexible, None])
        if favoured is not None:
            worth[favoured[rows]] = np.inf
        side = np.unique(2 * owner[rows] + (self.sign[flexible] > 0), return_inverse=True)[1]
        order = np.lexsort([-worth, np.broadcast_to(side[:, None], worth.shape)], axis=0)
        size = np.bincount(side)
        start = np.cumsum(size) - size
        share = np.take_along_axis(least, order, 0)
        room = np.take_along_axis(most - least, order, 0)
        rest = 1 - np.add.reduceat(share, start)
        for place in range(size.max()):
            sides = np.flatnonzero(size > place)
            given = np.clip(rest[sides], 0, room[start[sides] + place])
            share[start[sides] + place] += given
            rest[sides] -= given
        mixed = np.empty_like(share)
        np.put_along_axis(mixed, order, share, 0)
        coefficient[rows] = mixed * self.whole[flexible, None]
        return coefficient


def _columns(model: xr.Dataset, prefix: str, dims: tuple[str, ...], cells: tuple[Ints, ...]) -> dict[str, np.ndarray]:
    columns = {name: values(model, prefix + name, *dims)[cells].astype(float) for name in _DEFAULTS}
    return {name: np.where(np.isnan(column), _DEFAULTS[name], column) for name, column in columns.items()}


def _home_flows(model: xr.Dataset, technologies: Technologies) -> dict[str, np.ndarray]:
    dims = (*VINTAGE_DIMS, "commodity")
    cells = np.nonzero(~np.isnan(values(model, "flow_coefficient", *dims)) & (technologies.index[..., None] >= 0))
    return {
        "technology": technologies.index[cells[:3]],
        "region": cells[1],
        "commodity": cells[3],
        "order": values(model, "flow_order", *dims)[cells].astype(float),
        **_columns(model, "", dims, cells),
    }


def _link_flows(model: xr.Dataset, technologies: Technologies) -> dict[str, np.ndarray]:
    dims = ("link", *VINTAGE_DIMS[1:], "link_commodity", "flow_region")
    index = technologies.index[positions(model, "process", model["link"].values)]
    cells = np.nonzero(~np.isnan(values(model, "link_flow_coefficient", *dims)) & (index[..., None, None] >= 0))
    return {
        "technology": index[cells[:3]],
        "region": positions(model, "region", model["flow_region"].values)[cells[4]],
        "commodity": positions(model, "commodity", model["link_commodity"].values)[cells[3]],
        "order": np.full(len(cells[0]), np.inf),
        **_columns(model, "link_", dims, cells),
    }


def _pool_flows(technologies: Technologies, markets: Markets) -> dict[str, np.ndarray]:
    pools = np.flatnonzero(technologies.is_pool)
    return {
        "technology": pools,
        "region": technologies.region[pools],
        "commodity": markets.commodity[technologies.primary[pools]],
        "order": np.zeros(len(pools)),
        **{name: np.full(len(pools), value) for name, value in (_DEFAULTS | {"flow_coefficient": 1.0}).items()},
    }


def _slice_coefficients(
    model: xr.Dataset, technologies: Technologies, flows: dict[str, np.ndarray]
) -> tuple[Ints, Floats]:
    """Find the flows that have a coefficient for some slice. In their other slices the annual one holds."""
    if "slice_flow" not in model.dims:
        return np.zeros(0, dtype=np.int64), np.zeros((0, model.sizes["timeslice"]))
    technology = flows["technology"]
    abroad = np.where(flows["region"] == technologies.region[technology], -1, flows["region"])
    named = [positions(model, dim, model[f"slice_flow_{dim}"].values) for dim in ("process", "commodity", "region")]
    own = pd.MultiIndex.from_arrays([technologies.process[technology], flows["commodity"], abroad])
    row = pd.MultiIndex.from_arrays(named).get_indexer(own)
    flow = np.flatnonzero(row >= 0)
    _, region, vintage = (cell[technology[flow]] for cell in technologies.cells)
    given = values(model, "slice_flow_coefficient", "slice_flow", *VINTAGE_DIMS[1:], "timeslice")[
        row[flow], region, vintage
    ]
    return flow, np.where(np.isnan(given), flows["flow_coefficient"][flow, None], given)


def _shares(model: xr.Dataset, technologies: Technologies, flows: dict[str, np.ndarray], name: str) -> Floats:
    """Return a share of each flexible flow by slice, from ``process_flow_shares.csv`` where that has one."""
    shares = np.repeat(flows[name][:, None], model.sizes["timeslice"], axis=1)
    if f"slice_{name}" in model:
        process, region, vintage = (cell[flows["technology"]] for cell in technologies.cells)
        process = positions(model, "flexible_process", model["process"].values[process])
        commodity = positions(model, "flexible_commodity", model["commodity"].values[flows["commodity"]])
        finer = values(model, f"slice_{name}", "flexible_process", *VINTAGE_DIMS[1:], "flexible_commodity", "timeslice")
        finer = finer[process, region, vintage, commodity]
        shares = np.where(((process >= 0) & (commodity >= 0))[:, None] & ~np.isnan(finer), finer, shares)
    return shares
