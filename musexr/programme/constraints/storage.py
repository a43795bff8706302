"""Storage, daily and seasonal at once.

Each season is a cycle, such as a day, that occurs n times in the year. At every slice of every cycle

    level = (1 - standing_loss) ** hours * the level before
            + (charge_efficiency * charge - discharge / discharge_efficiency) / n

and 0 <= level <= what the store holds. That would take a variable for every slice of the year. But the cycles of a
season charge and discharge alike, and differ only in the level at which they start (Kotzur and others, Applied Energy
213, 2018). So it is enough to follow each season's emptiest cycle, to leave room above it for its fullest, and to carry
the starting level from one run of like cycles to the next. That is exact.
"""

from dataclasses import dataclass

import linopy
import numpy as np
from linopy import LinearExpression

from musexr.outcome import Floats, Ints
from musexr.programme.algebra import Axis, Coefficients, add_constraint, add_variable, axes_of, evaluate, labelled, take
from musexr.system import System
from musexr.system.chronology import HOURS_PER_YEAR


@dataclass
class Stores:
    """The variables of the units that are stores."""

    system: System
    technology: Ints
    #: By store and slice, over the whole year: what is taken in, and what is delivered
    charge: LinearExpression
    discharge: LinearExpression
    capacity: LinearExpression
    #: By store and slice: the level at the end of the slice, in the season's emptiest cycle
    level: LinearExpression
    #: By store and season: the level at which the emptiest cycle starts, and how much higher the fullest starts
    lowest_start: LinearExpression
    start_range: LinearExpression
    #: By store and run of like cycles: how far above the season's lowest start the run starts
    start_above_lowest: LinearExpression

    @classmethod
    def added_to(
        cls, lp: linopy.Model, system: System, technology: Ints, activity: LinearExpression, capacity: LinearExpression
    ) -> "Stores":
        """Add the variables. A season that occurs once has one cycle, so its range of starts is 0."""
        (store, timeslice), chronology, periods = axes_of(activity), system.chronology, system.time.periods
        season = Axis.of("period", periods[:-1])
        # A run is a stretch of the year in which one season's cycle repeats. The results call this axis "cycle".
        run = Axis(Axis.of("cycle", len(chronology.run_season)).index, {"season": periods[chronology.run_season]})
        most_range = np.where(chronology.occurrences > 1, np.inf, 0.0)
        return cls(
            system,
            technology,
            charge=add_variable(lp, "charge", store, timeslice),
            discharge=activity,
            capacity=capacity,
            level=add_variable(lp, "storage_level", store, timeslice),
            lowest_start=add_variable(lp, "lowest_start_level", store, season),
            start_range=add_variable(lp, "start_level_range", store, season, upper=most_range),
            start_above_lowest=add_variable(
                lp, "start_level_above_lowest", store, run, upper=most_range[chronology.run_season]
            ),
        )

    def by_slice(self, array: Floats) -> Coefficients:
        """Label numbers that are by store and slice."""
        return labelled(array, *axes_of(self.level))

    def by_run(self, array: Floats) -> Coefficients:
        """Label numbers that are by store and run."""
        return labelled(array, *axes_of(self.start_above_lowest))

    def kept(self, hours: Floats) -> Floats:
        """Return (store, time span): the part of the level that is left after some hours."""
        return np.exp(np.log1p(-self.system.technologies.standing_loss[self.technology, None]) * hours)

    def levels(self, value: Floats) -> tuple[Floats, Floats]:
        """Read the level at the end of each slice in its season's first cycle, and at the start of each run."""
        chronology, time = self.system.chronology, self.system.time
        above = evaluate(self.start_above_lowest, value)
        first_run = np.unique(chronology.run_season, return_index=True)[1]
        level = evaluate(self.level, value) + self.kept(chronology.elapsed) * above[:, first_run[time.season]]
        return level, evaluate(self.lowest_start, value)[:, chronology.run_season] + above


