"""Rules about agents."""

import numpy as np

from musexr.inputs.draft import Draft
from musexr.inputs.rules.flows import outputs_of
from musexr.inputs.rules.markets import INTERPOLATE_HINT, SUM_TOLERANCE, is_balanced
from musexr.inputs.schema.settings import EQUILIBRIUM
from musexr.outcome import Bools


def portions_cover_the_markets(draft: Draft) -> None:
    """The portions of each market add up to 1. One that only pools supply needs no agent."""
    name, portion = "commodity_portion", draft["commodity_portion"]
    draft.report(name, ~_markets_of(draft).any(-1), "{agent} has no portion of any commodity.", dims=("agent",))
    cause = "{agent} has a portion of {commodity} in some milestone years, but not in {year}."
    gaps = portion.any(-1, keepdims=True) & (portion == 0)
    draft.report(name, gaps, cause, f"It needs one above 0 in each. {INTERPOLATE_HINT}")

    total = np.einsum("acy,ar->cry", portion, draft["agent_regions"].astype(float))
    needed = np.repeat(is_balanced(draft)[:, None], draft.size("region"), axis=1)
    if draft.size("offer"):
        pooled, built = np.zeros((2, len(needed) + 1, needed.shape[1]), dtype=bool)
        np.logical_or.at(pooled, draft.positions("commodity", draft["offer_commodity"]), draft["offer_regions"] > 0)
        np.logical_or.at(built, draft.positions("commodity", draft["primary_output"]), draft["process_regions"] > 0)
        needed &= (built | ~pooled)[:-1]
    total[np.broadcast_to(gaps.any(0)[:, None], total.shape)] = 1  # A gap is reported once.
    dims = ("commodity", "region", "year")
    cause = "no agent has a portion of {commodity} in {region} in {year}."
    draft.report(name, needed[..., None] & (total == 0), cause, "Every sed and svd commodity needs one.", dims=dims)
    cause = "the portions of {commodity} in {region} in {year} add up to {total:.7g}."
    faulty = (total > 0) & (np.abs(total - 1) > SUM_TOLERANCE)
    draft.report(name, faulty, cause, "They must add up to 1.", dims=dims, total=total)


def objectives_suit_the_rule(draft: Draft) -> None:
    """Each agent has objectives in every year, as many and as marked as its decision rule needs."""
    rule, order, weight = draft["decision_rule"][:, None], draft["objective_order"], draft["decision_weight"]
    name, dims, count = "objective_order", ("agent", "year"), (~np.isnan(order)).sum(-1)
    draft.report(name, count == 0, "{agent} has no objective for {year}.", dims=dims)
    cause, hint = "{agent} has several objectives for {year}.", "Make its decision_rule weighted or lexico."
    draft.report(name, (rule == "single") & (count > 1), cause, hint, dims=dims)
    tied = (np.diff(np.sort(order), axis=-1) == 0).any(-1)
    draft.report(name, (rule == "lexico") & tied, "two objectives of {agent} in {year} have one place.", dims=dims)
    weightless = (rule == "weighted") & (count > 0) & ~((weight > 0) & ~np.isnan(order)).any(-1)
    draft.report("decision_weight", weightless, "no objective of {agent} in {year} has a weight above 0.", dims=dims)
    idle = (weight > 0) & (np.isnan(order) | (rule != "weighted")[..., None])
    cause = "it has no effect: {objective} is not an objective that {agent} weighs in {year}."
    draft.report("decision_weight", idle, cause, "It needs the weighted rule and an objective_order.", warning=True)
    idle = (draft["decision_lexico_tolerance"] > 0) & (rule[:, 0] != "lexico")
    cause = "it has no effect: the decision_rule of {agent} is not lexico."
    draft.report("decision_lexico_tolerance", idle, cause, warning=True)


def search_spaces_can_serve(draft: Draft) -> None:
    """A search space is for a market of the agent's, and lists processes that can be built for it."""
    listed = draft["search_space"].any(2)
    if not listed.any():
        return
    idle = listed.any(-1) & ~_markets_of(draft)
    cause = "it has no effect: {agent} has no portion of {commodity}."
    draft.report("search_space", idle, cause, dims=("agent", "commodity"), warning=True)
    serves = (draft["flow_coefficient"] > 0).any((1, 2)).T
    if draft.attrs["method"] != "2.1":
        serves &= draft.is_primary.T
    named = ((draft["search_space"] > 0) & ~draft["search_space"].all(-1, keepdims=True)).any(2)
    cause = "{agent} cannot build {process} for {commodity}, which is not an output that it is built for."
    draft.report("search_space", named & ~serves, cause, dims=("agent", "commodity", "process"), warning=True)


def preferences_are_plausible(draft: Draft) -> None:
    """A hurdle rate is a fraction. An intangible cost is for what the agent can build, and leaves it a cost."""
    if "hurdle_rate" in draft.arrays:
        cause, hint = "it is above 1 for {agent}.", "Write 0.12 for 12%."
        draft.report("hurdle_rate", draft["hurdle_rate"] > 1, cause, hint, warning=True)
    if "intangible_cost" in draft.arrays:
        name, cost = "intangible_cost", draft["intangible_cost"]
        can_build = (_markets_of(draft) @ outputs_of(draft).T)[..., None]
        cause = "it has no effect: {agent} has no portion of anything that {process} makes."
        draft.report(name, (cost != 0) & ~can_build, cause, warning=True)
        capital = np.fmin.reduce(draft["capital_cost"][:, :, draft.milestone_vintages], axis=1)
        cause = (
            "it outweighs the capital cost of {process} in {year}, so {agent} gains by building capacity to stand idle."
        )
        hint = "Make it smaller, unless the fixed cost or a limit on building holds that back."
        draft.report(name, can_build & (cost < 0) & (capital + cost < 0), cause, hint, warning=True)


def _markets_of(draft: Draft) -> Bools:
    """(agent, commodity): what each agent builds for.

    Under the equilibrium method, a search space is enough to give it a commodity that has no balance to share out.
    """
    markets = draft["commodity_portion"].sum(-1) > 0
    if draft.attrs["method"] == EQUILIBRIUM:
        markets |= draft["search_space"].any((2, 3)) & ~is_balanced(draft)
    return markets
