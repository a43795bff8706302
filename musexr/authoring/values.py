"""Values that vary by region, year or time slice, read from dicts, Series, DataFrames and DataArrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from musexr.authoring.axes import Axes, as_list, unknown
from musexr.inputs.findings import BadCell, listed, quoted

#: The axes of every array here, in order. A period is a time slice, a season or the year.
DIMS = ("region", "year", "period")
_DIM_NAMES = {"region": "region", "year": "year", "vintage": "year", "timeslice": "period", "season": "period"}
_FORMS = "Give a number, or a dict or Series by year, region or time slice."
Labels = Mapping[str, Sequence[Any]]
#: What users may give as a value, as regions, and as years (one, several, or a selector such as ``"2030.."``)
Value = float | Mapping[Any, Any] | pd.Series | pd.DataFrame | xr.DataArray
Regions = str | Sequence[str] | None
Years = int | str | Sequence[int] | None


@dataclass(frozen=True, eq=False)
class Varying:
    """A value with ``labels`` along some of ``DIMS``. Its ``array`` has all three axes, and NaN where there is none."""

    labels: dict[str, tuple[Any, ...]]
    array: np.ndarray
    #: Whether it stays flat before its first year and after its last, or has no value there
    flat_outside: bool = True
    #: What holds in the regions that it does not name
    elsewhere: Any = field(default=None)

    @property
    def dims(self) -> set[str]:
        """The dimensions over which it varies."""
        return set(self.labels) | dims_of(self.elsewhere)

    def on(self, grid: Labels, axes: Axes) -> np.ndarray:
        """Return the values at some labels, with an axis of length 1 where they do not vary."""
        array = self.array
        if "year" in self.labels:
            array = _interpolated(array, np.array(self.labels["year"]), np.array(grid["year"]), self.flat_outside)
        if "period" in self.labels and self.labels["period"] != tuple(grid["period"]):
            own = np.full(len(axes.slices), -1)
            for place, period in enumerate(self.labels["period"]):
                own[axes.periods[period]] = place
            array = _taken(array, own[[axes.periods[period][0] for period in grid["period"]]], 2)
        if "region" in self.labels:
            named = self.labels["region"]
            own = np.array([named.index(region) if region in named else -1 for region in grid["region"]], dtype=int)
            array = np.where((own < 0)[:, None, None], values_on(self.elsewhere, grid, axes), array[own])
        return array


def dims_of(value: Any) -> set[str]:
    """Return the dimensions over which a value varies, which for a plain one are none."""
    return value.dims if isinstance(value, Varying) else set()


def values_on(value: Any, grid: Labels, axes: Axes) -> np.ndarray:
    """Return a plain or varying value at some labels."""
    if isinstance(value, Varying):
        return value.on(grid, axes)
    return np.full((1, 1, 1), np.nan if value is None else value, object if isinstance(value, str) else float)


def labels_of(values: Sequence[Any], dim: str, axes: Axes) -> tuple[Any, ...]:
    """Return labels along a dimension that are fine enough for all of some values."""
    own = list(dict.fromkeys(value.labels[dim] for value in values if dim in getattr(value, "labels", ())))
    if dim == "period" and len(own) > 1:
        return axes.slices
    every = tuple(dict.fromkeys(label for labels in own for label in labels))
    return tuple(sorted(every)) if dim == "year" else every


def by_period(value: Any, periods: tuple[str, ...], axes: Axes) -> Varying:
    """Repeat a value over the periods in which it holds: a season's value over its slices, for instance."""
    labels = getattr(value, "labels", {}) | {"period": periods}
    array = values_on(value, labels, axes)
    return Varying(labels, np.broadcast_to(array, (*array.shape[:2], len(periods))))


def mapped(value: Any, function: Callable[[Any], Any]) -> Any:
    """Apply a function to the numbers of a plain or varying value."""
    return replace(value, array=function(value.array)) if isinstance(value, Varying) else function(value)


