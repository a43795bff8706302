"""The dense ``flow`` of the results, made from the list of flows a block at a time."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
import xarray as xr

from musexr.outcome import Floats, Ints

_BLOCK_BYTES = 32 * 2**20


class FlowPlaces(NamedTuple):
    """Where each row of a year's list of flows lies along ``asset`` and ``commodity``; -1 if it was selected away."""

    asset: Ints
    commodity: Ints

    @classmethod
    def of(cls, year: xr.Dataset) -> "FlowPlaces":
        return cls(*(year.indexes[dim].get_indexer(year.variables[f"flow_{dim}"].values) for dim in cls._fields))

    def block(self, assets: range, commodities: range, amount: Floats) -> Floats:
        """Return the net flows of some assets and commodities, over (year, asset, commodity, timeslice)."""
        asset, commodity = self.asset - assets.start, self.commodity - commodities.start
        row = np.flatnonzero((asset >= 0) & (asset < len(assets)) & (commodity >= 0) & (commodity < len(commodities)))
        dense = np.zeros((1, len(assets), len(commodities), amount.shape[1]))
        np.add.at(dense[0], (asset[row], commodity[row]), amount[row])
        return dense


def lazy_flow(years: Sequence[xr.Dataset], assets: int) -> Any:
    """Return a dask array over (year, asset, commodity, timeslice) that holds nothing but the years' lists."""
    import dask.array  # Slow to import, and a run from the command line does without it.

    commodities, slices = years[0].sizes["commodity"], years[0].sizes["timeslice"]
    cells = max(_BLOCK_BYTES // (8 * slices), 1)
    asset_blocks = _blocks(assets, cells)
    commodity_blocks = _blocks(commodities, commodities if assets * commodities <= cells else 1)
    name = f"flow-{uuid4().hex}"
    graph: dict[Any, Any] = {}
    for step, year in enumerate(years):
        places, amount = FlowPlaces.of(year), year.variables["flow_amount"].data
        if isinstance(amount, np.ndarray):
            source = (f"amount-{name}", step)
            graph[source] = amount
        else:
            ((source,),) = amount.__dask_keys__()
            graph.update(amount.__dask_graph__())
        for across, some_assets in enumerate(asset_blocks):
            for down, some_commodities in enumerate(commodity_blocks):
                graph[name, step, across, down, 0] = (partial(places.block, some_assets, some_commodities), source)
    chunks = ((1,) * len(years), tuple(map(len, asset_blocks)), tuple(map(len, commodity_blocks)), (slices,))
    return dask.array.Array(graph, name, chunks, meta=np.zeros((0, 0, 0, 0)))


def _blocks(count: int, size: int) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(0, max(count, 1), max(size, 1))]
