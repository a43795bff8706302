"""What a scenario is, and the checks that scenarios pass before any of them runs."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from musexr.ensemble.dataset import RESERVED_NAMES
from musexr.errors import ModelError, Problem
from musexr.inputs.findings import did_you_mean, quoted
from musexr.message.dataset import ScenarioHolder, is_scenario
from musexr.message.releases import rules_of

#: A model, or a MESSAGEix scenario as a Dataset or as a ``musexr.message.Scenario``
Model = xr.Dataset | ScenarioHolder
Change = Callable[[Any], Model]

_MODEL_OPTIONS = ("foresight", "discount_rate", "emission_budget")
_MESSAGE_OPTIONS = ("foresight", "release", "cap_comm")
_VALUE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,99}")


@dataclass(frozen=True)
class Scenario:
    """A member of an ensemble that needs more than a model or a function.

    ``model`` is a model, or a function from the base model to one. By default it is the base model. ``values`` become
    coordinates on ``scenario``. ``sample`` or ``grid`` names the sample or the grid that the scenario belongs to, for
    ``sensitivity`` and the report.

    ``plan`` is true, or a mapping of the options of ``plan``, to plan instead of simulating. A MESSAGEix scenario is
    always planned. ``strict`` is as in ``simulate``. ``extra``, ``solver`` and ``solver_options`` are as in ``plan``.

    >>> def solar_target(problem):
    ...     problem.lp.add_constraints(problem.capacity.sel(process="solar", year=2040).sum() >= 30, name="solar")
    >>> musexr.Scenario(plan={"discount_rate": 0.03}, extra=solar_target, values={"target": 30}).values
    {'target': 30}
    """

    model: Model | Change | None = None
    _: KW_ONLY
    values: Mapping[str, float | str] = field(default_factory=dict)
    sample: str = ""
    grid: str = ""
    plan: bool | Mapping[str, Any] = False
    strict: bool = False
    extra: Callable[[Any], object] | None = None
    solver: str | None = None
    solver_options: Mapping[str, object] | None = None


def as_dataset(model: Model) -> xr.Dataset:
    """Return a model's Dataset."""
    return model.to_dataset() if isinstance(model, ScenarioHolder) else model


def run_options(scenario: Scenario) -> tuple[str, dict[str, Any]]:
    """Return a checked scenario's mode, ``simulation`` or ``plan``, and the arguments that it gives for that call."""
    options: dict[str, Any] = {"extra": scenario.extra, "solver": scenario.solver}
    options["solver_options"] = scenario.solver_options or None
    options |= scenario.plan if isinstance(scenario.plan, Mapping) else {"strict": scenario.strict or None}
    given = {
        name: dict(each) if isinstance(each, Mapping) else each for name, each in options.items() if each is not None
    }
    return "simulation" if scenario.plan is False else "plan", given


def checked_scenarios(scenarios: object, base: xr.Dataset) -> dict[str, Scenario]:
    """Return what a user gave as scenarios of a ``base`` model by name, or raise ``ModelError``."""
    if not isinstance(scenarios, Mapping) or isinstance(scenarios, xr.Dataset) or not scenarios:
        cause = "give the path of a TOML file, or map at least one name to a model or a function."
        raise ModelError([Problem("scenarios", cause)], "the scenarios")
    checked = {name: given if isinstance(given, Scenario) else Scenario(given) for name, given in scenarios.items()}
    checked = {name: planned_if_need_be(scenario, base) for name, scenario in checked.items()}
    problems = [
        Problem(f"scenario {quoted(name)}", cause)
        for name, scenario in checked.items()
        for cause in (*name_faults(name), *_faults(scenario, base), *option_faults(scenario, base))
    ]
    problems += [
        Problem(f"scenario {quoted(name)}", "it is None.", hint="For the base model unchanged, give the base model.")
        for name, given in scenarios.items()
        if given is None
    ]
    if problems:
        raise ModelError(problems, "the scenarios")
    return {str(name): scenario for name, scenario in checked.items()}


def planned_if_need_be(scenario: Scenario, base: xr.Dataset) -> Scenario:
    """A MESSAGEix scenario has no agents to simulate."""
    return replace(scenario, plan=True) if scenario.plan is False and is_scenario(base) else scenario


