"""Small array operations that the stages share."""

import numpy as np
import scipy.sparse
import xarray as xr

from musexr.outcome import Floats, Ints

EPSILON = float(np.finfo(float).eps)


def values(model: xr.Dataset, name: str, *dims: str, fill: float | None = None) -> np.ndarray:
    """Return a model variable broadcast to ``dims``, with ``fill`` where it is NaN or absent from the model."""
    shape = {dim: model.sizes[dim] for dim in dims}
    if name not in model.variables:
        return np.broadcast_to(np.nan if fill is None else fill, tuple(shape.values()))
    variable = model.variables[name]
    array = (variable if variable.dims == dims else variable.set_dims(shape).transpose(*dims)).values
    return array if fill is None else np.where(np.isnan(array), fill, array)


def positions(model: xr.Dataset, dim: str, labels: np.ndarray) -> Ints:
    """Return where each label stands along a dimension, or -1."""
    return model.get_index(dim).get_indexer(labels).astype(np.int64)


def expand(start: Ints, count: Ints) -> tuple[Ints, Ints]:
    """List the ranges ``start[i] .. start[i] + count[i]`` end to end. Return each entry's ``i``, and the entries."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (start - (np.cumsum(count) - count))[owner]


def sum_by(group: Ints, rows: np.ndarray, size: int, weight: np.ndarray | None = None) -> Floats:
    """Add up the rows of each group, each times its weight."""
    weights = np.ones(len(group)) if weight is None else weight.astype(float)
    members = scipy.sparse.csc_array((weights, group, np.arange(len(group) + 1)), shape=(size, len(group)))
    return members @ rows


def highest_by(group: Ints, rows: Floats, size: int) -> Floats:
    """Return the highest of the rows of each group, passing over NaN. An empty group gets NaN."""
    highest = np.full((size, *rows.shape[1:]), np.nan)
    if len(group):
        order = np.argsort(group, kind="stable")
        first = np.flatnonzero(np.diff(group[order], prepend=-1))
        highest[group[order[first]]] = np.fmax.reduceat(rows[order], first)
    return highest


def rank_within(group: Ints) -> Ints:
    """Number the members of each group from 0, in their order."""
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), dtype=np.int64)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = 0.0, above: float = 0.0) -> Floats:
    """Divide where the divisor is above a threshold, and give ``otherwise`` elsewhere."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > above)


def whole_units(capacity: Floats, size: Floats, *, up: bool) -> Floats:
    """Count the whole units in a capacity, rounding up or down and forgiving 1e-9 of a unit."""
    units = ratio(capacity, size)
    return np.maximum(np.ceil(units - 1e-9), 0) if up else np.floor(units + 1e-9)
