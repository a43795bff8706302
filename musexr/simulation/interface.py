"""The simulation as users call it: a model Dataset in, a results Dataset out."""

import xarray as xr

from musexr.errors import InfeasibleError, ModelError, Problem
from musexr.inputs import check_model
from musexr.muse2.years import dispatch_year, simulate_years
from musexr.results import results_dataset


def simulate(model: xr.Dataset, *, strict: bool = False) -> xr.Dataset:
    """Let the agents invest and dispatch their assets, one milestone year at a time.

    Where the assets that the agents choose cannot meet the demand they are topped up, with a warning. With
    ``strict`` the run stops there instead.

    Raises ``ModelError`` if the model is invalid, and ``InfeasibleError``, which holds the results of the earlier
    years, if a year has no solution.
    """
    model = check_model(model)
    outcomes = []
    try:
        for outcome in simulate_years(model, strict=strict):
            outcomes.append(outcome)
    except InfeasibleError as error:
        error.results = results_dataset(model, outcomes) if outcomes else None
        raise
    return results_dataset(model, outcomes)


def dispatch(model: xr.Dataset, year: int | None = None) -> xr.Dataset:
    """Dispatch and price the assets that the model lists, as they stand in a milestone year: by default the first.

    Nothing is built. Raises ``ModelError`` if the model is invalid, and ``InfeasibleError`` if the assets fall short.
    """
    model = check_model(model)
    years = model["year"].values.tolist()
    if year is not None and year not in years:
        hint = f"The milestone years are {', '.join(map(str, years))}."
        raise ModelError([Problem("dispatch", f"{year!r} is not a milestone year.", column="year", hint=hint)])
    return results_dataset(model, [dispatch_year(model, 0 if year is None else years.index(year))], mode="dispatch")
