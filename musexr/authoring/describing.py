"""Setting the keywords of a process, a commodity or an agent, for both ``add_...`` and ``change_...``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from musexr.authoring.axes import ANNUAL, as_list, as_name
from musexr.authoring.description import Call, by_name
from musexr.authoring.entries import Bounds, Entry, axis_columns, goes_by_vintage
from musexr.authoring.keywords import tables_of
from musexr.authoring.values import DIMS, Varying, by_period, dims_of, mapped, numbers_of
from musexr.inputs.findings import BadCell, quoted
from musexr.inputs.parsing.selectors import parse_years
from musexr.inputs.schema import TABLES

_AVAILABILITIES = ("availability", "seasonal_availability", "annual_availability")
_OF_PROCESS = ("outputs", "inputs", "flexible", "flow_shares", *_AVAILABILITIES)


def describe_process(call: Call, name: str, keywords: dict[str, Any]) -> None:
    """Set a process's keywords. Its regions and flows go first, since the others refer to them."""
    before, keywords = call.model.defined("process")[name], dict(keywords)
    call.apply("process", name, {word: keywords.pop(word) for word in ("regions",) if word in keywords})
    for word, sign in (("outputs", 1), ("inputs", -1)):
        if word in keywords:
            with call.argument(word):
                _set_flows(call, name, word, sign, keywords.pop(word))
    for word in _AVAILABILITIES:
        if word in keywords:
            with call.argument(word):
                _set_availability(call, name, word, keywords.pop(word))
    # A flow that is given a share is flexible.
    flexible = {word: keywords[word] for word in ("min_share", "max_share", "flow_shares") if word in keywords}
    flexible = {word: list(given) for word, given in flexible.items() if isinstance(given, Mapping)}
    for word, flows in (flexible | {"flexible": as_list(keywords.pop("flexible", None) or [])}).items():
        for key in flows:
            with call.argument(word, stop=True):
                call.set("process_flows", {"process_id": name} | call.existing_flow(name, key), "type", "flexible")
    if "flow_shares" in keywords:
        with call.argument("flow_shares"):
            _set_flow_shares(call, name, keywords.pop("flow_shares"))
    call.apply("process", name, keywords, _OF_PROCESS)
    _refit(call, name, before)


def _set_flows(call: Call, process: str, word: str, sign: int, given: Any) -> None:
    flows = {given: 1} if isinstance(given, str) else by_name(given, "commodity")
    for key, amount in flows.items():
        with call.argument(f"{word}[{quoted(key) if isinstance(key, str) else key}]"):
            keys = {"process_id": process} | call.flow_key(key)
            there = call.model.matching("process_flows", **keys)
            if any((sign * numbers_of(entry["coeff"]) < 0).any() for entry in there):
                hint = 'Give the net flow. For a store use add_store, and between regions ("commodity", "region").'
                raise BadCell(f"it is an {'input' if sign > 0 else 'output'} of {process} too.", hint)
            if amount is None:
                call.model.drop("process_flow_shares", process_id=process, commodity_id=keys["commodity_id"])
                if not call.model.drop("process_flows", **keys):
                    raise BadCell(f"{process} has no such flow to remove.", "Give the flow per unit of activity.")
                continue
            needed = call.regions_needed("process", process, "process_flows", keys, "coeff")
            value = call.value(amount, TABLES["process_flows"]["coeff"], set(DIMS), needed=needed)
            if (numbers_of(value) < 0).any():
                raise BadCell("it is negative.", "Both outputs= and inputs= take amounts above 0.")
            if any(entry["time_slice"] is None for entry in there) and "region" not in dims_of(value):
                # The old coefficients by slice would override the new one.
                call.model.swap("process_flows", {entry: None for entry in there if entry["time_slice"]})
            call.set("process_flows", keys, "coeff", mapped(value, lambda amounts: sign * amounts + 0.0))
            at_home = sign > 0 and not keys["flow_region"]
            if at_home and not call.model.defined("process")[process]["primary_output"]:
                call.set("processes", {"id": process}, "primary_output", keys["commodity_id"])


def _set_availability(call: Call, process: str, word: str, given: Any) -> None:
    """Replace the limits of one level: those of the slices, the seasons or the year."""
    axes, table = call.axes, "process_availabilities"
    periods = dict(zip(_AVAILABILITIES, (axes.slices, axes.seasons, (ANNUAL,)), strict=True))[word]
    own = set(periods)

    def period_of(entry: Entry) -> str:
        limits = entry["limits"]
        return limits.upper.labels["period"][0] if isinstance(limits, Bounds) else entry["time_slice"] or ANNUAL

    there = call.model.matching(table, process_id=process)
    call.model.swap(table, {entry: None for entry in there if period_of(entry) in own})
    if given is None:
        return
    regions = axes.regions_of(call.model.defined("process")[process]["regions"])
    dims = set(DIMS) - ({"period"} if word == "annual_availability" else set())
    ends = call.bounds(given, TABLES[table]["limits"], dims, regions)
    for end in ends:
        if word == "seasonal_availability" and "period" in dims_of(end) and not own >= set(end.labels["period"]):
            raise BadCell("it cannot vary within a season.", "Use availability= for limits in each time slice.")
    upper = by_period(1.0 if ends.upper is None else ends.upper, periods, axes)
    lower = None if ends.lower is None else by_period(ends.lower, periods, axes)
    call.model.add(table, call.entry(process_id=process, limits=Bounds(lower, upper)))


def _set_flow_shares(call: Call, process: str, given: Any) -> None:
    table, regions = "process_flow_shares", call.axes.regions_of(call.model.defined("process")[process]["regions"])
    for commodity, limits in by_name(given, "commodity").items():
        keys = {"process_id": process, "commodity_id": as_name(commodity)}
        call.model.drop(table, **keys)
        if limits is not None:
            call.model.add(
                table, call.entry(**keys, limits=call.bounds(limits, TABLES[table]["limits"], set(DIMS), regions))
            )


