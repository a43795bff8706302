"""The units of results, as far as the labels in a scenario give them. MESSAGEix never converts units."""

import re
from collections import Counter
from functools import cached_property

import polars as pl

from musexr.message.algebra import join
from musexr.message.data import ScenarioData
from musexr.message.schema import table_of

_NO_UNIT = ["", "-", "???", "%"]
_COMMODITY = (("commodity", "level"), ("demand", "output", "input"))
_CAPACITY = (("technology",), ("bound_total_capacity_up", "historical_new_capacity", "bound_new_capacity_up"))
_NEW_CAPACITY = (("technology",), ("historical_new_capacity", "bound_new_capacity_up", "bound_total_capacity_up"))
_ACTIVITY = (("technology",), ("historical_activity", "bound_activity_up", "bound_activity_lo", "output"))
_EMISSION = (("emission",), ("bound_emission", "emission_factor"))
# For each result: the labels on which its unit depends, and the parameters to take it from, the best first.
_SOURCES = {
    **dict.fromkeys(["DEMAND", "STOCK_CHG", "COMMODITY_USE", "ACT_RATING", "commodity_flow"], _COMMODITY),
    **dict.fromkeys(["CAP", "CAP_FIRM"], _CAPACITY),
    **dict.fromkeys(["CAP_NEW", "CAP_NEW_UP", "CAP_NEW_LO"], _NEW_CAPACITY),
    **dict.fromkeys(["ACT", "ACT_UP", "ACT_LO"], _ACTIVITY),
    **dict.fromkeys(["EMISS", "technology_emission"], _EMISSION),
    "EXT": (("commodity",), ("bound_extraction_up", "resource_volume")),
    "REN": (("commodity",), ("renewable_potential",)),
    "PRICE_COMMODITY": (("commodity", "level"), ("var_cost",)),
    "emission_bound": (("type_emission",), ("bound_emission",)),
    "PRICE_EMISSION": (("type_emission",), ("tax_emission",)),
}
# The labels through which a parameter that lacks a result's own labels is matched to them
_LINKS = {"bound_emission": "cat_emission", "var_cost": "output"}

_PER_YEAR = r"(?i)\s*(/|\sper\s)\s*(a|y|yr|year)$"
# Power, or energy as power for a year: kW, GWa, GWyr/yr
_POWER = re.compile(r"([kMGT]?)W(?:\s?(?:a|y|yr))?")
_EXPONENTS = {"": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_MULTIPLES = {0: "", 3: "thousand ", 6: "million ", 9: "billion "}
# The parameters whose units say what the money is, and what it is paid for
_COSTS = ("inv_cost", "fix_cost", "var_cost", "resource_cost")
_QUANTITIES = ("demand", "historical_new_capacity", "historical_activity", "bound_total_capacity_up")


class ResultUnits:
    """Finds the unit of each row of a result."""

    def __init__(self, s: ScenarioData) -> None:
        self._s = s
        self._found: dict[tuple[tuple[str, ...], ...], pl.DataFrame] = {}

    def attach(self, name: str, result: pl.DataFrame) -> pl.DataFrame:
        """Add the column ``unit``, which is blank where the scenario does not say."""
        source = _SOURCES.get(name)
        if source is None:
            return result.with_columns(unit=pl.lit(self.currency if name in ("cost", "COST_NODAL") else ""))
        if source not in self._found:
            self._found[source] = self._find(*source)
        labelled = result.join(self._found[source], on=source[0], how="left", maintain_order="left")
        unit = pl.col("unit").fill_null("")
        # New capacity is built per year, but what stands is not a rate. A unit such as t/a is one of capacity, though.
        if source is _CAPACITY:
            stock = unit.str.replace(_PER_YEAR, "")
            unit = pl.when(stock.str.contains(r"W\w?$") | stock.str.contains(_PER_YEAR)).then(stock).otherwise(unit)
        return labelled.with_columns(unit=unit)

    @cached_property
    def currency(self) -> str:
        """The unit of costs: USD/kW for capacity in GW gives million USD. Blank if the labels do not tell."""
        money, _, paid_for = (part.strip() for part in self._commonest(_COSTS).partition("/"))
        moneys = {unit.partition("/")[0].strip() for unit in self._units_of(_COSTS)}
        if len(moneys) != 1 or _POWER.fullmatch(money):
            return ""
        paid_for, quantity = (re.sub(_PER_YEAR, "", unit) for unit in (paid_for, self._commonest(_QUANTITIES)))
        if not paid_for or not quantity or paid_for.removesuffix("s") == quantity.removesuffix("s"):
            return money
        small, large = _POWER.fullmatch(paid_for), _POWER.fullmatch(quantity)
        multiple = _MULTIPLES.get(_EXPONENTS[large[1]] - _EXPONENTS[small[1]]) if small and large else None
        return "" if multiple is None else multiple + money

    def _units_of(self, items: tuple[str, ...]) -> Counter[str]:
        """How many rows of some parameters have each unit."""
        counts: Counter[str] = Counter()
        for item in filter(self._s.has, items):
            counts.update(dict(self._s.tables[item].filter(pl.col("value") != 0)["unit"].value_counts().iter_rows()))
        return Counter({unit: count for unit, count in counts.items() if unit not in _NO_UNIT})

    def _commonest(self, items: tuple[str, ...]) -> str:
        counts = self._units_of(items)
        return max(sorted(counts), key=counts.__getitem__, default="")

    def _find(self, labels: tuple[str, ...], items: tuple[str, ...]) -> pl.DataFrame:
        candidates = [pl.DataFrame(schema=dict.fromkeys([*labels, "unit"], pl.String))]
        for item in filter(self._s.has, items):
            table = self._s.tables[item].filter(~pl.col("unit").is_in(_NO_UNIT))
            if item == "emission_factor":  # a unit such as t/kWa is that of the factor, not that of the emission
                table = table.filter(~pl.col("unit").str.contains("/"))
            if item in _LINKS and labels[0] not in table.columns:
                key = "technology" if item == "var_cost" else "type_emission"
                link = table_of(self._s.tables, _LINKS[item]).select(key, *labels).unique()
                table = join(table.select(key, "unit").unique(), link)
            candidates.append(table.select(*labels, "unit").unique().sort("unit"))
        return pl.concat(candidates).unique(labels, keep="first")
