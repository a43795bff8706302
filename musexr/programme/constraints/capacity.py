"""Capacity through the years: retirement, mothballing and the limits on building.

``capacity`` is the capacity that runs, by asset and year. What the decided years have left enters as constants.
"""

import linopy
import numpy as np
from linopy import LinearExpression

from musexr.arrays import values
from musexr.outcome import Bools, Floats, Ints
from musexr.programme.algebra import Axis, add_constraint, labelled, sum_into, take
from musexr.programme.layout import Layout

#: The constraints that limit a process's capacity in a region and year
BUILDING_LIMITS = ("addition_limit", "total_capacity_limit", "capacity_growth_limit")


def capacity_bounds(layout: Layout) -> tuple[Floats, Floats]:
    """Return the least and the most of each ``capacity``. A solve's first year can only keep what is there."""
    stock, assets = layout.stock, layout.assets
    size = stock.size[assets.asset]
    only_kept = (assets.step == layout.steps.start) & ~assets.is_built & ~assets.is_fixed
    upper = np.where(only_kept, stock.carried_over(assets.asset, assets.step), size)
    return np.where(assets.is_fixed, size, 0), upper


def add_unit_capacity(
    lp: linopy.Model, layout: Layout, capacity: LinearExpression, unit_capacity: LinearExpression
) -> None:
    """Give each unit the capacity of its assets.

        unit_capacity = sum over the unit's assets of capacity

    The negative of the dual is what a unit of capacity earns in the year.
    """
    assets, units = layout.assets, layout.units
    total = sum_into(capacity, units.axis, np.arange(len(assets.unit)), assets.unit)
    add_constraint(lp, "unit_capacity", unit_capacity == total, where=np.isnan(units.capacity))


def add_retirement(lp: linopy.Model, layout: Layout, capacity: LinearExpression) -> None:
    """Let capacity retire early, and come back only from mothballs.

    capacity <= the asset's capacity in the milestone before, and in those since which it can have been mothballed
    """
    stock, assets = layout.stock, layout.assets
    carried = stock.carried_over(assets.asset, assets.step)
    is_limited = (assets.step > layout.steps.start) & ~assets.is_built & (carried < stock.size[assets.asset])
    rows = np.flatnonzero(is_limited & ~assets.is_fixed)
    if not len(rows):
        return
    entry = layout.by_step(assets.step, assets.asset, len(stock.first)).T[assets.asset[rows]]
    row, earlier = np.nonzero(stock.can_return(assets.asset[rows], assets.step[rows])[:, 1:] & (entry >= 0))
    before = sum_into(capacity, assets.axis[rows], entry[row, earlier], row)
    add_constraint(lp, "retirement", take(capacity, rows) - before <= labelled(carried[rows], assets.axis[rows]))


def add_return_from_mothballs(lp: linopy.Model, layout: Layout, capacity: LinearExpression) -> None:
    """Bring no more out of mothballs than was built.

    capacity <= the capacity of the asset's first milestone
    """
    stock, asset, step = layout.stock, layout.assets.asset, layout.assets.step
    rows = np.flatnonzero((np.isinf(stock.size) & (stock.mothball_years > 0))[asset] & (step > stock.first[asset] + 1))
    if len(rows):
        first = layout.by_step(step, asset, len(stock.first))[stock.first[asset[rows]], asset[rows]]
        built = take(capacity, first, layout.assets.axis[rows])
        add_constraint(lp, "return_from_mothballs", take(capacity, rows) <= built)


def add_addition_limit(lp: linopy.Model, sites: "Sites", capacity: LinearExpression) -> None:
    """Limit what all the agents together build of a process in a region.

    sum of the capacity built <= addition_limit * years since the milestone before
    """
    is_built = sites.layout.assets.is_built
    limit = sites.limit("addition_limit") * sites.years_passed
    has_candidates = sites.total_of(is_built.astype(float)) > 0
    sites.add(lp, "addition_limit", sites.total(capacity, is_built), limit, where=has_candidates)


def add_total_capacity_limit(lp: linopy.Model, sites: "Sites", capacity: LinearExpression) -> None:
    """Limit the capacity of a process in a region, but not to below what must be retained.

    sum over the process's assets of capacity <= total_capacity_limit
    """
    stock, assets = sites.layout.stock, sites.layout.assets
    retained = sites.total_of(np.where(assets.is_fixed, stock.size[assets.asset], 0))
    limit = np.maximum(sites.limit("total_capacity_limit"), retained)
    sites.add(lp, "total_capacity_limit", sites.total(capacity), limit)