def _refit(call: Call, process: str, before: Entry) -> None:
    """Keep the rows of a model that was read within their process's regions and years, where those have changed."""
    after = call.model.defined("process")[process]
    if before["start_year"] is None or all(before[key] == after[key] for key in ("regions", "start_year", "end_year")):
        return
    regions = call.axes.regions_of(after["regions"])
    start, end = after["start_year"] or call.axes.years[0], after["end_year"] or call.axes.years[-1]

    def years(table: str, selector: Any) -> str:
        spans = [(span.first, span.last) for span in parse_years(str(selector))]
        if not goes_by_vintage(table):
            return ";".join(str(y) for y in call.axes.years if start <= y <= end and any(a <= y <= b for a, b in spans))
        # The first and the last values hold in the years that are added.
        spans = [
            (0 if a <= before["start_year"] else a, 9999 if b >= (before["end_year"] or end) else b) for a, b in spans
        ]
        return ";".join(f"{max(a, int(start))}..{min(b, int(end))}" for a, b in spans if a <= end and b >= start)

    def refitted(table: str, entry: Entry) -> Entry | None:
        cells = {}
        if entry["regions"] not in (None, "all"):
            cells["regions"] = ";".join(own for own in call.axes.regions_of(entry["regions"]) if own in regions)
        column = axis_columns(table).get("year")
        if column and entry[column.name] not in (None, "all"):
            cells[column.name] = years(table, entry[column.name])
        return entry if not cells else entry.with_cells(**cells) if all(cells.values()) else None

    for table in tables_of("process")[1:]:
        there = call.model.matching(table, process_id=process)
        call.model.swap(table, {entry: refitted(table, entry) for entry in there})


def describe_commodity(call: Call, name: str, keywords: dict[str, Any]) -> None:
    """Set a commodity's keywords."""
    keywords = dict(keywords)
    shapes = [word for word in ("profile", "demand_share", "fraction") if word in keywords]
    if shapes or keywords.get("demand", 0) is None:
        call.model.drop("demand_slicing", commodity_id=name)
    if isinstance(keywords.get("demand"), pd.Series) and list(keywords["demand"].index) == list(call.axes.slices):
        with call.argument("demand", stop=True):
            hint = 'Give the shape as profile=days["load"], and the total as demand=days.total("load").'
            raise BadCell("it is the total of a year, and cannot vary by time slice.", hint)
    profile = keywords.pop("profile", None)
    call.apply("commodity", name, keywords, ("profile",))
    with call.argument(shapes[0] if shapes else ""):
        if len(shapes) > 1:
            raise BadCell(f"{shapes[1]} says the same in another way.", "Give one of them.")
        if profile is not None:
            call.model.add("demand_slicing", call.entry(commodity_id=name, fraction=_shares_of(call, profile)))
        shaped, demanded = (call.model.matching(table, commodity_id=name) for table in ("demand_slicing", "demand"))
        if shaped and not demanded and not call.problems:
            raise BadCell("it only shapes a demand, and there is none.", "Give the total of a year as demand=.")


def _shares_of(call: Call, profile: Any) -> Varying:
    """Turn a rate of demand by slice, such as a load in MW, into each slice's share of the year's demand."""
    value = call.value(profile, TABLES["demand_slicing"]["fraction"], set(DIMS), needed=list(call.axes.regions))
    if "period" not in dims_of(value):
        raise BadCell("it must vary by time slice or season.", "Leave it out for a demand that is flat.")
    rate = by_period(value, call.axes.slices, call.axes)
    amount = rate.array * np.array(call.axes.duration)
    if (amount < 0).any() or not np.isfinite(amount).all() or not (amount.sum(-1) > 0).all():
        raise BadCell("it must be finite and at least 0, and above 0 in some time slice.")
    return replace(rate, array=amount / amount.sum(-1, keepdims=True))


def describe_agent(call: Call, name: str, keywords: dict[str, Any]) -> None:
    """Set an agent's keywords."""
    keywords = dict(keywords)
    if isinstance(keywords.get("portions"), str | list | tuple):
        keywords["portions"] = dict.fromkeys(as_list(keywords["portions"]), 1)
    call.apply("agent", name, {word: keywords.pop(word) for word in ("portions",) if word in keywords})
    markets = {entry["commodity_id"] for entry in call.model.matching("agent_commodity_portions", agent_id=name)}
    if isinstance(keywords.get("search_space", {}), str | list | tuple | None) and len(markets) == 1:
        keywords["search_space"] = {markets.pop(): keywords["search_space"]}
    if "objective" in keywords:
        with call.argument("objective"):
            _set_objective(call, name, keywords.pop("objective"))
    call.apply("agent", name, keywords, ("objective",))


def _set_objective(call: Call, agent: str, given: Any) -> None:
    """One objective is the rule ``single``, a dict of weights is ``weighted``, and a list is ``lexico``."""
    table, names = "agent_objectives", [as_name(name) for name in as_list(given)]
    rule = "weighted" if isinstance(given, Mapping) else "lexico" if len(names) > 1 else "single"
    call.model.drop(table, agent_id=agent)
    for place, name in enumerate(names, 1):
        cells = {"decision_lexico_order": place} if rule == "lexico" else {}
        if rule == "weighted":
            cells["decision_weight"] = call.value(given[name], TABLES[table]["decision_weight"], {"year"}, needed=[])
        call.model.add(table, call.entry(agent_id=agent, objective_type=name, **cells))
    call.set("agents", {"id": agent}, "decision_rule", rule)
