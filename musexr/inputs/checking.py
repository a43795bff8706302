"""Checking a model Dataset, which may have been edited, and putting it into its usual form."""

import hashlib
import json
import logging
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.inputs.draft import Draft
from musexr.inputs.filling.dimensions import milestone_years
from musexr.inputs.findings import BadCell, Findings, did_you_mean, listed, quoted
from musexr.inputs.kinds import EMISSIONS, MOST_SLICES, OBJECTIVES, YEAR
from musexr.inputs.rows import checked_id
from musexr.inputs.rules import apply_rules
from musexr.inputs.schema import SETTINGS
from musexr.inputs.settings import KEYS, check_against_method, checked_settings
from musexr.inputs.variables import DIMENSIONS, FORMAT_VERSION, OPTIONAL_DIMENSIONS, PRV, VARIABLES, Variable

logger = logging.getLogger(__name__)

_NUMBERED = ("asset", "constraint", "offer")
_UNWRITABLE = re.compile("[\0\ud800-\udfff]")
_PROVENANCE = ("format_version", "method_reason", "dialect")
#: Where a Dataset remembers the hash that it had when it was checked, so that warnings are not given twice
_CHECKED = "musexr_checked"


def check_model(model: xr.Dataset, source: str = "the model") -> xr.Dataset:
    """Return a model with every variable in its usual dimensions and type, or raise ``ModelError``."""
    if not isinstance(model, xr.Dataset):
        cause = f"it must be an xarray Dataset, not {type(model).__name__}."
        raise ModelError([Problem("model", cause, hint="Read it with musexr.read_model.")])
    version = model.attrs.get("format_version", FORMAT_VERSION)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        cause = f"it is {version}, and this musexr reads up to {FORMAT_VERSION}."
        raise ModelError([Problem("format_version", cause, hint="Upgrade musexr to open this model.")], source)
    if "flow_coefficient" not in model.variables:
        hint = "Results are opened with musexr.open_results." if "activity" in model.variables else None
        raise ModelError([Problem("flow_coefficient", "the variable is missing: this is no model.", hint=hint)], source)
    if _CHECKED in model.encoding and model.encoding[_CHECKED] == model_hash(model):
        logger.info("%s", model.attrs.get("method_reason", f"Method {model.attrs['method']} applies."))
        return model

    draft = Draft(Findings(source))
    _take_settings(model, draft)
    model = _take_labels(model, draft)
    _conclude_if_broken(draft)
    draft.refuse_if_too_large()
    for variable in VARIABLES.values():
        if all(dim in draft.labels for dim in variable.dims):
            _take_variable(model, variable, draft)
        elif variable.name in model.variables and model.variables[variable.name].size:
            absent = [dim for dim in variable.dims if dim not in draft.labels]
            hint = f"To keep one label, select it in a list: model.sel({absent[0]}=[...])."
            draft.findings.add(variable.name, f"its dimension {absent[0]} is missing, or has no labels.", hint=hint)
    for name in map(str, model.data_vars):
        if name not in VARIABLES:
            hint = "Set the attribute of that name instead." if name in KEYS else did_you_mean(name, list(VARIABLES))
            draft.findings.add(name, "this variable has no effect.", hint=hint, warning=True)
    _conclude_if_broken(draft)
    _check_slices(draft)
    _conclude_if_broken(draft)
    apply_rules(draft)
    return checked(draft)


def checked(draft: Draft) -> xr.Dataset:
    """Raise a draft's problems, or return it as a Dataset that is known to be sound."""
    draft.findings.conclude()
    model = draft.dataset()
    model.encoding[_CHECKED] = model_hash(model)
    logger.info("%s", draft.attrs["method_reason"])
    return model


def model_hash(model: xr.Dataset) -> str:
    """Return a digest of a checked model's variables and settings."""
    digest = hashlib.sha256()
    settings = {str(name): repr(_plain(value)) for name, value in model.attrs.items() if name not in _PROVENANCE}
    digest.update(json.dumps(settings, sort_keys=True).encode())
    for name in sorted(model.variables, key=str):
        variable = model.variables[name]
        values = variable.values
        numeric = values.dtype.kind in "biuf"
        digest.update(f"{name}{variable.dims}{variable.shape}{values.dtype.str * numeric}".encode())
        digest.update(np.ascontiguousarray(values).ravel().data if numeric else ascii(values.ravel().tolist()).encode())
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _conclude_if_broken(draft: Draft) -> None:
    if draft.findings.broken:
        draft.findings.conclude()


def _take_settings(model: xr.Dataset, draft: Draft) -> None:
    findings = draft.findings
    draft.attrs = dict(model.attrs) | {"format_version": FORMAT_VERSION}
    draft.attrs |= checked_settings({"method": "2.1"} | model.attrs, findings, {})
    if findings.broken:
        return
    method = draft.attrs["method"]
    if not str(draft.attrs.get("method_reason")).startswith(f"Method {method} "):
        why = "the Dataset names it" if "method" in model.attrs else "the Dataset names none"
        draft.attrs["method_reason"] = f"Method {method} applies because {why}."
    check_against_method(draft.attrs, findings, {})
    for name in model.attrs:
        hint = did_you_mean(str(name), list(KEYS), 0.75)
        hint = "Select along year instead." if name == "milestone_years" else hint
        hint = "Set the variable of that name instead." if name in VARIABLES else hint
        if name not in KEYS and name not in _PROVENANCE and hint:
            findings.add(SETTINGS, f"the attribute {quoted(name)} has no effect.", hint=hint, warning=True)


