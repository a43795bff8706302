"""From the text of a model's tables to its arrays and its method."""

from musexr.errors import ModelError, Problem
from musexr.inputs.draft import Draft
from musexr.inputs.files.source import Source
from musexr.inputs.filling.agents import fill_agents
from musexr.inputs.filling.dimensions import DEFINING_TABLES, define_dimensions, milestone_years
from musexr.inputs.filling.filler import Filler
from musexr.inputs.filling.flows import fill_flows
from musexr.inputs.filling.markets import fill_markets
from musexr.inputs.filling.policies import fill_policies
from musexr.inputs.filling.processes import fill_processes
from musexr.inputs.findings import BadCell, Findings, did_you_mean, listed, quoted
from musexr.inputs.graph import priced_by_cost_on_a_cycle
from musexr.inputs.parsing.defaults import supply_defaults
from musexr.inputs.parsing.dialects import detect_dialect
from musexr.inputs.parsing.rows import parse_tables
from musexr.inputs.rules.methods import equilibrium_features, first_year_lacks_supply
from musexr.inputs.schema import SETTINGS
from musexr.inputs.schema.settings import (
    EQUILIBRIUM,
    INTERPOLATE,
    KEYS,
    METHODS,
    check_against_method,
    checked_settings,
)
from musexr.inputs.schema.variables import FORMAT_VERSION


def checked_method(method: object, source: str) -> str | None:
    """Return the method that a caller asks for, if any."""
    if method is not None and str(method) not in METHODS:
        cause = f"it must be one of {', '.join(METHODS)}, not {quoted(method)}."
        raise ModelError([Problem("method", cause, hint=did_you_mean(str(method), METHODS, 0.7))], source)
    return None if method is None else str(method)


def draft_of(
    source: Source,
    findings: Findings,
    method: str | None,
    *,
    native: bool = False,
    default_method: tuple[str, str] | None = None,
) -> Draft:
    """Fill a draft, to which the rules have yet to be applied. A ``native`` source is known not to be MUSE2's."""
    left_out = supply_defaults(source, findings)
    dialect = detect_dialect(source, findings, native=native or bool(left_out))
    draft = Draft(findings, attrs={"format_version": FORMAT_VERSION}, setting_lines=source.setting_lines)
    _read_settings(source, draft)
    interpolate = bool(draft.attrs.pop(INTERPOLATE, False))
    tables = parse_tables(source, findings, interpolate=interpolate)
    defining = [name for name in DEFINING_TABLES.values() if name not in source.skipped]
    if "year" not in draft.labels or not all((tables[name]["id"] != "").any() for name in defining):
        findings.conclude()

    define_dimensions(draft, tables)
    filler = Filler(draft, tables, dialect, left_out, interpolate=interpolate)
    for fill in (fill_markets, fill_policies, fill_processes, fill_flows, fill_agents):
        fill(filler)
    method, reason = _choose_method(filler, method, default_method)
    draft.attrs |= {"method": method, "method_reason": f"Method {method} applies because {reason}."}
    draft.attrs["dialect"] = dialect.name
    dialect.warn_of_differences(method)
    check_against_method(draft.attrs, findings, source.setting_lines)
    return draft


def _read_settings(source: Source, draft: Draft) -> None:
    findings, lines, name = draft.findings, source.setting_lines, "milestone_years"
    if SETTINGS in findings.broken and not lines:
        return
    for key in source.settings:
        if key not in KEYS and key != name:
            hint = did_you_mean(key, [name, *KEYS], 0.7)
            hint = "Each commodity has its own, in commodities.csv." if key == "pricing_strategy" else hint
            findings.add(SETTINGS, f"the key {quoted(key)} has no effect.", [lines.get(key)], hint=hint, warning=True)
    draft.attrs |= checked_settings(source.settings, findings, lines)
    try:
        draft.labels["year"] = milestone_years(source.settings.get(name))
    except BadCell as bad:
        cause = bad.cause if name in source.settings else "the key is missing."
        findings.add(SETTINGS, cause, [lines.get(name)], name, bad.hint)


def _choose_method(filler: Filler, asked: str | None, default: tuple[str, str] | None) -> tuple[str, str]:
    """Return the method and the reason for it."""
    draft, dialect = filler.draft, filler.dialect
    named = asked or draft.attrs.get("method")
    # A small model that lists no assets can only mean to build them.
    may_invest = filler.left_out and named in (None, EQUILIBRIUM) and "invest_in_first_year" not in draft.attrs
    from_nothing = may_invest and first_year_lacks_supply(draft)
    if from_nothing:
        draft.attrs["invest_in_first_year"] = 1
    also = ". It has no assets, so it invests in its first year" if from_nothing else ""
    if named:
        return named, ("it was asked for" if asked else "the model's settings name it") + also
    if features := equilibrium_features(draft):
        return EQUILIBRIUM, f"the model has what only that method can run: {listed(list(features.values()))}{also}"
    if default:
        return default
    if not draft.findings.broken and priced_by_cost_on_a_cycle(draft).any():
        dialect.note("2.2", "cost-based pricing on a cycle")
    return dialect.method_shown(draft.findings)
