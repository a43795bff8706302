"""The programme as users see it: the linopy model, and the expressions from which they write their own constraints."""

from collections.abc import Callable
from functools import cached_property

import linopy
import numpy as np
from linopy import LinearExpression

from musexr.outcome import Bools, Ints
from musexr.programme.algebra import Axis, plain, sum_into, unstacked
from musexr.programme.formulation import Formulation
from musexr.results.variables import VARIABLES


class OpenProgramme:
    """The linear programme of some milestone years, to read and to add to before it is solved.

    ``lp`` is the whole ``linopy.Model``, and ``years`` lists the milestones in it. The expressions have the model's
    labels, and are 0 where a process or a commodity has no part.
    """

    def __init__(self, formulation: Formulation) -> None:
        self._formulation, self._layout = formulation, formulation.layout
        formulation.lp.hand_over(reserved=[*VARIABLES, "emission_price"])
        self.lp: linopy.Model = formulation.lp
        self.years: list[int] = self._layout.years.index.tolist()

    def __repr__(self) -> str:
        names = "capacity, new_capacity, activity, production, consumption, cost"
        return f"The programme of {', '.join(map(str, self.years))}, with the expressions {names}\n\n{self.lp}"

    @cached_property
    def capacity(self) -> LinearExpression:
        """The capacity that runs, by year, region and process. Mothballed capacity is not in it."""
        assets = self._layout.assets
        return self._by_process(self._formulation.capacity, assets.step, assets.technology)

    @cached_property
    def new_capacity(self) -> LinearExpression:
        """The capacity that is built, by year, region and process. That of ``assets.csv`` is not in it."""
        assets = self._layout.assets
        return self._by_process(self._formulation.capacity, assets.step, assets.technology, assets.is_built)

    @cached_property
    def activity(self) -> LinearExpression:
        """The activity by year, region, process and time slice. A store's is what it delivers."""
        units = self._layout.units
        return self._by_process(self._formulation.activity, units.step, units.technology)

    @cached_property
    def production(self) -> LinearExpression:
        """What assets give out, by year, region, commodity and time slice. What a pool delivers is not in it."""
        listed = self._layout.flows
        return self._by_market((listed.sign > 0) & ~self._layout.system.flows.from_pool[listed.flow], 1)

    @cached_property
    def consumption(self) -> LinearExpression:
        """What assets take in, as a positive amount, by year, region, commodity and time slice."""
        return self._by_market(self._layout.flows.sign < 0, -1)

    @cached_property
    def cost(self) -> LinearExpression:
        """The cost of each year, undiscounted, without what assets pay each other."""
        return plain(self._formulation.cost)

    def _by_process(
        self, amount: LinearExpression, step: Ints, technology: Ints, counted: Bools | bool = True
    ) -> LinearExpression:
        technologies = self._layout.system.technologies
        cell = step, technologies.region[technology], technologies.process[technology]
        return self._on_grid(amount, "process", cell, counted & ~technologies.is_pool[technology], 1)

    def _by_market(self, counted: Bools, sign: float) -> LinearExpression:
        listed, markets = self._layout.flows, self._layout.system.markets
        cell = listed.step, markets.region[listed.market], markets.commodity[listed.market]
        return self._on_grid(self._formulation.flows, "commodity", cell, counted, sign)

    def _on_grid(
        self, amount: LinearExpression, dim: str, cell: tuple[Ints, Ints, Ints], counted: Bools, sign: float
    ) -> LinearExpression:
        """Add up a list's entries by their ``cell``: their step, their region and their position along ``dim``."""
        layout, entry = self._layout, np.flatnonzero(counted)
        axes = [layout.years, *(Axis.of(name, layout.system.model[name].values) for name in ("region", dim))]
        step, region, position = (each[entry] for each in cell)
        shape = tuple(map(len, axes))
        target = np.ravel_multi_index((step - layout.steps.start, region, position), shape)
        return plain(unstacked(sum_into(amount, Axis.of("cell", int(np.prod(shape))), entry, target, sign), *axes))


#: A user's function that adds to a programme before it is solved
Extra = Callable[[OpenProgramme], object]
