"""The edits of a scenarios file: what every edit can do, and the edits of a model's variables and settings."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from musexr.ensemble.scenario import Model, as_dataset, is_number
from musexr.inputs.findings import BadCell, Findings, did_you_mean, listed, quoted
from musexr.inputs.schema.kinds import Kind
from musexr.inputs.schema.settings import INTERPOLATE, KEYS, checked_settings
from musexr.inputs.schema.variables import VARIABLES
from musexr.outcome import Bools

_YEAR_RANGE = re.compile(r"\s*([0-9]{1,9})?\s*\.\.\s*([0-9]{1,9})?\s*")
#: Flags over (row, label), by which the rows of limits, targets and pools' offers can be selected
_ROW_FLAGS = re.compile(r"(constraint|share|offer)_(years|regions|slices|processes)")


@dataclass(frozen=True, eq=False)
class Edit(ABC):
    """Sets or scales a ``target``. The value is given apart, since a grid or a sample gives one edit many."""

    target: str
    scales: bool

    @property
    @abstractmethod
    def kind(self) -> Kind:
        """What the target may hold."""

    @property
    def is_whole(self) -> bool:
        """Whether the target holds whole numbers only."""
        return self.kind.form in ("whole", "flag")

    @abstractmethod
    def applied(self, model: xr.Dataset, value: Any) -> xr.Dataset:
        """Return the edited model. The given one is not changed, since other scenarios share its arrays."""

    @abstractmethod
    def selected_values(self, model: xr.Dataset) -> np.ndarray:
        """Return the values that the edit would replace."""

    def check_effect(self, model: xr.Dataset) -> None:
        """Raise ``BadCell`` if there is nothing that the edit could change."""
        if self.scales and not np.nan_to_num(self.selected_values(model), posinf=0, neginf=0).any():
            cause = f"{self.target} is 0 or not given wherever it is selected, so scaling it changes nothing."
            raise BadCell(cause, "Set it instead.")

    def check_value(self, model: xr.Dataset, value: Any) -> None:
        """Raise ``BadCell`` for a misspelt word or a value of the wrong type. The run checks the range of a number."""
        if self.scales:
            if not (is_number(value) and math.isfinite(value)):
                raise BadCell(f"a factor must be a finite number, not {quoted(value)}.")
        elif not self.kind.is_numeric:
            self._check_text(model, value)
        elif not (is_number(value) or (self.kind.form == "flag" and isinstance(value, bool))):
            raise BadCell(f"{self.target} must be {self.kind}, not {quoted(value)}.")

    def _check_text(self, model: xr.Dataset, value: Any) -> None:
        if not isinstance(value, str):
            raise BadCell(f"{self.target} must be {self.kind}, not {quoted(value)}.")

    def _edited(self, values: Any, value: Any) -> Any:
        """Return what some values become. An infinite limit that is scaled stays as it is."""
        if not self.scales:
            return value
        scaled = np.multiply(values, np.where(np.isfinite(values), float(value), 1.0))
        return np.round(scaled) if self.is_whole else scaled


class SettingEdit(Edit):
    """An edit of a key of ``model.toml``."""

    @property
    def kind(self) -> Kind:
        return KEYS[self.target].kind

    def applied(self, model: xr.Dataset, value: Any) -> xr.Dataset:
        new = self._edited(self.selected_values(model), value).item() if self.scales else value
        return model.assign_attrs({self.target: new})

    def selected_values(self, model: xr.Dataset) -> np.ndarray:
        return np.array(model.attrs.get(self.target, KEYS[self.target].default), dtype=float)

    def _check_text(self, model: xr.Dataset, value: Any) -> None:
        findings = Findings("")
        checked_settings({self.target: value}, findings, {})
        findings.conclude()


@dataclass(frozen=True, eq=False)
class VariableEdit(Edit):
    """An edit of a variable of the model Dataset, at the labels that are ``selected`` along some of its dimensions."""

    selected: Mapping[str, Bools]

    @property
    def kind(self) -> Kind:
        return VARIABLES[self.target].kind

    def applied(self, model: xr.Dataset, value: Any) -> xr.Dataset:
        variable = _variable(model, self.target)
        values, cells = variable.values.astype(float if self.kind.is_numeric else object), self._cells(variable)
        values[cells] = self._edited(values[cells], value)
        return model.assign({self.target: variable.copy(data=values)})

    def selected_values(self, model: xr.Dataset) -> np.ndarray:
        variable = _variable(model, self.target)
        return variable.values[self._cells(variable)]

    def _check_text(self, model: xr.Dataset, value: Any) -> None:
        super()._check_text(model, value)
        kind = self.kind
        if kind.form in ("keyword", "label") and (value or not VARIABLES[self.target].may_be_unset):
            words = kind.words or model[kind.dim].values.tolist()
            if (value.strip().casefold() if kind.words else value) not in words:
                raise BadCell(f"{self.target} must be {kind}, not {quoted(value)}.", did_you_mean(value, words))

    def _cells(self, variable: xr.Variable) -> tuple[np.ndarray, ...]:
        return np.ix_(*(self.selected.get(str(dim), np.ones(size, bool)) for dim, size in variable.sizes.items()))


@dataclass(frozen=True)
class Edits:
    """A function from model to model that makes some edits in turn, each with its value."""

    steps: tuple[tuple[Edit, Any], ...]

    def __call__(self, model: Model) -> xr.Dataset:
        edited = as_dataset(model)
        for edit, value in self.steps:
            edited = edit.applied(edited, value)
        return edited


def model_edit(model: xr.Dataset, target: object, where: dict[str, Any], *, scales: bool) -> Edit:
    """Check an edit against a model, and raise ``BadCell`` if it names what the model lacks."""
    if not isinstance(target, str) or target not in (*VARIABLES, *KEYS):
        hint = did_you_mean(str(target), [*VARIABLES, *KEYS])
        raise BadCell(f"no variable or setting is called {quoted(target)}.", hint)
    if target == INTERPOLATE:
        raise BadCell(f"{target} acts when the tables are read, which is before any edit.", "Set it in model.toml.")
    if target in KEYS and where:
        raise BadCell(f"{target} is a setting, which has nothing to select.", "Leave out where.")
    edit = (
        SettingEdit(target, scales) if target in KEYS else VariableEdit(target, scales, _selected(model, target, where))
    )
    if scales and (not edit.kind.is_numeric or edit.kind.form == "flag"):
        raise BadCell(f"{target} is {edit.kind}, which cannot be scaled.", "Set it instead.")
    return edit


def _variable(model: xr.Dataset, name: str) -> xr.Variable:
    """Return a variable, with its default if the model does without it."""
    if name in model.variables:
        return model.variables[name]
    meaning = VARIABLES[name]
    return xr.Variable(meaning.dims, np.full([model.sizes[dim] for dim in meaning.dims], meaning.default, float))


def _selected(model: xr.Dataset, target: str, where: dict[str, Any]) -> dict[str, Bools]:
    """Select along a dimension by its labels, or by a variable that describes them, as ``asset_process`` does."""
    if lacking := [dim for dim in VARIABLES[target].dims if not model.sizes.get(dim)]:
        raise BadCell(f"the model has no {lacking[0]}, so it has no {target} to edit.")
    dims = tuple(map(str, _variable(model, target).dims))
    selectors = {dim: model[dim].variable for dim in dims} | {
        str(name): each
        for name, each in model.variables.items()
        if (each.ndim == 1 and (name in model.coords or each.dtype.kind in "OU")) or _ROW_FLAGS.fullmatch(str(name))
        if each.dims[0] in dims
    }
    selected: dict[str, Bools] = {}
    for key, wanted in where.items():
        if key not in selectors:
            flags = "".join(f" Its rows can be selected by {name}." for name in selectors if name.endswith(f"_{key}s"))
            hint = did_you_mean(key, list(selectors), 0.75) or f"Its dimensions are {', '.join(dims)}.{flags}"
            raise BadCell(f"{target} cannot be selected by {quoted(key)}.", hint)
        selector, dim = selectors[key], str(selectors[key].dims[0])
        labels = (selector if selector.ndim == 1 else model[selector.dims[1]]).values.tolist()
        marks = matching(key, labels, wanted)
        if selector.ndim > 1:  # The rows that cover any of the labels
            marks = np.count_nonzero(selector.values[:, marks], axis=1) > 0
        selected[dim] = selected.get(dim, marks) & marks
        if not selected[dim].any():
            raise BadCell(f"the selection leaves no {dim}.")
    return selected


def matching(key: str, labels: Sequence[Any], wanted: object) -> Bools:
    """Mark the labels that a label, a range of years or a list of those selects. Each has to select something."""
    marks = np.zeros(len(labels), dtype=bool)
    for each in wanted if isinstance(wanted, list) else [wanted]:
        own = np.array([not isinstance(each, bool) and each in (label, str(label)) for label in labels], dtype=bool)
        if not own.any() and isinstance(each, str) and (span := _YEAR_RANGE.fullmatch(each)):
            years = np.array([float(label) if is_number(label) or label.isdecimal() else np.nan for label in labels])
            own = (years >= float(span[1] or "-inf")) & (years <= float(span[2] or "inf"))
        if not own.any():
            choices = list(dict.fromkeys(labels))
            hint = did_you_mean(str(each), [choice for choice in choices if not str(choice).isdecimal()])
            raise BadCell(f"no {key} matches {quoted(each)}.", hint or f"The model has {listed(choices, 15)}.")
        marks |= own
    return marks
