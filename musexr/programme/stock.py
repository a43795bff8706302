"""Every asset that a run can have, and what has been decided about each so far."""

import copy
import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from musexr.arrays import values
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.costs import perceived_annuity
from musexr.system.fleet import Assets, listed_assets
from musexr.text import listing

logger = logging.getLogger(__name__)


_GROWTH = ("capacity_growth_limit", "growth_seed")


def investing_years(system: System) -> Bools:
    """Mark the milestone years in which capacity is built and retired."""
    return (np.arange(len(system.years)) > 0) | system.settings.invest_in_first_year


def buildable(system: System) -> Ints:
    """Return the technologies that can be built: those with a capacity and the vintage of a year that invests."""
    technologies, years = system.technologies, np.array(system.years)[investing_years(system)]
    return np.flatnonzero(np.isin(technologies.vintage, years) & (technologies.capacity_to_activity > 0))


@dataclass
class Candidates:
    """The technologies that may be built, each for one agent or, at -1, for nobody."""

    technology: Ints
    agent: Ints
    #: Above the agent's ``capex_limit``. It is appraised, but cannot be built.
    is_barred: Bools

    @classmethod
    def of_planner(cls, system: System) -> "Candidates":
        """List everything that can be built, with no owner."""
        technology = buildable(system)
        return cls(technology, np.full(len(technology), -1), np.zeros(len(technology), dtype=bool))


class Stock:
    """Arrays by asset, in the order of commissioning: those of ``assets.csv``, and the candidates.

    Without ``candidates`` nothing is built or retired in any year. ``present`` takes the place of ``assets.csv``.
    """

    def __init__(self, system: System, candidates: Candidates | None, present: Assets | None = None) -> None:
        technologies, years = system.technologies, np.array(system.years)
        listed = listed_assets(system) if present is None else present
        self.system = system
        self.invests: Bools = investing_years(system) & (candidates is not None)
        nothing = np.zeros(0, dtype=np.int64)
        candidates = candidates or Candidates(nothing, nothing, nothing > 0)
        new = candidates.technology

        technology = np.concatenate([listed.technology, new])
        first = np.searchsorted(years, technologies.vintage[technology]) * (present is None)
        end_year = np.concatenate([listed.end_year, technologies.vintage[new] + technologies.lifetime[new].astype(int)])
        runs = np.searchsorted(years, end_year) > first
        self._never_run: Ints = technology[~runs & (first < len(years))]
        order = np.argsort(first, kind="stable")
        order = order[runs[order]]

        def joined(of_listed: np.ndarray, of_candidates: object) -> np.ndarray:
            return np.concatenate([of_listed, np.broadcast_to(np.asarray(of_candidates), len(new))])[order]

        self.technology: Ints = technology[order]
        self.agent: Ints = joined(listed.agent, candidates.agent)
        #: The step of the first milestone year of its life
        self.first: Ints = first[order]
        self.end_year: Ints = end_year[order]
        self.is_new: Bools = order >= len(listed)
        #: The capacity when commissioned. A candidate's is infinite until it is decided.
        self.size: Floats = joined(listed.size * listed.built, np.where(candidates.is_barred, 0, np.inf))
        self.always_retain: Bools = joined(listed.always_retain, False)
        self.perceived_annuity: Floats = perceived_annuity(system, self.technology, self.agent)
        by_process = values(system.model, "process_mothball_years", "process", fill=system.settings.mothball_years)
        #: Mothballing saves nothing under a method in which mothballed assets still run.
        self.mothball_years: Floats = joined(listed.mothball_years, by_process[technologies.process[new]]) * (
            not system.method.mothballed_assets_run
        )
        #: (asset, step)
        self.alive: Bools = (self.first[:, None] <= np.arange(len(years))) & (years < self.end_year[:, None])
        #: (asset, step): the capacity that runs, in the years that are decided
        self.running: Floats = np.zeros(self.alive.shape)

    @classmethod
    def of_assets(cls, system: System, technology: Ints, capacity: Floats) -> "Stock":
        """Return a stock of just these assets, in this order, which are there in every year and belong to nobody."""
        one = np.ones(len(technology), dtype=np.int64)
        return cls(system, None, Assets(technology, -one, capacity, one, one + system.years[-1], 0 * one, one > 0))

    def opening_warnings(self) -> Iterator[str]:
        """Say which listed assets and which growth limits play no part, and log how stores read the time slices."""
        system, technologies = self.system, self.system.technologies
        if technologies.is_store.any():
            logger.info("%s", system.chronology)
        if len(self._never_run):
            names = (f"{system.technology_label(each)} of {technologies.vintage[each]}" for each in self._never_run)
            yield f"{listing(names)} in assets.csv reached the end of life before it could run."
        cell = technologies.process[self.technology], technologies.region[self.technology]
        limit, seed = (values(system.model, name, "process", "region", "year")[*cell, self.first] for name in _GROWTH)
        listed_from = np.full(technologies.index.shape[:2], np.inf)
        np.minimum.at(listed_from, cell, np.where(self.is_new, np.inf, self.first))
        is_exempt = self.is_new & np.isfinite(limit) & np.isnan(seed) & (listed_from[cell] >= np.maximum(self.first, 1))
        if is_exempt.any():
            yield (
                f"The capacity_growth_limit of {listing(map(system.technology_label, self.technology[is_exempt]))} is "
                "left out while there is no earlier capacity to grow from. Give a growth_seed to make it apply."
            )

    def decided(self, step: int, asset: Ints, capacity: Floats) -> "Stock":
        """Return the stock with the capacity that runs in one more year. For its candidates, that is what is built."""
        after = copy.copy(self)
        after.running = self.running.copy()
        after.running[asset, step] = capacity
        after.size = np.where(self.is_new & (self.first == step), after.running[:, step], self.size)
        return after

    def can_return(self, asset: Ints, step: Ints | int) -> Bools:
        """Return (asset, earlier step + 1): whether capacity that last ran then can run in ``step``.

        Capacity left idle in a milestone is lost in the first one that is ``mothball_years`` or more later, if it is
        still idle there. The first column is for the time before the first milestone.
        """
        years, step = np.array(self.system.years), np.broadcast_to(step, asset.shape)[:, None]
        idle_since, place = np.append(years, np.inf), np.arange(len(years) + 1)
        kept = idle_since + self.mothball_years[asset, None] > years[np.maximum(step - 1, 0)]
        return (place == step) | ((place < step) & kept)

    def carried_over(self, asset: Ints, step: Ints | int) -> Floats:
        """Return the most that can run in ``step`` of what decided years have left. A listed asset arrives whole."""
        before = np.column_stack([np.zeros(len(asset)), self.running[asset]])
        listed = np.flatnonzero(~self.is_new[asset])
        before[listed, self.first[asset[listed]]] = self.size[asset[listed]]
        return (before * self.can_return(asset, step)).max(-1, initial=0)

    def standing(self, step: int, *, hindsight: bool) -> Floats:
        """Return (asset, step), up to ``step``: the capacity in place, which is running or mothballed.

        With ``hindsight``, idle capacity is mothballed only if it runs again later. Without, it is kept while it may.
        """
        if hindsight:
            standing = np.maximum.accumulate(self.running[:, ::-1], axis=1)[:, ::-1]
        else:
            standing = np.column_stack([self._kept_after(each) for each in range(step + 1)])
        return (standing[:, : step + 1]) * self.alive[:, : step + 1]

    def _kept_after(self, step: int) -> Floats:
        return self.carried_over(np.arange(len(self.first)), step + 1)
