"""``plan``: one entry for both kinds of input."""

from collections.abc import Mapping

import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.inputs import check_model
from musexr.message.dataset import is_scenario, scenario_in
from musexr.message.planner import plan_scenario
from musexr.message.releases import rules_of
from musexr.planning.foresight import checked_foresight


def plan(
    model: xr.Dataset,
    *,
    foresight: float | None = None,
    discount_rate: float | None = None,
    emission_budget: Mapping[str, float] | None = None,
    release: str | None = None,
    cap_comm: bool = False,
) -> xr.Dataset:
    """Find the least-cost plan of a model from ``read_model``, or of a MESSAGEix scenario from ``read_message``.

    ``foresight`` is how many years ahead each decision sees. By default that is the whole horizon.

    A model's results are laid out as those of ``simulate``. Its years are weighed at ``discount_rate`` (0.05 by
    default), and ``emission_budget`` limits the net output of commodities over the horizon, as in ``{"CO2": 1000}``.

    A scenario is solved by the rules of the MESSAGEix ``release`` named, by default the latest. ``cap_comm`` switches
    on the flows that are tied to capacity.

    Raises ``ModelError`` for bad input or an option that does not apply to it, and ``InfeasibleError`` if there is no
    plan.
    """
    if not isinstance(model, xr.Dataset):
        cause = f"the model is a {type(model).__name__}, not a Dataset."
        raise ModelError([Problem("plan", cause, hint="Read it with read_model or read_message first.")])
    years_ahead = checked_foresight(foresight)
    if is_scenario(model):
        refuse_options(for_scenario=True, discount_rate=discount_rate, emission_budget=emission_budget)
        return plan_scenario(scenario_in(model, rules_of(release, cap_comm)), years_ahead)
    refuse_options(for_scenario=False, release=release, cap_comm=cap_comm)
    # Imported here, so that a workbook is planned without loading the simulation.
    from musexr.planning.translation.planner import plan_model

    return plan_model(check_model(model), years_ahead, discount_rate, emission_budget)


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
