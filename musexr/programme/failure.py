"""The rows and columns of the programme in the model's terms, for the message of a solve that fails."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from musexr.errors import Shortfall
from musexr.outcome import Ints
from musexr.programme.constraints.capacity import BUILDING_LIMITS
from musexr.programme.formulation import Formulation
from musexr.solving.wording import Labelled, Wording
from musexr.text import listing

_RUNNING = "the capacity and the limits on running"
_STORING = "the capacity, losses and level of the store"
#: What a unit's or an asset's rows and bounds stand for, by how their names begin
_OF_UNITS = {
    "slice_availability": _RUNNING,
    "activity": _RUNNING,
    "period_availability": "the limits over a season or the year on running",
    "flexible_total": "the mix of flexible flows of",
    "min_share": "the min_share of a flexible flow of",
    "max_share": "the max_share of a flexible flow of",
    "charge_limit": _STORING,
    "storage": _STORING,
    "first_cycle": _STORING,
    "last_cycle": _STORING,
    "capacity": "the capacity that is there of",
    "unit_capacity": "the capacity that is there of",
}
#: Constraints that only add up or carry over what other constraints limit, and so are never the cause
_BOOKKEEPING = (
    "unit_capacity",
    "retirement",
    "return_from_mothballs",
    "pro_rata",
    "cover",
    "seasonal_peak",
    "annual_peak",
)
#: What a number that is out of a solver's range is made of, by the variable or constraint that holds it
_SOURCES = {
    "balance": "the demand or a flow's coeff for",
    "exact_balance": "the demand or a flow's coeff for",
    "activity": "the running cost, flows or capacity of",
    "capacity": "the capacity, capital_cost or fixed_operating_cost of",
    "unit_capacity": "the capacity or capacity_to_activity of",
    "slice_availability": "the capacity_to_activity of",
    "unmet_demand": "the value_of_lost_load of",
    "volume": "the limit in commodity_constraints.csv, or a flow's coeff, for",
    "one": "the capital cost of the assets in assets.csv",
}


class ModelWording(Wording):
    """Names the limit, market or process that each row and column belongs to."""

    def __init__(self, formulation: Formulation, balance_rows: Ints) -> None:
        self._formulation, self._system, self._balance_rows = formulation, formulation.system, balance_rows
        self._said: set[str] = set()

    def entry(self, name: str, labels: dict[str, object]) -> str:
        source = next((text for start, text in _SOURCES.items() if name.startswith(start)), f"the {name} of")
        what = labels.get("process") or labels.get("commodity") or ""
        where = [f"in {labels[dim]}" for dim in ("region", "year", "timeslice") if dim in labels]
        return " ".join(filter(None, [source, str(what), *where]))

    def constraint(self, name: str, rows: pd.DataFrame) -> Iterator[str]:
        for line in self._lines(name, rows):
            if line not in self._said:
                self._said.add(line)
                yield line

    def bound(self, name: str, columns: pd.DataFrame) -> Iterator[str]:
        if name in ("activity", "capacity", "unit_capacity"):
            yield from self.constraint(name, columns)

    def ray(self, columns: Labelled) -> Iterator[str]:
        growing = [table for name, table in columns.items() if name in ("activity", "capacity")]
        if growing:
            yield f"more of {self._processes(pd.concat(growing))}"

    def demand_rows(self) -> Ints:
        return self._balance_rows.ravel()

    def shortfalls(self, rows: Labelled) -> Iterator[Shortfall]:
        system, balances = self._system, self._formulation.layout.balances
        short = pd.concat(table[["_amount", "_demand"]] for table in rows.values())
        is_short = np.isin(self._balance_rows, short.index)
        for step, market in np.unique(np.column_stack([balances.step, balances.market])[is_short.any(-1)], axis=0):
            own = (balances.step == step) & (balances.market == market)
            amount, demand = short.loc[np.unique(self._balance_rows[own][is_short[own]])].sum()
            region, commodity = system.markets.region[market], system.markets.commodity[market]
            slices = tuple(map(str, system.model["timeslice"].values[is_short[own].any(0)]))
            place = system.label("region", region), system.label("commodity", commodity)
            yield Shortfall(system.years[step], *place, slices, float(amount), float(demand))

    def advice(self, rows: Labelled, columns: Labelled) -> Iterator[str]:
        layout, years = self._formulation.layout, self._system.years
        involved = {year for table in rows.values() if "year" in table for year in table["year"]}
        if not layout.stock.invests.any() and len(years) > 1:
            yield "Nothing is built in a dispatch: it has the assets of assets.csv."
        elif years[0] in involved and not layout.stock.invests[0]:
            yield (
                f"Nothing is built or retired in {years[0]}, the first milestone year: it has the assets of "
                'assets.csv. Add to those, or set invest_in_first_year = true with the method "equilibrium", or set '
                "allow_first_year_shortfall = true to report the gap and go on."
            )
        elif layout.steps.start:
            yield (
                f"What was decided before {years[layout.steps.start]} stands, and was decided without seeing all that "
                "follows."
            )
        yield from self._formulation.advice(rows)

    def _lines(self, name: str, rows: pd.DataFrame) -> Iterator[str]:
        system = self._system
        records: list[Any] = rows.to_dict("records")
        if name == "emission_budget":
            yield from (f"the emission budget of {row['_limit']:.6g} for {row['commodity']}" for row in records)
        elif name in BUILDING_LIMITS:
            for (year, region), own in rows.groupby(["year", "region"]):
                yield f"the {name} of {listing(own['process'])} in {region} in {year}"
        elif name.startswith("volume_"):
            for row in records:
                volume = system.limit_label(row["constraint"])
                yield f"in {row['year']}, the {name.removeprefix('volume_')} limit of {row['_limit']:.6g} on {volume}"
        elif name == "pool_limit":
            yield from (f"in {r['year']}, the limit of {r['_limit']:.6g} on the pool {r['pool']}" for r in records)
        elif name.startswith("share_"):
            for row in records:
                share = system.model.isel(share=row["share"])
                processes = listing(system.model["process"].values[share["share_processes"].values > 0])
                target = f"{'least' if name == 'share_lower' else 'greatest'} share of {share[name].item():.6g}"
                yield f"in {row['year']}, the {target} of {processes} in {row['commodity']} (commodity_shares.csv)"
        elif "balance_" in name or name == "reserve_margin":
            yield from self._markets(name, rows)
        elif name in _BOOKKEEPING and "_bound" not in rows:
            return
        elif text := next((text for start, text in _OF_UNITS.items() if name.startswith(start)), None):
            for year, own in rows.groupby("year"):
                yield f"in {year}, {text} {self._processes(own)}"
        else:
            yield from super().constraint(name, rows)

    def _markets(self, name: str, rows: pd.DataFrame) -> Iterator[str]:
        when = "timeslice" if "timeslice" in rows else "period"
        groups = {"timeslice": self._system.time.count, "period": self._system.time.seasons}[when]
        what = "the reserve margin" if name == "reserve_margin" else "the balance"
        for _, own in rows.groupby(["year", "market"]):
            row = own.iloc[0]
            whose = f", for the portion of {row['agent']}" if row.get("agent") else ""
            during = "" if own[when].nunique() == groups or "annual" in name else f" during {listing(own[when])}"
            notes = ", with no surplus" if name.startswith("exact") else ""
            notes += ", which nothing can supply" if own["_empty"].all() else ""
            yield f"in {row['year']}, {what} of {row['commodity']} in {row['region']}{during}{whose}{notes}"

    @staticmethod
    def _processes(table: pd.DataFrame) -> str:
        return listing(table["process"] + " in " + table["region"])