def check_solvers(scenarios: Mapping[str, Scenario]) -> None:
    """Raise ``ModelError`` for a solver that this computer lacks, or an option that HiGHS refuses."""
    first_users = {repr((each.solver, each.solver_options)): name for name, each in reversed(list(scenarios.items()))}
    problems = []
    for name in reversed(first_users.values()):
        if scenarios[name].solver or scenarios[name].solver_options:
            from musexr.solving.gateway import checked_solver  # Imports linopy, which only the workers need otherwise

            try:
                checked_solver(scenarios[name].solver, scenarios[name].solver_options)
            except ModelError as error:
                problems += [Problem(f"scenario {quoted(name)}", each.cause, hint=each.hint) for each in error.problems]
    if problems:
        raise ModelError(problems, "the scenarios")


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


def option_faults(scenario: Scenario, base: xr.Dataset) -> Iterator[str]:
    """Say what is wrong with the way in which a scenario is to be solved."""
    plan, known = scenario.plan, _MESSAGE_OPTIONS if is_scenario(base) else _MODEL_OPTIONS
    if not isinstance(scenario.strict, bool):
        yield "strict must be true or false."
    if not isinstance(plan, bool | Mapping):
        yield f"plan must be true or false, or hold the options {', '.join(known)}."
    elif plan is not False and scenario.strict:
        yield "strict applies to a simulation, not to a plan."
    for name, value in plan.items() if isinstance(plan, Mapping) else ():
        if name in ("extra", "solver", "solver_options"):
            yield f"{name} goes beside plan, and not in it."
        elif name not in known:
            hint = did_you_mean(str(name), known) or f"It has {', '.join(known)}."
            yield f"the planner has no option {quoted(name)} for this kind of model. {hint}"
        elif value is not None:
            yield from _plan_option_faults(name, value)
    if not (scenario.extra is None or callable(scenario.extra)):
        yield f"extra must be a function that takes the programme, not {type(scenario.extra).__name__}."
    if not isinstance(scenario.solver, str | None):
        yield "solver must be the name of a solver."
    if not (scenario.solver_options is None or _is_table(scenario.solver_options)):
        yield "solver_options must give a value for each option that it names."


def is_number(value: object) -> bool:
    """Whether a value is a number. True and false are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping) and all(isinstance(key, str) for key in value)


def _plan_option_faults(name: str, value: Any) -> Iterator[str]:
    if name == "emission_budget" and not (_is_table(value) and all(map(is_number, value.values()))):
        yield "emission_budget must give an amount for each commodity that it names."
    elif name == "cap_comm" and not isinstance(value, bool):
        yield "cap_comm must be true or false."
    elif name in ("foresight", "discount_rate") and not is_number(value):
        yield f"{name} must be a number, not {quoted(value)}."
    elif name == "release":
        try:
            rules_of(value, False)
        except ModelError as error:
            yield error.problems[0].cause


def kind_faults(model: Model, *, is_message: bool) -> Iterator[str]:
    """Say if a scenario's model is not of the base model's kind."""
    if is_scenario(model) != is_message:
        yield "an ensemble holds either MUSE models or MESSAGEix scenarios, and the base is of the other kind."


def _faults(scenario: Scenario, base: xr.Dataset) -> Iterator[str]:
    given: object = scenario.model
    if isinstance(given, Model):
        yield from kind_faults(given, is_message=is_scenario(base))
    elif not (given is None or callable(given)):
        hint = " Call its build() first." * hasattr(given, "build")
        yield f"it must be a model, or a function from model to model, not {type(given).__name__}.{hint}"
    if not (isinstance(scenario.sample, str) and isinstance(scenario.grid, str)):
        yield "sample and grid must be text."
    elif scenario.sample and scenario.grid:
        yield "it cannot be in both a sample and a grid."
    if not isinstance(scenario.values, Mapping):
        yield "values must map names to numbers or text."
        return
    for name, value in scenario.values.items():
        yield from value_name_faults(name)
        if not isinstance(value, Real | str | np.bool_):
            yield f"the value {quoted(name)} must be a number or text, not {type(value).__name__}."