def numbers_of(value: Any) -> np.ndarray:
    """Return all the numbers of a plain or varying value."""
    return value.array if isinstance(value, Varying) else np.array([np.nan if value is None else value])


def read_value(given: Any, axes: Axes, form: str = "number") -> Any:
    """Return what a user gave as a plain value or as ``Varying``. ``form`` is that of the column's kind."""
    if isinstance(given, Varying):
        return given
    if isinstance(given, pd.Series) and given.index.nlevels > 1 and given.index.is_unique:
        given = {key: part.droplevel(0) for key, part in given.groupby(level=0, sort=False)}
    if isinstance(given, Mapping):
        return _stacked(list(given), [read_value(part, axes, form) for part in given.values()], axes)
    if isinstance(given, xr.DataArray) and given.ndim:
        for dim in given.dims:
            if dim not in given.coords:
                raise BadCell(f"the dimension {quoted(dim)} has no labels.", "Give the DataArray coords.")
        return _labelled([(str(dim), as_list(given[dim])) for dim in given.dims], given.values, axes, form)
    if isinstance(given, pd.Series | pd.DataFrame):
        return _labelled([("", index.tolist()) for index in given.axes], given.to_numpy(), axes, form)
    if form != "processes" and isinstance(given, list | np.ndarray) and np.ndim(np.array(given, dtype=object)) == 1:
        return _labelled([("", list(range(len(given))))], np.array(given, dtype=object), axes, form)
    return _plain(given.item() if getattr(given, "ndim", 1) == 0 else given, form)


def _plain(given: Any, form: str) -> Any:
    if given is None or given is pd.NA:
        return None
    if form == "processes":
        names = as_list(given)
        if not names or not all(isinstance(name, str) and name for name in names):
            raise BadCell("it must name at least one process.", 'Write ["wind", "solar"], for instance.')
        return ";".join(names)
    if form not in ("number", "whole", "flag", "range"):
        if not isinstance(given, str):
            raise BadCell(f"it must be text, not {quoted(given)}.")
        return given
    if form == "flag" and given not in (True, False):
        raise BadCell(f"it must be True or False, not {quoted(given)}.")
    if not isinstance(given, Real) or (isinstance(given, bool) and form != "flag"):
        shown = f"the text {quoted(given)}" if isinstance(given, str) else f"a {type(given).__name__}"
        raise BadCell(f"it must be a number, not {shown}.", _FORMS)
    try:
        return float(given)
    except OverflowError:
        raise BadCell("the number is too large.") from None


def _labelled(indexes: list[tuple[str, list[Any]]], array: np.ndarray, axes: Axes, form: str) -> Varying:
    found = [_dimension(labels, axes, name) for name, labels in indexes]
    dims = [dim for dim, _ in found]
    if len(set(dims)) < len(dims):
        raise BadCell("two of its dimensions are alike.", "It may have one each of regions, years and time slices.")
    if array.dtype.kind not in "fiu" or form not in ("number", "whole", "range"):
        plain = [_plain(item, form) for item in as_list(array.ravel())]
        is_text = any(isinstance(item, str) for item in plain)
        array = np.array(plain, dtype=object if is_text else float).reshape(array.shape)
    array = array.reshape(array.shape + (1,) * (len(DIMS) - array.ndim))
    order = dims + [dim for dim in DIMS if dim not in dims]
    array = array.transpose([order.index(dim) for dim in DIMS])
    return _in_order(dict(found), array.astype(object if array.dtype == object else float))


def _stacked(keys: list[Any], parts: list[Any], axes: Axes) -> Varying:
    """Join the values of a dict, which may themselves vary along the other dimensions."""
    dim, labels = _dimension(as_list(keys), axes)
    inner = {other: own for other in DIMS if (own := labels_of(parts, other, axes))}
    if dim in inner:
        raise BadCell("its inner keys are of the same kind as its outer ones.", 'Write {"north": {2020: 5}}, say.')
    shape = [len(inner.get(other, [0])) for other in DIMS]
    arrays = [np.broadcast_to(values_on(part, inner, axes), shape) for part in parts]
    return _in_order(inner | {dim: labels}, np.concatenate(arrays, DIMS.index(dim)))


