"""Adding the assets that exist or are already decided."""

from typing import Any

import numpy as np

from musexr.authoring.describing import describe_process
from musexr.authoring.description import Call
from musexr.authoring.values import dims_of, values_on
from musexr.inputs.findings import BadCell, listed
from musexr.inputs.schema import TABLES


def add_assets(
    call: Call, process: str, capacity: Any, year: Any, region: Any, agent: Any, columns: dict[str, Any]
) -> None:
    """Add an asset for each region and year of commissioning that has a capacity."""
    defined = call.model.defined("process")[process]
    with call.argument("capacity", stop=True):
        capacity = call.value(capacity, TABLES["assets"]["capacity"], {"region", "year"}, needed=None)
        if capacity is None:
            raise BadCell("it is missing.")
    for dim, word, given in (("region", "region", region), ("year", "commission_year", year)):
        with call.argument(word, stop=True):
            if given is not None and dim in dims_of(capacity):
                raise BadCell(f"the capacity is by {dim} already.", "Give one or the other.")
    with call.argument("region", stop=True):
        regions = call.axes.regions_of(defined["regions"] if region is None else call.selector("regions", region))
        if region is None and len(regions) > 1 and "region" not in dims_of(capacity):
            raise BadCell(f"it is needed, since {process} is in {listed(regions)}.", "Or give the capacity by region.")
    given = {"process_id": ("process", process), "agent_id": ("agent", agent), "capacity": ("capacity", None)}
    entry = call.row(
        "assets", given | {"commission_year": ("commission_year", year), "region_id": ("region", None)}, columns
    )
    first = call.axes.years[0]
    grid: dict[str, Any] = {"region": regions, "year": [entry["commission_year"] or first]}
    grid |= getattr(capacity, "labels", {})
    amounts = np.broadcast_to(values_on(capacity, grid, call.axes)[..., 0], (len(grid["region"]), len(grid["year"])))
    for (at_region, at_year), amount in np.ndenumerate(amounts):
        if not dims_of(capacity) or np.nan_to_num(amount):  # A table of capacities has gaps and zeros.
            where = {"region_id": grid["region"][at_region], "commission_year": grid["year"][at_year]}
            call.model.add("assets", entry.with_cells(capacity=float(amount), **where))
    # Nothing is built before the first milestone year, so an earlier start_year only admits the asset.
    if 0 < min(grid["year"]) < float(defined["start_year"] or first) <= first and not call.problems:
        describe_process(call, process, {"start_year": int(min(grid["year"]))})
