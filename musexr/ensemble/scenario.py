"""What a scenario is, and the checks that scenarios pass before any of them runs."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from musexr._version import __version__
from musexr.ensemble.dataset import RESERVED_NAMES
from musexr.errors import ModelError, Problem
from musexr.inputs import model_hash
from musexr.inputs.findings import did_you_mean, quoted

Change = Callable[[xr.Dataset], xr.Dataset]

_PLAN_OPTIONS = ("foresight", "discount_rate", "emission_budget")
_VALUE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,99}")


@dataclass(frozen=True)
class Scenario:
    """A scenario that needs more than a model or a function.

    ``model`` is a model, or a function from the base model to one. By default it is the base model. ``values`` become
    coordinates on ``scenario``, and ``sample`` names the sample that they were drawn in, if any. ``plan`` is true, or
    a mapping of the options of ``plan``, to plan instead of simulating. ``strict`` is as in ``simulate``.
    """

    model: xr.Dataset | Change | None = None
    values: Mapping[str, float | str] = field(default_factory=dict, kw_only=True)
    sample: str = field(default="", kw_only=True)
    plan: bool | Mapping[str, Any] = field(default=False, kw_only=True)
    strict: bool = field(default=False, kw_only=True)


def plan_options(scenario: Scenario) -> dict[str, Any] | None:
    """Return the planner's options, or ``None`` if the scenario is simulated."""
    if isinstance(scenario.plan, Mapping):
        return {name: dict(each) if isinstance(each, Mapping) else each for name, each in scenario.plan.items()}
    return {} if scenario.plan else None


def fingerprint(model: xr.Dataset, plan: Mapping[str, Any] | None, strict: bool) -> str:
    """Return a digest of all that a scenario's results depend on."""
    terms = json.dumps([__version__, model_hash(model), plan, strict], sort_keys=True, default=float)
    return hashlib.sha256(terms.encode()).hexdigest()


def checked_scenarios(scenarios: object) -> dict[str, Scenario]:
    """Return what a user gave as scenarios by name, or raise ``ModelError``."""
    if not isinstance(scenarios, Mapping) or isinstance(scenarios, xr.Dataset) or not scenarios:
        cause = "give the path of a TOML file, or map at least one name to a model or a function."
        raise ModelError([Problem("scenarios", cause)], "the scenarios")
    checked = {name: given if isinstance(given, Scenario) else Scenario(given) for name, given in scenarios.items()}
    problems = [
        Problem(f"scenario {quoted(name)}", cause)
        for name, scenario in checked.items()
        for cause in (*name_faults(name), *_faults(scenario), *run_faults(scenario.plan, scenario.strict))
    ]
    problems += [
        Problem(f"scenario {quoted(name)}", "it is None.", hint="For the base model unchanged, give the base model.")
        for name, given in scenarios.items()
        if given is None
    ]
    if problems:
        raise ModelError(problems, "the scenarios")
    return {str(name): scenario for name, scenario in checked.items()}


def name_faults(name: object) -> Iterator[str]:
    """Say why something cannot be a scenario's name. Any text that NetCDF can hold will do."""
    if not isinstance(name, str) or not name:
        yield "its name must be text, and not empty."
    elif re.search("[\0\ud800-\udfff]", name):
        yield "its name has a character that NetCDF cannot hold."


def value_name_faults(name: object) -> Iterator[str]:
    """Say why a varied value cannot be a coordinate of that name."""
    if not (isinstance(name, str) and _VALUE_NAME.fullmatch(name)):
        yield f"{quoted(name)} cannot name a value. Start with a letter, and use only letters, digits and _."
    elif name in RESERVED_NAMES:
        yield f"{quoted(name)} cannot name a value, since the ensemble has a variable of that name. Choose another."


def run_faults(plan: object, strict: object) -> Iterator[str]:
    """Say what is wrong with the choice between simulating and planning."""
    if not isinstance(strict, bool):
        yield "strict must be true or false."
    if not isinstance(plan, bool | Mapping):
        yield f"plan must be true or false, or hold the options {', '.join(_PLAN_OPTIONS)}."
    elif plan is not False and strict:
        yield "strict applies to a simulation, not to a plan."
    for name, value in plan.items() if isinstance(plan, Mapping) else ():
        if name not in _PLAN_OPTIONS:
            hint = did_you_mean(str(name), _PLAN_OPTIONS) or f"It has {', '.join(_PLAN_OPTIONS)}."
            yield f"the planner has no option {quoted(name)}. {hint}"
        elif name != "emission_budget" and not (value is None or is_number(value)):
            yield f"{name} must be a number, not {quoted(value)}."
        elif name == "emission_budget" and not (value is None or _is_budget(value)):
            yield "emission_budget must give an amount for each commodity that it names."


def is_number(value: object) -> bool:
    """Whether a value is a number. True and false are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_budget(value: object) -> bool:
    return isinstance(value, Mapping) and all(isinstance(key, str) and is_number(value[key]) for key in value)


def _faults(scenario: Scenario) -> Iterator[str]:
    given: object = scenario.model
    if not (given is None or isinstance(given, xr.Dataset) or callable(given)):
        yield f"it must be a model, or a function from model to model, not {type(given).__name__}."
    if not isinstance(scenario.sample, str):
        yield "sample must be text."
    if not isinstance(scenario.values, Mapping):
        yield "values must map names to numbers or text."
        return
    for name, value in scenario.values.items():
        yield from value_name_faults(name)
        if not isinstance(value, Real | str | np.bool_):
            yield f"the value {quoted(name)} must be a number or text, not {type(value).__name__}."
