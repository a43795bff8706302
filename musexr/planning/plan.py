"""``plan`` and ``build``: one entry for both kinds of input."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.inputs import check_model
from musexr.message.dataset import ScenarioHolder, is_scenario, scenario_in
from musexr.message.releases import rules_of
from musexr.planning.foresight import checked_foresight
from musexr.planning.planner import PlanProgramme, plan_model
from musexr.programme.optimum import checked_options
from musexr.solving.extension import call_extra


def plan(
    model: xr.Dataset | ScenarioHolder,
    *,
    foresight: float | None = None,
    discount_rate: float | None = None,
    emission_budget: Mapping[str, float] | None = None,
    release: str | None = None,
    cap_comm: bool = False,
    extra: Callable[[Any], object] | None = None,
    solver: str | None = None,
    solver_options: Mapping[str, object] | None = None,
) -> xr.Dataset:
    """Find the least-cost plan of a model from ``read_model``, or of a MESSAGEix scenario.

    The scenario is a Dataset from ``read_message``, or a ``musexr.message.Scenario``.

    ``foresight`` is how many years ahead each decision sees. By default that is the whole horizon.

    A model's results are laid out as those of ``simulate``. Its years are weighed at ``discount_rate`` (0.05 by
    default), and ``emission_budget`` limits the net output of commodities over the horizon, as in ``{"CO2": 1000}``.

    A scenario is solved by the rules of the MESSAGEix ``release`` named, by default the latest. ``cap_comm`` switches
    on the flows that are tied to capacity.

    ``extra`` is called before each solve with the programme, as ``build`` returns it, and may add to it. ``solver`` is
    any solver that linopy knows, by default ``"highs"``, and ``solver_options`` go to it as they are.

    Raises ``ModelError`` for bad input or an option that does not apply to it, and ``InfeasibleError`` if there is no
    plan.

    >>> results = musexr.plan(musexr.read_model("examples/steel"), discount_rate=0.03)
    >>> results.attrs["mode"], results.attrs["discount_rate"]
    ('plan', 0.03)
    """
    years_ahead, options = checked_foresight(foresight), checked_options(extra, solver, solver_options)
    if _is_scenario(model, "plan", discount_rate, emission_budget, release, cap_comm):
        from musexr.message.planner import plan_scenario

        return plan_scenario(scenario_in(model, rules_of(release, cap_comm)), years_ahead, extra, options.solver)
    return plan_model(check_model(cast(xr.Dataset, model)), years_ahead, discount_rate, emission_budget, options)


def build(
    model: xr.Dataset | ScenarioHolder,
    *,
    discount_rate: float | None = None,
    emission_budget: Mapping[str, float] | None = None,
    release: str | None = None,
    cap_comm: bool = False,
    extra: Callable[[Any], object] | None = None,
) -> Any:
    """Return the linear programme that ``plan`` would solve, to read and to add to. The options are those of ``plan``.

    It has ``lp``, the whole ``linopy.Model``; ``years``; and ``solve(solver=, solver_options=)``, which returns the
    results. A model's programme also has the expressions ``capacity``, ``new_capacity``, ``activity``, ``production``,
    ``consumption`` and ``cost``. A scenario's has MESSAGEix's own variables, such as ``lp.variables["ACT"]``.

    >>> problem = musexr.build(musexr.read_model("examples/town"))
    >>> solar = problem.capacity.sel(process="solar", year=2040).sum()
    >>> _ = problem.lp.add_constraints(solar >= 30, name="solar_target")
    >>> results = problem.solve()
    >>> "solar_target_dual" in results
    True
    """
    checked_options(extra, None, None)
    problem: Any
    if _is_scenario(model, "build", discount_rate, emission_budget, release, cap_comm):
        from musexr.message.planner import build_scenario

        problem = build_scenario(scenario_in(model, rules_of(release, cap_comm)))
    else:
        problem = PlanProgramme(check_model(cast(xr.Dataset, model)), discount_rate, emission_budget)
    if extra is not None:
        call_extra(extra, problem)
    return problem


def _is_scenario(
    model: object, call: str, discount_rate: object, budget: object, release: object, cap_comm: bool
) -> bool:
    """Tell a MESSAGEix scenario from a model, and refuse the options that are for the other."""
    if is_scenario(model):
        refuse_options(for_scenario=True, discount_rate=discount_rate, emission_budget=budget)
        return True
    if not isinstance(model, xr.Dataset):
        cause = f"the model is a {type(model).__name__}, not a Dataset."
        hint = (
            "Call its build() first." if hasattr(model, "build") else "Read it with read_model or read_message first."
        )
        raise ModelError([Problem(call, cause, hint=hint)])
    refuse_options(for_scenario=False, release=release, cap_comm=cap_comm)
    return False


def refuse_options(*, for_scenario: bool, **options: object) -> None:
    """Raise ``ModelError`` for those of some options that are given, since they are for the other kind of input."""
    instead = {
        "discount_rate": "Set its parameter interestrate.",
        "emission_budget": "Set its parameter bound_emission.",
    }
    cause = f"this does not apply to a {'MESSAGEix scenario' if for_scenario else 'MUSE2 model'}."
    given = [name for name, value in options.items() if value is not None and value is not False]
    if given:
        raise ModelError([Problem(name, cause, hint=instead.get(name)) for name in given], "the options")