def _take_labels(model: xr.Dataset, draft: Draft) -> xr.Dataset:
    if "objective" in model.indexes and model.indexes["objective"].is_unique:
        present = model["objective"].values.tolist()
        if not set(OBJECTIVES) <= set(present):
            model = model.reindex(objective=list(dict.fromkeys([*OBJECTIVES, *present])))
    for dim in DIMENSIONS:
        if dim == "asset" or (dim in _NUMBERED and model.sizes.get(dim)):
            draft.labels[dim] = np.arange(model.sizes.get(dim, 0))
        elif dim in model.indexes and model.sizes[dim]:
            try:
                draft.labels[dim] = _labels(dim, model[dim].values.tolist(), draft)
            except BadCell as bad:
                draft.findings.add(dim, bad.cause, hint=bad.hint)
        elif dim not in OPTIONAL_DIMENSIONS:
            hint = f"To keep one label, select it in a list: model.sel({dim}=[...])."
            draft.findings.add(dim, "the dimension is missing, or has no labels.", hint=hint)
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
        if not isinstance(label, str) or not label or label != label.strip() or _UNWRITABLE.search(label):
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
        raise BadCell(f"no {whole or dim} is called {quoted(unknown[0])}.", did_you_mean(unknown[0], known))
    return np.array(labels, dtype=str)


def _take_variable(model: xr.Dataset, variable: Variable, draft: Draft) -> None:
    name, findings = variable.name, draft.findings
    if name not in model.variables:
        if variable.default is None and all(draft.size(dim) for dim in variable.dims):
            findings.add(name, "the variable is missing.")
        elif not variable.optional:
            draft.start(name)
        return
    given = model.variables[name]
    dims = PRV if name == "capacity_to_activity" and set(given.dims) - set(variable.dims) else variable.dims
    if extra := [dim for dim in given.dims if dim not in dims]:
        findings.add(name, f"it cannot differ by {listed(extra)}.", hint=f"Its dimensions are {', '.join(dims)}.")
        return
    shape = {dim: draft.size(dim) for dim in dims}
    draft.refuse_if_too_large(name)
    values = given.values if given.dims == dims else given.set_dims(shape).transpose(*dims).values.copy()
    if variable.kind.is_numeric and values.dtype.kind not in "biuf":
        try:
            values = values.astype(float) if values.dtype.kind == "O" or not values.size else None
        except (TypeError, ValueError):
            values = None
        if values is None:
            findings.add(name, f"it must hold numbers, not {given.dtype}.")
            return
    draft.arrays[name] = values
    (_check_numbers if variable.kind.is_numeric else _check_words)(variable, draft)


def _place(draft: Draft, name: str) -> str:
    return ", ".join(f"{dim} {{{dim}}}" for dim in draft.dims(name) if dim != "asset") or "this asset"


def _check_numbers(variable: Variable, draft: Draft) -> None:
    values = draft[variable.name]
    faulty = ~variable.kind.admits(values.astype(np.int8) if values.dtype.kind == "b" else values)
    if variable.may_be_unset:
        faulty &= ~np.isnan(values)
    cause = f"it must be {variable.kind}, not {{value:.15g}}, at {_place(draft, variable.name)}."
    draft.report(variable.name, faulty, cause, value=values)
    if not faulty.any():
        draft.arrays[variable.name] = values.astype(variable.dtype, copy=False)


def _check_words(variable: Variable, draft: Draft) -> None:
    kind, given = variable.kind, draft[variable.name]
    words = ["" if pd.isna(word) is True else str(word) for word in given.ravel().tolist()]
    words = [word.strip().casefold() for word in words] if kind.form == "keyword" else words
    values = draft.arrays[variable.name] = np.array(words, dtype=object).reshape(given.shape)
    allowed = kind.words if kind.form == "keyword" else draft.labels.get(kind.dim, np.array([])).tolist()
    for word in sorted(set(words) - {""} - set(allowed))[:10] if kind.form in ("keyword", "label") else ():
        cause = f"it must be {kind}, not {{word}}, at {_place(draft, variable.name)}."
        hint = np.array(did_you_mean(word, allowed) or "")
        draft.report(variable.name, values == word, cause, "{advice}", word=np.array(quoted(word)), advice=hint)
    if _UNWRITABLE.search("".join(words)):
        draft.findings.add(variable.name, "it holds a character that no file can.")
    if not variable.may_be_unset:
        draft.report(variable.name, values == "", f"it is empty at {_place(draft, variable.name)}.")


def _check_slices(draft: Draft) -> None:
    names, seasons = draft.labels["timeslice"].tolist(), draft["season"].tolist()
    if len(names) > MOST_SLICES:
        draft.findings.add("timeslice", f"there are {len(names):,} time slices. The limit is {MOST_SLICES:,}.")
    misnamed = [
        name.count(".") != 1 or name.split(".")[0] != season for name, season in zip(names, seasons, strict=True)
    ]
    draft.report("season", np.array(misnamed), "the label {timeslice} must be its season, a dot and a time of day.")
    periods = [*dict.fromkeys(seasons), "annual"]
    if draft.labels["period"].tolist() != periods:
        cause = f"its labels must be the seasons in their order and then annual: {listed(periods)}."
        draft.findings.add("period", cause)
