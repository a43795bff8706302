"""``sensitivity``: ranking the inputs of a sample or a grid by their effect on a result."""

import logging
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from musexr.ensemble.dataset import OK

logger = logging.getLogger(__name__)

_FEWEST_SCENARIOS = 16
#: Inputs are taken to be dependent if their ranks correlate by more than this, and by more than chance explains.
_MOST_CORRELATION, _CHANCE = 0.3, 0.005


def sensitivity(ensemble: xr.Dataset, result: xr.DataArray, *, sample: str | None = None) -> pd.DataFrame:
    """Rank the inputs that a sample or a grid varies by their effect on ``result``, one number for each scenario.

    The table has a row for each input, the strongest first. ``first_order`` is the share of the result's variance that
    the input explains alone (its first-order Sobol index), and ``confidence`` the half-width of its 95% interval.
    ``rank_correlation`` (Spearman's) gives the direction. ``sample`` names the sample or the grid, if the ensemble has
    several. Raises ``ValueError`` if there are too few scenarios, or if nothing varies.

    >>> model = musexr.read_model("examples/steel").sel(year=[2020, 2030])
    >>> def member(scale, rate):
    ...     edited = model.assign(demand=scale * model["demand"])
    ...     return musexr.Scenario(edited, plan={"discount_rate": rate}, values={"scale": scale, "rate": rate})
    >>> grid = {f"{scale}, {rate}": member(scale, rate) for scale in (0.5, 1) for rate in (0.04, 0.05)}
    >>> ensemble = musexr.run_ensemble(model, grid, workers=1)
    >>> musexr.sensitivity(ensemble, musexr.total_cost(ensemble)).index.tolist()
    ['scale', 'rate']
    """
    from musexr.ensemble.variance import grid_indices, is_complete_grid, sample_indices  # scipy is slow to import.

    if not isinstance(result, xr.DataArray) or (result := result.squeeze()).dims != ("scenario",):
        others = ", ".join(str(dim) for dim in getattr(result, "dims", ()) if dim != "scenario")
        hint = f" Select or sum over {others}." if others else ""
        raise ValueError(f"The result must be a DataArray with one number for each scenario.{hint}")
    members = _members(ensemble, sample)
    values = result.reindex(scenario=members["scenario"].values).values.astype(float)
    usable = (members["status"].values == OK) & np.isfinite(values)
    inputs, values = _inputs(members.isel(scenario=usable), ensemble.attrs["varied"].split()), values[usable]
    numbers = np.array([_as_numbers(column) for _, column in inputs.items()]).T  # (scenario, input)
    is_grid = not inputs.empty and is_complete_grid(numbers)
    if len(values) < _FEWEST_SCENARIOS and not is_grid:
        needed = f"a complete grid, or {_FEWEST_SCENARIOS} scenarios with a result"
        raise ValueError(f"Ranking needs {needed}, and there are {len(values)}.")
    if inputs.empty:
        raise ValueError("No value varies over all of these scenarios. Ranking needs a sample or a grid.")
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise ValueError("The result is the same in every scenario, so no input has an effect on it.")
    if not usable.all():
        logger.warning(
            "%d of the sample's %d scenarios have no result and are left out, which may bias the ranking.",
            (~usable).sum(),
            len(usable),
        )
    ranks = pd.DataFrame(numbers, columns=inputs.columns).rank()
    _warn_of_dependence(ranks)
    share, confidence = (grid_indices(numbers, values), 0.0) if is_grid else sample_indices(numbers, values)
    table = pd.DataFrame({"first_order": share, "confidence": confidence}, inputs.columns)
    table["rank_correlation"] = ranks[inputs.select_dtypes("number").columns].corrwith(pd.Series(values).rank())
    return table.rename_axis("input").sort_values("first_order", ascending=False, kind="stable")


def _members(ensemble: xr.Dataset, name: str | None) -> xr.Dataset:
    """By default take the only sample, else the only grid, else all the scenarios as the user's own sample."""
    if "varied" not in ensemble.attrs or "sample" not in ensemble.variables:
        raise ValueError("This is not an ensemble. Give what run_ensemble returned, or the Dataset in ensemble.nc.")
    labels = [ensemble[key].values for key in ("sample", "grid_name") if key in ensemble.variables]
    for own in labels:
        names = set(own) - {""}
        if name in names or (name is None and len(names) == 1):
            return ensemble[["status"]].isel(scenario=own == (name or names.pop()))
        if name is None and names:
            break
    known = [each for own in labels for each in dict.fromkeys(own) if each]
    if known or name is not None:
        raise ValueError(
            f"Name one of the ensemble's samples or grids with sample=. It has {', '.join(known) or 'none'}."
        )
    return ensemble[["status"]]


def _inputs(members: xr.Dataset, varied: list[str]) -> pd.DataFrame:
    """Return the values that every one of these scenarios has and that differ among them, with a grid's method."""
    table = pd.DataFrame({name: members[name].values for name in (*varied, "method") if name in members.coords})
    return table.loc[:, table.notna().all() & ~table.isin([""]).any() & (table.nunique() > 1)]


def _as_numbers(column: pd.Series) -> np.ndarray:
    """Number the values in their order, unless they are finite numbers already."""
    is_finite = column.dtype.kind in "iuf" and np.isfinite(column).all()
    return np.asarray(column if is_finite else pd.factorize(column, sort=True)[0], dtype=float)


def _warn_of_dependence(ranks: pd.DataFrame) -> None:
    correlation = np.abs(np.triu(ranks.corr().to_numpy(), 1))
    by_chance = np.tanh(NormalDist().inv_cdf(1 - _CHANCE / correlation.size) / np.sqrt(len(ranks)))
    if correlation.max() > max(_MOST_CORRELATION, by_chance):
        one, other = (ranks.columns[place] for place in np.unravel_index(correlation.argmax(), correlation.shape))
        logger.warning("The inputs %s and %s are correlated, and the shares hold for independent inputs.", one, other)
