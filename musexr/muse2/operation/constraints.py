"""The constraints on running assets, in linopy.

A ``unit`` is an asset, or several that are interchangeable. ``activity`` is by unit and time slice, ``capacity`` by
unit, and ``flows`` by flow and time slice, with outputs positive and inputs negative. Right-hand sides that change
from one solve to the next, such as demand, are 0 here and are set by ``operation.statement``.
"""

from collections.abc import Iterator
from typing import cast

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.availability import Availability
from musexr.system.timeslices import SLICE, Timeslices


def labelled(array: np.ndarray, *dims: str | pd.Index, name: str | None = None) -> xr.DataArray:
    """Give an array its dimensions. One that is only named is labelled by position."""
    coords = [
        pd.RangeIndex(size, name=dim) if isinstance(dim, str) else dim
        for dim, size in zip(dims, array.shape, strict=True)
    ]
    return xr.DataArray(array, coords=coords, name=name)


def by_balance_group(
    expression: LinearExpression, dim: str, time: Timeslices, level: Ints
) -> Iterator[tuple[int, LinearExpression]]:
    """For the labels at each level, add up the slices of each ``group``: a slice, a season or the year."""
    for step in np.unique(level):
        at_level = expression.isel({dim: np.flatnonzero(level == step)})
        if step == SLICE:
            yield step, at_level.rename(timeslice="group")
        else:
            yield step, at_level.groupby(labelled(time.group[step], "timeslice", name="group")).sum()


def add_slice_availability(
    lp: linopy.Model, activity: Variable, capacity: Variable, limits: Availability, units: Ints
) -> None:
    """Keep the activity in each slice within the availability of the capacity.

        lower * capacity <= activity <= upper * capacity

    This is stated for the ``units`` whose capacity is a choice. For the others it is the bounds of ``activity``.
    """
    unit = pd.Index(units, name="unit")
    activity, capacity = activity.isel(unit=units), capacity.isel(unit=units)
    lower, upper = (labelled(limit[units], unit, "timeslice") for limit in (limits.lower, limits.upper))
    lp.add_constraints(activity - upper * capacity <= 0, name="slice_availability_upper")
    if lower.any():
        lp.add_constraints(activity - lower * capacity >= 0, name="slice_availability_lower", mask=lower > 0)


def add_period_availability(
    lp: linopy.Model, activity: Variable, capacity: Variable, limits: Availability, time: Timeslices
) -> None:
    """Keep the activity over each season, and over the year, within the availability of the capacity.

        lower * capacity <= sum over the period's slices of activity <= upper * capacity

    Limits that the finer ones imply get no row.
    """
    units = np.flatnonzero(limits.limited_by_period)
    if not len(units):
        return
    unit = pd.Index(units, name="unit")
    in_period = np.column_stack([time.season[:, None] == np.arange(time.seasons), np.ones(time.count)])
    total = activity.isel(unit=units) @ labelled(in_period, "timeslice", "period")
    capacity = capacity.isel(unit=units)
    lower, upper = (labelled(limit[units], unit, "period") for limit in (limits.period_lower, limits.period_upper))
    limited = upper < np.inf
    if limited.any():
        lp.add_constraints(
            total - upper.where(limited, 0) * capacity <= 0, name="period_availability_upper", mask=limited
        )
    if lower.any():
        lp.add_constraints(total - lower * capacity >= 0, name="period_availability_lower", mask=lower > 0)


