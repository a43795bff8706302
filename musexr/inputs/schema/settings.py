"""The keys of ``model.toml``. In the model Dataset they are attributes, and those left out stay unset."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from musexr.inputs.findings import BadCell, Findings, did_you_mean, quoted
from musexr.inputs.schema.kinds import (
    AMOUNT,
    FLAG,
    POSITIVE,
    PRICING_STRATEGY,
    TEXT,
    UNWRITABLE,
    YEAR_COUNT,
    Kind,
    keyword,
)
from musexr.inputs.schema.tables import SETTINGS

EQUILIBRIUM = "equilibrium"
MUSE2_METHODS = ("2.1", "2.2")
METHODS = (*MUSE2_METHODS, EQUILIBRIUM)
UNLOCK_KEY = "please_give_me_broken_results"
#: It acts while tables are read, and so is not among a Dataset's attributes.
INTERPOLATE = "interpolate"
_SOLVER_TABLES = ("global_options", "dispatch_options", "appraisal_options")
#: Smaller tranches would take a million rounds to fill a market.
_FRACTION = Kind("number", low=1e-5, high=1)


@dataclass(frozen=True)
class Key:
    """One key of ``model.toml``, and the methods under which it has an effect."""

    kind: Kind
    default: Any
    meaning: str
    methods: tuple[str, ...] = METHODS
    #: What the other of MUSE2's methods has in its place
    counterpart: str = ""


# fmt: off
KEYS = {
    "method": Key(keyword(*METHODS), None, "how agents invest: as in a release of MUSE2, or in market equilibrium"),
    "currency": Key(TEXT, "", "the name of the unit of money, for labels"),
    INTERPOLATE: Key(FLAG, 0, "whether numbers that the tables give for some years are linear between them"),
    "mothball_years": Key(YEAR_COUNT, 0, "how long an unused asset is kept"),
    "allow_first_year_shortfall": Key(FLAG, 0, "whether demand that the listed assets cannot meet in the first year "
                                      "is reported as unmet, rather than an error"),
    "invest_in_first_year": Key(FLAG, 0, "whether the first milestone year invests too", (EQUILIBRIUM,)),
    "look_ahead_years": Key(YEAR_COUNT, 0, "how far beyond a milestone year agents see", (EQUILIBRIUM,)),
    "season_cycle_hours": Key(
        Kind("number", 0, 8784, above=True), 24.0, "hours in which a season's slices go round once", (EQUILIBRIUM,)),
    "candidate_asset_capacity": Key(
        POSITIVE, 1e-4, "capacity of the probes that give idle markets a price", MUSE2_METHODS),
    "capacity_limit_factor": Key(
        _FRACTION, 0.1, "part of the demand that one pick may be sized for", ("2.1",), "capacity_tranche_fraction"),
    "capacity_tranche_fraction": Key(
        _FRACTION, 0.05, "part of the demand that a tranche is sized for", ("2.2",), "capacity_limit_factor"),
    "value_of_lost_load": Key(POSITIVE, 1e9, "cost of unserved demand in appraisal", MUSE2_METHODS),
    "max_ironing_out_iterations": Key(
        Kind("whole", 1, 10_000), 1, "how often a year's investment may be made", MUSE2_METHODS),
    "price_tolerance": Key(AMOUNT, 1e-6, "relative change of prices at which ironing out has converged", MUSE2_METHODS),
    "capacity_margin": Key(AMOUNT, 0.2, "part by which a cycle may resize its new assets", MUSE2_METHODS),
    "remaining_demand_absolute_tolerance": Key(
        AMOUNT, 1e-12, "demand at which an agent stops; another value needs the unlock key", MUSE2_METHODS),
    "commodity_balance_epsilon": Key(AMOUNT, 1e-6, "demand that an idle market is given, to price it", ("2.2",)),
    "seasonal_utilisation_penalty": Key(AMOUNT, 1e-6, "cost of an asset's peak in each season", ("2.2",)),
    "annual_utilisation_penalty": Key(AMOUNT, 1e-6, "cost of an asset's peak in the year", ("2.2",)),
    "fallback_pricing_strategy": Key(PRICING_STRATEGY, "full_average", "prices added in appraisal", ("2.2",)),
    UNLOCK_KEY: Key(FLAG, 0, "the unlock key, which allows what MUSE2 holds to be unsound"),
    "highs": Key(TEXT, "{}", f"HiGHS options in the tables {', '.join(_SOLVER_TABLES)}; needs the unlock key"),
}
# fmt: on


@dataclass(frozen=True)
class Settings:
    """A model's settings, with the defaults of its method."""

    method: str
    currency: str
    candidate_asset_capacity: float
    tranche_fraction: float
    value_of_lost_load: float
    max_ironing_out_iterations: int
    price_tolerance: float
    capacity_margin: float
    mothball_years: int
    look_ahead_years: int
    invest_in_first_year: bool
    allow_first_year_shortfall: bool
    season_cycle_hours: float
    remaining_demand_absolute_tolerance: float
    commodity_balance_epsilon: float
    seasonal_utilisation_penalty: float
    annual_utilisation_penalty: float
    fallback_pricing_strategy: str
    default_pricing_strategy: str
    please_give_me_broken_results: bool
    dispatch_options: dict[str, Any]
    appraisal_options: dict[str, Any]


