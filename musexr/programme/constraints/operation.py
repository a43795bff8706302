"""How a unit can run: its availability, and the mix of its flexible flows."""

import linopy
import numpy as np
from linopy import LinearExpression

from musexr.outcome import Ints
from musexr.programme.algebra import Axis, add_constraint, axes_of, labelled, sum_into, take
from musexr.system import System
from musexr.system.availability import Availability
from musexr.system.timeslices import Timeslices


def flow_amounts(
    system: System, activity: LinearExpression, flexible_flow: LinearExpression, unit: Ints, flow: Ints, into: Axis
) -> LinearExpression:
    """Return the flows by slice, in the first entries of ``into``. ``unit`` is the unit whose flow each one is.

    A fixed flow is its coefficient times the activity. A flexible one is a variable of its own.
    """
    flows = system.flows
    fixed, flexible = np.flatnonzero(~flows.flexible[flow]), np.flatnonzero(flows.flexible[flow])
    amounts = sum_into(activity, into, unit[fixed], fixed, flows.coefficient_by_slice(flow[fixed]))
    if len(flexible):
        amounts += sum_into(flexible_flow, into, np.arange(len(flexible)), flexible, flows.sign[flow[flexible]])
    return amounts


def add_slice_availability(
    lp: linopy.Model, activity: LinearExpression, capacity: LinearExpression, limits: Availability, units: Ints
) -> None:
    """Keep the activity in each slice within the availability of the capacity.

        lower * capacity <= activity <= upper * capacity

    This is stated for the ``units`` whose capacity is a choice. For the others it is the bounds of ``activity``.
    The negative of the upper end's dual is the scarcity rent on a unit of activity.
    """
    if not len(units):
        return
    activity, capacity = take(activity, units), take(capacity, units)
    lower, upper = (labelled(limit[units], *axes_of(activity)) for limit in (limits.lower, limits.upper))
    add_constraint(lp, "slice_availability_upper", activity <= upper * capacity)
    if lower.any():
        add_constraint(lp, "slice_availability_lower", activity >= lower * capacity, where=lower.values > 0)


def add_period_availability(
    lp: linopy.Model, activity: LinearExpression, capacity: LinearExpression, limits: Availability, time: Timeslices
) -> None:
    """Keep the activity over each season, and over the year, within the availability of the capacity.

        lower * capacity <= sum over the period's slices of activity <= upper * capacity

    Limits that the finer ones imply get no row.
    """
    units = np.flatnonzero(limits.limited_by_period)
    if not len(units):
        return
    slices, year = np.arange(time.count), np.full(time.count, time.seasons)
    period = Axis.of("period", time.periods)
    total = sum_into(take(activity, units), period, np.tile(slices, 2), np.append(time.season, year), at=1)
    capacity, limited = take(capacity, units), limits.period_upper[units] < np.inf
    lower = labelled(limits.period_lower[units], *axes_of(total))
    upper = labelled(np.where(limited, limits.period_upper[units], 0), *axes_of(total))
    add_constraint(lp, "period_availability_upper", total <= upper * capacity, where=limited)
    add_constraint(lp, "period_availability_lower", total >= lower * capacity, where=lower.values > 0)


def add_flexible_mix(
    lp: linopy.Model,
    system: System,
    activity: LinearExpression,
    flexible_flow: LinearExpression,
    unit: Ints,
    flow: Ints,
) -> None:
    """Let the flexible flows on each side of a unit, in or out, share that side's total within their limits.

        sum over the side of share = activity,     min_share * activity <= share <= max_share * activity

    where share = flexible_flow / whole is the activity that a flow's amount stands for.
    """
    if not len(flow):
        return
    flows, axes = system.flows, axes_of(flexible_flow)
    share = labelled(1 / np.abs(flows.whole_by_slice(flow)), *axes) * flexible_flow
    _, first, side = np.unique(2 * unit + (flows.sign[flow] > 0), return_index=True, return_inverse=True)
    names = {key: label for key, label in axes[0][first].labels.items() if key != "commodity"}
    sides = Axis.stacked("side", **names, direction=np.where(flows.sign[flow[first]] > 0, "out", "in"))
    total = sum_into(share, sides, np.arange(len(flow)), side)
    add_constraint(lp, "flexible_total", total == take(activity, unit[first], sides))

    activity = take(activity, unit, axes[0])
    least, most = (labelled(limit[flows.share_row[flow]], *axes) for limit in (flows.min_share, flows.max_share))
    add_constraint(lp, "min_share", share >= least * activity, where=least.values > 0)
    add_constraint(lp, "max_share", share <= most * activity, where=most.values < 1)


def add_peaks(
    lp: linopy.Model,
    activity: LinearExpression,
    seasonal_peak: LinearExpression,
    annual_peak: LinearExpression,
    time: Timeslices,
) -> None:
    """Track each unit's highest rate of activity, on which method 2.2 charges its utilisation penalties.

    activity <= duration * seasonal_peak,     seasonal_peak <= annual_peak
    """
    timeslice = axes_of(activity)[1]
    peak = take(seasonal_peak, time.season, timeslice, at=1)
    add_constraint(lp, "seasonal_peak", activity <= labelled(time.duration, timeslice) * peak)
    add_constraint(lp, "annual_peak", seasonal_peak <= labelled(1.0, *axes_of(seasonal_peak)) * annual_peak)