def _in_order(labels: dict[str, tuple[Any, ...]], array: np.ndarray) -> Varying:
    if "year" in labels:
        array, labels = array[:, np.argsort(labels["year"])], labels | {"year": tuple(sorted(labels["year"]))}
    return Varying(labels, array)


def _dimension(labels: list[Any], axes: Axes, name: str = "") -> tuple[str, tuple[Any, ...]]:
    """Tell from some labels which dimension they are of."""
    if name and name not in _DIM_NAMES:
        raise unknown(name, "dimension", _DIM_NAMES)
    if not labels:
        raise BadCell("it is empty.", _FORMS)
    if len(set(labels)) < len(labels):
        raise BadCell(f"{quoted(pd.Index(labels)[pd.Index(labels).duplicated()][0])} comes twice.")
    dim = _DIM_NAMES.get(name)
    if dim in (None, "region") and all(label in axes.regions for label in labels):
        return "region", tuple(labels)
    if dim in (None, "period") and all(label in axes.periods for label in labels):
        covered = [place for label in labels for place in axes.periods[label]]
        if len(set(covered)) < len(covered):
            raise BadCell("its periods overlap.", "Name a season or its slices, but not both.")
        return "period", tuple(labels)
    if dim in (None, "year") and all(_is_year(label, axes) for label in labels):
        return "year", tuple(int(label) for label in labels)
    if labels == list(range(len(axes.slices))):
        return "period", axes.slices
    if not isinstance(labels[0], str) and (labels[0] == 0 or len(labels) > 1000 or hasattr(labels[0], "hour")):
        hint = 'For hourly data, give ModelBuilder timeslices=days, from musexr.typical_days, and here days["name"].'
        cause = f"its {len(labels):,} values are not labelled by year, region or slice"
        raise BadCell(
            f"{cause}, and the model has {len(axes.slices):,} time slices.", hint if len(labels) > 20 else _FORMS
        )
    for label in labels:
        if label not in axes.regions and label not in axes.periods and not _is_year(label, axes):
            raise unknown(label, "year, region, season or time slice", [*axes.regions, *axes.seasons, *axes.slices])
    raise BadCell(f"its labels are of different kinds: {listed(labels)}.", 'Nest them: {"north": {2020: 5}}.')


def _is_year(label: Any, axes: Axes) -> bool:
    number = int(label) if isinstance(label, str) and label.isdecimal() else label
    return isinstance(number, int | float) and number % 1 == 0 and min(axes.years[0], 1000) <= number <= 9999


def round_off(number: float) -> float:
    """Drop the last digits of a number that was worked out, so that 0.1 + 0.2 is written to a file as 0.3."""
    return float(f"{number:.14g}")


def _taken(array: np.ndarray, places: np.ndarray, axis: int) -> np.ndarray:
    """Take places along an axis, with NaN for those that are -1."""
    missing = (places < 0).reshape([-1 if own == axis else 1 for own in range(array.ndim)])
    return np.where(missing, np.nan, array.take(places, axis))


def _interpolated(array: np.ndarray, given: np.ndarray, wanted: np.ndarray, flat_outside: bool) -> np.ndarray:
    """Interpolate linearly along the year axis. Text holds from its year until the next."""
    before = np.maximum(np.searchsorted(given, wanted, "right") - 1, 0)
    after = np.minimum(np.searchsorted(given, wanted), len(given) - 1)
    result = array[:, before]
    if array.dtype != object:
        part = ((wanted - given[before]) / np.maximum(given[after] - given[before], 1))[:, None]
        with np.errstate(invalid="ignore"):
            between = (result + part * (array[:, after] - result))[:, before != after]
        result[:, before != after] = np.reshape(list(map(round_off, between.ravel().tolist())), between.shape)
    outside = (wanted < given[0]) | (wanted > given[-1])
    return result if flat_outside else np.where(outside[:, None], np.nan, result)
