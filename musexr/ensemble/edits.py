"""The edits of a scenarios file: setting or scaling a model variable over a selection, or a setting."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from musexr.ensemble.scenario import is_number
from musexr.inputs.findings import BadCell, Findings, did_you_mean, listed, quoted
from musexr.inputs.kinds import Kind
from musexr.inputs.settings import KEYS, checked_settings
from musexr.inputs.variables import VARIABLES
from musexr.outcome import Bools

_YEAR_RANGE = re.compile(r"\s*([0-9]{1,9})?\s*\.\.\s*([0-9]{1,9})?\s*")


@dataclass(frozen=True, eq=False)
class Edit:
    """What is set or scaled, and which labels of its dimensions are selected. The value is given apart."""

    target: str
    scales: bool
    selected: Mapping[str, Bools] = field(default_factory=dict)

    @property
    def kind(self) -> Kind:
        """What the target may hold."""
        return KEYS[self.target].kind if self.target in KEYS else VARIABLES[self.target].kind

    @property
    def is_whole(self) -> bool:
        """Whether the target holds whole numbers only."""
        return self.kind.form in ("whole", "flag")

    def apply(self, model: xr.Dataset, value: Any) -> None:
        """Change a model without writing into its arrays, which other scenarios share."""
        if self.target in KEYS:
            model.attrs[self.target] = self._scaled(self._setting(model), value).item() if self.scales else value
            return
        variable = _variable(model, self.target)
        values, cells = variable.values.astype(float if self.kind.is_numeric else object), self._cells(variable)
        values[cells] = self._scaled(values[cells], value) if self.scales else value
        model[self.target] = variable.copy(data=values)

    def check_effect(self, model: xr.Dataset) -> None:
        """Raise ``BadCell`` if there is nothing that scaling could change."""
        if self.target in KEYS:
            values = np.array(self._setting(model), dtype=float)
        else:
            variable = _variable(model, self.target)
            values = variable.values[self._cells(variable)]
        if not (np.isfinite(values) & (values != 0)).any():
            where = " wherever it is selected" * bool(self.selected)
            raise BadCell(f"{self.target} is 0 or not given{where}, so scaling it changes nothing.", "Set it instead.")

    def check_value(self, model: xr.Dataset, value: object) -> None:
        """Raise ``BadCell`` for a misspelt word or a value of the wrong type. The run checks the range of a number."""
        kind = self.kind
        if self.scales:
            if not (is_number(value) and math.isfinite(value)):  # type: ignore[arg-type]
                raise BadCell(f"a factor must be a finite number, not {quoted(value)}.")
        elif kind.is_numeric:
            if not (is_number(value) or (kind.form == "flag" and isinstance(value, bool))):
                raise BadCell(f"{self.target} must be {kind}, not {quoted(value)}.")
        elif self.target in KEYS:
            findings = Findings("")
            checked_settings({self.target: value}, findings, {})
            findings.conclude()
        elif not isinstance(value, str):
            raise BadCell(f"{self.target} must be {kind}, not {quoted(value)}.")
        elif kind.form in ("keyword", "label") and (value or not VARIABLES[self.target].may_be_unset):
            words = kind.words or model[kind.dim].values.tolist()
            if (value.strip().casefold() if kind.words else value) not in words:
                raise BadCell(f"{self.target} must be {kind}, not {quoted(value)}.", did_you_mean(value, words))

    def _setting(self, model: xr.Dataset) -> Any:
        return model.attrs.get(self.target, KEYS[self.target].default)

    def _scaled(self, values: Any, factor: float) -> Any:
        """An infinite limit stays as it is."""
        scaled = np.multiply(values, np.where(np.isfinite(values), float(factor), 1.0))
        return np.round(scaled) if self.is_whole else scaled

    def _cells(self, variable: xr.Variable) -> tuple[np.ndarray, ...]:
        return np.ix_(*(self.selected.get(str(dim), np.ones(size, bool)) for dim, size in variable.sizes.items()))


@dataclass(frozen=True)
class Edits:
    """A function from model to model that makes some edits in turn, each with its value."""

    steps: tuple[tuple[Edit, Any], ...]

    def __call__(self, model: xr.Dataset) -> xr.Dataset:
        model = model.copy()
        for edit, value in self.steps:
            edit.apply(model, value)
        return model


def edit_of(model: xr.Dataset, target: object, where: object, *, scales: bool) -> Edit:
    """Check an edit against a model, and raise ``BadCell`` if it names what the model lacks."""
    if not isinstance(target, str) or target not in (*VARIABLES, *KEYS):
        hint = did_you_mean(str(target), [*VARIABLES, *KEYS])
        raise BadCell(f"no variable or setting is called {quoted(target)}.", hint)
    if not isinstance(where, dict):
        raise BadCell("where must be a table.", 'Write it as where = { process = "wind" }.')
    if target in KEYS and where:
        raise BadCell(f"{target} is a setting, which has nothing to select.", "Leave out where.")
    edit = Edit(target, scales, {} if target in KEYS else _selected(model, target, where))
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
    selectors = {dim: (dim, model[dim].values) for dim in dims} | {
        str(name): (str(each.dims[0]), each.values)
        for name, each in model.variables.items()
        if each.ndim == 1 and each.dims[0] in dims and (name in model.coords or each.dtype.kind in "OU")
    }
    selected: dict[str, Bools] = {}
    for key, wanted in where.items():
        if key not in selectors:
            hint = did_you_mean(key, list(selectors), 0.75) or f"Its dimensions are {', '.join(dims)}."
            raise BadCell(f"{target} cannot be selected by {quoted(key)}.", hint)
        dim, labels = selectors[key]
        marks = [_matching(key, labels, label) for label in (wanted if isinstance(wanted, list) else [wanted])]
        selected[dim] = selected.get(dim, np.ones(len(labels), bool)) & np.any(marks, axis=0)
        if not selected[dim].any():
            raise BadCell(f"the selection leaves no {dim}.")
    return selected


def _matching(key: str, labels: np.ndarray, wanted: object) -> Bools:
    known, numeric = labels.tolist(), labels.dtype.kind in "iuf"
    if numeric and isinstance(wanted, str) and (span := _YEAR_RANGE.fullmatch(wanted)):
        marks = (labels >= float(span[1] or "-inf")) & (labels <= float(span[2] or "inf"))
    else:
        marks = np.array([not isinstance(wanted, bool) and wanted in (label, str(label)) for label in known])
    if not marks.any():
        choices = list(dict.fromkeys(known))
        hint = None if numeric else did_you_mean(str(wanted), choices)
        raise BadCell(f"no {key} matches {quoted(wanted)}.", hint or f"The model has {listed(choices, 15)}.")
    return marks
