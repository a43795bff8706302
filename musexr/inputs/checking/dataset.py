"""Checking a model Dataset, which may have been edited, and putting it into its usual form."""

import hashlib
import json
import logging
from typing import Any

import numpy as np
import xarray as xr

from musexr.errors import ModelError, Problem
from musexr.inputs.checking.unpacking import slices_are_sound, take_labels, take_variable
from musexr.inputs.draft import Draft
from musexr.inputs.files.forms import SCENARIO_HINT, is_message_scenario
from musexr.inputs.findings import Findings, did_you_mean, quoted
from musexr.inputs.rules import apply_rules
from musexr.inputs.rules.markets import has_demand, spread_by_duration
from musexr.inputs.rules.methods import equilibrium_features
from musexr.inputs.schema import SETTINGS
from musexr.inputs.schema.settings import EQUILIBRIUM, INTERPOLATE, KEYS, check_against_method, checked_settings
from musexr.inputs.schema.variables import (
    FORMAT_VERSION,
    STORAGE_VARIABLES,
    VARIABLES,
)

logger = logging.getLogger(__name__)

_PROVENANCE = ("format_version", "method_reason", "dialect")
#: Where a Dataset remembers the hash that it had when it was checked, so that warnings are not given twice
_CHECKED = "musexr_checked"


def check_model(model: object, source: str = "the model") -> xr.Dataset:
    """Return a model with every variable in its usual dimensions and type, or raise ``ModelError``."""
    if is_message_scenario(model):
        cause = "it is a MESSAGEix scenario, which has no agents."
        raise ModelError([Problem("model", cause, hint=SCENARIO_HINT)], source)
    if not isinstance(model, xr.Dataset):
        cause = f"it must be an xarray Dataset, not {type(model).__name__}."
        hint: str | None = "Call its build() first." if hasattr(model, "build") else "Read it with musexr.read_model."
        raise ModelError([Problem("model", cause, hint=hint)])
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

    draft = Draft(Findings(source, of_dataset=True))
    draft.findings.files[SETTINGS] = "attrs"
    _take_settings(model, draft)
    model = take_labels(model, draft)
    if draft.findings.broken - {SETTINGS}:
        draft.findings.conclude()
    draft.refuse_if_too_large()
    usable = [take_variable(model, variable, draft) for variable in VARIABLES.values()]
    for name in map(str, model.data_vars):
        if name not in VARIABLES:
            hint = "Set the attribute of that name instead." if name in KEYS else did_you_mean(name, list(VARIABLES))
            draft.findings.add(name, "this variable has no effect.", hint=hint, warning=True)
    if not (all(usable) and "method" in draft.attrs and slices_are_sound(draft)):
        draft.findings.conclude()
    _supply_defaults(model, draft)
    check_against_method(draft.attrs, draft.findings, {})
    apply_rules(draft)
    return checked(draft)


def checked(draft: Draft) -> xr.Dataset:
    """Raise ``ModelError`` if a draft has problems. Otherwise return it as a Dataset, marked as checked."""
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


def _supply_defaults(model: xr.Dataset, draft: Draft) -> None:
    """Give a store or a demand that was added to the Dataset the defaults that it would get in a file."""
    if "storage_hours" in draft.arrays:
        for name in set(STORAGE_VARIABLES) - set(draft.arrays):
            draft.start(name)
    shapeless = has_demand(draft) & (draft["commodity_type"] == "sed") & ~(draft["demand_share"] > 0).any(-1)
    if shapeless.any():
        spread_by_duration(draft, shapeless)
    if "method" not in model.attrs and equilibrium_features(draft):
        reason = f"Method {EQUILIBRIUM} applies because the Dataset names none, and has what only that method can run."
        draft.attrs |= {"method": EQUILIBRIUM, "method_reason": reason}


def _take_settings(model: xr.Dataset, draft: Draft) -> None:
    findings = draft.findings
    draft.attrs = {name: value for name, value in model.attrs.items() if name not in KEYS}
    draft.attrs |= {name: str(draft.attrs[name]) for name in _PROVENANCE if name in draft.attrs}
    draft.attrs["format_version"] = FORMAT_VERSION
    draft.attrs |= checked_settings({"method": "2.1"} | model.attrs, findings, {})
    if "method" not in draft.attrs:
        return
    method = draft.attrs["method"]
    if not str(draft.attrs.get("method_reason")).startswith(f"Method {method} "):
        why = "the Dataset names it" if "method" in model.attrs else "the Dataset names none"
        draft.attrs["method_reason"] = f"Method {method} applies because {why}."
    if draft.attrs.pop(INTERPOLATE, False):
        advice = "It acts when tables are read. Use xarray's interpolate_na."
        findings.add(SETTINGS, "it has no effect on a Dataset.", column=INTERPOLATE, hint=advice, warning=True)
    for name in model.attrs:
        hint = did_you_mean(str(name), list(KEYS), 0.75)
        hint = "Select along year instead." if name == "milestone_years" else hint
        hint = "Set the variable of that name instead." if name in VARIABLES else hint
        if name not in KEYS and name not in _PROVENANCE and hint:
            findings.add(SETTINGS, f"the attribute {quoted(name)} has no effect.", hint=hint, warning=True)