def settings_of(model: xr.Dataset) -> Settings:
    """Return the settings of a checked model."""
    method = model.attrs["method"]
    given = {name: model.attrs.get(name, key.default) for name, key in KEYS.items()}
    # What only one other method has is switched off.
    foreign = [name for name, key in KEYS.items() if len(key.methods) == 1 and method not in key.methods]
    given |= {name: 0 * given[name] for name in foreign if KEYS[name].kind.is_numeric and name != "season_cycle_hours"}
    given |= {name: bool(given[name]) for name, key in KEYS.items() if key.kind.form == "flag"}
    del given[INTERPOLATE]
    options = json.loads(given.pop("highs"))
    return Settings(
        tranche_fraction=given.pop("capacity_limit_factor") + given.pop("capacity_tranche_fraction"),
        default_pricing_strategy="full_average" if method == "2.2" else "shadow",
        dispatch_options=options.get("global_options", {}) | options.get("dispatch_options", {}),
        appraisal_options=options.get("global_options", {}) | options.get("appraisal_options", {}),
        **given,
    )


def checked_settings(given: Mapping[str, Any], findings: Findings, lines: Mapping[str, int]) -> dict[str, Any]:
    """Return the settings among some keys, in the form in which NetCDF can hold them."""
    settings = {}
    for name in KEYS:
        if name in given:
            try:
                settings[name] = (
                    _solver_options(given[name]) if name == "highs" else _value(given[name], KEYS[name].kind)
                )
            except BadCell as bad:
                findings.add(SETTINGS, bad.cause, [lines.get(name)], name, bad.hint)
    return settings


def check_against_method(settings: Mapping[str, Any], findings: Findings, lines: Mapping[str, int]) -> None:
    """Warn of the settings that the method does not use, and insist on the unlock key where MUSE2 does."""
    method = settings["method"]
    for name, value in settings.items():
        key = KEYS.get(name)
        # rules/methods.py lists all that the equilibrium method ignores, and refuses invest_in_first_year elsewhere.
        if key and method not in (*key.methods, EQUILIBRIUM) and name != "invest_in_first_year":
            hint = f"Method {key.methods[0]} uses it."
            hint = f"Did you mean {quoted(key.counterpart)}?" if key.counterpart else hint
            cause = f"it has no effect under method {method}."
            findings.add(SETTINGS, cause, [lines.get(name)], name, hint, warning=True)
        locked = name in ("remaining_demand_absolute_tolerance", "highs") and value != KEYS[name].default
        if locked and method in KEYS[name].methods and not settings.get(UNLOCK_KEY):
            findings.add(SETTINGS, "it needs the unlock key.", [lines.get(name)], name, f"Set {UNLOCK_KEY} = true.")
    if settings.get(UNLOCK_KEY):
        cause = "the unlock key is on, which allows settings whose results may be unsound."
        findings.add(SETTINGS, cause, [lines.get(UNLOCK_KEY)], UNLOCK_KEY, warning=True)


def _value(value: Any, kind: Kind) -> float | int | str:
    value = value.item() if isinstance(value, np.generic) else value
    if kind.form == "keyword" and isinstance(value, str | float):
        word = str(value).strip().lower()
        word = word.removesuffix(".0") if word.removesuffix(".0") in METHODS else word
        if word in kind.words:
            return word
        raise BadCell(f"it must be {kind}, not {quoted(value)}.", did_you_mean(word, kind.words, 0.7))
    if kind.form == "text" and isinstance(value, str) and not UNWRITABLE.search(value):
        return value
    if not kind.is_numeric or not isinstance(value, Real) or (isinstance(value, bool) and kind.form != "flag"):
        raise BadCell(f"it must be {kind}, not {quoted(value)}.")
    number = float(max(min(value, 1e300), -1e300)) if isinstance(value, int) else float(value)
    if not kind.admits(np.array(number)):
        raise BadCell(kind.refusal(number))
    return number if kind.form == "number" else int(number)


def _solver_options(tables: Any) -> str:
    """Check that HiGHS accepts the options of the key ``highs``, and return them as JSON."""
    import highspy

    try:
        tables = json.loads(tables) if isinstance(tables, str) else tables
    except (ValueError, RecursionError):
        tables = None
    if not isinstance(tables, dict) or not all(isinstance(options, dict) for options in tables.values()):
        raise BadCell(f"it must hold only the tables {', '.join(_SOLVER_TABLES)}.")
    for table, options in tables.items():
        if table not in _SOLVER_TABLES:
            raise BadCell(f"there is no table {quoted(table)}.", did_you_mean(table, _SOLVER_TABLES))
        for name, value in options.items():
            # An option that names a file would let a model write or read anywhere.
            if "file" in name and name != "output_flag":
                raise BadCell(f"the option {quoted(name)} of {table} names a file, which a model may not.")
            solver = highspy.Highs()
            solver.setOptionValue("output_flag", False)
            plain = isinstance(value, bool | float | str) or (isinstance(value, int) and abs(value) < 2**31)
            if not plain or solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise BadCell(f"HiGHS does not accept {quoted(name)} = {quoted(value)} in {table}.")
    return json.dumps({table: options for table, options in tables.items() if options})
