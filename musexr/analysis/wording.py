"""An explanation in words."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from musexr.analysis.choice_wording import BREAK_EVEN_RULE, LOOK_AHEAD_RULE, by_break_even, by_rounds
from musexr.analysis.text import aligned, bullet, figure, measured, paragraph
from musexr.analysis.tidy import ResultTables, RunTables
from musexr.analysis.tidy.tables import mean_price, summed
from musexr.inputs.findings import listed

_STRATEGIES = {
    "shadow": "the cost of one more unit in dispatch",
    "scarcity": "the cost of one more unit in dispatch, adjusted for scarce capacity",
    "marginal": "the running cost of the dearest producer",
    "marginal_average": "the producers' mean running cost",
    "full": "the full cost of the dearest producer, capital included",
    "full_average": "the producers' mean full cost, capital included",
}
_CHANGES = {
    "built": "Built",
    "retired": "Retired",
    "mothballed": "Mothballed",
    "top_up": "Of what was built or kept, added after the agents' choices to close a gap",
}
_POLICY_PRICES = ("reserve_prices", "targets")
# Beyond these, prices are given as a range, and a list of time slices is cut short.
_MOST_PRICES, _MOST_SLICES = 12, 6


@dataclass(frozen=True)
class MarketText:
    """Explains one commodity in one region and year."""

    tables: ResultTables
    year: int
    commodity: str
    region: str

    def text(self, options: pl.DataFrame, stock: pl.DataFrame, prices: pl.DataFrame) -> str:
        """Explain the market from the tables of its year and commodity."""
        options, stock, prices = (table.filter(region=self.region) for table in (options, stock, prices))
        heading = f"{self.commodity} in {self.region}, {self.year}"
        choice = by_break_even if self._is_equilibrium else by_rounds
        choices = ["\n".join(choice(self.tables, own.to_dicts())) for own in options.partition_by("agent")]
        if choices and self._is_equilibrium:
            ahead = self.tables.results.attrs.get("look_ahead_years")
            rules = [BREAK_EVEN_RULE, LOOK_AHEAD_RULE.format(ahead) if ahead else "", self._own_constraints()]
            choices.insert(0, paragraph(" ".join(filter(None, rules))))
        lines = (_changes(stock), self._stores(), self._prices(prices), self._price_notes(prices), self._agent_prices())
        parts = [*(choices or [self._why_no_choice()]), *map("\n".join, lines)]
        return "\n\n".join([f"{heading}\n{'=' * len(heading)}", *filter(None, parts)])

    @property
    def _is_plan(self) -> bool:
        return not isinstance(self.tables, RunTables) or self.tables.mode == "plan"

    @property
    def _is_equilibrium(self) -> bool:
        return self.tables.results.attrs.get("method") == "equilibrium"

    def _own(self, name: str) -> pl.DataFrame:
        return self.tables[name].filter(year=self.year, region=self.region, commodity=self.commodity)

    def _own_constraints(self) -> str:
        """Name the user's constraints that bind in the year."""
        names = [
            str(name).removesuffix("_dual")
            for name, dual in self.tables.results.data_vars.items()
            if dual.attrs.get("long_name") == f"dual of the constraint {str(name).removesuffix('_dual')}"
            and (dual.sel(year=self.year) if "year" in dual.dims else dual).fillna(0).any()
        ]
        return f"Earnings include the duals of your own constraints that bind: {listed(names)}." if names else ""

    def _why_no_choice(self) -> str:
        if self._is_plan:
            return "This is a least-cost plan: all capacity was chosen together, and no agent weighed options."
        if not (self.tables.results["option_year"] <= self.year).any():
            return "No agent invested in this year: the assets are those that the model lists."
        if self._is_equilibrium:
            return "No agent had an option in this market."
        return "No agent weighed options for this market: there was no demand to invest for."

    def _stores(self) -> Iterator[str]:
        stores = summed(self._own("flows").filter(pl.col("charge") > 0), ["process"], "charge", "discharge")
        unit = self.tables.units[self.commodity]
        for process, charge, discharge in stores.iter_rows():
            yield f"{process} took in {figure(charge)} {unit}, and gave back {figure(discharge)}."

    def _prices(self, prices: pl.DataFrame) -> Iterator[str]:
        if prices.is_empty():
            yield "It has no market price."
            return
        yield paragraph(f"The price, {measured(self.tables.price_words(self.commodity))}, is {self._price_rule()}:")
        groups: dict[tuple[str, str], list[str]] = {}
        for timeslice, price, setter in prices.select("timeslice", "price", "set_by").iter_rows():
            groups.setdefault((figure(price), f"set by {setter}" if setter else ""), []).append(timeslice)
        if len(groups) > _MOST_PRICES:
            yield from self._price_range(prices)
            return
        rows = [[price, setter, self._when(slices)] for (price, setter), slices in groups.items()]
        has_setter = {bool(setter) for _, setter in groups}
        yield from aligned(rows if any(has_setter) else [row[::2] for row in rows], 2, (1, 2))
        if len(has_setter) > 1:
            yield "  Where no producer is named, no one producer's cost set the price."

    def _price_notes(self, prices: pl.DataFrame) -> Iterator[str]:
        """Say where a balance's dual is not all that one more unit of demand would cost."""
        if prices.is_empty() or not isinstance(self.tables, RunTables) or not (self._is_plan or self._is_equilibrium):
            return
        yield paragraph(
            "Where capacity is exactly enough, one unit more costs more than one unit less saves. The price is then "
            "the saving."
        )
        policies = (self.tables[name].filter(year=self.year, commodity=self.commodity) for name in _POLICY_PRICES)
        if any(policy["price"].fill_nan(0).abs().sum() for policy in policies):
            yield paragraph("More demand would also move a reserve margin or a share target, which has its own price.")

    def _price_range(self, prices: pl.DataFrame) -> Iterator[str]:
        ranked = prices.sort("price", maintain_order=True).to_dicts()
        rows = [
            [figure(ranked[0]["price"]), f"at its lowest, as in {ranked[0]['timeslice']}"],
            [figure(ranked[len(ranked) // 2]["price"]), f"the median of the {len(ranked):,} time slices"],
            [figure(mean_price(self._own("prices"), ["year"])["price"].item()), "the mean, weighted by production"],
            [figure(ranked[-1]["price"]), f"at its highest, in {ranked[-1]['timeslice']}"],
        ]
        yield from aligned(rows, 2, (1,))

    def _agent_prices(self) -> Iterator[str]:
        own = self._own("agent_prices")
        if len(own) > 1:
            prices = ", ".join(f"{agent} {figure(price)}" for agent, price in own.select("agent", "price").iter_rows())
            yield paragraph(f"Each agent serves its own portion, at its own price. Over the year: {prices}.", 0, 2)

    def _price_rule(self) -> str:
        if not isinstance(self.tables, RunTables) or self._is_plan:
            return "the cost to the plan of one more unit"
        if not (strategy := self.tables.pricing_strategy(self.commodity)):
            has_invested = (self.tables.results["option_year"] == self.year).any()
            return (
                "the cost of one more unit, with any capacity that it calls for"
                if has_invested
                else _STRATEGIES["shadow"]
            )
        if strategy not in _STRATEGIES:
            return "found by the model's default strategy"
        return f"{_STRATEGIES[strategy]} ({strategy})"

    def _when(self, slices: list[str]) -> str:
        """Name some time slices, with a season's name for the whole of it."""
        if len(slices) == len(self.tables.timeslices):
            return "all year"
        partly = {each.partition(".")[0] for each in set(self.tables.timeslices) - set(slices)}
        seasons = (each.partition(".")[0] for each in slices)
        names = dict.fromkeys(a if b in partly else b for a, b in zip(slices, seasons, strict=True))
        return listed(list(names), _MOST_SLICES)


def _changes(stock: pl.DataFrame) -> Iterator[str]:
    for number, label in _CHANGES.items():
        rows = stock.filter(pl.col(number) > 0).select("process", "agent", number).rows()
        if rows or (number in ("built", "retired") and len(stock)):
            items = (f"{process} {figure(size)}{f' ({agent})' if agent else ''}" for process, agent, size in rows)
            yield paragraph(f"{label}: {', '.join(items) or 'nothing'}.", 0, 2)


def limits_and_warnings(binding: pl.DataFrame, warnings: pl.DataFrame) -> str:
    """List the limits that bind, with their prices, and the run's warnings."""
    parts = []
    for (year,), limits in binding.group_by("year", maintain_order=True):
        parts.append([f"Limits that bind in {year}:", *map(bullet, limits["text"])])
    if len(warnings):
        parts.append(["The run warned:", *map(bullet, warnings["warning"])])
    return "\n\n".join(map("\n".join, parts))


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
        lines.append(paragraph(f"{year} {commodity}: {'; '.join(parts)}", 0, 7))
    return "\n".join(lines or ["Nothing was built or retired."])
