"""Rules about what each method can do."""

import logging

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.findings import listed
from musexr.inputs.rules.markets import has_demand
from musexr.inputs.schema import HOMES, SETTINGS
from musexr.inputs.schema.settings import EQUILIBRIUM, KEYS
from musexr.outcome import Bools

logger = logging.getLogger(__name__)


def equilibrium_features(draft: Draft) -> dict[str, str]:
    """Return what a model uses that MUSE2's methods lack: its description, by the variable or key that holds it."""
    used = {
        ("storage_hours", "storage"): _is_set(draft, "storage_hours").any(),
        ("reserve_margin", "a reserve margin"): _is_set(draft, "reserve_margin").any(),
        ("share_commodity", "a share target"): draft.size("share"),
        ("slice_flow_coefficient", "coefficients by time slice"): _is_set(draft, "slice_flow_coefficient").any(),
        ("demand", "a demand for a sed commodity"): (has_demand(draft) & (draft["commodity_type"] == "sed")).any(),
        ("invest_in_first_year", "investment in the first year"): draft.attrs.get("invest_in_first_year"),
    }
    return dict(feature for feature, found in used.items() if found)


def first_year_lacks_supply(draft: Draft) -> bool:
    """Whether there are no assets, yet the first year builds none and has a demand that only assets can meet."""
    if draft.size("asset") or draft.attrs.get("invest_in_first_year") or draft.attrs.get("allow_first_year_shortfall"):
        return False
    may_fall_short = _is_set(draft, "regional_value_of_lost_load") | _is_set(draft, "commodity_value_of_lost_load")
    pooled = np.isin(draft.labels["commodity"], draft.arrays.get("offer_commodity", []))
    return bool(((draft["demand"][0] > 0) & ~may_fall_short & ~pooled).any())


def first_year_can_be_supplied(draft: Draft) -> None:
    """Say what to set in a model that starts from nothing."""
    if draft.attrs["method"] == EQUILIBRIUM and first_year_lacks_supply(draft):
        cause = f"there are no assets, and {draft.labels['year'][0]} builds none, so its demand cannot be met."
        hint = "List some assets, or set invest_in_first_year = true."
        draft.findings.add(SETTINGS, cause, hint=hint, warning=True)


def method_has_the_features(draft: Draft) -> None:
    """Methods 2.1 and 2.2 refuse what only the equilibrium method can do."""
    method = draft.attrs["method"]
    if method == EQUILIBRIUM:
        return
    key = 'attrs["method"]' if draft.findings.of_dataset else "method"
    hint = f'Set {key} = "{EQUILIBRIUM}", under which plan and dispatch take it too.'
    for name, feature in equilibrium_features(draft).items():
        where = draft.home(name) if name in HOMES else SETTINGS
        cause = f"method {method} cannot model {feature}."
        draft.findings.add(where, cause, [draft.setting_lines.get(name)], None if name in HOMES else name, hint)


def unused_data_is_named(draft: Draft) -> None:
    """Capacity credits wait for a reserve margin, and a calendar for a store. Under MUSE2's methods none can come."""
    features, method = equilibrium_features(draft), draft.attrs["method"]
    for name, given, needed in (
        ("capacity_credit", _is_set(draft, "capacity_credit").any(), "reserve_margin"),
        ("calendar", draft.size("cycle"), "storage_hours"),
    ):
        if given and method == EQUILIBRIUM and needed not in features:
            logger.info("The model has no %s, so its %s has no effect.", needed, name)
        elif given and method != EQUILIBRIUM and not features:
            cause = f"{name} has no effect under method {method}."
            draft.findings.add(draft.home(name), cause, hint=f"Method {EQUILIBRIUM} uses it.", warning=True)


def equilibrium_says_what_it_ignores(draft: Draft) -> None:
    """One warning lists whatever the model sets that only MUSE2's methods use."""
    if draft.attrs["method"] != EQUILIBRIUM:
        return
    objectives = draft.labels["objective"][_is_set(draft, "objective_order").any((0, 1))].tolist()
    strategies = sorted(set(draft["pricing_strategy"]) - {"", "shadow", "unpriced"})
    ignored = [f"the objective {name}" for name in objectives if name not in ("lcox", "eac")]
    ignored += [f"the pricing strategy {name}" for name in strategies]
    ignored += [name for name in ("annual_cost_limit", "unit_size", "num_tranches") if _is_set(draft, name).any()]
    ignored += ["debt_fraction"] * bool(draft["debt_fraction"].any())
    ignored += [name for name, key in KEYS.items() if name in draft.attrs and EQUILIBRIUM not in key.methods]
    if ignored:
        cause = f"under method {EQUILIBRIUM}, these have no effect: {listed(ignored, 30)}."
        hint = "Its agents minimise cost, with continuous capacity, at shadow prices. Methods 2.1 and 2.2 use them."
        draft.findings.add(SETTINGS, cause, hint=hint, warning=True)


def _is_set(draft: Draft, name: str) -> Bools:
    return ~np.isnan(draft.arrays.get(name, np.full(1, np.nan)))
