"""Telling MUSE2's dialects apart, and rewriting the older ones' tables in the words of the newer."""

import logging
import re
from dataclasses import dataclass, field

from musexr.errors import ModelError, Problem
from musexr.inputs.files.source import Source
from musexr.inputs.findings import Findings, did_you_mean, listed, quoted
from musexr.inputs.parsing.rows import Rows
from musexr.inputs.schema import SETTINGS, TABLES
from musexr.inputs.schema.settings import EQUILIBRIUM, KEYS, UNLOCK_KEY
from musexr.outcome import Bools

logger = logging.getLogger(__name__)

#: What the manual of September 2025 says, and what its program wanted
_MANUAL_WORDS = {
    ("commodities", "type"): {"inc": "oth", "ouc": "oth"},
    ("process_availabilities", "limit_type"): {"hi": "up"},
    ("agents", "decision_rule"): {"simple": "single"},
}
_OLD_STRATEGIES = {"shadow_prices": "shadow", "scarcity_adjusted": "scarcity"}
_OLD_LIMITS = {"lo": "{0}..", "up": "..{0}", "fx": "{0}..{0}"}
_KEYS_OF_2_2 = ("currency", "highs", *(name for name, key in KEYS.items() if key.methods == ("2.2",)))
#: Signs of 2.2.0 that have no bearing on the numbers
_LABELS_OF_2_2 = {"the key currency"}
_COLUMNS_OF_2_2 = (("processes", "tranche_size"), ("assets", "num_tranches"), ("assets", "num_units"))
_LAYOUTS = {
    "book": "the layout of MUSE2's manual of September 2025",
    "2.0.0": "the layout of MUSE2 2.0.0",
    "between": "a layout from between MUSE2 2.0.0 and 2.1.0",
}


@dataclass
class Dialect:
    """What a model's files show of the release that they were written for."""

    #: ``book``, ``2.0.0`` or ``between``; empty for the layouts of 2.1.0 and 2.2.0
    older: str = ""
    #: Whether an availability row binds each of its slices, and not their total
    availability_by_slice: bool = False
    #: Whether MUSE2 could not have read it, being DataFrames or leaving out what MUSE2 requires
    native: bool = False
    #: For each of the two methods, what only its release reads
    evidence: dict[str, list[str]] = field(default_factory=lambda: {"2.1": [], "2.2": []})
    #: The rows and columns of the limits that MUSE2 reads and ignores
    ignored_by_muse2: list[tuple[Rows, Bools, str | None]] = field(default_factory=list)

    @property
    def before_2_1(self) -> bool:
        """Whether the rules of 2.0.0 apply, under which a ``net`` levy is charged on inputs too."""
        return self.older in ("book", "2.0.0")

    def note(self, method: str, what: str) -> None:
        """Record something that only one method's release reads."""
        if what not in self.evidence[method]:
            self.evidence[method].append(what)

    def note_unlike_muse2(self, rows: Rows, limited: Bools, column: str | None) -> None:
        """Record limits that take effect here, though not in MUSE2."""
        self.ignored_by_muse2.append((rows, limited, column))

    @property
    def name(self) -> str:
        """The release, as far as the files settle it."""
        newer = "2.2.0" if self.evidence["2.2"] else "2.1.0" if self.evidence["2.1"] else "2.1.0 or 2.2.0"
        return self.older or newer

    def method_shown(self, findings: Findings) -> tuple[str, str]:
        """Return the method that the files show and the reason for it, and warn if the evidence is weak."""
        shown = "2.2" if self.name == "2.2.0" else "2.1"
        if self.older:
            reason = f"the files have {_LAYOUTS[self.older]}"
        elif self.evidence[shown]:
            reason = f"the model has what only MUSE2 {shown}.0 reads: {listed(self.evidence[shown], 3)}"
        else:
            reason = 'the files suit both MUSE2 2.1.0 and 2.2.0. For the later, put method = "2.2" in model.toml'
        hint = f'State method = "{shown}", or the other, to settle it.'
        if all(self.evidence.values()):
            signs = "; ".join(f"of {each}.0, {listed(found, 3)}" for each, found in self.evidence.items())
            cause = f"the files show two releases of MUSE2: {signs}. Method {shown} is used."
            findings.add(SETTINGS, cause, hint=hint, warning=True)
        elif shown == "2.2" and set(self.evidence[shown]) <= _LABELS_OF_2_2:
            cause = f"{listed(self.evidence[shown])} is only a label, but it alone selects method 2.2 in place of 2.1."
            findings.add(SETTINGS, f"{cause} The two can give different results.", hint=hint, warning=True)
        return shown, reason

    def warn_of_differences(self, method: str) -> None:
        """Say where the files' own release of MUSE2 would have done otherwise."""
        for rows, limited, column in self.ignored_by_muse2 if method != EQUILIBRIUM and not self.native else ():
            scope = " on a process that has capacity or a growth_seed to grow from" * (
                column == "capacity_growth_limit"
            )
            rows.report(limited, column, f"this limit takes effect{scope}. MUSE2 would have ignored it.", warning=True)
        how = "chooses at equilibrium prices" if method == EQUILIBRIUM else "invests layer by layer"
        if self.older:
            logger.warning(
                "The files have %s, and keep the meaning that they had then. They run under method %s, which %s "
                "and ranks equal options otherwise, so capacities may differ from that release's.",
                _LAYOUTS[self.older],
                method,
                how,
            )


