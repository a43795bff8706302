"""What the agents add to the programme: sharing among those who are alike, and cover for one who falls short."""

import numpy as np
from linopy import LinearExpression

from musexr.arrays import ratio, values
from musexr.outcome import Floats, Ints
from musexr.programme.algebra import add_constraint, add_variable, columns_of, sum_into, take
from musexr.programme.first_year import chain_values
from musexr.programme.formulation import Formulation
from musexr.programme.layout import Layout
from musexr.programme.ties import capacity_weights
from musexr.solving.programme import ProgrammeData
from musexr.solving.wording import Labelled


def shared_balances(layout: Layout) -> Ints:
    """Return the balances of the markets that are split among several agents."""
    return np.flatnonzero(layout.balances.portion < 1)


class AgentsFormulation(Formulation):
    """The programme in which agents who are alike build pro rata."""

    def _add_policies(self) -> None:
        super()._add_policies()
        self._add_pro_rata()

    def _add_pro_rata(self) -> None:
        """Measure how far each agent's building is from its part of what all who are alike build.

            capacity built - its part by portion * what they all build = above - below

        Alike are the agents who can build one technology and weigh it the same. ``above`` and ``below`` cost nothing,
        so this never bears on the cost. They are only made as small as possible where there is a tie.
        """
        system, stock, assets = self.system, self.layout.stock, self.layout.assets
        built = np.flatnonzero(assets.is_built & (stock.size[assets.asset] > 0))
        alike = np.column_stack([assets.technology[built], stock.perceived_annuity[assets.asset[built]]])
        _, group, size = np.unique(alike, axis=0, return_inverse=True, return_counts=True)
        self._alike, group = built[size[group.ravel()] > 1], group.ravel()[size[group.ravel()] > 1]
        axis = assets.axis[self._alike]
        self._apart = [add_variable(self.lp, f"{side}_pro_rata", axis) for side in ("above", "below")]
        if not len(group):
            return
        commodity = system.markets.commodity[system.technologies.primary[assets.technology[self._alike]]]
        portions = values(system.model, "commodity_portion", "agent", "commodity", "year")
        portion = portions[stock.agent[assets.asset[self._alike]], commodity, assets.step[self._alike]]
        portion = np.where(np.bincount(group, portion)[group] > 0, portion, 1)
        own, other = np.nonzero(group[:, None] == group)
        part = portion / np.bincount(group, portion)[group]
        fair = sum_into(self.capacity, axis, self._alike[other], own, part[own])
        add_constraint(self.lp, "pro_rata", take(self.capacity, self._alike) - fair == self._apart[0] - self._apart[1])

    def add_preferences(self, problem: ProgrammeData) -> None:
        # With less than half the weight of capacity, it never pays to build more only to be even.
        for side in self._apart:
            problem.prefer(columns_of(side), 0.4 * capacity_weights(self)[self._alike])

    def advice(self, rows: Labelled) -> list[str]:
        if not any(table["agent"].any() for name, table in rows.items() if "balance_" in name and "agent" in table):
            return []
        return ["An agent builds only what its search space and its capex_limit allow."]


class CoverFormulation(AgentsFormulation):
    """The programme in which an agent that cannot serve its portion gets *cover* from another, at a penalty.

    It is solved only to find how much cover is needed. The penalty is far above all ordinary costs, and lost load is
    made dearer by at least as much, so that cover comes before it.
    """

    def _supply(self) -> LinearExpression:
        """Add the cover to each agent's supply: in each slice, what some agents receive, the others give."""
        layout, balances, shared = self.layout, self.layout.balances, shared_balances(self.layout)
        axis, entry = balances.axis[shared], np.arange(len(shared))
        self._received = add_variable(self.lp, "cover_received", axis, layout.timeslices)
        #: By shared balance and slice: what is received less what is given
        self.cover = self._received - add_variable(self.lp, "cover_given", axis, layout.timeslices)
        (step, market), group = np.unique([balances.step[shared], balances.market[shared]], axis=1, return_inverse=True)
        markets = layout.market_axis("market", step, market)
        add_constraint(self.lp, "cover", sum_into(self.cover, markets, entry, group.ravel()) == 0)
        return super()._supply() + sum_into(self.cover, balances.axis, entry, shared)

    def _perceived_costs(self) -> LinearExpression:
        balances, shared = self.layout.balances, shared_balances(self.layout)
        penalty = self._penalty()[balances.market]
        # A shortage further up a supply chain must not be a cheaper way out either.
        on_lost_load = penalty * np.where(balances.portion < 1, 1, 100)
        penalties = self.by_year(self._received, balances.step[shared], penalty[shared])
        return super()._perceived_costs() + penalties + self.by_year(self.unmet, balances.step, on_lost_load)

    def _penalty(self) -> Floats:
        """Return, by market, far more than its dearest supply would cost if that were built for the shortest slice."""
        layout, technologies, assets = self.layout, self.system.technologies, self.layout.assets
        yearly = np.abs(layout.stock.perceived_annuity[assets.asset]) + np.abs(
            technologies.fixed_cost[assets.technology]
        )
        of_capacity = np.zeros(len(layout.units.step))
        np.maximum.at(of_capacity, assets.unit, ratio(yearly, self.limits.upper.sum(-1)[assets.unit]))
        value = chain_values(layout, of_capacity + np.abs(self.running_cost).max(-1))
        return np.where(value > 0, value, value.max() or 1) * max(1e4, 100 / self.system.time.duration.min())
