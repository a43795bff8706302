"""The constraints that join a plan's years, in linopy. Those within a year are in ``operation.constraints``.

``capacity`` is the running capacity of each ``stint``: an asset in one milestone year. Each constraint here but the
budget is labelled by a stint of the year that it holds in.
"""

import logging

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from musexr.arrays import values
from musexr.muse2.operation.constraints import labelled
from musexr.outcome import Bools, Floats, Ints
from musexr.planning.translation.stock import Stock
from musexr.system import System

logger = logging.getLogger(__name__)


def add_unit_capacity(
    lp: linopy.Model, system: System, stock: Stock, capacity: Variable, unit_capacity: Variable, unit: Ints
) -> None:
    """Give each unit of a year's dispatch the capacity of its interchangeable assets. ``unit`` is by stint, or -1.

    unit_capacity = sum over the unit's assets of capacity_to_activity * capacity
    """
    stint = np.flatnonzero(unit >= 0)
    rate = system.technologies.capacity_to_activity[stock.technology[stock.asset[stint]]]
    total = _summed(capacity, stint, unit[stint], rate, "unit")
    lp.add_constraints(total - unit_capacity.sel(unit=total.indexes["unit"]) == 0, name="unit_capacity")


def add_retirement(lp: linopy.Model, system: System, stock: Stock, capacity: Variable) -> None:
    """Let capacity retire early, and come back only from mothballs.

        capacity <= sum of the asset's capacity in the milestone before, and in those since which it can have been kept

    Capacity left idle in a milestone is lost in the first one that is ``mothball_years`` or more later, if still idle.
    """
    years = np.array(system.years)
    stint = np.flatnonzero(stock.step > stock.first[stock.asset])
    asset, step = stock.asset[stint], stock.step[stint]
    idle_since = np.append(years[1:], np.inf)
    kept = (np.arange(len(years)) < step[:, None]) & (
        idle_since + stock.mothball_years[asset, None] > years[step - 1, None]
    )
    # A listed asset can go straight into mothballs. While it can still come out whole, its own size is the limit.
    first = stock.first[asset]
    whole = ~stock.is_new[asset] & (first > 0) & kept[np.arange(len(stint)), first - 1]
    row, earlier = np.nonzero(kept & ~whole[:, None] & (stock.stint[asset] >= 0))
    if len(row):
        before = _summed(capacity, stock.stint[asset[row], earlier], stint[row], 1.0, "stint")
        lp.add_constraints(capacity.sel(stint=before.indexes["stint"]) - before <= 0, name="retirement")


def add_return_from_mothballs(lp: linopy.Model, stock: Stock, capacity: Variable) -> None:
    """Bring no more out of mothballs than was built.

    capacity <= the capacity of the asset's first milestone
    """
    asset = stock.asset
    stint = np.flatnonzero((stock.is_new & (stock.mothball_years > 0))[asset] & (stock.step > stock.first[asset] + 1))
    if len(stint):
        built = _summed(capacity, stock.stint[asset[stint], stock.first[asset[stint]]], stint, 1.0, "stint")
        lp.add_constraints(capacity.isel(stint=stint) - built <= 0, name="return_from_mothballs")


def add_addition_limit(lp: linopy.Model, system: System, stock: Stock, capacity: Variable) -> None:
    """Limit what is built of a process in a region.

    capacity built <= addition_limit * years since the milestone before
    """
    limit = _limit(system, stock, "addition_limit") * _years_passed(system, stock)
    stint = np.flatnonzero(stock.is_built & ~np.isnan(limit))
    if len(stint):
        lp.add_constraints(capacity.isel(stint=stint) <= _by_stint(limit, stint), name="addition_limit")


def add_total_capacity_limit(lp: linopy.Model, system: System, stock: Stock, capacity: Variable) -> None:
    """Limit the capacity of a process in a region, but not to below what must be retained.

    sum over the process's assets of capacity <= total_capacity_limit
    """
    limit, leader = _limit(system, stock, "total_capacity_limit"), _leader(system, stock)
    stint = np.flatnonzero((stock.step > 0) & ~np.isnan(limit))
    if len(stint):
        retained = np.bincount(leader, np.where(stock.is_settled, stock.given[stock.asset], 0), len(leader))
        most = _by_stint(np.maximum(limit, retained), np.unique(leader[stint]))
        lp.add_constraints(_summed(capacity, stint, leader[stint], 1.0, "stint") <= most, name="total_capacity_limit")


