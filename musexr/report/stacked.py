"""The charts that split a total into its parts. Each function gives every view of one chart."""

from collections.abc import Callable, Mapping, Sequence

import polars as pl

from musexr.analysis.tidy.tables import NO_PRODUCT, POOLS
from musexr.report.drawing import DEMAND, UNMET, Axis, stacks
from musexr.report.series import Key, Views, spread
from musexr.report.study import Study
from musexr.report.style import colours, cost_colours

_MARKET = ("region", "commodity")
_PLANNER = "(planner)"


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
    axis, panels = Axis("Year", study.years), panels or list(study.runs)
    series = ("source", "name", *(["side"] if "side" in table.columns else []))
    for key, each in spread(table, by, series, "year", study.years).items():
        if view := stacks(each, panels, axis, measure(key), palette or study.process_colours, net=net):
            yield key, view


def _two_sided(table: pl.DataFrame, above: str, below: str, name: str | pl.Expr = "process") -> pl.DataFrame:
    sides = (
        table.filter(pl.col(number) != 0).with_columns(name=name, side=side, value=side * pl.col(number))
        for number, side in ((above, 1), (below, -1))
    )
    return pl.concat(sides)


def _stock(study: Study) -> pl.DataFrame:
    return study.table("stock").with_columns(commodity=study.product, name="process")


def _capacity_of(study: Study, words: str) -> Callable[[Key], str]:
    return lambda key: f"{words} ({study.capacity_unit(study.makers.get(key[1], []))})"


def _yearly(study: Study, words: str) -> Callable[[Key], str]:
    return lambda key: f"{words} ({study.units[key[1]]} a year)"


def capacity(study: Study) -> Views:
    return _by_year(study, _stock(study).with_columns(value="capacity"), _MARKET, _capacity_of(study, "Capacity"))


def turnover(study: Study) -> Views:
    table = _two_sided(_stock(study), "built", "retired")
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


def balance(study: Study) -> Views:
    outside = pl.when(pl.col("side") > 0).then(pl.lit(UNMET)).otherwise(pl.lit(DEMAND))
    demand = _two_sided(study.table("demand"), "unmet_demand", "demand", pl.lit("")).with_columns(name=outside)
    table = pl.concat([_two_sided(study.supply_and_use("flows"), "production", "consumption"), demand], how="diagonal")
    return _by_year(study, table, _MARKET, _yearly(study, "Supply and use"))


def dispatch(study: Study) -> Views:
    table = _two_sided(study.supply_and_use("slice_flows"), "production", "consumption")
    as_rates = all(run.durations for run in study.runs.values())
    if as_rates:
        rows = [(name, *each) for name, run in study.runs.items() for each in run.durations.items()]
        table = table.join(pl.DataFrame(rows, ["source", "timeslice", "length"], orient="row"), ["source", "timeslice"])
        table = table.with_columns(pl.col("value") / pl.col("length"))
    axis, panels = Axis.of_slices(study, len(study.runs)), list(study.runs)
    views = spread(table, (*_MARKET, "year"), ("source", "name", "side"), "timeslice", study.timeslices)
    for key, series in views.items():
        unit = study.units[key[1]]
        measure = f"Rate ({unit} a year)" if as_rates else f"Amount ({unit} in the slice)"
        if view := stacks(series, panels, axis, measure, study.process_colours):
            yield key, view


def emissions(study: Study) -> Views:
    table = _two_sided(
        study.table("flows").filter(pl.col("commodity").is_in(study.emissions)), "production", "consumption"
    )
    return _by_year(study, table, _MARKET, _yearly(study, "Emissions"), net=True)


def _costs(study: Study, name: pl.Expr, paint: Callable[[pl.Series], dict[str, str]]) -> Views:
    table = study.table("costs").with_columns(name=name, value="cost")
    palette = paint(table["name"].unique(maintain_order=True))
    return _by_year(study, table, ("region",), lambda _: f"Cost ({study.currency} a year)", palette, net=True)


def costs(study: Study) -> Views:
    return _costs(study, pl.col("cost_type").str.replace_all("_", " "), cost_colours)


def costs_by_product(study: Study) -> Views:
    product = pl.when(process=POOLS).then("process").otherwise(study.product.replace(NO_PRODUCT, "(other)"))
    return _costs(study, product, colours)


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
        table = made.with_columns(name=pl.col("agent").replace("", _PLANNER), value=share)
        palette = colours(table["name"].unique(maintain_order=True))
        yield from _by_year(study, table, _MARKET, lambda _: "Share of production (%)", palette)
