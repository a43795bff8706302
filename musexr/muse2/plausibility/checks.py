"""Running the checks year by year, and wording what they find."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from musexr.muse2.investment.outlook import Choice, Outlook
from musexr.muse2.operation.dispatch import Dispatch
from musexr.muse2.plausibility import capacity, prices
from musexr.muse2.plausibility.summary import YearTotals, figure, site_label
from musexr.muse2.plausibility.units import constants_that_matter
from musexr.muse2.pricing.prices import Prices
from musexr.outcome import Floats
from musexr.system.fleet import Fleet
from musexr.text import listing

_EQUILIBRIUM = 'method = "equilibrium"'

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
GROWTH_BELOW_A_UNIT = (
    "the capacity_growth_limit leaves room for less than one unit of {}, so it cannot grow. "
    "Give it a growth_seed in process_investment_constraints.csv, or a smaller unit_size."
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
            if markets.any() and self._is_news(setting, 0)
        ]

    def of_investment(
        self, outlook: Outlook, choice: Choice, fleet: Fleet, dispatch: Dispatch, expected: Prices, policy_price: Floats
    ) -> list[str]:
        """Warn of what the agents did in the year last taken in, which took the outlook's fleet to ``fleet``."""
        *_, before, now = history = self._history
        new = fleet.running.asset >= len(outlook.fleet.assets)
        levy = np.where(policy_price != 0, policy_price, expected.limit_levy)
        hindsight = replace(outlook, prices=expected, levies=outlook.levies + outlook.system.limits.as_levies(levy))
        found: dict[str, Iterable[str]] = {
            NOTHING_TO_GROW_FROM: self._without_growth_limit(outlook),
            GROWTH_BELOW_A_UNIT: self._frozen(outlook),
            IDLE: capacity.idle_capacity(hindsight, now, dispatch, new),
            BEYOND_POOL: capacity.beyond_pool_limits(dispatch, choice.planned_demand, new),
            SCRAPPED: capacity.scrapped_young(outlook.fleet, fleet, now),
            SWINGS: [*capacity.swings(history), *prices.price_swings(history)],
            PRICE_JUMP: prices.price_jumps(hindsight, before, now, dispatch),
        }
        places = {warning: listing(list(each)) for warning, each in found.items()}
        return [f"In {now.year}, {warning.format(each)}" for warning, each in places.items() if each]

    def _without_growth_limit(self, outlook: Outlook) -> Iterator[str]:
        left_out = outlook.nothing_to_grow_from & (outlook.system.buildable(outlook.step) >= 0)
        for site in np.flatnonzero(left_out):
            if self._is_news(NOTHING_TO_GROW_FROM, site):
                yield site_label(outlook.system, site)

    def _frozen(self, outlook: Outlook) -> Iterator[str]:
        technology, room = outlook.system.buildable(outlook.step).ravel(), outlook.growth_room.ravel()
        unit_size = np.append(outlook.system.technologies.unit_size, np.nan)[technology]
        for site in np.flatnonzero((room > 0) & (room < unit_size * (1 - 1e-9))):
            if self._is_news(GROWTH_BELOW_A_UNIT, site):
                yield f"{site_label(outlook.system, site)} ({figure(room[site])} beside {figure(unit_size[site])})"

    def _is_news(self, warning: str, place: int) -> bool:
        is_news = (warning, place) not in self._said
        self._said.add((warning, place))
        return is_news
