"""Taking the labels and the variables of a Dataset, which may have been edited, into a draft."""

from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from musexr.inputs.draft import Draft
from musexr.inputs.filling.dimensions import milestone_years
from musexr.inputs.findings import BadCell, did_you_mean, listed, quoted
from musexr.inputs.parsing.rows import checked_id
from musexr.inputs.schema.kinds import EMISSIONS, MOST_SLICES, OBJECTIVES, UNWRITABLE, YEAR
from musexr.inputs.schema.variables import DIMENSIONS, NUMBERED_DIMENSIONS, OPTIONAL_DIMENSIONS, VINTAGE_DIMS, Variable

_KEEP_A_LIST = "To keep one label, select it in a list: model.sel({}=[...])."


def take_labels(model: xr.Dataset, draft: Draft) -> xr.Dataset:
    """Label the draft's dimensions. Return the model with all the objectives that every model has."""
    if "objective" in model.indexes and model.indexes["objective"].is_unique:
        present = model["objective"].values.tolist()
        if not set(OBJECTIVES) <= set(present):
            model = model.reindex(objective=list(dict.fromkeys([*OBJECTIVES, *present])))
    for dim in DIMENSIONS:
        if dim == "asset" or (dim in NUMBERED_DIMENSIONS and model.sizes.get(dim)):
            draft.labels[dim] = np.arange(model.sizes.get(dim, 0))
        elif dim in model.indexes and model.sizes[dim]:
            try:
                draft.labels[dim] = _labels(dim, model[dim].values.tolist(), draft)
            except BadCell as bad:
                draft.findings.add(dim, bad.cause, hint=bad.hint)
        elif dim not in OPTIONAL_DIMENSIONS:
            draft.findings.add(dim, "the dimension is missing, or has no labels.", hint=_KEEP_A_LIST.format(dim))
    return model


def _labels(dim: str, labels: list[Any], draft: Draft) -> np.ndarray:
    if dim == "year":
        return milestone_years(labels)
    if dim == "vintage":
        years = np.array(labels)
        if years.dtype.kind not in "iuf" or not YEAR.admits(years).all() or (np.diff(years) <= 0).any():
            raise BadCell(f"the labels must ascend, and each must be {YEAR}.")
        if missing := sorted(set(draft.labels.get("year", years).tolist()) - set(labels)):
            raise BadCell(f"the milestone years must all be vintages, and {listed(missing)} is not.")
        return years.astype(np.int64)
    for label in labels:
        if not isinstance(label, str) or not label or label != label.strip() or UNWRITABLE.search(label):
            raise BadCell(f"{quoted(label)} cannot be an ID.", "An ID is text, with no space at either end.")
        if dim not in ("timeslice", "period", "objective"):
            checked_id(label)
    if len(set(labels)) < len(labels):
        raise BadCell(f"{quoted(Counter(labels).most_common(1)[0][0])} comes twice.")
    known = labels
    if (whole := DIMENSIONS[dim][1]) in draft.labels:
        known = draft.labels[whole].tolist()
    elif dim == "objective" and "commodity" in draft.labels:
        known = [*OBJECTIVES, *(EMISSIONS + name for name in draft.labels["commodity"].tolist())]
    if unknown := sorted(set(labels) - set(known)):
        hint = did_you_mean(unknown[0], known) or f"If it was dropped or renamed, do the same along {dim}."
        raise BadCell(f"no {whole or dim} is called {quoted(unknown[0])}.", hint)
    return np.array(labels, dtype=str)


def take_variable(model: xr.Dataset, variable: Variable, draft: Draft) -> bool:
    """Put a variable into the draft, and check its values. Return False if it is too faulty for the rules to run."""
    name, given = variable.name, model.variables.get(variable.name)
    absent = [dim for dim in variable.dims if dim not in draft.labels]
    try:
        if absent and given is not None and given.size:
            raise BadCell(f"its dimension {absent[0]} is missing, or has no labels.", _KEEP_A_LIST.format(absent[0]))
        if absent:
            return True
        if given is not None:
            draft.arrays[name] = _broadcast(given, variable, draft)
            (_check_numbers if variable.kind.is_numeric else _check_words)(variable, draft)
        elif variable.default is None and all(draft.size(dim) for dim in variable.dims):
            raise BadCell("the variable is missing.")
        elif not variable.optional:
            draft.start(name)
    except BadCell as bad:
        draft.findings.add(name, bad.cause, hint=bad.hint)
        return False
    return True


