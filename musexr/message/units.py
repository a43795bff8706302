"""The units of results, as far as the labels in a scenario give them. MESSAGEix never converts units."""

import polars as pl

from musexr.message.algebra import join
from musexr.message.scenario import Scenario
from musexr.message.schema import table_of

_NO_UNIT = ["", "-", "???", "%"]
_COMMODITY = (("commodity", "level"), ("demand", "output", "input"))
_CAPACITY = (("technology",), ("historical_new_capacity", "bound_new_capacity_up", "bound_total_capacity_up"))
_ACTIVITY = (("technology",), ("historical_activity", "bound_activity_up", "bound_activity_lo", "output"))
_EMISSION = (("emission",), ("bound_emission", "emission_factor"))
# For each result: the labels on which its unit depends, and the parameters to take it from, the best first.
_SOURCES = {
    **dict.fromkeys(["DEMAND", "STOCK_CHG", "COMMODITY_USE", "ACT_RATING", "commodity_flow"], _COMMODITY),
    **dict.fromkeys(["CAP", "CAP_NEW", "CAP_NEW_UP", "CAP_NEW_LO"], _CAPACITY),
    **dict.fromkeys(["ACT", "ACT_UP", "ACT_LO"], _ACTIVITY),
    **dict.fromkeys(["EMISS", "technology_emission"], _EMISSION),
    "EXT": (("commodity",), ("bound_extraction_up", "resource_volume")),
    "REN": (("commodity",), ("renewable_potential",)),
    "PRICE_COMMODITY": (("commodity", "level"), ("var_cost",)),
    "PRICE_EMISSION": (("type_emission",), ("tax_emission",)),
}
# The labels through which a parameter that lacks a result's own labels is matched to them
_LINKS = {"bound_emission": "cat_emission", "var_cost": "output"}


class Units:
    def __init__(self, s: Scenario) -> None:
        self._s = s
        self._found: dict[tuple[tuple[str, ...], ...], pl.DataFrame] = {}

    def attach(self, name: str, result: pl.DataFrame) -> pl.DataFrame:
        """Add the column ``unit``, which is blank where the scenario does not say."""
        source = _SOURCES.get(name)
        if source is None:
            return result.with_columns(unit=pl.lit(""))
        if source not in self._found:
            self._found[source] = self._find(*source)
        labelled = result.join(self._found[source], on=source[0], how="left", maintain_order="left")
        return labelled.with_columns(pl.col("unit").fill_null(""))

    def _find(self, labels: tuple[str, ...], items: tuple[str, ...]) -> pl.DataFrame:
        candidates = [pl.DataFrame(schema=dict.fromkeys([*labels, "unit"], pl.String))]
        for item in filter(self._s.has, items):
            table = self._s.tables[item].filter(~pl.col("unit").is_in(_NO_UNIT))
            if item == "emission_factor":  # a unit such as t/kWa is that of the factor, not that of the emission
                table = table.filter(~pl.col("unit").str.contains("/"))
            if item in _LINKS:
                key = "technology" if item == "var_cost" else "type_emission"
                link = table_of(self._s.tables, _LINKS[item]).select(key, *labels).unique()
                table = join(table.select(key, "unit").unique(), link)
            candidates.append(table.select(*labels, "unit").unique().sort("unit"))
        return pl.concat(candidates).unique(labels, keep="first")