def detect_dialect(source: Source, findings: Findings, *, native: bool) -> Dialect:
    """Find the dialect, and leave the source with the columns and keys of the schema.

    In a ``native`` model, a column that is left out or called ``years`` is no sign of an older release.
    """
    dialect = Dialect(availability_by_slice=source.has("process_availabilities", "limit_type"), native=native)
    no_units = "commodities" in source.sheets and not source.has("commodities", "units")
    by_process = source.has("processes", "capacity_to_activity")
    by_vintage = source.has("process_parameters", "capacity_to_activity") and not by_process
    old_years = source.has("process_flows", "years") and not source.has("process_flows", "commission_years")
    if no_units:
        source.sheets["commodities"].columns["units"] = ["units"] * len(source.sheets["commodities"].line)
    if _correct_the_manual(source) or (old_years and by_vintage):
        dialect.older = "book" if old_years else "between"
    elif dialect.availability_by_slice or ((old_years or no_units) and not native):
        dialect.older = "2.0.0" if old_years else "between"
    else:
        _refuse_the_draft_layout(source, findings)
        _gather_names(source, dialect)
        return dialect

    if by_vintage and old_years:
        columns = source.sheets["process_parameters"].columns
        columns["vintage_capacity_to_activity"] = columns.pop("capacity_to_activity")
        findings.headings["process_parameters", "vintage_capacity_to_activity"] = "capacity_to_activity"
    if dialect.availability_by_slice:
        _upgrade_availabilities(source, findings)
    if dialect.before_2_1:
        source.settings.setdefault("max_ironing_out_iterations", 10)
        source.settings.setdefault("pricing_strategy", "shadow_prices")
    if "commodities" in source.sheets and not source.has("commodities", "pricing_strategy"):
        _upgrade_pricing(source, findings)
    elif dialect.before_2_1 and "pricing_strategy" not in source.setting_lines:
        del source.settings["pricing_strategy"]
    return dialect


def _correct_the_manual(source: Source) -> bool:
    found = False
    for (table, column), words in _MANUAL_WORDS.items():
        if source.has(table, column):
            cells = source.sheets[table].columns[column]
            found |= any(cell.casefold() in words for cell in cells)
            cells[:] = [words.get(cell.casefold(), cell) for cell in cells]
    return found


