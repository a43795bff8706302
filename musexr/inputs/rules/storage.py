"""Rules about stores, and about the calendar that they follow."""

from typing import Any

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.findings import did_you_mean, quoted
from musexr.inputs.rules.markets import INTERPOLATE_HINT, balance_levels, is_balanced, period_durations
from musexr.inputs.schema.kinds import LEVEL
from musexr.inputs.schema.settings import KEYS
from musexr.inputs.schema.variables import STORAGE_VARIABLES, VINTAGE_DIMS

_HOURS_PER_YEAR = 8760
#: How far a season's count in the calendar may be from what its fractions give
_CALENDAR_TOLERANCE = 0.01
_MOST_UNKNOWN = 10


def stores_are_complete(draft: Draft) -> None:
    """A store is one in all its regions and years. Where it were not, it would make its output from nothing."""
    stores = draft.stores
    gaps = stores.any((1, 2), keepdims=True) & ~stores & draft.window & ~np.isnan(draft["lifetime"])
    cause = "{process} is a store, but has no storage_hours for {region} in {vintage}."
    draft.report("storage_hours", gaps, cause, f"It needs them in all its regions and years. {INTERPOLATE_HINT}")
    if draft.size("timeslice") == 1:
        cause = "{process} can store nothing, as the year is one time slice."
        hint = "Give the model several in time_slices.csv."
        draft.report("storage_hours", stores.any((1, 2)), cause, hint, dims=VINTAGE_DIMS[:1], warning=True)


def stores_have_a_day_to_work_in(draft: Draft) -> None:
    """Slices named ``day`` and ``night`` are two seasons, of half a year each. A battery cannot bridge those."""
    seasons = period_durations(draft)[:-1]
    if draft.size("cycle") or not 1 < draft.size("timeslice") == len(seasons) or not draft.stores.any():
        return
    hours = _HOURS_PER_YEAR * seasons.min()
    draft.report(
        "storage_hours",
        (draft.stores & (draft["storage_hours"] <= min(24, hours / 10))).any((1, 2)),
        f"{{process}} holds a day or less, but each time slice is a season of its own, {hours:,.0f} hours or longer.",
        "For slices that repeat each day, give them one season, as in year.day and year.night.",
        dims=VINTAGE_DIMS[:1],
        warning=True,
    )


def storage_data_has_a_store(draft: Draft) -> None:
    """In an edited Dataset, efficiencies mean nothing without ``storage_hours``."""
    for name in STORAGE_VARIABLES[1:] if "storage_hours" not in draft.arrays else ():
        if name in draft.arrays:
            draft.findings.add(name, "it has no effect, as no process has storage_hours.", warning=True)


def stores_hold_a_commodity_balanced_by_slice(draft: Draft) -> None:
    """A store moves its primary output between slices, so that must be balanced in each."""
    stores, name = draft.stores.any(-1), draft["primary_output"]
    primary, dims = draft.positions("commodity", name), VINTAGE_DIMS[:2]
    words: dict[str, Any] = {"stored": name[:, None]}
    cause, hint = "{process} has no primary output to store.", "Give it a flow of that commodity, with a coeff of 1."
    draft.report("storage_hours", stores.any(-1) & (primary < 0), cause, hint, dims=VINTAGE_DIMS[:1])
    stores &= (primary >= 0)[:, None]
    balanced, level = is_balanced(draft)[primary, None], balance_levels(draft).T[primary]
    cause = "{process} stores {stored}, which is oth and has no balance."
    draft.report("storage_hours", stores & ~balanced, cause, "Make it sed or svd.", dims=dims, **words)
    draft.report(
        "storage_hours",
        stores & balanced & (level > 0),
        "{process} stores {stored}, which in {region} is balanced at the {level} level, and so moves freely in time.",
        "Set its time_slice_level to daynight.",
        dims=dims,
        level=np.array(LEVEL.words)[level],
        **words,
    )


def stores_deliver_their_activity(draft: Draft) -> None:
    """A store's activity is what it delivers, so the flow of its primary output is fixed at 1."""
    stored = draft.stores[..., None] & draft.is_primary[:, None, None]
    coefficient = draft["flow_coefficient"]
    hint = (
        "A store's activity is what it delivers. Its losses go in process_storage.csv, and its charging needs no row."
    )
    cause = "{process} is a store, so its flow of {commodity} must be fixed, with a coeff of 1."
    faulty = stored & ~np.isnan(coefficient) & ((coefficient != 1) | (draft.arrays.get("flow_flexible", 0) > 0))
    draft.report("flow_coefficient", faulty, cause, hint)
    if draft.size("slice_flow"):
        process, commodity = (draft.positions(dim, draft[f"slice_flow_{dim}"]) for dim in ("process", "commodity"))
        own = stored[process, :, :, commodity] & (draft["slice_flow_region"] == "")[:, None, None]
        differs = own[..., None] & (np.nan_to_num(draft["slice_flow_coefficient"], nan=1) != 1)
        names: dict[str, Any] = {
            dim: draft[f"slice_flow_{dim}"][:, None, None, None] for dim in ("process", "commodity")
        }
        draft.report("slice_flow_coefficient", differs, cause, hint, **names)


def calendar_agrees_with_the_fractions(draft: Draft) -> None:
    """Each season comes in the calendar as often as its share of the year says, to 1%."""
    if not draft.size("cycle"):
        return
    seasons, calendar = draft.labels["period"][:-1].tolist(), draft["calendar"]
    unknown = [name for name in dict.fromkeys(calendar.tolist()) if name not in seasons]
    for name in unknown[:_MOST_UNKNOWN]:
        first = np.arange(len(calendar)) == (calendar == name).argmax()
        words: dict[str, Any] = {"word": np.array(quoted(name)), "advice": np.array(did_you_mean(name, seasons) or "")}
        draft.report("calendar", first, "no season is called {word}.", "{advice}", **words)
    if unknown:
        return
    hours = draft.attrs.get("season_cycle_hours", KEYS["season_cycle_hours"].default)
    count = np.bincount(draft.positions("period", calendar), minlength=len(seasons))
    expected = np.maximum(1, _HOURS_PER_YEAR * period_durations(draft)[:-1] / hours)
    faulty = np.abs(count - expected) > _CALENDAR_TOLERANCE * expected * (1 + 1e-9)
    if faulty.any() and np.allclose(
        count / count.sum(), period_durations(draft)[:-1], rtol=_CALENDAR_TOLERANCE, atol=0
    ):
        cause = f"it has {len(calendar)} cycles of {hours:g} hours, which is not a year."
        hint = f"List every cycle of the year, or set season_cycle_hours = {_HOURS_PER_YEAR / len(calendar):.6g}."
        draft.findings.add(draft.home("calendar"), cause, hint=hint)
        return
    draft.report(
        "calendar",
        faulty,
        f"{{period}} comes {{count}} time(s), but its fractions make it {{expected:.4g}} cycles of {hours:g} hours.",
        "The calendar and time_slices.csv must agree to 1%.",
        dims=("period",),
        count=count,
        expected=expected,
    )
