"""The steps of an import, from the settings file to the checked model."""

from pathlib import Path

import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.inputs.findings import did_you_mean, quoted
from musexr.inputs.muse1.converted import ConvertedTables
from musexr.inputs.muse1.demand import DemandTable, PresetDemand
from musexr.inputs.muse1.final_demand import add_demand
from musexr.inputs.muse1.markets import MarketRoles, add_carbon_budget, add_commodities
from musexr.inputs.muse1.notes import Notes, Place
from musexr.inputs.muse1.ownership import add_agents
from musexr.inputs.muse1.processes import GROWTH_RULES, add_processes, name_processes
from musexr.inputs.muse1.scope import Scope, read_scope
from musexr.inputs.muse1.sectors import Sector, read_sectors
from musexr.inputs.muse1.settings import Section, read_settings
from musexr.inputs.muse1.table import HUGE
from musexr.inputs.schema.settings import EQUILIBRIUM
from musexr.inputs.tables import read_tables

#: The method whose results come closest to MUSE 1's. docs/muse1.md has the comparison.
DEFAULT_METHOD = EQUILIBRIUM


def import_model(
    settings: Path, method: str | None = None, *, demand: DemandTable | None = None, growth_rule: str | None = None
) -> xr.Dataset:
    """Import the MUSE 1 model of a settings file, and log one summary of what is dropped or approximated.

    ``demand`` is a table of annual demands, which replace the model's own. ``growth_rule`` is one of ``GROWTH_RULES``.
    """
    notes = Notes(str(settings))
    if growth_rule is not None and growth_rule not in list(GROWTH_RULES):
        cause = f"it must be one of {', '.join(GROWTH_RULES)}, not {quoted(growth_rule)}."
        raise notes.refuse(Place("growth_rule"), cause, hint=did_you_mean(str(growth_rule), list(GROWTH_RULES)))
    tables = _convert(read_settings(settings, notes), method or DEFAULT_METHOD, demand, growth_rule)
    warnings: list[Problem] = []
    try:
        model = read_tables(
            tables.frames(),
            method,
            source=notes.source,
            relabel=warnings.append,
            name_row=tables.name_row,
            dialect="MUSE 1",
            default_method=(DEFAULT_METHOD, "it comes closest to MUSE 1, and is the default for its models"),
        )
    except ModelError as error:
        raise ModelError(map(tables.traced, error.problems), notes.source) from None
    for warning in warnings:
        notes.note_problem(tables.traced(warning))
    notes.log_summary()
    return model


def _convert(settings: Section, method: str, demand: DemandTable | None, growth_rule: str | None) -> ConvertedTables:
    scope = read_scope(settings)
    sectors, presets = read_sectors(settings, scope)
    demands = PresetDemand(scope)
    for preset in presets:
        demands.read(preset)
    demands.complete(demand, settings.settings_file.parent)
    scope.notes.stop_at_problems()

    tables, roles = _start_tables(settings, scope), MarketRoles(sectors, scope)
    if not roles.technologies:
        cause = "no technology in the regions of the settings makes a commodity that is not environmental."
        raise scope.notes.refuse(Place(sectors[0].technodata.file), cause)
    name_processes(roles.technologies, scope)
    add_commodities(tables, roles, method, scope)
    add_demand(tables, demands, roles, method, scope)
    add_carbon_budget(tables, settings, roles, scope)
    add_processes(tables, roles.technologies, _growth_rule(growth_rule, sectors, settings), scope)
    add_agents(tables, sectors, roles.served, scope)
    for name in settings.unused():
        settings.note("Keys that have no equivalent are left out", name)
    scope.notes.stop_at_problems()
    return tables


def _start_tables(settings: Section, scope: Scope) -> ConvertedTables:
    tables, slices = ConvertedTables(settings.place.file), scope.slices
    tables.settings = {
        "milestone_years": scope.years.tolist(),
        "allow_first_year_shortfall": True,
        "mothball_years": int(scope.years[-1] - scope.years[0]) + 1,  # MUSE 1 retires nothing early.
    }
    if "currency" in settings:
        tables.settings["currency"] = str(settings.get("currency"))
    settings.note("Demand that the base year's stock cannot meet is reported as unmet_demand, and the run goes on.")
    for region in scope.regions:
        tables.add("regions", settings.place, id=region)
    for season, time, fraction in zip(slices.seasons, slices.times_of_day, slices.fractions, strict=True):
        tables.add("time_slices", settings.place, season=season, time_of_day=time, fraction=fraction)
    return tables


def _growth_rule(asked: str | None, sectors: list[Sector], settings: Section) -> str:
    """No file states its release of MUSE 1, so unless the user does, the headings of Technodata decide."""
    tables = [sector.technodata for sector in sectors]
    is_old = all(table.is_old_dialect and "growth_seed" not in table for table in tables)
    rule = asked or ("linear" if is_old else "seeded")
    if any((own.data["max_capacity_growth"] < HUGE).any() for sector in sectors for own in sector.technologies):
        guess = (
            " That is a guess from the headings. Choose another with --growth-rule (growth_rule= in Python), such as "
            '"none" if a capacity_growth_limit stops the run.'
        )
        how = "" if asked else guess
        settings.note(
            f"By the growth rule {quoted(rule)}, capacity K may grow in n years to {GROWTH_RULES[rule]}.{how}"
        )
    return rule
