"""Rules about the parameters, availabilities and investment limits of processes."""

import numpy as np

from musexr.arrays import sum_by
from musexr.inputs.draft import Draft
from musexr.inputs.rules.markets import INTERPOLATE_HINT
from musexr.inputs.schema.variables import VINTAGE_DIMS
from musexr.outcome import Bools

PARAMETERS = ("lifetime", "capital_cost", "fixed_operating_cost", "variable_operating_cost")
IN_EVERY_YEAR = (
    "A process needs them in each of its regions, for each milestone year from its start_year to its end_year. "
    + INTERPOLATE_HINT
)
_ROUND_OFF = 1e-12


def needs_data(draft: Draft) -> Bools:
    """(process, region, vintage): the milestone years in each process's window and regions."""
    return draft.window & np.isin(draft.labels["vintage"], draft.labels["year"])


def parameters_are_complete(draft: Draft) -> None:
    """A process has all its parameters wherever it can be built."""
    draft.report("end_year", draft["start_year"] > draft["end_year"], "{process} ends before its start_year.")
    unset = np.isnan([draft[name] for name in PARAMETERS])
    cause = "{process} has no parameters for {region} in {vintage}."
    draft.report("lifetime", needs_data(draft) & unset.all(0), cause, IN_EVERY_YEAR)
    for name, own in zip(PARAMETERS, unset, strict=True):
        partly = draft.window & own & ~unset.all(0) & (needs_data(draft) | ~unset[0])
        draft.report(name, partly, f"{{process}} has no {name} for {{region}} in {{vintage}}: it is NaN.")
    for name in PARAMETERS[1:3]:
        cause = "it is negative for {process}, so that its capacity earns money by standing idle."
        draft.report(name, (draft[name] < 0).any((1, 2)), cause, dims=VINTAGE_DIMS[:1], warning=True)
    cause, hint = "it is above 1 for {process}.", "Write 0.05 for 5%."
    draft.report(
        "discount_rate", (draft["discount_rate"] > 1).any((1, 2)), cause, hint, dims=VINTAGE_DIMS[:1], warning=True
    )


def availabilities_agree(draft: Draft) -> None:
    """Some activity meets the limits of the slices, the seasons and the year together."""
    cause = "the lower limit of {process} in {region}, {vintage}, is above its upper limit"
    lower, upper = draft["availability_lower"], draft["availability_upper"]
    draft.report("availability_lower", lower > upper, cause + " in {timeslice}.")
    least, most = draft["period_availability_lower"], draft["period_availability_upper"]
    draft.report("period_availability_lower", least > most, cause + " for {period}.")

    limited = np.nonzero((least > 0).any(-1) | (most < 1).any(-1))
    if not len(limited[0]) or (lower > upper).any() or (least > most).any():
        return
    season = draft.positions("period", draft["season"])
    length = np.bincount(season, draft["duration"])
    weight = draft["duration"] / length[season]
    low, high = (sum_by(season, ends[limited].T, len(length), weight).T for ends in (lower, upper))
    by_season = np.maximum(low, least[limited][:, :-1]), np.minimum(high, most[limited][:, :-1])
    finer_low, finer_high = np.zeros(least.shape), np.ones(least.shape)
    finer_low[limited] = np.column_stack([low, by_season[0] @ length / length.sum()])
    finer_high[limited] = np.column_stack([high, by_season[1] @ length / length.sum()])
    clash = (least > finer_high + _ROUND_OFF) | (most < finer_low - _ROUND_OFF)
    clash[..., -1] &= ~clash[..., :-1].any(-1)  # The year would only repeat a season's fault.
    draft.report(
        "period_availability_upper",
        clash,
        "the limits {least:g}..{most:g} of {process} in {region}, {vintage}, for {period} cannot be met: "
        "the finer limits allow only {low:.6g}..{high:.6g}.",
        least=least,
        most=most,
        low=finer_low,
        high=finer_high,
    )


def growth_limits_are_plausible(draft: Draft) -> None:
    """A rate is a fraction, and a seed needs a rate."""
    rate = draft["capacity_growth_limit"]
    draft.report("capacity_growth_limit", rate > 1, "it is above 1 for {process}.", "Write 0.1 for 10%.", warning=True)
    cause = "it has no effect for {process}, which has no capacity_growth_limit in {year}."
    draft.report("growth_seed", (draft["growth_seed"] > 0) & np.isnan(rate), cause, warning=True)