def _broadcast(given: xr.Variable, variable: Variable, draft: Draft) -> np.ndarray:
    finer = variable.name == "capacity_to_activity" and set(given.dims) - set(variable.dims)
    dims = VINTAGE_DIMS if finer else variable.dims
    if extra := [dim for dim in given.dims if dim not in dims]:
        raise BadCell(f"it cannot differ by {listed(extra)}.", f"Its dimensions are {', '.join(dims)}.")
    if len(set(given.dims)) < given.ndim:
        raise BadCell("it has a dimension twice.")
    draft.refuse_if_too_large(variable.name)
    shape = {dim: draft.size(dim) for dim in dims}
    values = given.values if given.dims == dims else given.set_dims(shape).transpose(*dims).values.copy()
    if not variable.kind.is_numeric or values.dtype.kind in "biuf":
        return values
    if values.dtype.kind == "O" or not values.size:
        with suppress(TypeError, ValueError, OverflowError):
            return values.astype(float)
    raise BadCell(f"it must hold numbers, not {given.dtype}.")


def _place(draft: Draft, name: str) -> str:
    """Return the template of a place in a variable. A message names a numbered one by itself."""
    labelled = [f"{dim} {{{dim}}}" for dim in draft.dims(name) if dim not in NUMBERED_DIMENSIONS]
    return f", at {', '.join(labelled)}" if labelled else ""


def _check_numbers(variable: Variable, draft: Draft) -> None:
    values = draft[variable.name]
    faulty = ~variable.kind.admits(values.astype(float, copy=False))
    if variable.may_be_unset:
        faulty &= ~np.isnan(values)
    cause = f"it must be {variable.kind}, not {{value:.15g}}{_place(draft, variable.name)}."
    draft.report(variable.name, faulty, cause, value=values)
    if faulty.any():  # As in a file, a faulty value counts as one that is not given.
        values = np.where(faulty, float(variable.default or 0), values)
    draft.arrays[variable.name] = values.astype(variable.dtype, copy=False)


def _check_words(variable: Variable, draft: Draft) -> None:
    kind, given = variable.kind, draft[variable.name]
    words = ["" if pd.isna(word) is True else str(word) for word in given.ravel().tolist()]
    words = [word.strip().casefold() for word in words] if kind.form == "keyword" else words
    values = draft.arrays[variable.name] = np.array(words, dtype=object).reshape(given.shape)
    allowed = kind.words if kind.form == "keyword" else draft.labels.get(kind.dim, np.array([])).tolist()
    for word in sorted(set(words) - {""} - set(allowed))[:10] if kind.form in ("keyword", "label") else ():
        cause = f"it must be {kind}, not {{word}}{_place(draft, variable.name)}."
        hint = np.array(did_you_mean(word, allowed) or "")
        draft.report(variable.name, values == word, cause, "{advice}", word=np.array(quoted(word)), advice=hint)
    if UNWRITABLE.search("".join(words)):
        draft.findings.add(variable.name, "it holds a character that no file can.")
    if not variable.may_be_unset:
        draft.report(variable.name, values == "", f"it is empty{_place(draft, variable.name)}.")


def slices_are_sound(draft: Draft) -> bool:
    """Whether the labels of the slices and periods follow from the seasons."""
    names, seasons = draft.labels["timeslice"].tolist(), draft["season"].tolist()
    if len(names) > MOST_SLICES:
        draft.findings.add("timeslice", f"there are {len(names):,} time slices. The limit is {MOST_SLICES:,}.")
    parts = [name.split(".") for name in names]
    misnamed = [len(own) != 2 or own[0] != season or not own[1] for own, season in zip(parts, seasons, strict=True)]
    draft.report("season", np.array(misnamed), "the label {timeslice} must be its season, a dot and a time of day.")
    periods = [*dict.fromkeys(seasons), "annual"]
    if not any(misnamed) and draft.labels["period"].tolist() != periods:
        cause = f"its labels must be the seasons in their order and then annual: {listed(periods)}."
        draft.findings.add("period", cause)
    return draft.findings.broken.isdisjoint(("timeslice", "season", "period"))
