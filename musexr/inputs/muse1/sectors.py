"""Reading the sectors that invest, and their subsectors with the agents and the existing stock of each."""

from dataclasses import dataclass, field

import numpy as np

from musexr.inputs.findings import did_you_mean, quoted
from musexr.inputs.muse1.agents import Investor, read_agents
from musexr.inputs.muse1.flows import settle_flows
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.settings import Section, note_interpolation
from musexr.inputs.muse1.stock import ExistingStock, read_stock
from musexr.inputs.muse1.table import CsvTable, key
from musexr.inputs.muse1.technologies import Technology, keyed_table, read_technologies

#: The keys that choose MUSE 1's algorithms
_OF_METHOD = ("dispatch_production", "production", "lpsolver", "demand_share", "constraints")
_IGNORED = ("priority", "outputs", "outputs_cache", "interactions", "forecast", "asset_threshold")


@dataclass
class Subsector:
    """Agents who share some commodities, and the stock that they start with."""

    name: str
    agents: list[Investor]
    commodities: list[str]
    stock: list[tuple[Technology, ExistingStock]] = field(default_factory=list)


@dataclass
class Sector:
    """A sector of the type ``default``."""

    name: str
    technodata: CsvTable
    technologies: list[Technology]
    subsectors: list[Subsector]
    #: Whether its products are balanced by season, and not in every slice
    is_seasonal: bool


def read_sectors(settings: Section, scope: Scope) -> tuple[list[Sector], list[Section]]:
    """Return the sectors that invest, and the sections of the preset sectors, which hold the demand."""
    section = settings.section("sectors")
    defined = [name for name in section.values if name != "list"]
    chosen = section.names("list") if "list" in section else defined
    for name in (name for name in defined if name not in chosen):
        section.ignore(name)
        section.note("Sectors that sectors.list does not name are left out", name)
    sectors, presets = [], []
    for name in chosen:
        if name not in defined:
            section.error("list", f"no sector is called {quoted(name)}.", did_you_mean(name, defined))
            continue
        own = section.section(name)
        own.ignore(*_IGNORED)
        note_interpolation(own, "interpolation")
        kind = own.get("type", "default")
        if key(kind) in ("presets", "preset"):
            presets.append(own)
        elif key(kind) == "default":
            sectors.append(_read_sector(name, own, scope))
        else:
            own.ignore(*own.values)
            own.note("Sectors of a type other than default or presets are left out", f"{name} ({kind})")
    if not sectors:
        settings.error("sectors", 'no sector has the type "default".', "A model needs one, with its technologies.")
    return sectors, presets


def _read_sector(name: str, section: Section, scope: Scope) -> Sector:
    files = section
    if isinstance(section.get("technodata"), dict):  # The files may stand in a table of their own.
        files = section.section("technodata")
        files.values = {other: value for other, value in section.values.items() if other != "technodata"} | files.values
        files.ignore(*section.values)
        section.ignore("commodities_in", "commodities_out", "technodata_timeslices", "trade")
    technodata = keyed_table(files, "technodata", scope)
    technologies = read_technologies(name, files, technodata, scope)
    for technology in technologies:
        settle_flows(technology, scope)

    nested = section.section("subsectors")
    sections = {own: nested.section(own) for own in nested.values} or {name: section}
    for own in (section, *sections.values()):
        own.ignore(*_IGNORED)
        for setting in _OF_METHOD:
            if own.get(setting) is not None:
                own.note("The method dispatches and invests in its own way, so these have no effect", setting)
    subsectors = [_read_subsector(own, part, technodata, technologies, scope) for own, part in sections.items()]

    stocked = {id(technology) for subsector in subsectors for technology, _ in subsector.stock}
    kept = []
    for technology in technologies:
        is_closed = technology.source != technology.region and not technology.data["max_capacity_addition"].any()
        if not technology.primary:
            text = "Technologies that make nothing but emissions, or have no outputs, are left out with their stock"
            technodata.note(text, technology.name)
        elif id(technology) in stocked or not is_closed:
            kept.append(technology)
    return Sector(name, technodata, kept, subsectors, _is_seasonal(section, scope))


def _read_subsector(
    name: str, section: Section, technodata: CsvTable, technologies: list[Technology], scope: Scope
) -> Subsector:
    subsector = Subsector(name, read_agents(section, scope), scope.named_commodities(section, "commodities"))
    known = {(own.name, own.source, own.region): own for own in technologies}
    products: dict[str, None] = {}
    for stock in read_stock(section, scope):
        technology = known.get((stock.technology, stock.source, stock.region))
        if technology and technology.primary:
            products |= dict.fromkeys(technology.outputs)
            subsector.stock += [(technology, stock)] * bool(np.any(stock.capacity))
        elif not technology and stock.capacity.any() and not scope.notes.broken:
            where = stock.region if stock.source == stock.region else f"trade from {stock.source} to {stock.region}"
            cause = f"{quoted(stock.technology)} has capacity, but {technodata.file} has no data for it in {where}."
            hint = did_you_mean(stock.technology, [own.name for own in technologies if own.name != stock.technology])
            scope.notes.error(stock.place, cause, hint=hint)
    subsector.commodities = subsector.commodities or list(products)
    return subsector


def _is_seasonal(section: Section, scope: Scope) -> bool:
    levels = [key(level) for level in scope.slices.level_names]
    level = section.get("timeslice_level", levels[-1])
    if key(level) not in (levels[0], levels[-1]):
        text = "Products are balanced in every slice where timeslice_level is not the first level"
        section.note(text, f"{section.prefix}timeslice_level = {quoted(level)}")
    return key(level) == levels[0] != levels[-1]
