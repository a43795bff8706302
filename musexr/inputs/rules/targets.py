"""Rules about reserve margins and share targets."""

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.rules.flows import outputs_of
from musexr.inputs.rules.markets import is_balanced


def reserves_are_for_balances(draft: Draft) -> None:
    """A reserve margin is a fraction, on a balanced commodity, for a year in which something can be built."""
    if "reserve_margin" not in draft.arrays:
        return
    name, margin, dims = "reserve_margin", draft["reserve_margin"].T, ("commodity", "region", "year")
    given = ~np.isnan(margin)
    cause = "{commodity} is oth, and has no use to hold a reserve for."
    draft.report(name, given & ~is_balanced(draft)[:, None, None], cause, "Make it sed or svd.", dims=dims)
    draft.report(name, margin > 1, "it is above 1 for {commodity}.", "Write 0.15 for 15%.", dims=dims, warning=True)
    if not draft.attrs.get("invest_in_first_year"):
        only_first = given & ~given[..., 1:].any(-1, keepdims=True)
        cause = "it has no effect for {commodity} in {region}: it is only for {year}, in which nothing is built."
        draft.report(name, only_first, cause, "Set invest_in_first_year = true.", dims=dims, warning=True)


def share_targets_can_count(draft: Draft) -> None:
    """A share target is a range within 0..1, on a balanced commodity that the listed processes produce."""
    if not draft.size("share"):
        return
    name, lower, upper = draft["share_commodity"], draft["share_lower"], draft["share_upper"]
    commodity = draft.positions("commodity", name)
    balanced = is_balanced(draft)[commodity]
    cause, hint = "{supplied} is oth, and has no use to take a share of.", "Limit its volume in commodity_constraints."
    draft.report("share_commodity", ~balanced, cause, hint, supplied=name)
    outside = (np.isfinite(lower) & (lower < 0)) | (np.isfinite(upper) & (upper > 1)) | (lower > upper)
    cause = "the target for {supplied} must be a range within 0..1, not {lower:g}..{upper:g}."
    draft.report("share_upper", outside, cause, supplied=name, lower=lower, upper=upper)

    listed, produces = draft["share_processes"] > 0, outputs_of(draft).T[commodity]
    named = listed & (balanced & ~listed.all(-1))[:, None]
    cause, hint = "{process} does not produce {supplied}.", "List only processes with that output."
    draft.report("share_processes", named & ~produces, cause, hint, supplied=name[:, None])
    stores = draft.stores.any((1, 2)) & (draft["primary_output"] == name[:, None])
    cause = "listing {process} has no effect: a store counts on neither side of a share."
    draft.report("share_processes", named & stores, cause, warning=True)
    cause = "the target for {supplied} lists no process."
    draft.report("share_processes", ~listed.any(-1), cause, dims=("share",), supplied=name)
