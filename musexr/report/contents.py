"""What a report holds, in order. To add a chart, write a function that gives its views, and list it here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from musexr.report import choices, headlines, lines, sankey, sensitivity, stacked, tables, within_year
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
        Chart(headlines.cost_gap, "Discounted cost", needs=_several, wide=True),
        Chart(sensitivity.sensitivity, "Which inputs matter most",
              caption="The share of a result's variance that each input explains alone, with its 95% interval. "
              "▲ raises the result, and ▼ lowers it.", needs=_ensembles, wide=True),
        Chart(headlines.headlines, "Headlines", ("region", "year"), wide=True),
        Chart(sankey.sankey, "Flows through the system", ("region", "year"),
              "Commodities are dark, with the year's amount, and final demand is pale.", wide=True),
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
    ),
    "Through the year": (
        Chart(within_year.dispatch, "Dispatch", _MARKET_YEAR,
              "Supply is above zero. Use, and the charging of stores, are below.", _NO_FLOW, needs=_slices),
        Chart(within_year.peak_week, "Dispatch in the week of most supply", _MARKET_YEAR,
              absent=_NO_FLOW, needs=within_year.is_hourly),
        Chart(within_year.slice_prices, "Price by time slice", _MARKET_YEAR, absent=_NO_PRICE, needs=_slices),
        Chart(within_year.storage_level, "Level of stores", _MARKET_YEAR,
              "The line is each day's mean, and the shading its range.",
              "Nothing stores this commodity here in this year."),
        Chart(within_year.reserve_prices, "Price of the reserve margin", _MARKET_YEAR,
              "Above zero where the margin binds.", "This commodity has no reserve margin here in this year."),
    ),
    "Emissions": (
        Chart(stacked.emissions, "Emissions by process", _EMISSION, "Removals are below zero.", _NO_EMISSION),
        Chart(lines.total_emissions, "Net emissions", _EMISSION, absent=_NO_EMISSION, needs=_several),
        Chart(lines.carbon_price, "Carbon price", _EMISSION,
              "What emitting costs: the levy, plus the price of any cap or budget.",
              "Emitting this costs nothing here."),
    ),
    "Costs": (
        Chart(stacked.costs, "System cost by kind", _REGION,
              "Undiscounted. Levies, and what assets pay to each other, are transfers and are left out."),
        Chart(stacked.costs_by_product, "System cost by product", _REGION,
              "The same costs, by the main product of the process that bears them."),
        Chart(lines.total_cost, "System cost", _REGION, "Undiscounted, and without levies.", needs=_several),
        Chart(stacked.levies, "Levies paid", _REGION, "Subsidies are below zero.", "No levy is paid here."),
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
        Chart(choices.break_even, "What each new option would earn", _MARKET_YEAR,
              "An option is built if it earns its annual cost. It earns more only where a limit holds it back.",
              "Choose a region and a year in which agents invested for this commodity."),
        Chart(lines.agent_prices, "Each agent's price", _MARKET,
              "What one more unit of its own portion would cost each agent.",
              "No agents have portions of their own in this market."),
    ),
    "Notes": (
        Chart(tables.scenarios, "Scenarios", needs=_ensembles, wide=True),
        Chart(tables.scenario_warnings, "Warnings of the scenarios", needs=_ensembles, wide=True),
        Chart(tables.warnings, "Warnings", wide=True),
        Chart(tables.top_ups, "Top-ups", caption="Capacity added or kept to close a gap that the agents left.",
              wide=True),
        Chart(tables.unmet_demand, "Unmet demand", wide=True),
        Chart(tables.limits, "Limits on volumes", caption="A limit that binds amounts to a levy.", wide=True),
        Chart(tables.targets, "Share targets", caption="A target that binds has a price.", wide=True),
    ),
}
# fmt: on


def charts_for(study: Study) -> Iterator[tuple[str, Chart]]:
    """List the charts that suit some results, each with its section."""
    return ((section, chart) for section, charts in SECTIONS.items() for chart in charts if chart.needs(study))
