"""Reading a sector's technologies: Technodata, the flows in and out, the time slice file and the trade file."""

from dataclasses import dataclass, field, replace

import numpy as np

from musexr.inputs.findings import quoted
from musexr.inputs.muse1.notes import Place
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.settings import Section
from musexr.inputs.muse1.table import HUGE, CsvTable, key
from musexr.outcome import Floats

KEYS = ("technology", "region", "year")
LIMITS = ("max_capacity_addition", "total_capacity_limit", "max_capacity_growth")
FACTORS = ("minimum_service_factor", "utilization_factor")
#: The columns of Technodata that are read, with their defaults
_DEFAULTS = {
    **dict.fromkeys(["cap_par", "fix_par", "var_par", "interest_rate", "minimum_service_factor"], 0.0),
    **dict.fromkeys(["cap_exp", "fix_exp", "var_exp", "utilization_factor", "growth_seed"], 1.0),
    **dict.fromkeys(LIMITS, HUGE),
    "technical_life": np.nan,
}


@dataclass
class Technology:
    """A technology in one region. Every array has the milestone year of commissioning as its first axis."""

    name: str
    sector: str
    region: str
    #: The region that its inputs and data come from, which differs from ``region`` only in trade
    source: str
    place: Place
    #: By column of Technodata
    data: dict[str, Floats]
    #: By commodity, per unit of activity. ``alternatives`` are the inputs of which one is used.
    inputs: dict[str, Floats] = field(default_factory=dict)
    alternatives: dict[str, Floats] = field(default_factory=dict)
    outputs: dict[str, Floats] = field(default_factory=dict)
    #: (year, slice, factor): the two ``FACTORS`` of the time slice file, NaN where Technodata's hold
    slice_factors: Floats | None = None
    #: Set once the flows are settled: the commodity that it is built for, and the ID of its process
    primary: str = ""
    process: str = ""

    def load_factors(self, slices: int) -> Floats:
        """Return (year, slice, factor): the least and most load, from the time slice file or else Technodata."""
        annual = np.column_stack([self.data[name] for name in FACTORS])[:, None]
        factors = np.repeat(annual, slices, axis=1)
        if self.slice_factors is None:
            return factors
        return np.where(np.isnan(self.slice_factors), factors, self.slice_factors)


def read_technologies(sector: str, files: Section, technodata: CsvTable, scope: Scope) -> list[Technology]:
    """Read the technologies of a sector, whose section ``files`` names the other files."""
    values = np.column_stack([_numbers(technodata, column, column) for column in _DEFAULTS])
    first_rows = technodata.groups("technology", "region")
    found = {}
    for (name, region), block in technodata.at_milestones(values, scope.years, *KEYS[:2]).items():
        row = first_rows[name, region][0]
        data = dict(zip(_DEFAULTS, np.where(np.isnan(block), list(_DEFAULTS.values()), block).T, strict=True))
        found[name, region] = Technology(name, sector, region, region, technodata.place(row), data)
        for column, is_empty in zip(_DEFAULTS, np.isnan(block[0]), strict=True):
            if is_empty and column in technodata and 0 <= _DEFAULTS[column] < HUGE:
                technodata.note(f"An empty {technodata.heading(column)} is taken to be {_DEFAULTS[column]:g}", name)
        if not name:
            technodata.error(row, "technology", "the cell is empty.", "It needs the technology's name.")
        elif np.isnan(data["technical_life"]).any() and technodata.file not in scope.notes.broken:
            technodata.error(row, "technical_life", f"{quoted(name)} has no lifetime.", "It needs a number of years.")
    _read_flows(files, "commodities_in", found, scope)
    _read_flows(files, "commodities_out", found, scope)
    if "technodata_timeslices" in files:
        _read_slice_factors(keyed_table(files, "technodata_timeslices", scope), found, scope)
    if "trade" in files:
        return _with_trade(files.table("trade", [*KEYS[:2], "parameter"]).in_regions(scope.regions), found, scope)
    return list(found.values())


def keyed_table(files: Section, name: str, scope: Scope) -> CsvTable:
    """Read a file that has rows by technology, region and year."""
    return files.table(name, KEYS).in_regions(scope.regions).with_years()


def _numbers(table: CsvTable, column: str, parameter: str) -> Floats:
    low = -np.inf if parameter.endswith(("_par", "_exp")) else 0
    return table.numbers(column, low, may_be_infinite=parameter in LIMITS)