def add_flexible_mix(
    lp: linopy.Model, system: System, activity: Variable, mixed: Variable, owner: Ints, flow: Ints
) -> None:
    """Let the flexible flows on each side of a unit share that side's total, within their limits.

        sum over the side of share = activity,     min_share * activity <= share <= max_share * activity

    where share = mixed / whole is the activity that a flow's amount stands for.
    """
    flows, index = system.flows, mixed.indexes["flow"]
    share = mixed * labelled(1 / np.abs(flows.whole[flow]), index)
    own_activity = activity.isel(unit=labelled(owner, index))
    least, most = (
        labelled(limit[flows.share_row[flow]], index, "timeslice") for limit in (flows.min_share, flows.max_share)
    )
    sides, side = np.unique(2 * owner + (flows.sign[flow] > 0), return_inverse=True)
    total = share.groupby(labelled(side, index, name="side")).sum()
    lp.add_constraints(total - activity.isel(unit=labelled(sides // 2, "side")) == 0, name="flexible_total")
    if (least > 0).any():
        lp.add_constraints(share - least * own_activity >= 0, name="min_share", mask=least > 0)
    if (most < 1).any():
        lp.add_constraints(share - most * own_activity <= 0, name="max_share", mask=most < 1)


def add_commodity_balances(
    lp: linopy.Model, system: System, flows: LinearExpression, market: Ints, unmet: Variable
) -> None:
    """Supply each market's demand in each of its balance groups.

        sum over the group's slices of (the flows in the market + unmet) >= demand

    It is an equality for a commodity that allows no surplus. The dual is the shadow price.
    """
    markets = unmet.indexes["market"]
    supply = flows.groupby(labelled(market, flows.indexes["flow"], name="market")).sum().add(unmet, join="right")
    for level, total in by_balance_group(
        cast(LinearExpression, supply), "market", system.time, system.markets.level[markets]
    ):
        lp.add_constraints(total >= 0, name=f"balance_{level}")


def add_peaks(
    lp: linopy.Model, activity: Variable, seasonal_peak: Variable, annual_peak: Variable, time: Timeslices
) -> None:
    """Track each unit's highest rate of activity, on which the utilisation penalties are paid.

    activity <= duration * seasonal_peak,     seasonal_peak <= annual_peak
    """
    peak = seasonal_peak.isel(season=labelled(time.season, "timeslice"))
    lp.add_constraints(activity - peak * labelled(time.duration, "timeslice") <= 0, name="seasonal_peak")
    lp.add_constraints(seasonal_peak - annual_peak <= 0, name="annual_peak")


def add_pool_limits(lp: linopy.Model, system: System, activity: Variable, technology: Ints) -> None:
    """Limit what all the regions of a pool's offer buy together.

    sum over the offer's regions and slices of activity / (1 - loss) <= limit
    """
    offer = system.technologies.offer[technology]
    units = np.flatnonzero(offer >= 0)
    units = units[~np.isnan(system.pool_limit[offer[units]])]
    if not len(units):
        return
    unit = pd.Index(units, name="unit")
    purchase = activity.isel(unit=units) / labelled(system.technologies.delivered[technology[units]], unit)
    bought = purchase.sum("timeslice").groupby(labelled(offer[units], unit, name="offer")).sum()
    lp.add_constraints(
        bought <= labelled(system.pool_limit, "offer").sel(offer=bought.indexes["offer"]), name="pool_limit"
    )


def add_volume_limits(
    lp: linopy.Model, system: System, flows: LinearExpression, flow: Ints, above: Variable, below: Variable
) -> None:
    """Keep the volume of a commodity within its limits, but for a breach that is paid for.

        lower - below <= sum over the scope of weight * flows <= upper + above

    The weight counts production, consumption, or the one less the other. The negative of the dual is the levy that
    the limit amounts to.
    """
    limit, place, weight = system.limits.weights(system.flows, flow)
    pair, timeslice = np.nonzero(system.limits.slices[limit])
    volume = below - above
    if len(pair):
        counted = flows.isel(flow=labelled(place[pair], "entry"), timeslice=labelled(timeslice, "entry"))
        total = (
            (counted * labelled(weight[pair], "entry")).groupby(labelled(limit[pair], "entry", name="constraint")).sum()
        )
        volume = cast(LinearExpression, total.add(volume, join="right"))
    lp.add_constraints(volume <= 0, name="volume_upper")
    lp.add_constraints(volume >= 0, name="volume_lower")


def flow_expression(
    system: System, activity: Variable, mixed: Variable | None, owner: Ints, flow: Ints
) -> LinearExpression:
    """Return the flows by slice: a fixed one is its coefficient times the activity, a flexible one is ``mixed``."""
    flexible: Bools = system.flows.flexible[flow]
    coefficient: Floats = np.where(flexible, 0.0, system.flows.coefficient[flow])
    flows = activity.isel(unit=labelled(owner, "flow")) * labelled(coefficient, "flow")
    if mixed is None:
        return flows
    signed = mixed * labelled(system.flows.sign[flow[flexible]], mixed.indexes["flow"])
    return flows.add(signed, join="left")
