"""An explanation in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import fill

import polars as pl

from musexr.analysis.options import COST_PARTS
from musexr.analysis.text import ROUND_OFF, aligned, figure
from musexr.analysis.tidy import ResultTables, RunTables
from musexr.analysis.tidy.tables import summed

_WIDTH = 118
_OBJECTIVES = {
    "lcox": "the lowest levelised cost per unit of activity",
    "eac": "the lowest annual cost per unit served",
    "capital_cost": "the lowest capital cost per unit served",
}
_NPV = {"2.1": "the highest surplus per unit of fixed cost", "2.2": "the highest profit per unit of activity"}
_LIMITS = {
    "addition_limit": "the limit on additions",
    "total_capacity_limit": "the limit on total capacity",
    "capacity_growth_limit": "the limit on growth",
    "capex_limit": "the agent's capital budget",
    "annual_cost_limit": "the agent's annual budget",
    "pool_limit": "the limit on the pool",
    "spare_supply": "what the supplying market had to spare",
    "minimum_load": "its minimum load, which is more than the demand that was left",
}
_STRATEGIES = {
    "shadow": "the cost of one more unit in dispatch",
    "scarcity": "the cost of one more unit in dispatch, adjusted for scarce capacity",
    "marginal": "the running cost of the dearest producer",
    "marginal_average": "the producers' mean running cost",
    "full": "the full cost of the dearest producer, capital included",
    "full_average": "the producers' mean full cost, capital included",
}
_CHANGES = {"built": "Built", "retired": "Retired", "mothballed": "Mothballed", "top_up": "Topped up to close a gap"}


@dataclass(frozen=True)
class Market:
    """One commodity in one region and year."""

    tables: ResultTables
    year: int
    commodity: str
    region: str

    def text(self, options: pl.DataFrame, stock: pl.DataFrame, prices: pl.DataFrame) -> str:
        """Explain the market from the tables of its year and commodity."""
        options, stock, prices = (table.filter(region=self.region) for table in (options, stock, prices))
        heading = f"{self.commodity} in {self.region}, {self.year}"
        choices = ["\n".join(self._choice(own)) for own in options.partition_by("agent")]
        parts = [*(choices or [self._why_no_choice()]), "\n".join(_changes(stock)), "\n".join(self._prices(prices))]
        return "\n\n".join([f"{heading}\n{'=' * len(heading)}", *filter(None, parts)])

    def _why_no_choice(self) -> str:
        if not isinstance(self.tables, RunTables) or self.tables.mode == "plan":
            return "This is a least-cost plan: all capacity was chosen together, and no agent weighed options."
        if self.tables.mode == "dispatch" or not (self.tables.results["option_year"] <= self.year).any():
            return "No agent invested in this year: the assets are those that the model lists."
        return "No agent weighed options for this market: there was no demand to invest for."

    def _choice(self, own: pl.DataFrame) -> Iterator[str]:
        options = own.to_dicts()
        first, unit = options[0], self.tables.units[self.commodity]
        objective = first["objective"]
        aims = _OBJECTIVES | {"npv": _NPV[self.tables.results.attrs["method"]]}
        aim = aims.get(objective, f"the least {objective.partition(':')[2]} per unit served")
        yield _paragraph(
            f"Agent {first['agent']} set out to serve {figure(first['demand'])} {unit}. Round by round, it gave a part "
            f"of that to the best option, looking first for {aim} ({objective}).",
            0,
        )
        yield ""
        numbers = ("served", "round", "score", *COST_PARTS, *(["revenue"] if objective == "npv" else []))
        rows = [[_name(each), _verdict(each), *(figure(each[key]) for key in numbers)] for each in options]
        yield from aligned([["option", "capacity", *numbers], *rows], 2, (0, 1))
        yield _paragraph(
            f"Parts are in {self.tables.price_unit(self.commodity)}. A score is from the round "
            "first won, or most nearly won.",
            2,
        )
        yield ""
        for option in options:
            if option["kind"] != "existing" or not option["won"]:
                yield _paragraph(f"- {_outcome(option)}", 2, 4)
            if option["limit"]:
                reason = f"{_LIMITS[option['limit']]} ({option['limit']})"
                yield _paragraph(f"- {_name(option)} was held back by {reason}.", 2, 4)
        if all(option["kind"] == "existing" and option["won"] for option in options):
            yield "  - Its existing assets were its only options."

    def _prices(self, prices: pl.DataFrame) -> Iterator[str]:
        if prices.is_empty():
            yield "It has no price."
            return
        yield _paragraph(f"The price, in {self.tables.price_unit(self.commodity)}, is {self._price_rule()}:", 0)
        groups: dict[tuple[str, str], list[str]] = {}
        for timeslice, price, setter in prices.select("timeslice", "price", "set_by").iter_rows():
            groups.setdefault((figure(price), f"set by {setter}" if setter else ""), []).append(timeslice)
        rows = [[price, setter, self._when(slices)] for (price, setter), slices in groups.items()]
        yield from aligned(rows, 2, (1, 2))
        if len({bool(setter) for _, setter in groups}) > 1:
            yield "  Where no producer is named, no one producer's cost set the price."

    def _price_rule(self) -> str:
        if not isinstance(self.tables, RunTables) or self.tables.mode == "plan":
            return "the cost to the plan of one more unit"
        strategy = self.tables.results["pricing_strategy"].sel(commodity=self.commodity).item()
        strategy = strategy or self.tables.results.attrs.get("default_pricing_strategy")
        if strategy not in _STRATEGIES:
            return "found by the model's default strategy"
        return f"{_STRATEGIES[strategy]} ({strategy})"

    def _when(self, slices: list[str]) -> str:
        """Name some time slices, with a season's name for the whole of it."""
        if len(slices) == len(self.tables.timeslices):
            return "all year"
        partly = {each.partition(".")[0] for each in self.tables.timeslices if each not in slices}
        seasons = (each.partition(".")[0] for each in slices)
        return ", ".join(dict.fromkeys(a if b in partly else b for a, b in zip(slices, seasons, strict=True)))


