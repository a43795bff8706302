"""Ranking the inputs of a sampled ensemble by their effect on a result."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from musexr.ensemble.dataset import OK

logger = logging.getLogger(__name__)

_FEWEST_SCENARIOS = 16
#: The estimate needs several scenarios for each harmonic. Ten harmonics are what SALib advises for a large sample.
_SCENARIOS_PER_HARMONIC, _MOST_HARMONICS = 8, 10


def sensitivity(ensemble: xr.Dataset, result: xr.DataArray, *, sample: str | None = None) -> pd.DataFrame:
    """Rank the inputs that a sample varies by their effect on ``result``, which has one number for each scenario.

    The table has a row for each input, the strongest first. ``first_order`` is the share of the result's variance that
    the input explains alone (SALib's RBD-FAST), and ``confidence`` the half-width of its 95% interval.
    ``rank_correlation`` (Spearman's) gives the direction. Name the ``sample`` if the ensemble has several.
    """
    try:
        from SALib.analyze import rbd_fast
    except ImportError as error:
        raise ImportError("Ranking inputs needs SALib: pip install 'musexr[sensitivity]'") from error

    if not isinstance(result, xr.DataArray) or (result := result.squeeze()).dims != ("scenario",):
        others = ", ".join(str(dim) for dim in getattr(result, "dims", ()) if dim != "scenario")
        hint = f" Select or sum over {others}." if others else ""
        raise ValueError(f"The result must be a DataArray with one number for each scenario.{hint}")
    members = _members(ensemble, sample)
    values = result.reindex(scenario=members["scenario"].values).values.astype(float)
    usable = (members["status"].values == OK) & np.isfinite(values)
    if usable.sum() < _FEWEST_SCENARIOS:
        raise ValueError(f"Ranking needs {_FEWEST_SCENARIOS} scenarios with a result, and there are {usable.sum()}.")
    if not usable.all():
        logger.warning(
            "%d of the sample's %d scenarios have no result and are left out, which may bias the ranking.",
            (~usable).sum(),
            len(usable),
        )
    inputs, values = _inputs(members.isel(scenario=usable), ensemble.attrs["varied"].split()), values[usable]
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise ValueError("The result is the same in every scenario, so no input has an effect on it.")
    problem = {"num_vars": inputs.shape[1], "names": list(inputs)}
    harmonics = min(len(values) // _SCENARIOS_PER_HARMONIC, _MOST_HARMONICS)
    with np.errstate(invalid="ignore"):
        indices = rbd_fast.analyze(problem, inputs.to_numpy(), values, M=harmonics, seed=np.random.default_rng(0))
    table = pd.DataFrame({"first_order": indices["S1"], "confidence": indices["S1_conf"]}, inputs.columns)
    table["rank_correlation"] = inputs.corrwith(pd.Series(values), method="spearman")
    return table.rename_axis("input").sort_values("first_order", ascending=False, kind="stable")


def _members(ensemble: xr.Dataset, sample: str | None) -> xr.Dataset:
    """With no sample named anywhere, the scenarios are taken to be the user's own sample."""
    if "varied" not in ensemble.attrs or "sample" not in ensemble.variables:
        raise ValueError("This is not an ensemble. Give what run_ensemble returned, or the Dataset in ensemble.nc.")
    samples = [name for name in dict.fromkeys(ensemble["sample"].values.tolist()) if name]
    if sample is None and len(samples) <= 1:
        sample = "".join(samples)
    elif sample not in samples:
        raise ValueError(f"Name one of the ensemble's samples with sample=. It has {', '.join(samples) or 'none'}.")
    return ensemble[["status"]].isel(scenario=ensemble["sample"].values == sample)


def _inputs(members: xr.Dataset, varied: Sequence[str]) -> pd.DataFrame:
    columns = {name: members[name].values for name in varied if members[name].dtype.kind == "f"}
    inputs = pd.DataFrame({name: each for name, each in columns.items() if np.isfinite(each).all() and np.ptp(each)})
    if inputs.empty:
        raise ValueError("No number varies over all of these scenarios. Ranking needs a sample.")
    return inputs