def add_charge_limit(lp: linopy.Model, stores: Stores) -> None:
    """Charge no faster than the store's full load.

    charge <= capacity_to_activity * duration * capacity
    """
    rate = stores.system.technologies.capacity_to_activity[stores.technology, None]
    full_load = stores.by_slice(rate * stores.system.time.duration)
    add_constraint(lp, "charge_limit", stores.charge <= full_load * stores.capacity)


def add_storage_balance(lp: linopy.Model, stores: Stores) -> None:
    """Follow the level through the slices of each season's emptiest cycle. This is the storage equation.

        level = (1 - standing_loss) ** hours * the level before
                + (charge_efficiency * charge - discharge / discharge_efficiency) / n

    ``charge`` and ``discharge`` are totals over the n times that the slice occurs. The dual is the value of what is
    in the store.
    """
    technologies, chronology, time = stores.system.technologies, stores.system.chronology, stores.system.time
    timeslice, n = axes_of(stores.level)[1], chronology.occurrences[time.season]
    cycle_start = take(stores.lowest_start, np.where(chronology.previous < 0, time.season, -1), timeslice, at=1)
    before = take(stores.level, chronology.previous, timeslice, at=1) + cycle_start
    kept = stores.by_slice(stores.kept(chronology.hours))
    gained = stores.by_slice(technologies.charge_efficiency[stores.technology, None] / n)
    spent = stores.by_slice(1 / technologies.discharge_efficiency[stores.technology, None] / n)
    add_constraint(
        lp, "storage_balance", stores.level == kept * before + gained * stores.charge - spent * stores.discharge
    )


def add_storage_limit(lp: linopy.Model, stores: Stores) -> None:
    """Keep the level of each season's fullest cycle within what the store holds.

    level + what is left of the range of starts <= capacity_to_activity * storage_hours / 8760 * capacity
    """
    technologies, chronology, time = stores.system.technologies, stores.system.chronology, stores.system.time
    repeated = np.where(chronology.occurrences[time.season] > 1, time.season, -1)
    start_range = take(stores.start_range, repeated, axes_of(stores.level)[1], at=1)
    fullest = stores.level + stores.by_slice(stores.kept(chronology.elapsed)) * start_range
    size = (technologies.capacity_to_activity * technologies.storage_hours)[stores.technology, None] / HOURS_PER_YEAR
    add_constraint(lp, "storage_limit", fullest <= stores.by_slice(size) * stores.capacity)


def add_storage_sequence(lp: linopy.Model, stores: Stores) -> None:
    """Carry the level through the year's runs of like cycles, and end the year at the level with which it began.

    One cycle turns a starting level s into d * s + gain, where d is what the standing loss leaves. So

        the start after m cycles = d ** m * start + (1 + d + ... + d ** (m - 1)) * gain

    Within a run the start moves one way, so only those of its first and last cycles must lie in the season's range.
    """
    chronology, run = stores.system.chronology, axes_of(stores.start_above_lowest)[1]
    season, cycles = chronology.run_season, chronology.run_cycles
    cycle_hours = chronology.elapsed[chronology.last[season]]
    lowest, start_range = (take(each, season, run, at=1) for each in (stores.lowest_start, stores.start_range))
    start, d = lowest + stores.start_above_lowest, stores.kept(cycle_hours)
    gain = take(stores.level, chronology.last[season], run, at=1) - stores.by_run(d) * lowest

    def start_after(m: Floats) -> LinearExpression:
        left = stores.kept(cycle_hours * m)
        series = np.divide(1 - left, 1 - d, out=m * np.ones_like(d), where=d < 1)
        return stores.by_run(left) * start + stores.by_run(series) * gain

    next_start = take(start, np.roll(np.arange(len(run)), -1), run, at=1)
    add_constraint(lp, "storage_sequence", next_start == start_after(cycles))
    repeats = chronology.occurrences[season] > 1
    add_constraint(lp, "first_cycle_in_range", stores.start_above_lowest <= start_range, where=repeats)
    if (cycles > 1).any():
        last_start = start_after(cycles - 1)
        add_constraint(lp, "last_cycle_above_lowest", last_start >= lowest, where=cycles > 1)
        add_constraint(lp, "last_cycle_in_range", last_start <= lowest + start_range, where=cycles > 1)
