"""Small models written out in the tests."""

import csv
import json
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest

import musexr

EXAMPLES = Path(__file__).parents[1] / "examples"
SHARED = Path(__file__).parents[2] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data in ../shared is absent")
both_methods = pytest.mark.parametrize("method", ["2.1", "2.2"])


class Sketch:
    """A model folder, written a line at a time.

    What is left out is as plain as it can be: one region R, one slice, shadow prices, no discounting, a life of 100
    years, and one ``lcox`` agent A that owns every market which no other agent is given.
    """

    def __init__(self, method="2.1", years=(2020,), regions=("R",), slices=None, **settings):
        self.settings = {"milestone_years": list(years), "method": method, **settings}
        self.years, self.regions, self.tables = years, regions, defaultdict(list)
        for region in regions:
            self.row("regions", id=region, description="")
        self.slices = slices or {"year.day": 1.0}
        for name, fraction in self.slices.items():
            season, time_of_day = name.split(".")
            self.row("time_slices", season=season, time_of_day=time_of_day, fraction=fraction)

    def row(self, table, **columns):
        self.tables[table].append(columns)
        return self

    def commodity(self, name, type="sed", level="daynight", pricing="shadow", **columns):
        pricing = "unpriced" if type == "oth" else pricing
        common = {"description": "", "units": "PJ", "pricing_strategy": pricing}
        return self.row("commodities", id=name, type=type, time_slice_level=level, **common, **columns)

    def service(self, name, demand, shares=None, **columns):
        """``demand`` is a number, a list by year, or a dict of either by region. ``shares`` is a list by slice."""
        self.commodity(name, "svd", **columns)
        for region in self.regions:
            own = demand[region] if isinstance(demand, dict) else demand
            for year, amount in zip(self.years, own if isinstance(own, list) else [own] * len(self.years), strict=True):
                self.row("demand", commodity_id=name, region_id=region, year=year, demand=amount)
            for when, share in zip(self.slices, shares, strict=True) if shares else [("annual", 1)]:
                self.row("demand_slicing", commodity_id=name, region_id=region, time_slice=when, fraction=share)
        return self

    def process(self, name, flows, capital=0, fixed=0, variable=0, lifetime=100, rate=0, debt=None, **columns):
        """The first flow is the primary output. A flow is a coefficient, or a dict of its columns."""
        given = {"regions": "all", "start_year": 1900, "end_year": 2100, "primary_output": next(iter(flows))} | columns
        self.row("processes", id=name, description="", **given)
        for commodity, flow in flows.items():
            self.flow(name, commodity, **(flow if isinstance(flow, dict) else {"coeff": flow}))
        costs = {"capital_cost": capital, "fixed_operating_cost": fixed, "variable_operating_cost": variable}
        debt = {} if debt is None else {"debt_fraction": debt}
        return self.of_process("process_parameters", name, **costs, lifetime=lifetime, discount_rate=rate, **debt)

    def of_process(self, table, process, **columns):
        return self.row(table, **{"process_id": process, "regions": "all", "commission_years": "all"} | columns)

    def flow(self, process, commodity, **columns):
        return self.of_process("process_flows", process, **{"commodity_id": commodity, "type": "fixed"} | columns)

    def availability(self, process, limits, **columns):
        """``limits`` maps a time slice selector to a range."""
        for when, limit in limits.items():
            self.of_process("process_availabilities", process, time_slice=when, limits=limit, **columns)
        return self

    def investment_limit(self, process, **columns):
        return self.of_process("process_investment_constraints", process, **columns)

    def levy(self, commodity, value, balance_type="prod", **columns):
        scope = {"regions": "all", "years": "all", "time_slice": "annual"} | columns
        return self.row("commodity_levies", commodity_id=commodity, balance_type=balance_type, value=value, **scope)

    def volume_limit(self, commodity, limits, balance_type="prod", **columns):
        scope = {"region_id": "all", "years": "all", "time_slice": "annual"} | columns
        return self.row(
            "commodity_constraints", commodity_id=commodity, balance_type=balance_type, limits=limits, **scope
        )

    def pool(self, name, commodity, price, **columns):
        scope = {"regions": "all", "years": "all", "time_slice": "annual"} | columns
        return self.row("pools", pool_id=name, commodity_id=commodity, price=price, **scope)

    def agent(self, name, portions, objectives=("lcox",), rule="single", **columns):
        """``objectives`` lists names, in lexicographic order, or (name, weight) pairs for the weighted rule."""
        self.row("agents", **{"id": name, "description": "", "regions": "all", "decision_rule": rule} | columns)
        for commodity, portion in portions.items():
            self.row(
                "agent_commodity_portions",
                agent_id=name,
                commodity_id=commodity,
                years="all",
                commodity_portion=portion,
            )
        for place, objective in enumerate(objectives, 1):
            detail = {"decision_lexico_order": place} if rule == "lexico" else {}
            if rule == "weighted":
                objective, detail = objective[0], {"decision_weight": objective[1]}
            self.row("agent_objectives", agent_id=name, years="all", objective_type=objective, **detail)
        return self

    def search_space(self, agent, commodity, processes):
        return self.row(
            "agent_search_space", agent_id=agent, commodity_id=commodity, years="all", search_space=processes
        )

    def asset(self, process, capacity, year=None, region=None, agent="A", **columns):
        place = {"region_id": region or self.regions[0], "commission_year": year or self.years[0]}
        return self.row("assets", process_id=process, agent_id=agent, capacity=capacity, **place, **columns)

    def write(self, folder):
        owned = {row["commodity_id"] for row in self.tables["agent_commodity_portions"]}
        free = [row["id"] for row in self.tables["commodities"] if row["type"] != "oth" and row["id"] not in owned]
        if free:
            self.agent("A", dict.fromkeys(free, 1))
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "model.toml").write_text(
            "".join(f"{key} = {json.dumps(value)}\n" for key, value in self.settings.items())
        )
        for table, rows in self.tables.items():
            with (folder / f"{table}.csv").open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
                writer.writeheader()
                writer.writerows(rows)
        return folder

    def read(self):
        with tempfile.TemporaryDirectory() as folder:
            return musexr.read_model(self.write(folder))

    def simulate(self, **options):
        return musexr.simulate(self.read(), **options)


def by_process(results, name, year, **where):
    """Add up a variable over each process's assets, and leave out the processes with none of it."""
    variable = results[name].sel(year=year, **{dim: label for dim, label in where.items() if dim in results[name].dims})
    totals = defaultdict(float)
    for place, amount in enumerate(variable.sum([dim for dim in variable.dims if dim != "asset"]).values):
        if all(results[f"asset_{key}"].values[place] == where[key] for key in ("region", "agent") if key in where):
            totals[str(results["asset_process"].values[place])] += float(amount)
    return {process: total for process, total in totals.items() if abs(total) > 1e-9}


def prices(results, commodity, year=2020, region="R", name="price"):
    """Return a market's prices by slice."""
    return results[name].sel(year=year, region=region, commodity=commodity).values.tolist()