def add_capacity_growth_limit(lp: linopy.Model, sites: "Sites", capacity: LinearExpression) -> None:
    """Limit how fast the capacity of a process in a region grows. Listed assets that arrive come on top.

        capacity <= (capacity in the milestone before + growth_seed) * (1 + capacity_growth_limit) ** years + arrivals

    With no seed and nothing to grow from, a process could never start, so there the limit is left out.
    """
    layout, stock, assets = sites.layout, sites.layout.stock, sites.layout.assets
    factor, seed = (1 + sites.limit("capacity_growth_limit")) ** sites.years_passed, sites.limit("growth_seed")
    if np.isnan(factor).all():
        return
    start, known = layout.steps.start, np.where(np.isinf(stock.size), 0, stock.size)
    is_first = sites.step == start
    decided = sites.of_stock(stock.running[:, start - 1] if start else known * (stock.first == 0)) * is_first
    ever_had = np.stack([sites.of_stock(known * (stock.first < step)) for step in layout.steps])
    has_stock = np.where(is_first, decided, ever_had[sites.step - start, np.arange(len(seed))]) > 0
    arrivals = sites.total_of(known[assets.asset] * (assets.step == stock.first[assets.asset]) * (assets.step > 0))

    following = np.flatnonzero(sites.next >= 0)
    site = sites.next[following]
    grown = sum_into(capacity, sites.axis, following, site, np.nan_to_num(factor[site]))
    room = (decided + np.nan_to_num(seed)) * factor + arrivals
    sites.add(lp, "capacity_growth_limit", sites.total(capacity) - grown, room, where=has_stock | ~np.isnan(seed))


class Sites:
    """Each process in each region and year in which it has assets. The limits on building hold for these."""

    def __init__(self, layout: Layout) -> None:
        system, assets = layout.system, layout.assets
        self.layout, technologies = layout, system.technologies
        self._shape = (len(system.years) + 1, *technologies.index.shape[:2])
        cell = technologies.process[assets.technology], technologies.region[assets.technology]
        #: The site of each asset-year
        keys, self.of_asset = np.unique(np.ravel_multi_index((assets.step, *cell), self._shape), return_inverse=True)
        self.step, self.process, self.region = np.unravel_index(keys, self._shape)
        later = np.ravel_multi_index((assets.step + 1, *cell), self._shape)
        #: The site of each asset-year's process and region one milestone later, or -1
        self.next: Ints = np.where(np.isin(later, keys), np.searchsorted(keys, later), -1)
        self.axis: Axis = layout.axis("site", self.step, region=self.region, process=self.process)
        gaps = np.diff(np.array(system.years, dtype=float))
        #: The first milestone counts as many years as the second, or one.
        self.years_passed: Floats = np.append(gaps[:1] if len(gaps) else 1, gaps)[self.step]

    def limit(self, name: str) -> Floats:
        """Return a column of ``process_investment_constraints.csv``: NaN where there is no limit."""
        limit = values(self.layout.system.model, name, "process", "region", "year")[
            self.process, self.region, self.step
        ]
        return np.where(np.isfinite(limit), limit, np.nan)

    def total(self, capacity: LinearExpression, counted: Bools | bool = True) -> LinearExpression:
        """Add up the capacity of each site."""
        entry = np.flatnonzero(np.broadcast_to(counted, self.of_asset.shape))
        return sum_into(capacity, self.axis, entry, self.of_asset[entry])

    def total_of(self, amount: Floats) -> Floats:
        """Add up numbers that are by asset-year."""
        return np.bincount(self.of_asset, amount, len(self.step)).astype(float)

    def of_stock(self, amount: Floats) -> Floats:
        """Add up numbers that are by asset, over each site's process and region."""
        technologies, technology = self.layout.system.technologies, self.layout.stock.technology
        total = np.zeros(self._shape[1:])
        np.add.at(total, (technologies.process[technology], technologies.region[technology]), amount)
        return total[self.process, self.region]

    def add(
        self, lp: linopy.Model, name: str, left: LinearExpression, most: Floats, where: Bools | bool = True
    ) -> None:
        """Add ``left <= most`` in the years with investment, where there is a limit."""
        applies = where & np.isfinite(most) & self.layout.stock.invests[self.step]
        if applies.any():
            add_constraint(lp, name, left <= labelled(np.where(applies, most, 0), self.axis), where=applies)
