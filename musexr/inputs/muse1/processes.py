"""Turning technologies into processes, with their costs, availabilities and investment limits."""

from collections import defaultdict

import numpy as np

from musexr.inputs.muse1.converted import ConvertedTables, runs
from musexr.inputs.muse1.flows import add_flows
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.technologies import LIMITS, Technology

#: How far capacity K may grow in n years at the rate g, and the releases of MUSE 1 that have each rule
GROWTH_RULES = {
    "linear": "K (1 + g n), as before release 1.2.3",
    "compound": "K (1 + g)^n, as in releases 1.2.3 to 1.3",
    "seeded": "(K + seed) (1 + g)^n, which is a little looser than in releases from 1.4",
    "none": "any size: max_capacity_growth is dropped",
}
#: Modellers write a rate of growth from this one up, and a limit from this one up, to mean that there is none.
_FREE_GROWTH, _NO_LIMIT = 5, 1e18
_COSTS = {
    "capital_cost": "cap_par",
    "fixed_operating_cost": "fix_par",
    "variable_operating_cost": "var_par",
    "discount_rate": "interest_rate",
}


def name_processes(technologies: list[Technology], scope: Scope) -> None:
    """Give each technology the ID of its process: its own name, and whatever tells it from its namesakes."""
    namesakes = defaultdict(list)
    for technology in technologies:
        namesakes[technology.name].append(technology)
    for name, group in namesakes.items():
        for own in group:
            details = [own.sector] * any(other.sector != own.sector for other in group)
            details += [own.primary] * any(
                other.sector == own.sector and other.primary != own.primary for other in group
            )
            if details:
                text = "Technologies that share a name, but not a sector or a product, are renamed"
                scope.notes.note(own.place.file, text, f"{name} ({', '.join(details)})")
            details += [f"from {own.source}"] * (own.source != own.region)
            own.process = f"{name} ({', '.join(details)})" if details else name


def add_processes(tables: ConvertedTables, technologies: list[Technology], growth_rule: str, scope: Scope) -> None:
    """Write the tables of the processes. Each can be built in every milestone year."""
    by_process = defaultdict(list)
    for technology in technologies:
        by_process[technology.process].append(technology)
    for process, group in by_process.items():
        tables.add(
            "processes",
            group[0].place,
            id=process,
            regions=";".join(technology.region for technology in group),
            primary_output=group[0].primary,
            start_year=scope.years[0],
            end_year=scope.years[-1],
            capacity_to_activity=1,
        )
        for technology in group:
            add_flows(tables, technology, scope)
            _add_parameters(tables, technology, scope)
            _add_availabilities(tables, technology, scope)
            _add_limits(tables, technology, growth_rule, scope)


def _add(tables: ConvertedTables, table: str, technology: Technology, years: str, **cells: object) -> None:
    whose = {"process_id": technology.process, "regions": technology.region, "commission_years": years}
    tables.add(table, technology.place, **whose, **cells)


def _add_parameters(tables: ConvertedTables, technology: Technology, scope: Scope) -> None:
    data, file = technology.data, technology.place.file
    for cost in ("cap", "fix", "var"):
        if (data[f"{cost}_exp"] != 1).any():
            scope.notes.note(file, f"Costs are linear, so {cost}_exp is taken to be 1", technology.name)
    lifetime = np.clip(np.ceil(data["technical_life"].round(9)), 1, 1e6)
    if not np.allclose(lifetime, data["technical_life"], rtol=0, atol=1e-9):
        scope.notes.note(file, "Lifetimes are rounded up to whole years", technology.name)
    for years, values in runs(scope.years, np.column_stack([lifetime, *(data[name] for name in _COSTS.values())])):
        _add(tables, "process_parameters", technology, years, **dict(zip(["lifetime", *_COSTS], values, strict=True)))


def _add_availabilities(tables: ConvertedTables, technology: Technology, scope: Scope) -> None:
    factors = technology.load_factors(len(scope.slices))  # (year, slice, least and most)
    if (factors > 1).any():
        scope.notes.note(technology.place.file, "Load factors above 1 are cut to 1", technology.name)
        factors = np.minimum(factors, 1)
    if (factors[..., 0] > factors[..., 1]).any():
        text = "A minimum_service_factor above the utilization_factor is cut to that"
        scope.notes.note(technology.place.file, text, technology.name)
        factors[..., 0] = factors.min(-1)
    if (factors != (0, 1)).any():
        for years, limits in runs(scope.years, factors):
            for label, (least, most) in zip(scope.slices.labels, limits, strict=True):
                _add(tables, "process_availabilities", technology, years, time_slice=label, limits=f"{least}..{most}")


def _add_limits(tables: ConvertedTables, technology: Technology, growth_rule: str, scope: Scope) -> None:
    addition, total, rate = (
        np.where(technology.data[name] < _NO_LIMIT, technology.data[name], np.nan) for name in LIMITS
    )
    if growth_rule == "none":
        rate[:] = np.nan
    if (rate >= _FREE_GROWTH).any():
        text = f"A max_capacity_growth of {_FREE_GROWTH} or more ({_FREE_GROWTH:.0%} a year) is taken for no limit"
        scope.notes.note(technology.place.file, text, technology.name)
        rate = np.where(rate < _FREE_GROWTH, rate, np.nan)
    if growth_rule == "linear" and len(scope.years) > 1:
        gaps = np.diff(scope.years)
        gaps = np.append(gaps[0], gaps)  # The years that lead up to each milestone
        rate = (1 + rate * gaps) ** (1 / gaps) - 1
    seed = np.where(~np.isnan(rate) & (growth_rule == "seeded"), technology.data["growth_seed"], np.nan)
    columns = ("addition_limit", "total_capacity_limit", "capacity_growth_limit", "growth_seed")
    for years, values in runs(scope.years, np.column_stack([addition, total, rate, seed])):
        if not np.isnan(values).all():
            _add(tables, "process_investment_constraints", technology, years, **dict(zip(columns, values, strict=True)))