def add_capacity_growth_limit(lp: linopy.Model, system: System, stock: Stock, capacity: Variable) -> None:
    """Limit how fast the capacity of a process in a region grows. Listed assets that arrive come on top.

    capacity <= (capacity in the milestone before + growth_seed) * (1 + capacity_growth_limit) ** years + arrivals
    """
    factor = (1 + _limit(system, stock, "capacity_growth_limit")) ** _years_passed(system, stock)
    leader, arrives = _leader(system, stock), ~stock.is_built & (stock.step == stock.first[stock.asset])
    limited = (stock.step > 0) & ~np.isnan(factor)
    exempt = limited & np.isnan(_limit(system, stock, "growth_seed")) & ~_has_had_listed_assets(system, stock)
    if exempt.any():
        places = dict.fromkeys(map(system.technology_label, stock.technology[stock.asset[exempt]]))
        logger.warning(
            "The plan leaves out the capacity_growth_limit of %s: there is no listed asset to grow from. "
            "Give a growth_seed to make it apply.",
            ", ".join(places),
        )
    stint = np.flatnonzero(limited & ~exempt)
    if not len(stint):
        return
    rows, place = np.unique(leader[stint]), _place(system, stock)
    following = pd.Index(place[rows]).get_indexer(place + 1)
    earlier = np.flatnonzero(following >= 0)
    row = rows[following[earlier]]
    grown = _summed(
        capacity,
        np.append(stint, earlier),
        np.append(leader[stint], row),
        np.append(np.ones(len(stint)), -factor[row]),
        "stint",
    )
    arrivals = np.bincount(leader, np.where(arrives, stock.given[stock.asset], 0), len(leader))
    room = np.nan_to_num(_limit(system, stock, "growth_seed")) * factor + arrivals
    lp.add_constraints(grown <= _by_stint(room, rows), name="capacity_growth_limit")


def add_emission_budget(
    lp: linopy.Model, flows: LinearExpression, counted: Ints, commodity: Ints, length: Floats, budget: dict[int, float]
) -> None:
    """Keep the net output of a commodity, over all regions and years, within its budget.

        sum over milestones of the years that each stands for * (production - consumption) <= budget

    Of the flows, those ``counted`` are emissions. The negative of the dual is the discounted price of a unit emitted.
    """
    flow = pd.Index(counted, name="flow")
    emitted = flows.isel(flow=counted).sum("timeslice") * labelled(length[counted], flow)
    cumulative = emitted.groupby(labelled(commodity[counted], flow, name="commodity")).sum()
    index = cumulative.indexes["commodity"]
    lp.add_constraints(
        cumulative <= labelled(np.array([budget[each] for each in index]), index), name="emission_budget"
    )


def _summed(capacity: Variable, stint: Ints, row: Ints, weight: Floats | float, dim: str) -> LinearExpression:
    """Add up weighted capacities by their ``row``, which becomes the label along ``dim``."""
    terms = capacity.isel(stint=labelled(stint, "entry")) * labelled(np.broadcast_to(weight, len(stint)), "entry")
    return terms.groupby(labelled(row, "entry", name="row")).sum().rename(row=dim)


def _by_stint(array: Floats, stint: Ints) -> xr.DataArray:
    return labelled(array[stint], pd.Index(stint, name="stint"))


def _limit(system: System, stock: Stock, name: str) -> Floats:
    technologies, technology = system.technologies, stock.technology[stock.asset]
    limits = values(system.model, name, "process", "region", "year")
    return limits[technologies.process[technology], technologies.region[technology], stock.step]


def _has_had_listed_assets(system: System, stock: Stock) -> Bools:
    """Mark the stints whose process has had an asset of ``assets.csv`` in their region in an earlier milestone."""
    technologies = system.technologies
    cell = technologies.process[stock.technology], technologies.region[stock.technology]
    first = np.full(technologies.index.shape[:2], np.inf)
    np.minimum.at(first, cell, np.where(stock.is_new, np.inf, stock.first))
    return first[cell][stock.asset] < stock.step


def _years_passed(system: System, stock: Stock) -> Floats:
    return np.diff(np.array(system.years, dtype=float), prepend=np.nan)[stock.step]


def _place(system: System, stock: Stock) -> Ints:
    """Number each stint's process, region and year, so that the same place a milestone later is the next number."""
    technologies, technology = system.technologies, stock.technology[stock.asset]
    cell = technologies.process[technology], technologies.region[technology], stock.step
    return np.ravel_multi_index(cell, (*technologies.index.shape[:2], len(system.years) + 1))


def _leader(system: System, stock: Stock) -> Ints:
    """Return, for each stint, the first with the same process, region and year."""
    _, first, group = np.unique(_place(system, stock), return_index=True, return_inverse=True)
    return first[group]
