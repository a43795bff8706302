"""Running the checks year by year, and wording what they find."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.investment.context import FleetChoice, InvestmentContext
from musexr.muse2.plausibility import capacity, prices
from musexr.muse2.plausibility.totals import YearTotals, figure, site_label
from musexr.muse2.plausibility.units import constants_that_matter
from musexr.muse2.pricing.prices import Prices
from musexr.outcome import OPTION_LIMITS, Floats
from musexr.system.fleet import Fleet
from musexr.text import listing

_EQUILIBRIUM = 'method = "equilibrium"'
_LIMITS_ON_BUILDING = [OPTION_LIMITS.index(name) for name in ("addition_limit", "capacity_growth_limit")]

#: The warnings, each with the places where its fault was found
IDLE = (
    "new capacity stands mostly idle: {}. Agents choose one tranche at a time, at the last milestone year's prices. "
    f"Try {_EQUILIBRIUM}, or a limit in process_investment_constraints.csv."
)
SCRAPPED = (
    "plant is scrapped young: {}. Agents retire what does not pay at the last milestone year's prices. "
    f"If that is not meant, set mothball_years or always_retain, or try {_EQUILIBRIUM}."
)
SWINGS = (
    "building swings back and forth: {}. Agents answer the last milestone year's prices, which their answer then "
    f"overturns. Try {_EQUILIBRIUM}, an addition_limit, or more max_ironing_out_iterations."
)
PRICE_JUMP = (
    "a price jumps many times over, to far above the cost of supply at full use: {}. The next year's agents will build "
    f"and scrap by it. Try another pricing_strategy, such as marginal, or {_EQUILIBRIUM}."
)
BEYOND_POOL = (
    "agents build for more fuel than there is: {}. They see a pool's price but not its limit. "
    f"Limit the consumption in commodity_constraints.csv, so that it gets a price, or try {_EQUILIBRIUM}."
)
UNITS = "in these units {} in model.toml {}, for {}. Change the setting, or the units, or try " + f"{_EQUILIBRIUM}."
NOTHING_TO_GROW_FROM = (
    "the capacity_growth_limit is left out for {}, because there is no capacity and no growth_seed to grow from. "
    "To apply it, give a growth_seed in process_investment_constraints.csv."
)
LESS_THAN_A_TRANCHE = (
    "a limit on building leaves room for less than one tranche or unit, so the agents can build none of {}. "
    f"Raise the limit, lower the unit_size or capacity_tranche_fraction, or try {_EQUILIBRIUM}."
)


class PlausibilityChecks:
    """Looks at each milestone year of one run in turn. What is a matter of the inputs is said only once."""

    def __init__(self) -> None:
        self._history: list[YearTotals] = []
        self._said: set[tuple[str, int]] = set()

    def of_year(self, step: int, dispatch: Dispatch, expected: Prices) -> list[str]:
        """Take in a year, and warn of constants that matter in its units. ``expected`` has no lost load in it."""
        totals = YearTotals(dispatch, step, expected.market)
        self._history = [*self._history[-3:], totals]
        return [
            f"In {totals.year}, "
            + UNITS.format(
                setting, effect, listing([totals.system.market_label(each) for each in np.flatnonzero(markets)])
            )
            for setting, effect, markets in constants_that_matter(totals, dispatch)
            if markets.any() and self._first_time(setting, 0)
        ]

    def of_investment(
        self,
        context: InvestmentContext,
        choice: FleetChoice,
        fleet: Fleet,
        dispatch: Dispatch,
        expected: Prices,
        policy_price: Floats,
    ) -> list[str]:
        """Warn of what the agents did in the year last taken in, which took the context's fleet to ``fleet``."""
        *_, before, now = history = self._history
        new = fleet.running.asset >= len(context.fleet.assets)
        levy = np.where(policy_price != 0, policy_price, expected.limit_levy)
        hindsight = replace(context, prices=expected, levies=context.levies + context.system.limits.as_levies(levy))
        found: dict[str, Iterable[str]] = {
            NOTHING_TO_GROW_FROM: self._without_growth_limit(context),
            LESS_THAN_A_TRANCHE: self._below_a_tranche(context, choice),
            IDLE: capacity.idle_capacity(hindsight, now, dispatch, new),
            BEYOND_POOL: capacity.beyond_pool_limits(dispatch, choice.planned_demand, new),
            SCRAPPED: capacity.scrapped_young(context.fleet, fleet, now),
            SWINGS: [*capacity.swings(history), *prices.price_swings(history)],
            PRICE_JUMP: prices.price_jumps(hindsight, before, now, dispatch),
        }
        places = {warning: listing(list(each)) for warning, each in found.items()}
        return [f"In {now.year}, {warning.format(each)}" for warning, each in places.items() if each]

    def _without_growth_limit(self, context: InvestmentContext) -> Iterator[str]:
        left_out = context.nothing_to_grow_from & (context.system.buildable(context.step) >= 0)
        for site in np.flatnonzero(left_out):
            if self._first_time(NOTHING_TO_GROW_FROM, site):
                yield site_label(context.system, site)

    def _below_a_tranche(self, context: InvestmentContext, choice: FleetChoice) -> Iterator[str]:
        """Find the processes that a limit above zero forbids to every agent, since only whole tranches are built."""
        room = np.minimum(context.addition_limit, context.growth_room)
        blocked, allowed = np.zeros((2, *room.shape), dtype=bool)
        for options in choice.weighed if np.isfinite(room).any() else ():
            candidate = (options.asset < 0) & (options.process >= 0)
            held = np.isin(options.limit, _LIMITS_ON_BUILDING) & (options.chosen == 0)
            for marked, rows in ((blocked, candidate & held), (allowed, candidate & ~held)):
                marked[options.process[rows], options.region[rows]] = True
        by_growth = (context.growth_room < context.addition_limit).ravel()
        for site in np.flatnonzero(blocked & ~allowed & (room > 0)):
            if self._first_time(LESS_THAN_A_TRANCHE, site):
                limit = "capacity_growth_limit" if by_growth[site] else "addition_limit"
                yield f"{site_label(context.system, site)} (its {limit} allows {figure(room.flat[site])})"

    def _first_time(self, warning: str, place: int | np.integer) -> bool:
        first_time = (warning, int(place)) not in self._said
        self._said.add((warning, int(place)))
        return first_time