def _of_known(table: CsvTable, found: dict[tuple[str, str], Technology]) -> CsvTable:
    """Keep the rows of technologies that Technodata has."""
    pairs = list(zip(table.text("technology"), table.text("region"), strict=True))
    for name, _ in (pair for pair in dict.fromkeys(pairs) if pair not in found):
        table.note("Rows of technologies that Technodata lacks are left out", name)
    return table.where(pair in found for pair in pairs)


def _read_flows(files: Section, name: str, found: dict[tuple[str, str], Technology], scope: Scope) -> None:
    table, is_input = _of_known(keyed_table(files, name, scope), found), name == "commodities_in"
    for row, level in enumerate(table.text("level")):
        if key(level) not in ("", "fixed", "flexible"):
            table.error(row, "level", f"it must be fixed or flexible, not {quoted(level)}.")
    table.cells["level"] = [key(level) or "fixed" for level in table.text("level")]
    commodities = table.commodity_columns(scope.commodities)
    blocks = table.at_milestones(np.nan_to_num(table.block(commodities)), scope.years, *KEYS[:2], "level")
    for (technology, region, level), block in blocks.items():
        flows = {commodities[column]: block[:, column] for column in np.flatnonzero(block.any(0))}
        own = found[technology, region]
        if is_input:
            (own.inputs if level == "fixed" else own.alternatives).update(flows)
        elif level == "fixed":
            own.outputs = flows or own.outputs
        elif flows:
            table.note("Flexible outputs count as fixed, and only where there are no fixed ones", technology)
            own.outputs = own.outputs or flows
    listed = table.groups(*KEYS[:2])
    for technology, _ in (pair for pair in found if is_input and pair not in listed):
        table.note("Technologies that have no row are taken to have no inputs", technology)


def _read_slice_factors(table: CsvTable, found: dict[tuple[str, str], Technology], scope: Scope) -> None:
    """A row applies to every slice that has the names in its level columns, and so a level may be left out."""
    table, slices = _of_known(table, found), scope.slices
    levels = {depth: level for depth, level in enumerate(slices.level_names) if level in table}
    if not levels and len(table) and len(slices) > 1:
        hint = f"It needs a column for each of the level_names: {', '.join(slices.level_names)}."
        table.notes.error(Place(table.file), "no column names the time slices.", hint=hint)
        return
    selected: dict[tuple[str, ...], list[int]] = {}
    for position, path in enumerate(slices.paths):
        selected.setdefault(tuple(key("".join(path[depth : depth + 1])) for depth in levels), []).append(position)
    values = np.column_stack([table.numbers(column, 0) for column in FACTORS])
    blocks = table.at_milestones(values, scope.years, *KEYS[:2], *levels.values())
    for (name, region, *names), block in blocks.items():
        own, positions = found[name, region], selected.get(tuple(map(key, names)))
        if positions is None:
            table.note("Rows for time slices that the settings lack are left out", ".".join(names))
            continue
        if own.slice_factors is None:
            own.slice_factors = np.full((len(scope.years), len(slices), len(FACTORS)), np.nan)
        own.slice_factors[:, positions] = block[:, None]


def _with_trade(table: CsvTable, found: dict[tuple[str, str], Technology], scope: Scope) -> list[Technology]:
    """Give a traded technology a copy in each destination, with the data of that pair of regions."""
    table.note(
        "Trade is approximate. Each pair of regions that may add capacity, or has some, becomes a process at the "
        "destination, which that region's agents own and whose inputs come from the source."
    )
    table, names = _of_known(table, found), {key(column): column for column in _DEFAULTS}
    pairs = {(name, source, source): own for (name, source), own in found.items()}
    for (parameter,) in table.groups("parameter"):
        if key(parameter) not in names:
            table.note("Parameters that have no equivalent are left out", parameter)
            continue
        rows, column = table.where(cell == parameter for cell in table.text("parameter")), names[key(parameter)]
        for region in (region for region in scope.regions if region in table):
            for name, source, value in zip(*map(rows.text, KEYS[:2]), _numbers(rows, region, column), strict=True):
                if not np.isnan(value):
                    pair = pairs.setdefault((name, source, region), replace(found[name, source], region=region))
                    pair = pairs[name, source, region] = replace(pair, data=dict(pair.data))
                    pair.data[column] = np.full(len(scope.years), value)
    return list(pairs.values())
