"""The results of a MESSAGEix plan as a Dataset of sparse tables."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl
import xarray as xr

from musexr._version import __version__
from musexr.message.algebra import Expression, join, nonzero, product
from musexr.message.data import MARKET, ScenarioData
from musexr.message.dataset import scenario_hash
from musexr.message.discounting import df_period
from musexr.message.equations.costs import COST_TYPES
from musexr.message.outputs import EQUATIONS, OUTPUTS, TABLES, VARIABLES, empty_output, long_names
from musexr.message.prices import prices
from musexr.message.schema import Tables
from musexr.message.solution import ScenarioSolution
from musexr.message.units import ResultUnits
from musexr.results.dataset import marked
from musexr.results.message import MESSAGE_RESULTS, period_column, stacked
from musexr.results.variables import FORMAT_VERSION
from musexr.solving.extension import UserResults, with_user_results

# What the results hold besides MESSAGEix's variables, so that they can be read without the scenario
_BREAKDOWNS = {
    "commodity_flow": ("supply (+) or use (-) per year", (*MARKET, "source", "node_loc", "technology")),
    "technology_emission": ("emissions per year of each technology", ("node", "technology", "emission", "year")),
    "cost": ("cost per year, undiscounted", ("node", "technology", "year", "cost_type")),
    "emission_bound": ("bound on the emissions per year of one period", ("node", "type_emission", "type_tec", "year")),
}
#: The names that a user's constraint cannot have
RESERVED_NAMES = (*TABLES, *_BREAKDOWNS, "duration_period", "duration_time")


class ResultsCollector:
    """Gathers the solves of a plan. Levels come from the last, and a period's duals from the one that decided it."""

    def __init__(self, s: ScenarioData, foresight: float) -> None:
        self._s, self._foresight = s, foresight
        #: The periods that are decided so far
        self.years: list[int] = []
        self._duals: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._user_results: list[tuple[list[int], UserResults]] = []

    def add(self, solution: ScenarioSolution, decided: list[int]) -> None:
        self._solution = solution
        self.years += decided
        self._user_results.append((decided, solution.user_results))
        equations = solution.equations()
        for name, table in (*equations.items(), *prices(self._s, equations)):
            if "year" in table.columns:
                self._duals[name].append(table.filter(pl.col("year").is_in(decided)))
            elif "type_year" in table.columns:  # A bound over some periods is settled with the last of them.
                last = pl.col("year").max().over("type_year").clip(self._s.years[0], self._s.years[-1])
                settled = self._s.cat_year.filter(last.is_in(decided))
                self._duals[name].append(join(table, settled, "semi"))
            else:
                self._duals[name] = [table]

    def dataset(self) -> xr.Dataset:
        """The results for the periods that are decided."""
        s, solution, years = self._s, self._solution, self.years
        decided, units = pl.col("year").is_in(years), ResultUnits(s)
        tables = {name: solution.levels(name) for name in VARIABLES if name in solution.lp.columns}
        tables |= {"DEMAND": s["demand"], "emission_bound": _bounds_by_period(s), **dict(_breakdowns(solution))}
        tables = {name: table.filter(decided) for name, table in tables.items()}
        tables |= {name: pl.concat(parts) for name, parts in self._duals.items()}

        weight, duration = df_period(s).filter(decided), s.duration_period.filter(decided)
        cost = product(tables["COST_NODAL"].drop("mrg").sort("year", "node"), weight)["value"].sum()
        # The solver's objective includes any terms of the user's, but also any periods that are not decided.
        objective = solution.objective if years == s.years else cost
        slices = _in_time_order(s)
        results = stacked(_labelled(tables, units)).assign(
            OBJ=((), objective, {"long_name": "discounted cost of all periods", "units": units.currency}),
            df_period=("year", weight["value"].to_numpy(), _described("weight of a period's cost", "year")),
            duration_period=("year", duration["value"].to_numpy(), _described("length of a period", "year")),
            duration_time=("time", slices["value"].to_numpy(), _described("a slice's part of the year", "1")),
        )
        results = results.assign_coords(
            year=("year", years, _described("model period", "")),
            time=("time", slices["time"].to_list(), _described("time slice", "")),
        ).assign_attrs(
            kind=MESSAGE_RESULTS,
            format_version=FORMAT_VERSION,
            musexr_version=__version__,
            model_hash=scenario_hash(s),
            method=f"MESSAGEix {s.rules.release}",
            foresight=self._foresight,
            cap_comm=int(s.rules.capacity_flows),
            currency=units.currency,
        )
        return marked(with_user_results(results, self._user_results), s.years)


def _described(meaning: str, unit: str) -> dict[str, str]:
    return {"long_name": meaning, "units": unit}


def _in_time_order(s: ScenarioData) -> pl.DataFrame:
    order = s["time_order"].group_by("time").agg(order=pl.col("value").min())
    return s.duration_time.join(order, on="time", how="left").sort("order", "time")


def _labelled(tables: Tables, units: ResultUnits) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """Each table with its meaning, under MESSAGEix's column names, in order of period and with its units.

    A variable with no entries has an empty table. Other tables are left out then.
    """
    for name, (meaning, index) in (VARIABLES | _BREAKDOWNS | EQUATIONS).items():
        if name not in tables or tables[name].is_empty():
            if name in VARIABLES:
                yield name, meaning, empty_output(name).with_columns(unit=pl.lit("", pl.String))
            continue
        table = tables[name] if name in EQUATIONS else units.attach(name, tables[name])
        table = table.rename(long_names(name)) if name in OUTPUTS else table
        table = table.select(*index, *(column for column in ("value", "mrg", "unit") if column in table.columns))
        order = dict.fromkeys([period_column(index) or index[0], *index])
        yield name, f"equation: {meaning}" if name in EQUATIONS else meaning, table.sort(list(order))


def _bounds_by_period(s: ScenarioData) -> pl.DataFrame:
    """The emission bounds whose type of year is one period."""
    return join(
        s["bound_emission"].filter(pl.col("value").is_finite()), s.cat_year.filter(pl.len().over("type_year") == 1)
    )


def _breakdowns(solution: ScenarioSolution) -> Iterator[tuple[str, pl.DataFrame]]:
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
