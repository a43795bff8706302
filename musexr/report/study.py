"""The results that a report shows, side by side."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import Any

import polars as pl
import xarray as xr

from musexr.analysis.asking import RequestError
from musexr.analysis.tidy import EnsembleTables, Results, ResultTables, tables_of
from musexr.analysis.tidy.tables import CAPACITY_UNITS, LONG_RUN, NO_PRODUCT, TRANSFERS, summed
from musexr.report.style import PALETTE, colours

#: One set of results, or several to compare, with or without names
Sources = Results | Sequence[Results] | Mapping[str, Results]
#: Follows the name of a pool where it stands among processes
POOL = " (pool)"
#: Stands for the agent of what the planner builds, and of what nobody owns
NOBODY = "(no agent)"


class Study:
    """Named results, with the labels, units and colours that they share. Each run or ensemble is a *source*."""

    def __init__(self, results: Sources) -> None:
        self.sources = _named(results)
        self.ensembles = {name: each for name, each in self.sources.items() if isinstance(each, EnsembleTables)}
        self.runs = {name: each for name, each in self.sources.items() if name not in self.ensembles}
        sources = self.sources.values()
        self.years = sorted({year for each in sources for year in each.years})
        self.regions = _union(each.regions for each in sources)
        self.timeslices = _union(each.timeslices for each in self.runs.values())
        self.emissions = _union(each.emissions for each in sources)
        # An ensemble does not know its processes' products, so the runs have the last word.
        known = (each.products for each in (*self.ensembles.values(), *self.runs.values()))
        self.products = {process: product for products in known for process, product in products.items()}
        self.makers: dict[str, list[str]] = {}
        for process, product in self.products.items():
            self.makers.setdefault(product, []).append(process)
        #: The label of the sum over regions
        self.everywhere = "All regions" if len(self.regions) != 1 else self.regions[0]
        while len(self.regions) > 1 and self.everywhere in self.regions:
            self.everywhere = f"({self.everywhere})"
        self.currency = _either(each.currency for each in sources)
        self.units, self.price_units = {}, {}
        for commodity in _union(each.units for each in sources):
            having = [each for each in sources if commodity in each.units]
            self.units[commodity] = _either(each.units[commodity] for each in having)
            self.price_units[commodity] = _either(each.price_words(commodity) for each in having)

        self.source_colours = colours(self.sources)
        agents = (each.results["agent"].values.tolist() for each in self.runs.values() if "agent" in each.results.dims)
        self.agent_colours = colours([*_union(agents), NOBODY])
        pools = (f"{pool}{POOL}" for each in self.runs.values() for pool in each["purchases"]["pool"].unique().sort())
        self.process_colours = colours([*self._in_order_of_colour(), *pools])

    def _in_order_of_colour(self) -> Iterator[str]:
        """Processes with one product meet in most charts, so they take neighbouring colours, which differ most.

        The model's order gives the same colours in every run. Where they would repeat, the largest choose first.
        """
        flows = summed(self.table("flows", ensembles=True, summed_over_regions=False), ["process"], "production")
        size = dict(flows.iter_rows())
        for processes in self.makers.values():
            yield from (
                processes if len(processes) <= len(PALETTE) else sorted(processes, key=lambda each: -size.get(each, 0))
            )

    def table(self, name: str, *, ensembles: bool = False, summed_over_regions: bool = True) -> pl.DataFrame:
        """Join a table of the runs, with a column ``source``. Each row is repeated for the region ``everywhere``."""
        sources = self.sources if ensembles else self.runs
        table = pl.concat(each[name].with_columns(source=pl.lit(key)) for key, each in sources.items())
        return self.with_everywhere(table) if summed_over_regions else table

    def supply_and_use(self, name: str) -> pl.DataFrame:
        """Return a table of flows in which the pools, with their purchases, stand among the processes."""
        pools = self.table("purchases").with_columns(
            process=pl.col("pool") + POOL, production="purchase", consumption=0.0
        )
        return pl.concat([self.table(name), pools], how="diagonal")

    def system_costs(self, *, ensembles: bool = False) -> pl.DataFrame:
        """Return the table of costs without the levies, which are transfers."""
        return self.table("costs", ensembles=ensembles).filter(~pl.col("cost_type").is_in(TRANSFERS))

    def with_everywhere(self, table: pl.DataFrame) -> pl.DataFrame:
        """Repeat each row for the region ``everywhere``, if there are several regions."""
        if len(self.regions) == 1:
            return table
        return pl.concat([table, table.with_columns(region=pl.lit(self.everywhere))])

    @property
    def product(self) -> pl.Expr:
        """The main product of a table's ``process``."""
        return pl.col("process").replace_strict(self.products, default=NO_PRODUCT, return_dtype=pl.String)

    def capacity_unit(self, processes: Iterable[str]) -> str:
        """Return the unit of some processes' capacity."""
        units = (each.capacity_units.get(process) for process in processes for each in self.sources.values())
        return _either(filter(None, units)) or CAPACITY_UNITS

    def price_kinds(self, commodity: str) -> tuple[dict[str, str], str]:
        """Where the runs' prices measure different things, return what to add to each one's name, and a caution."""
        kinds = {name: run.price_kind(commodity) for name, run in self.runs.items() if commodity in run.units}
        if len(set(kinds.values()) - {""}) > 1:
            listed = "; ".join(f"“{name}” has the {kind}" for name, kind in kinds.items() if kind)
            suffixes = {name: f" ({kind})" for name, kind in kinds.items() if kind}
            return suffixes, f"These prices are not alike: {listed}. A gap between them is no gap in cost."
        long_run = {each for ensemble in self.ensembles.values() for each in ensemble.has_long_run_prices}
        if len(long_run | {kind == LONG_RUN for kind in kinds.values()}) > 1:
            return {}, (
                "These prices are not alike: a plan or an equilibrium has the long-run marginal cost, and MUSE2's "
                "methods follow the model's pricing strategy, which may be an average cost."
            )
        return {}, ""

    @cached_property
    def choices(self) -> dict[str, list[Any]]:
        """What each selector offers."""
        stocked = self.table("stock", ensembles=True, summed_over_regions=False)["process"].unique().to_list()
        products = {
            each.products[process] for each in self.runs.values() for process in each["stock"]["process"].unique()
        }
        return {
            "region": _union([[self.everywhere], self.regions]),
            "commodity": _union([self.units, sorted(products)]),
            "year": self.years,
            "emission": self.emissions,
            "process": [process for process in self.products if process in stocked],
        }

    @cached_property
    def first_choice(self) -> dict[str, Any]:
        """Start with everywhere, the last year, the commodity with most makers, and the process that varies most."""
        flows = self.table("flows", ensembles=True, summed_over_regions=False)
        flows = flows.filter(~pl.col("commodity").is_in(self.emissions))
        makers = pl.col("process").filter(pl.col("production") > 0).n_unique()
        commodities = flows.group_by("commodity", maintain_order=True).agg(
            rank=makers + pl.col("process").n_unique() / len(self.products)
        )
        stock = self.table("stock", ensembles=True, summed_over_regions=False).filter(pl.col("capacity") > 0)
        variation = pl.col("capacity").std() / pl.col("capacity").mean()
        processes = stock.group_by("process", maintain_order=True).agg(rank=variation.fill_null(0))
        first = {key: each[0] for key, each in self.choices.items() if each} | {"year": self.years[-1]}
        for key, table in (("commodity", commodities), ("process", processes)):
            if len(table):
                first[key] = table.sort("rank", descending=True, maintain_order=True)[key][0]
        return first


def _named(results: Sources) -> dict[str, ResultTables]:
    if isinstance(results, xr.Dataset | str | PathLike):
        results = [results]
    if not results:
        raise RequestError("There are no results to show.")
    if isinstance(results, Mapping):
        return {str(name): tables_of(each) for name, each in results.items()}
    named: dict[str, ResultTables] = {}
    for run in map(tables_of, results):
        name, copy = run.name, 1
        while name in named:
            name, copy = f"{run.name} ({copy + 1})", copy + 1
        named[name] = run
    return named


def _union(lists: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(label for each in lists for label in each))


def _either(units: Iterable[str]) -> str:
    """Units are never converted, so where they differ an axis names them all."""
    return " or ".join(dict.fromkeys(units))
