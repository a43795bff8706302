"""Every asset that a plan can have: those that the model lists, and one for each technology that can be built."""

import numpy as np

from musexr.arrays import values
from musexr.outcome import Bools, Floats, Ints
from musexr.system import System
from musexr.system.fleet import listed_assets


class Stock:
    """Arrays by asset, in the order of commissioning, and by *stint*: an asset in one milestone of its life.

    The plan chooses the capacity of each stint. What it builds is the capacity of a candidate's first. As in the
    simulation, the first milestone year has the listed assets and no others.
    """

    def __init__(self, system: System) -> None:
        technologies, years, listed = system.technologies, np.array(system.years), listed_assets(system)
        candidates = np.flatnonzero(np.isin(technologies.vintage, years[1:]) & (technologies.capacity_to_activity > 0))
        life = technologies.vintage[candidates] + technologies.lifetime[candidates]

        technology = np.concatenate([listed.technology, candidates])
        first = np.searchsorted(years, technologies.vintage[technology])
        end_year = np.concatenate([listed.end_year, life.astype(np.int64)])
        order = np.argsort(first, kind="stable")
        order = order[np.searchsorted(years, end_year[order]) > first[order]]

        def joined(of_listed: np.ndarray, of_candidates: object) -> np.ndarray:
            return np.concatenate([of_listed, np.broadcast_to(np.asarray(of_candidates), len(candidates))])[order]

        self.technology: Ints = technology[order]
        self.first: Ints = first[order]
        self.end_year: Ints = end_year[order]
        self.is_new: Bools = order >= len(listed)
        self.agent: Ints = joined(listed.agent, -1)
        self.given: Floats = joined(listed.size * listed.built, np.inf)
        self.always_retain: Bools = joined(listed.always_retain, False)
        by_process = values(system.model, "process_mothball_years", "process", fill=system.settings.mothball_years)
        #: Mothballing saves nothing under a method in which mothballed assets still run.
        self.mothball_years: Floats = joined(listed.mothball_years, by_process[technologies.process[candidates]]) * (
            not system.method.mothballed_assets_run
        )

        alive = (self.first[:, None] <= np.arange(len(years))) & (years < self.end_year[:, None])
        #: (asset, step): the stint, or -1
        self.stint: Ints = np.where(alive, np.cumsum(alive).reshape(alive.shape) - 1, -1)
        #: By stint
        self.asset, self.step = np.nonzero(alive)
        self.is_built: Bools = self.is_new[self.asset] & (self.step == self.first[self.asset])
        self.is_settled: Bools = (self.step == 0) | self.always_retain[self.asset]

    def by_asset(self, capacity: Floats) -> Floats:
        """Arrange the capacities of the stints by asset and step, with 0 outside an asset's life."""
        return np.append(capacity, 0.0)[self.stint]
