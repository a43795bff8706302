"""Rules about slices, commodities, demands, volume limits and pools."""

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.schema.kinds import LEVEL
from musexr.inputs.schema.settings import EQUILIBRIUM, UNLOCK_KEY
from musexr.outcome import Bools, Floats, Ints

#: How far from 1 a sum of shares may be
SUM_TOLERANCE = 1e-5
INTERPOLATE_HINT = "To fill the years between those given, set interpolate = true."


def balance_levels(draft: Draft) -> Ints:
    """Return each market's level by region and commodity: 0 for slices, 1 for seasons and 2 for the year."""
    regional = draft["regional_time_slice_level"]
    level = np.where(regional != "", regional, draft["time_slice_level"])
    return (level == LEVEL.words[1]) + 2 * (level == LEVEL.words[2])


def period_durations(draft: Draft) -> Floats:
    """Return the part of the year that each season lasts, and then the sum of all slices."""
    season = draft.positions("period", draft["season"])
    return np.append(np.bincount(season, draft["duration"]), np.bincount(0 * season, draft["duration"]))


def has_demand(draft: Draft) -> Bools:
    """(region, commodity): the markets of services, and those of ``sed`` commodities that have a final demand."""
    kind = draft["commodity_type"]
    return (kind == "svd") | ((kind == "sed") & (draft["demand"] > 0).any(0))


def demand_shares(draft: Draft) -> Floats:
    """(year, region, commodity, timeslice): the shares that hold. The first axis has length 1 if no year differs."""
    yearly = draft.arrays.get("yearly_demand_share")
    return draft["demand_share"][None] if yearly is None else np.where(np.isnan(yearly), draft["demand_share"], yearly)


def spread_by_duration(draft: Draft, markets: Bools) -> None:
    """Give the demands of some markets, marked by region and commodity, the shape of the slices' durations."""
    with np.errstate(invalid="ignore"):
        even = draft["duration"] / period_durations(draft)[-1]
    draft.arrays["demand_share"] = np.where(markets[..., None], even, draft["demand_share"])


def is_balanced(draft: Draft) -> Bools:
    """Mark the ``sed`` and ``svd`` commodities."""
    return np.isin(draft["commodity_type"], ("sed", "svd"))


def slices_fill_the_year(draft: Draft) -> None:
    """The durations add up to 1."""
    total = draft["duration"].sum()
    if abs(total - 1) > SUM_TOLERANCE:
        cause = f"the fractions add up to {total:.7g}."
        draft.findings.add(draft.home("duration"), cause, hint="They must add up to 1.")


def pricing_suits_the_type(draft: Draft) -> None:
    """Only balanced commodities are priced, and all of them are."""
    name, kind, strategy = "pricing_strategy", draft["commodity_type"], draft["pricing_strategy"]
    priced = (strategy != "") & (strategy != "unpriced")
    draft.report(name, (kind == "oth") & priced, "{commodity} is oth, so must be unpriced.")
    draft.report(name, is_balanced(draft) & (strategy == "unpriced"), "{commodity} is balanced, so cannot be unpriced.")


def scarcity_is_unlocked(draft: Draft) -> None:
    """Scarcity prices need the unlock key."""
    name, scarce = "pricing_strategy", draft["pricing_strategy"] == "scarcity"
    if draft.attrs["method"] == EQUILIBRIUM:
        return
    if draft.attrs.get(UNLOCK_KEY):
        draft.report(name, scarce, "scarcity prices, as of {commodity}, may be unsound.", warning=True)
    else:
        cause = "scarcity pricing of {commodity} needs the unlock key."
        draft.report(name, scarce, cause, f"Set {UNLOCK_KEY} = true in model.toml.")


def only_balances_fall_short(draft: Draft) -> None:
    """Lost load and surplus mean nothing for a commodity with no balance."""
    other = draft["commodity_type"] == "oth"
    idle = {
        "commodity_value_of_lost_load": ~np.isnan(draft["commodity_value_of_lost_load"]),
        "regional_value_of_lost_load": ~np.isnan(draft["regional_value_of_lost_load"]),
        "allow_surplus": draft["allow_surplus"] == 0,
    }
    for name, given in idle.items():
        draft.report(name, other & given, "it has no effect: {commodity} is oth, and has no balance.", warning=True)


def services_have_demand(draft: Draft) -> None:
    """A service has a demand in every region and year, a ``sed`` commodity in all years or none, and ``oth`` none."""
    kind, demand = draft["commodity_type"][:, None, None], draft["demand"].transpose(2, 1, 0)
    dims = ("commodity", "region", "year")
    needed = (kind == "svd") | ((kind == "sed") & (demand > 0).any(-1, keepdims=True))
    cause = "{commodity} has no demand for {region} in {year}."
    hint = f"Every region and year needs one, if only 0. {INTERPOLATE_HINT}"
    draft.report("demand", needed & np.isnan(demand), cause, hint, dims=dims)
    cause = "{commodity} has a demand for {region} in {year}, but only an svd or sed commodity can."
    draft.report("demand", (kind == "oth") & (demand > 0), cause, dims=dims)


def demand_shares_cover_the_year(draft: Draft) -> None:
    """Each demand has a share in every slice."""
    unset = np.isnan(draft["demand_share"]) & has_demand(draft)[..., None]
    dims = ("commodity", "region", "timeslice")
    cause = "{commodity} in {region} has no fraction for {timeslice}."
    hint = "Every slice needs one, if only 0. A fraction of 1 for annual spreads the demand by duration."
    draft.report("demand_share", unset.transpose(1, 0, 2), cause, hint, dims=dims)


def demand_shares_add_up(draft: Draft) -> None:
    """The shares of each demand add up to 1, where it has them all."""
    hint, demanded = "They must add up to 1.", has_demand(draft).T
    cause = "the fractions for {commodity} in {region} add up to {total:.7g}"
    total = draft["demand_share"].sum(-1).T
    faulty = demanded & (np.abs(total - 1) > SUM_TOLERANCE)
    draft.report("demand_share", faulty, f"{cause}.", hint, dims=("commodity", "region"), total=total)
    if "yearly_demand_share" in draft.arrays:
        total, dims = demand_shares(draft).sum(-1).T, ("commodity", "region", "year")
        faulty = (demanded & ~faulty)[..., None] & (np.abs(total - 1) > SUM_TOLERANCE)
        draft.report("yearly_demand_share", faulty, f"{cause} in {{year}}.", hint, dims=dims, total=total)


def volume_limits_can_hold(draft: Draft) -> None:
    """Each limit leaves some volume allowed."""
    if not draft.size("constraint"):
        return
    lower, upper = draft["constraint_lower"], draft["constraint_upper"]
    negative = (draft["constraint_balance_type"] != "net") & ((upper < 0) | ((lower < 0) & np.isfinite(lower)))
    cause = "the limit on {limited} has a negative end, which only a limit on the net volume can."
    draft.report("constraint_upper", negative, cause, limited=draft["constraint_commodity"])
    empty = ~negative & ((lower > upper) | (lower == np.inf) | (upper == -np.inf))
    cause = "the limit on {limited} ends below its start."
    draft.report("constraint_upper", empty, cause, limited=draft["constraint_commodity"])


def pools_sell_what_is_balanced(draft: Draft) -> None:
    """Nobody would buy a commodity that has no balance."""
    if draft.size("offer"):
        name = draft["offer_commodity"]
        other = draft["commodity_type"][draft.positions("commodity", name)] == "oth"
        cause = "{sold} is oth: it has no balance for a pool to supply."
        draft.report("offer_commodity", other, cause, "Make it a sed commodity.", sold=name)
