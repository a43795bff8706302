"""Solving the many dispatches of a simulation on one reused linear programme."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from musexr.arrays import rank_within
from musexr.muse2.dispatch.conditions import DispatchConditions, ResizableAssets
from musexr.muse2.dispatch.infeasibility import forgive_round_off, unsolvable
from musexr.muse2.dispatch.instance import DispatchInstance
from musexr.muse2.dispatch.participants import Participants
from musexr.muse2.dispatch.programme import DispatchProgramme
from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.dispatch.ties import set_tie_breaks
from musexr.outcome import Ints
from musexr.solving.highs import NoOptimum
from musexr.solving.solver import Solver
from musexr.system import System
from musexr.system.fleet import Holdings, listed_assets

#: The programme takes in the vintages of later years while it has fewer activities than this.
_ACTIVITIES = 1_000_000


class Dispatcher:
    """Keeps one programme and its solver for as many years as fit, since building costs more than solving.

    With ``look_ahead`` the programme has room for the technologies of later years too.
    """

    def __init__(self, system: System, executor: Executor, *, look_ahead: bool = True) -> None:
        self.system, self.executor, self._look_ahead = system, executor, look_ahead
        self._live: tuple[DispatchProgramme, Solver] | None = None
        self._resizing: DispatchProgramme | None = None

    def solve(
        self,
        holdings: Holdings,
        conditions: DispatchConditions,
        resizable: ResizableAssets | None = None,
        adjust: Callable[[DispatchInstance], None] | None = None,
    ) -> Dispatch:
        """Dispatch some assets, or raise ``Infeasible``. ``restate`` may change the problem before it is solved."""
        participants = Participants(self.system, holdings, conditions, resizable)
        programme, solver, place = self._programme_for(participants, conditions.step)
        instance = DispatchInstance(self.system, programme, place, participants, conditions)
        set_tie_breaks(instance)
        if adjust is not None:
            adjust(instance)
        try:
            try:
                solution = solver.solve(instance.problem)
            except NoOptimum as error:
                if error.unbounded:
                    raise
                solution = solver.solve(forgive_round_off(instance, solver))
        except NoOptimum as error:
            raise unsolvable(error, self.system.years[conditions.step]) from None
        return instance.read(solution)

    def _programme_for(self, participants: Participants, step: int) -> tuple[DispatchProgramme, Solver, Ints]:
        """Return a programme that has all the participants' units, its solver, and each unit's position in it."""
        needed, resizable = participants.unit_technology, participants.resizable
        if resizable:
            programme, place = self._resizing_programme(needed[: -len(resizable)], resizable.technology)
            tranche = resizable.size * self.system.technologies.capacity_to_activity[resizable.technology]
            programme = programme.counted_in(programme.capacity[place[-len(resizable) :]], tranche, resizable.whole)
            return programme, self._solver(programme), place
        if self._live is None or not np.isin(needed, self._live[0].technology).all():
            programme = DispatchProgramme(self.system, self._units_from(step, needed))
            self._live = programme, self._solver(programme)
        return *self._live, np.searchsorted(self._live[0].technology, needed)

    def _resizing_programme(self, fixed: Ints, resizable: Ints) -> tuple[DispatchProgramme, Ints]:
        """Return a programme in which some units' capacities are variables, and each unit's position in it."""
        copy_number = rank_within(resizable)
        while True:
            if (programme := self._resizing) is not None:
                held, spare = np.split(programme.technology, [programme.fixed])
                place = np.searchsorted(spare, resizable) + copy_number
                if np.isin(fixed, held).all() and np.array_equal(spare[place[place < len(spare)]], resizable):
                    return programme, np.concatenate([np.searchsorted(held, fixed), programme.fixed + place])
            every, copies = np.arange(self.system.technologies.count), 2 * (copy_number.max() + 1)
            is_small = len(every) * (1 + copies) * self.system.time.count < _ACTIVITIES // 20
            held, spare = (every, np.repeat(every, copies)) if is_small else (fixed, np.sort(resizable))
            self._resizing = DispatchProgramme(self.system, np.concatenate([held, spare]), len(spare))

    def _solver(self, programme: DispatchProgramme) -> Solver:
        return Solver(programme, self.executor, self.system.settings.dispatch_options)

    def _units_from(self, step: int, needed: Ints) -> Ints:
        """List the technologies that are needed now, and those that the coming years are likely to need."""
        system, technologies = self.system, self.system.technologies
        # linopy cannot state a programme with no units, so the first technology is always there.
        units = np.union1d(needed, [0])
        if not self._look_ahead:
            return units
        listed = listed_assets(system)
        units = np.union1d(units, system.representative[listed.technology[listed.end_year > system.years[step]]])
        units = np.union1d(units, np.flatnonzero(technologies.is_pool))
        if self._live is not None:
            earlier = self._live[0].technology
            units = np.union1d(
                units, earlier[(technologies.vintage + technologies.lifetime)[earlier] > system.years[step]]
            )
        for later in range(max(step, 1), len(system.years)):
            if later > step + 1 and len(units) * system.time.count > _ACTIVITIES:
                break
            buildable = system.buildable(later)
            units = np.union1d(units, system.representative[buildable[buildable >= 0]])
        return units
