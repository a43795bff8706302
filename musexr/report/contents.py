"""What a report holds, in order. To add a chart, write a function that gives its views, and list it here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from musexr.report import choices, lines, sankey, stacked, tables
from musexr.report.series import Views
from musexr.report.study import Study

_REGION, _MARKET, _EMISSION = ("region",), ("region", "commodity"), ("region", "emission")
_MARKET_YEAR = (*_MARKET, "year")


def _runs(study: Study) -> bool:
    return bool(study.runs)


def _ensembles(study: Study) -> bool:
    return bool(study.ensembles)


def _slices(study: Study) -> bool:
    return len(study.timeslices) > 1


def _several(study: Study) -> bool:
    return bool(study.ensembles) or len(study.runs) > 1


@dataclass(frozen=True)
class Chart:
    """One card of the page. ``views`` gives what it shows for each choice of the selectors ``by``."""

    views: Callable[[Study], Views]
    title: str
    by: tuple[str, ...] = ()
    caption: str = ""
    #: What the card says in place of a view that does not exist
    absent: str = "There is nothing to show for this choice."
    needs: Callable[[Study], bool] = _runs
    wide: bool = False

    @property
    def name(self) -> str:
        return self.views.__name__


_NO_MAKER = "No process with this main product has capacity here."
_NO_FLOW, _NO_PRICE = "Nothing makes or uses this commodity here.", "This commodity has no price here."
_NO_EMISSION = "Nothing gives this off here."

# fmt: off
SECTIONS = {
    "Overview": (
        Chart(tables.headlines, "Headlines", ("region", "year"), wide=True),
        Chart(sankey.sankey, "Flows through the system", ("region", "year"),
              "Commodities are dark, with the year's amount, and final demand is the pale bar at the end. "
              "Widths compare only within one unit.", wide=True),
    ),
    "Capacity": (
        Chart(stacked.capacity, "Capacity in place", _MARKET,
              "Processes whose main product is this commodity, mothballed capacity included.", _NO_MAKER),
        Chart(stacked.turnover, "Built and retired", _MARKET,
              "Since the milestone before. Built is above zero, and retired below.",
              "Nothing was built or retired for this commodity here."),
        Chart(stacked.difference, "Difference in capacity", _MARKET,
              "Above zero: more than in the first results.", "The capacities are the same.", wide=True),
        Chart(lines.process_capacity, "Capacity of a process", ("region", "process"),
              absent="This process has no capacity here.", needs=_ensembles),
    ),
    "Supply and prices": (
        Chart(stacked.balance, "Supply and use", _MARKET,
              "Supply is above zero, and use below. Any pool's supply is before losses.", _NO_FLOW),
        Chart(lines.total_production, "Production", _MARKET, absent=_NO_FLOW, needs=_ensembles),
        Chart(lines.prices, "Mean price", _MARKET,
              "Weighted by production.", _NO_PRICE, needs=lambda _: True),
        Chart(stacked.dispatch, "Dispatch through the year", _MARKET_YEAR,
              "Supply is above zero, and use by processes below. Final demand takes the rest.", _NO_FLOW,
              needs=_slices),
        Chart(lines.slice_prices, "Price through the year", _MARKET_YEAR,
              "Over several regions, weighted by production.", _NO_PRICE, needs=_slices),
    ),
    "Emissions": (
        Chart(stacked.emissions, "Emissions by process", _EMISSION,
              "Anything given off that no market balances. Removals are below zero.", _NO_EMISSION),
        Chart(lines.total_emissions, "Net emissions", _EMISSION, absent=_NO_EMISSION, needs=_several),
    ),
    "Costs": (
        Chart(stacked.costs, "Cost by kind", _REGION,
              "Undiscounted, and without what assets pay to each other."),
        Chart(stacked.costs_by_product, "Cost by product", _REGION,
              "The same costs, by the main product of the process that bears them."),
        Chart(lines.total_cost, "System cost", _REGION, "Undiscounted.", needs=_several),
    ),
    "Trade": (
        Chart(stacked.trade, "Imports and exports", _MARKET,
              "Imports are above zero and exports below, before losses. One region's are split by partner.",
              "This commodity is not traded here."),
    ),
    "Agents": (
        Chart(stacked.shares, "Agents' shares", _MARKET, "Who owns the assets that make this commodity.", _NO_FLOW),
        Chart(choices.options, "New options that the agents weighed", _MARKET_YEAR,
              "✓ marks those taken, at their cost in the round that they first won. The rest lost to them, "
              "or to existing assets.",
              "Choose a region and a year in which agents invested for this commodity."),
    ),
    "Notes": (
        Chart(tables.scenarios, "Scenarios", needs=_ensembles, wide=True),
        Chart(tables.scenario_warnings, "Warnings of the scenarios", needs=_ensembles, wide=True),
        Chart(tables.warnings, "Warnings", wide=True),
        Chart(tables.top_ups, "Top-ups", caption="Capacity added or kept to close a gap that the agents left.",
              wide=True),
        Chart(tables.unmet_demand, "Unmet demand", wide=True),
        Chart(tables.limits, "Limits on volumes", caption="A limit that binds amounts to a levy.", wide=True),
    ),
}
# fmt: on


def charts_for(study: Study) -> Iterator[tuple[str, Chart]]:
    """List the charts that suit some results, each with its section."""
    return ((section, chart) for section, charts in SECTIONS.items() for chart in charts if chart.needs(study))
