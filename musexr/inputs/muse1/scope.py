"""What every file of a MUSE 1 model is read against: its years, regions, time slices, commodities and prices."""

from dataclasses import dataclass

import numpy as np

from musexr.inputs.findings import closest, quoted
from musexr.inputs.muse1.notes import Notes, Place
from musexr.inputs.muse1.settings import Section, milestone_years, region_names
from musexr.inputs.muse1.table import key
from musexr.inputs.muse1.timeslices import NestedSlices, read_slices
from musexr.outcome import Floats, Ints

_TYPES = ("energy", "service", "material", "environmental")


@dataclass(frozen=True)
class ListedCommodity:
    """A row of the commodities file."""

    description: str
    unit: str
    is_environmental: bool
    place: Place


@dataclass(frozen=True)
class Scope:
    """The model's dimensions, and its projected prices."""

    years: Ints
    regions: list[str]
    slices: NestedSlices
    commodities: dict[str, ListedCommodity]
    #: By commodity and region, for each milestone year
    prices: dict[tuple[str, str], Floats]
    prices_file: str
    notes: Notes

    def price(self, commodity: str, region: str) -> Floats:
        """Return a projected price in each milestone year. One that is not given is 0."""
        return self.prices.get((commodity, region), np.zeros(len(self.years)))

    def is_priced(self, commodity: str) -> bool:
        """Whether a projected price is other than 0 anywhere."""
        return any(self.price(commodity, region).any() for region in self.regions)

    def commodity(self, name: str) -> str | None:
        """Return a commodity's name as the commodities file spells it."""
        return next((listed for listed in self.commodities if key(listed) == key(name)), None)

    def named_commodities(self, section: Section, name: str) -> list[str]:
        """Return the commodities that a key lists, and note the names that are none."""
        found = {written: self.commodity(written) for written in section.names(name)}
        for written in (written for written, commodity in found.items() if not commodity):
            section.note(f"Names in {section.prefix}{name} that are no commodity are left out", written)
        return list(dict.fromkeys(filter(None, found.values())))

    @property
    def emissions(self) -> list[str]:
        """The environmental commodities."""
        return [name for name, commodity in self.commodities.items() if commodity.is_environmental]


def read_scope(settings: Section) -> Scope:
    """Read the top of the settings file, and the two global input files."""
    years, regions, slices = milestone_years(settings), region_names(settings), read_slices(settings)
    files = settings.section("global_input_files")
    commodities = _read_commodities(files)
    settings.notes.stop_at_problems()

    table = files.table("projections", ["region", "year"], "{path}/Projections.csv").in_regions(regions).with_years()
    is_price = [key(cell) in ("commodityprice", "") for cell in table.text("attribute")]
    for attribute, kept in zip(table.text("attribute"), is_price, strict=True):
        if not kept:
            table.note("Rows whose attribute is not CommodityPrice are left out", attribute)
    table = table.where(is_price)
    priced = table.commodity_columns(commodities)
    prices = {
        (commodity, region): np.nan_to_num(column)
        for (region,), block in table.at_milestones(table.block(priced), years, "region").items()
        for commodity, column in zip(priced, block.T, strict=True)
    }
    for region in regions:
        if region not in table.text("region"):
            table.note("All prices are taken to be 0 in the regions that have no rows", region)
    return Scope(years, regions, slices, commodities, prices, table.file, settings.notes)


def _read_commodities(files: Section) -> dict[str, ListedCommodity]:
    table = files.table("global_commodities", ["commodity_type"], "{path}/GlobalCommodities.csv")
    name_column, description = ("commodity_name", "commodity") if "commodity_name" in table else ("commodity", "")
    if len(table) and name_column not in table:
        table.notes.error(Place(table.file), 'the column "commodity" is missing.')
        return {}
    columns = (name_column, "commodity_type", description or "description", "unit")
    commodities, seen = {}, set()
    for row, (name, kind, text, unit) in enumerate(zip(*map(table.text, columns), strict=True)):
        if not name:
            table.error(row, name_column, "the cell is empty.", "It needs the commodity's name.")
        elif key(name) in seen:
            table.note("Of commodities that are listed twice, the first row is used", name)
        else:
            taken = closest(kind, _TYPES, 0.7) or _TYPES[0]
            if key(kind).removesuffix("s") != taken:
                table.note(f"The type {quoted(kind)} is read as {taken}", name)
            seen.add(key(name))
            commodities[name] = ListedCommodity(text, unit or "units", taken == "environmental", table.place(row))
    if not commodities and not table.notes.broken:
        table.notes.error(Place(table.file), "it has no rows, and needs at least one.")
    return commodities