def _name(option: dict) -> str:
    if option["kind"] == "existing":
        return f"{option['process']} of {option['vintage']}"
    return f"{option['kind']} {option['process']}"


def _verdict(option: dict) -> str:
    if option["kind"] == "pool":
        return "bought" if option["won"] else "not bought"
    if option["kind"] == "new":
        return f"built {figure(option['chosen'])}" if option["won"] else "not built"
    kept, offered = figure(option["chosen"]), figure(option["offered"])
    return f"kept {kept}" if kept == offered else f"kept {kept} of {offered}"


def _outcome(option: dict) -> str:
    name, score, rival_score = _name(option), option["score"], option["rival_score"]
    if score is None:
        return f"{name} could serve none of the demand that was left."
    if rival_score is None:
        return f"{name} {'won' if option['won'] else 'stood in'} round {option['round']}, with no rival left."
    rival = option["rival_process"] or "a pool"
    rival = f"another {rival} option" if rival == option["process"] else rival
    lead, scores = option["margin"], f"{figure(score)} against {figure(rival_score)}"
    start = f"{name} won round {option['round']}" if option["won"] else f"{name} lost round {option['round']}"
    if abs(lead) <= ROUND_OFF * abs(rival_score):
        return f"{start} on a tie with {rival}, at {figure(score)}."
    if (lead > 0) != option["won"]:
        return f"{start} on the agent's other criteria. On its first, it scored {scores} for {rival}."
    share = f" ({figure(100 * abs(lead / rival_score))}%)" if rival_score else ""
    return f"{start} {'ahead of' if option['won'] else 'to'} {rival} by {figure(abs(lead))}{share}: {scores}."


def _changes(stock: pl.DataFrame) -> Iterator[str]:
    for number, label in _CHANGES.items():
        rows = stock.filter(pl.col(number) > 0).select("process", "agent", number).rows()
        if rows or (number in ("built", "retired") and len(stock)):
            items = (f"{process} {figure(size)}{f' ({agent})' if agent else ''}" for process, agent, size in rows)
            yield _paragraph(f"{label}: {', '.join(items) or 'nothing'}.", 0, 2)


def of_year(tables: ResultTables, limits: pl.DataFrame, warnings: list[str]) -> str:
    """Describe the limits on volumes that bound in a year, and its warnings."""
    lines = ["Limits on volumes that bound in this year:"] if len(limits) else []
    for limit in limits.fill_nan(0).iter_rows(named=True):
        commodity = limit["commodity"]
        unit = tables.price_unit(commodity)
        text = f"- {commodity}, {limit['limit']}: {figure(limit['volume'])} {tables.units[commodity]}. "
        text += f"It amounts to a levy of {figure(limit['dual'])} {unit} in dispatch"
        text += f", and of {figure(limit['policy_price'])} in the agents' choices." if limit["policy_price"] else "."
        lines.append(_paragraph(text, 2, 4))
    if warnings:
        lines += ["The run's warnings in this year:", *(_paragraph(f"- {warning}", 2, 4) for warning in warnings)]
    return "\n".join(lines)


def overview(stock: pl.DataFrame) -> str:
    """List what was built and retired for each year and commodity."""
    changes = summed(stock, ("year", "commodity", "process"), "built", "retired").sort("year", maintain_order=True)
    changes = changes.filter(pl.col("built") + pl.col("retired") > 0)
    lines = []
    for (year, commodity), market in changes.group_by("year", "commodity", maintain_order=True):
        parts = []
        for number in ("built", "retired"):
            rows = market.filter(pl.col(number) > 0).select("process", number).rows()
            if rows:
                parts.append(f"{number} {', '.join(f'{process} {figure(size)}' for process, size in rows)}")
        lines.append(_paragraph(f"{year} {commodity}: {'; '.join(parts)}", 0, 7))
    hint = "Name both a year and a commodity to see why."
    return "\n".join([*(lines or ["Nothing was built or retired."]), "", hint])


def _paragraph(text: str, indent: int, hang: int | None = None) -> str:
    later = " " * (indent if hang is None else hang)
    return fill(text, _WIDTH, initial_indent=" " * indent, subsequent_indent=later, break_on_hyphens=False)