def _refuse_the_draft_layout(source: Source, findings: Findings) -> None:
    keys = [key for key in ("simulation_protocol", "price_cycle_iterations") if key in source.settings]
    signs = [(findings.files[SETTINGS], f"the key {key}") for key in keys]
    if "agent_investment_constraints" in source.unknown:
        signs.append(("agent_investment_constraints.csv", "this file"))
    if source.has("agents", "agent_type"):
        signs.append((findings.files["agents"], "the column agent_type"))
    cause = "belongs to a draft layout from after MUSE2 2.2.0, whose method musexr does not have."
    hint = "Remove it to run the model as 2.2.0 would, with any limits in process_investment_constraints.csv."
    if signs:
        raise ModelError([Problem(file, f"{what} {cause}", hint=hint) for file, what in signs], findings.source)


def _gather_names(source: Source, dialect: Dialect) -> None:
    """Note the names and spellings that only one release reads. Those of the extensions prove nothing."""
    for key in _KEYS_OF_2_2:
        if key in source.settings:
            dialect.note("2.2", f"the key {key}")
    for table, title in _COLUMNS_OF_2_2:
        if source.has(table, title):
            dialect.note("2.2", f"the column {title}")
    if spaces := source.sheets.get("agent_search_space"):
        if spaces.name == "agent_search_spaces":
            dialect.note("2.2", "agent_search_spaces.csv")
        elif len(spaces.line):
            dialect.note("2.1", "agent_search_space.csv")
    if "capacity_limit_factor" in source.settings:
        dialect.note("2.1", "the key capacity_limit_factor")
    if source.has("processes", "unit_size"):
        dialect.note("2.1", "the column unit_size")
    for name, sheet in source.sheets.items():
        for column in TABLES[name].columns:
            cells = sheet.columns.get(column.name, [])
            if column.kind.form in ("range", "years") and ".." in cells:
                dialect.note("2.1", 'a bare ".."')
            if column.name.endswith(("capital_cost", "operating_cost")) and re.search(r"(^| )-", " ".join(cells)):
                dialect.note("2.1", "a negative cost")


def _upgrade_availabilities(source: Source, findings: Findings) -> None:
    table = "process_availabilities"
    sheet = source.sheets[table]
    findings.headings[table, "limits"] = "value"
    if "value" not in sheet.columns:
        findings.add(table, 'the column "value" is missing.', [sheet.header_line], hint="limit_type needs it.")
    kinds, values = sheet.columns.pop("limit_type"), sheet.columns.pop("value", ["1"] * len(sheet.line))
    kinds = [kind.casefold() for kind in kinds]
    for kind in sorted(set(kinds) - set(_OLD_LIMITS)):
        lines = [line for line, own in zip(sheet.line, kinds, strict=True) if own == kind]
        findings.add(table, f"it must be one of lo, up, fx, not {quoted(kind)}.", lines, "limit_type")
    lines = [line for line, kind in zip(sheet.line, kinds, strict=True) if kind == "lo"]
    cause = "older releases let a process with a lower limit run beyond its capacity. Here full load is the most."
    findings.add(table, cause, lines, "limit_type", warning=True)
    sheet.columns["limits"] = [
        _OLD_LIMITS.get(kind, "..").format(value) if value else "" for kind, value in zip(kinds, values, strict=True)
    ]


def _upgrade_pricing(source: Source, findings: Findings) -> None:
    if "pricing_strategy" not in source.settings:
        return
    stated = str(source.settings.pop("pricing_strategy")).casefold()
    if stated not in _OLD_STRATEGIES:
        cause = f"it must be one of {', '.join(_OLD_STRATEGIES)}, not {quoted(stated)}."
        line = source.setting_lines.get("pricing_strategy")
        findings.add(SETTINGS, cause, [line], "pricing_strategy", did_you_mean(stated, list(_OLD_STRATEGIES)))
        return
    if _OLD_STRATEGIES[stated] == "scarcity":
        source.settings[UNLOCK_KEY] = True
    columns = source.sheets["commodities"].columns
    if "type" in columns:
        columns["pricing_strategy"] = [
            "" if kind.casefold() == "oth" else _OLD_STRATEGIES[stated] for kind in columns["type"]
        ]
