"""Supply and demand: the balances, the limits of pools, and the limits on volumes."""

from collections.abc import Iterator

import linopy
import numpy as np
from linopy import LinearExpression

from musexr.outcome import Bools, Floats, Ints
from musexr.programme.algebra import Axis, add_constraint, axes_of, labelled, sum_into, take
from musexr.solving.programme import Programme
from musexr.system import System
from musexr.system.timeslices import LEVELS, SEASON, SLICE, Timeslices


def add_balances(
    lp: linopy.Model, supply: LinearExpression, demand: Floats, time: Timeslices, level: Ints, exact: Bools
) -> None:
    """Meet each market's demand in each of its balance groups: a slice, a season or the year, by its ``level``.

        sum over the group's slices of supply >= sum over the group's slices of demand

    ``supply`` is production less consumption, with pool purchases and lost load. It is an equality for an ``exact``
    market, which allows no surplus. The dual is the price.
    """
    wanted = time.totals(demand, level)
    for name, markets in _balance_names(level, exact):
        total, first = by_balance_group(take(supply, markets), time, level[markets[0]])
        amount = labelled(wanted[markets][:, first], *axes_of(total))
        add_constraint(lp, name, total == amount if exact[markets[0]] else total >= amount)


def by_balance_group(expression: LinearExpression, time: Timeslices, level: int) -> tuple[LinearExpression, Ints]:
    """Add up the slices of each group at a level. Also return the first slice of each group."""
    first = np.unique(time.group[level], return_index=True)[1]
    if level == SLICE:
        return expression, first
    periods = Axis.of("period", time.periods[:-1] if level == SEASON else time.periods[-1:])
    return sum_into(expression, periods, np.arange(time.count), time.group[level], at=1), first


def balance_rows(matrix: Programme, time: Timeslices, level: Ints, exact: Bools) -> Ints:
    """Return (market, slice): the row of the matrix that ``add_balances`` made for each slice's group."""
    rows = np.full((len(level), time.count), -1)
    for name, markets in _balance_names(level, exact):
        if name in matrix.lp.constraints:
            step = level[markets[0]]
            rows[markets] = matrix.rows(name, *map(str, matrix.lp.constraints[name].coord_dims))[:, time.group[step]]
    return rows


def _balance_names(level: Ints, exact: Bools) -> Iterator[tuple[str, Ints]]:
    for step, name in enumerate(LEVELS):
        for is_exact, prefix in ((False, ""), (True, "exact_")):
            if len(markets := np.flatnonzero((level == step) & (exact == is_exact))):
                yield f"{prefix}balance_{name}", markets


def add_pool_limits(lp: linopy.Model, system: System, activity: LinearExpression, technology: Ints, year: Ints) -> None:
    """Limit what all the regions of a pool's offer buy together in a year.

        sum over the offer's regions and slices of activity / (1 - loss) <= limit

    A pool's activity is what it delivers. The negative of the dual is the premium on the pool's price.
    """
    technologies = system.technologies
    units = np.flatnonzero(technologies.is_pool[technology])
    units = units[~np.isnan(system.pool_limit[technologies.offer[technology[units]]])]
    if not len(units):
        return
    (years, offer), row = np.unique([year[units], technologies.offer[technology[units]]], axis=1, return_inverse=True)
    offers = Axis.stacked("pool_offer", year=years, pool=system.model["offer_pool"].values[offer], offer=offer)
    bought = sum_into(activity, offers, units, row.ravel(), 1 / technologies.delivered[technology[units]])
    add_constraint(lp, "pool_limit", bought.sum("timeslice") <= labelled(system.pool_limit[offer], offers))


def limited_volumes(system: System, flows: LinearExpression, flow: Ints, row: Ints, into: Axis) -> LinearExpression:
    """Return the volume that each limit counts: production, consumption, or the one less the other.

    ``row`` is (limit, flow): the entry of ``into`` that holds the limit in the flow's year, or -1.
    """
    limit, place, weight = system.limits.weights(system.flows, flow)
    holds = row[limit, place] >= 0
    limit, place, weight = limit[holds], place[holds], weight[holds]
    return sum_into(flows, into, place, row[limit, place], weight[:, None] * system.limits.slices[limit]).sum(
        "timeslice"
    )


def add_volume_limits(
    lp: linopy.Model,
    volume: LinearExpression,
    above: LinearExpression,
    below: LinearExpression,
    lower: Floats,
    upper: Floats,
) -> None:
    """Keep the volume of a commodity within its limits, but for a breach that is paid for.

        lower - below <= volume <= upper + above

    The negative of the dual is the levy that the limit amounts to: for a cap on emissions, their price.
    """
    least, most = (labelled(np.where(np.isfinite(end), end, 0), *axes_of(volume)) for end in (lower, upper))
    add_constraint(lp, "volume_upper", volume - above + below <= most, where=np.isfinite(upper))
    add_constraint(lp, "volume_lower", volume - above + below >= least, where=np.isfinite(lower))
