"""The results of a MESSAGEix plan as a Dataset of sparse tables, and as MESSAGEix's own tables."""

from collections.abc import Iterator, Sequence

import polars as pl
import xarray as xr

from musexr._version import __version__
from musexr.message.algebra import Expression, join, nonzero, product
from musexr.message.dataset import FORMAT_VERSION, scenario_hash
from musexr.message.discounting import df_period
from musexr.message.equations.costs import COST_TYPES
from musexr.message.scenario import MARKET, Scenario
from musexr.message.schema import VARIABLES, Tables, short_names
from musexr.message.solution import Solution
from musexr.message.units import Units
from musexr.results.dataset import marked
from musexr.results.message import MESSAGE_RESULTS, period_column, stacked, table_in

# What the results hold besides MESSAGEix's variables, so that they can be read without the scenario
_BREAKDOWNS = {
    "commodity_flow": ("supply (+) or use (-) per year", (*MARKET, "source", "node_loc", "technology")),
    "technology_emission": ("emissions per year of each technology", ("node", "technology", "emission", "year")),
    "cost": ("cost per year, undiscounted", ("node", "technology", "year", "cost_type")),
}
#: The names of the tables that ``message_tables`` gives
TABLES = ("OBJ", "df_period", *VARIABLES)


def results_dataset(
    s: Scenario, solution: Solution, prices: Sequence[Tables], years: list[int], foresight: float
) -> xr.Dataset:
    """The results for ``years``, with the prices that each solve found."""
    tables = {name: solution.levels(name) for name in VARIABLES if name in solution.lp.columns}
    tables["DEMAND"] = s["demand"]
    for name in {name for found in prices for name in found}:
        tables[name] = pl.concat(found[name] for found in prices if name in found)
    tables |= _breakdowns(solution)
    tables = {name: table.filter(pl.col("year").is_in(years)) for name, table in tables.items()}

    weight = df_period(s).filter(pl.col("year").is_in(years))
    duration = join(s.duration_period, weight.drop("value"), "semi")
    objective = product(tables["COST_NODAL"].drop("mrg").sort("year", "node"), weight)["value"].sum()
    results = stacked(_labelled(s, tables)).assign(
        OBJ=((), objective, {"long_name": "discounted cost of all periods", "units": ""}),
        df_period=("year", weight["value"].to_numpy(), {"long_name": "weight of a period's cost", "units": "year"}),
        duration_period=("year", duration["value"].to_numpy(), {"long_name": "length of a period", "units": "year"}),
    )
    results = results.assign_coords(year=("year", years, {"long_name": "model period", "units": ""})).assign_attrs(
        kind=MESSAGE_RESULTS,
        format_version=FORMAT_VERSION,
        musexr_version=__version__,
        model_hash=scenario_hash(s),
        method=f"MESSAGEix {s.rules.release}",
        foresight=foresight,
        cap_comm=int(s.rules.capacity_flows),
    )
    return marked(results, s.years)


def message_tables(results: xr.Dataset) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each variable as MESSAGEix lists it: its index columns, ``lvl`` and ``mrg``."""
    yield "OBJ", pl.DataFrame({"lvl": [float(results["OBJ"])], "mrg": 0.0})
    yield "df_period", pl.DataFrame({"year": results["year"].values, "lvl": results["df_period"].values, "mrg": 0.0})
    for name, (_, index) in VARIABLES.items():
        table = table_in(results, name) if name in results else pl.DataFrame(schema=[*index, "value", "mrg"])
        yield name, table.select(*index, lvl="value", mrg="mrg" if "mrg" in table.columns else pl.lit(0.0))


def _labelled(s: Scenario, tables: Tables) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """Each table with its meaning, under MESSAGEix's column names, in order of period and with its units."""
    units = Units(s)
    for name, (meaning, index) in (VARIABLES | _BREAKDOWNS).items():
        if name in tables:
            names = short_names(index) if name in VARIABLES else dict(zip(index, index, strict=True))
            numbers = [column for column in ("value", "mrg") if column in tables[name].columns]
            table = units.attach(name, tables[name])
            table = table.select(*(pl.col(short).alias(column) for column, short in names.items()), *numbers, "unit")
            period = period_column(index)
            yield name, meaning, table.sort(period, *(column for column in index if column != period))


def _breakdowns(solution: Solution) -> Iterator[tuple[str, pl.DataFrame]]:
    reported = solution.lp.reported

    def tagged(column: str, expressions: dict[str, Expression]) -> Expression:
        parts = ((tag, part) for tag, expression in expressions.items() for part in expression.parts)
        return Expression(*(part.with_columns(pl.lit(tag).alias(column)) for tag, part in parts))

    flows = {source: reported[source] for source in ("output", "stock", "land", "capacity")}
    expressions = {
        "commodity_flow": tagged("source", flows | {"input": reported["input"] * -1}),
        "technology_emission": reported.get("emission", Expression()),
        "cost": tagged("cost_type", {kind: reported[f"{kind} cost"] for kind in COST_TYPES}),
    }
    for name, expression in expressions.items():
        for table in solution.evaluate(expression, _BREAKDOWNS[name][1]):
            yield name, nonzero(table)
