"""The simulation as users call it: a model Dataset in, a results Dataset out."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import xarray as xr

from musexr.errors import InfeasibleError, ModelError, Problem
from musexr.inputs import check_model
from musexr.inputs.schema.settings import EQUILIBRIUM
from musexr.outcome import YearOutcome
from musexr.programme.optimum import SolveOptions, checked_options
from musexr.results import results_dataset
from musexr.solving.extension import UserResults, with_user_results


def simulate(
    model: xr.Dataset,
    *,
    strict: bool = False,
    extra: Callable[[Any], object] | None = None,
    solver: str | None = None,
    solver_options: Mapping[str, object] | None = None,
) -> xr.Dataset:
    """Let the agents invest and dispatch their assets, one milestone year at a time, by the model's ``method``.

    Where the agents cannot meet the demand as they would choose, the run goes on with a warning: under methods 2.1
    and 2.2 their assets are topped up, and under the equilibrium method other agents cover for them. With ``strict``
    the run stops there instead.

    The method is chosen when the model is made: ``read_model(..., method=)`` or ``ModelBuilder(..., method=)``.
    ``extra``, ``solver`` and ``solver_options`` are as in ``plan``, and need the equilibrium method. ``extra`` is
    called for each solve, which has only the milestones in ``problem.years``.

    Raises ``ModelError`` if the model is invalid, and ``InfeasibleError``, which holds the results of the earlier
    years, if a year has no solution.

    >>> results = musexr.simulate(musexr.read_model("examples/steel", method="equilibrium"))
    >>> results["capacity"].dims
    ('year', 'asset')
    """
    model, options = _checked(model, "simulate"), checked_options(extra, solver, solver_options)
    years: list[tuple[YearOutcome, UserResults]] = []
    try:
        years.extend(simulate_years(model, options, strict=strict))
    except InfeasibleError as error:
        error.results = _results(model, years, "simulation") if years else None
        raise
    return _results(model, years, "simulation")


def simulate_years(
    model: xr.Dataset,
    options: SolveOptions = SolveOptions(),  # noqa: B008 (it is frozen)
    *,
    strict: bool = False,
    debug: bool = False,
    threads: int | None = None,
) -> Iterator[tuple[YearOutcome, UserResults]]:
    """Give each milestone year of a checked model as soon as it is known, with the results of what the user added."""
    if model.attrs["method"] == EQUILIBRIUM:
        from musexr.equilibrium.years import equilibrium_years

        return equilibrium_years(model, options, strict=strict)
    if given := options.given():
        cause = f"method {model.attrs['method']} is no single programme, so this cannot apply to a simulation."
        hint = 'Use the method "equilibrium", or plan.'
        raise ModelError([Problem(name, cause, hint=hint) for name in given], "the options")
    from musexr.muse2.years import simulate_years as muse2_years

    return ((outcome, {}) for outcome in muse2_years(model, strict=strict, debug=debug, threads=threads))


def dispatch(
    model: xr.Dataset,
    year: int | None = None,
    *,
    extra: Callable[[Any], object] | None = None,
    solver: str | None = None,
    solver_options: Mapping[str, object] | None = None,
) -> xr.Dataset:
    """Dispatch and price the assets that the model lists, as they stand in a milestone year: by default the first.

    Nothing is built. ``extra``, ``solver`` and ``solver_options`` are as in ``plan``. Raises ``ModelError`` if the
    model is invalid, and ``InfeasibleError`` if the assets fall short.

    >>> results = musexr.dispatch(musexr.read_model("examples/town"), year=2020)
    >>> results["price"].dims
    ('year', 'region', 'commodity', 'timeslice')
    """
    from musexr.simulation.dispatching import dispatch_year

    model, options = _checked(model, "dispatch"), checked_options(extra, solver, solver_options)
    years = model["year"].values.tolist()
    if year is not None and year not in years:
        hint = f"The milestone years are {', '.join(map(str, years))}."
        raise ModelError([Problem("dispatch", f"{year!r} is not a milestone year.", column="year", hint=hint)])
    return _results(model, [dispatch_year(model, 0 if year is None else years.index(year), options)], "dispatch")


def _checked(model: xr.Dataset, call: str) -> xr.Dataset:
    if not isinstance(model, xr.Dataset) and hasattr(model, "build"):
        cause = f"the model is a {type(model).__name__}, not a Dataset."
        raise ModelError([Problem(call, cause, hint="Call its build() first.")])
    return check_model(model)


def _results(model: xr.Dataset, years: list[tuple[YearOutcome, UserResults]], mode: str) -> xr.Dataset:
    results = results_dataset(model, [outcome for outcome, _ in years], mode=mode)
    return with_user_results(results, [([outcome.year], added) for outcome, added in years])
