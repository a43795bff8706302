"""The charts that split a total into its parts. Each function gives every view of one chart."""

from collections.abc import Callable, Mapping, Sequence

import polars as pl

from musexr.analysis.tidy.tables import NO_PRODUCT, POOLS, TRANSFERS
from musexr.report.caps import cap_marks, emission_caps
from musexr.report.drawing import DEMAND, UNMET, BottomAxis, placed, stacks
from musexr.report.series import Key, Views, spread, two_sided
from musexr.report.study import NOBODY, Study
from musexr.report.style import colours, cost_colours

_MARKET = ("region", "commodity")


def _by_year(
    study: Study,
    table: pl.DataFrame,
    by: Sequence[str],
    measure: Callable[[Key], str],
    palette: Mapping[str, str] | None = None,
    *,
    net: bool = False,
    panels: Sequence[str] = (),
) -> Views:
    """Stack ``value`` by ``name``, with a panel for each ``source``. The default palette is the processes'."""
    axis, panels = BottomAxis("Year", study.years), panels or list(study.runs)
    series = ("source", "name", *(["side"] if "side" in table.columns else []))
    for key, each in spread(table, by, series, "year", study.years).items():
        if view := stacks(each, panels, axis, measure(key), palette or study.process_colours, net=net):
            yield key, view


def _stock(study: Study) -> pl.DataFrame:
    return study.table("stock").with_columns(commodity=study.product, name="process")


def _capacity_of(study: Study, words: str) -> Callable[[Key], str]:
    return lambda key: f"{words} ({study.capacity_unit(study.makers.get(key[1], []))})"


def _yearly(study: Study, words: str) -> Callable[[Key], str]:
    return lambda key: f"{words} ({study.units[key[1]]} a year)"


def capacity(study: Study) -> Views:
    return _by_year(study, _stock(study).with_columns(value="capacity"), _MARKET, _capacity_of(study, "Capacity"))


def turnover(study: Study) -> Views:
    table = two_sided(_stock(study), "built", "retired")
    return _by_year(study, table, _MARKET, _capacity_of(study, "Change"))


def difference(study: Study) -> Views:
    first, *others = study.runs
    stock, parts = _stock(study), {}
    for other in others:
        shared_years = list(set(study.runs[first].years) & set(study.runs[other].years))
        both = stock.filter(pl.col("source").is_in([first, other]), pl.col("year").is_in(shared_years))
        signed = pl.when(pl.col("source") == first).then(-pl.col("capacity")).otherwise("capacity")
        panel = f"{other} less {first}"
        parts[panel] = both.with_columns(value=signed, source=pl.lit(panel))
    if parts:
        measure = _capacity_of(study, "Difference" if len(parts) > 1 else panel)
        yield from _by_year(study, pl.concat(parts.values()), _MARKET, measure, panels=list(parts))


def demand_sides(demand: pl.DataFrame) -> pl.DataFrame:
    """Put final demand below the axis, and what is unmet of it above, where it stands in for supply."""
    name = pl.when(pl.col("side") > 0).then(pl.lit(UNMET)).otherwise(pl.lit(DEMAND))
    return two_sided(demand, "unmet_demand", "demand", pl.lit("")).with_columns(name=name)


def balance(study: Study) -> Views:
    flows, demand = study.supply_and_use("flows"), demand_sides(study.table("demand"))
    parts = [two_sided(flows, "production", "consumption"), two_sided(flows, "discharge", "charge"), demand]
    table = pl.concat(parts, how="diagonal")
    return _by_year(study, table, _MARKET, _yearly(study, "Supply and use"))


def emissions(study: Study) -> Views:
    table = two_sided(
        study.table("flows").filter(pl.col("commodity").is_in(study.emissions)), "production", "consumption"
    )
    caps, axis, panels = emission_caps(study), BottomAxis("Year", study.years), list(study.runs)
    for key, view in _by_year(study, table, _MARKET, _yearly(study, "Emissions"), net=True):
        for (source, name), cap in caps.get(key, {}).items():
            is_first = all(trace["name"] != name for trace in view["data"])
            view["data"].append(cap_marks(name) | placed(cap, axis, panels, source) | {"showlegend": is_first})
        yield key, view


def _costs(study: Study, table: pl.DataFrame, paint: Callable[[pl.Series], dict[str, str]]) -> Views:
    palette, table = paint(table["name"].unique(maintain_order=True)), table.with_columns(value="cost")
    return _by_year(study, table, ("region",), lambda _: f"Cost ({study.currency} a year)", palette, net=True)


def costs(study: Study) -> Views:
    kind = pl.col("cost_type").replace({"paid_off": "capital", "stranded": "stranded capital"})
    return _costs(study, study.system_costs().with_columns(name=kind.str.replace_all("_", " ")), cost_colours)


def costs_by_product(study: Study) -> Views:
    product = pl.when(process=POOLS).then("process").otherwise(study.product.replace(NO_PRODUCT, "(other)"))
    return _costs(study, study.system_costs().with_columns(name=product), colours)


def levies(study: Study) -> Views:
    table = study.table("costs").filter(pl.col("cost_type").is_in(TRANSFERS)).with_columns(name="process", value="cost")
    return _by_year(study, table, ("region",), lambda _: f"Levies ({study.currency} a year)", net=True)


def trade(study: Study) -> Views:
    flows = study.table("trade", summed_over_regions=False).select("source", "year", *_MARKET, "from_region", "trade")
    imports = flows.with_columns(name="from_region", side=1, value="trade")
    exports = flows.with_columns(name="region", region="from_region", side=-1, value=-pl.col("trade"))
    own = pl.concat([imports, exports.filter(pl.col("region").is_in(study.regions))])
    in_all = pl.col("region") == study.everywhere
    table = study.with_everywhere(own.with_columns(trader="region"))
    table = table.with_columns(name=pl.when(in_all & (len(study.regions) > 1)).then("trader").otherwise("name"))
    return _by_year(study, table, _MARKET, _yearly(study, "Trade"), colours(study.regions))


def shares(study: Study) -> Views:
    made = study.table("flows").filter(pl.col("production") > 0)
    owned = made.filter(pl.col("agent") != "")
    if len(owned):
        share = 100 * pl.col("production") / pl.col("production").sum().over("source", "year", *_MARKET)
        table = made.with_columns(name=pl.col("agent").replace("", NOBODY), value=share)
        panels = owned["source"].unique(maintain_order=True).to_list()  # A plan has no agents to show.
        panels = [each for each in panels if study.runs[each].results.attrs.get("mode") != "plan"] or panels
        table, measure = table.filter(pl.col("source").is_in(panels)), "Share of production (%)"
        yield from _by_year(study, table, _MARKET, lambda _: measure, study.agent_colours, panels=panels)
