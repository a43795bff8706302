"""The commodity graph of a milestone year, in which each process joins its inputs to its outputs."""

import numpy as np
import xarray as xr

from musexr.inputs.draft import Draft
from musexr.inputs.schema.kinds import COST_BASED
from musexr.outcome import Bools, Floats, Ints


def vintage_in_play(vintages: Ints, end_year: Floats, lifetime: Floats, year: int) -> Ints:
    """Return the position of the vintage that stands for each process and region in a year's graph, or -1.

    It is the year's own, else the first that could be in service then or later. ``lifetime`` is by process, region and
    vintage, and NaN where nothing can be commissioned.
    """
    # A vintage stands for the years up to the next one, or to the end of the process's window.
    last_built = np.minimum(np.append(vintages[1:] - 1, np.inf), end_year[:, None])
    preference = (last_built[:, None] + lifetime >= year) * (1 + (vintages == year))
    return np.where(preference.any(-1), preference.argmax(-1), -1)


def vintages_in_play(draft: Draft, year: int) -> Ints:
    """Apply ``vintage_in_play`` to a draft."""
    exists = draft.window & ~np.isnan(draft["flow_coefficient"]).all(-1)
    lifetime = np.where(exists, draft["lifetime"], np.nan)
    return vintage_in_play(draft.labels["vintage"], draft["end_year"], lifetime, year)


def base_graph(model: xr.Dataset, region: str, year: int) -> list[tuple[str, str, str, bool]]:
    """List a region's edges as (input, output, process, whether the output is primary). A store's is a loop."""
    draft = Draft.of(model)
    place = draft.labels["region"].tolist().index(region)
    vintage, stores, edges = vintages_in_play(draft, year)[:, place], draft.stores, []
    for process in np.flatnonzero(vintage >= 0):
        order = np.argsort(draft["flow_order"][process, place], kind="stable")
        names = draft.labels["commodity"][order].tolist()
        flows = list(zip(names, draft["flow_coefficient"][process, place, vintage[process]][order], strict=True))
        name, primary = str(draft.labels["process"][process]), draft["primary_output"][process]
        if name in draft.labels.get("link", ()) and "link_flow_coefficient" in draft.arrays:
            abroad = draft["link_flow_coefficient"][draft.labels["link"].tolist().index(name), place, vintage[process]]
            flows += [
                (f"{draft.labels['link_commodity'][commodity]} in {draft.labels['flow_region'][where]}", amount)
                for (commodity, where), amount in np.ndenumerate(abroad)
            ]
        charged = [primary] * bool(stores[process, place, vintage[process]])
        inputs = charged + [commodity for commodity, amount in flows if amount < 0] or ["SOURCE"]
        outputs = [commodity for commodity, amount in flows if amount > 0] or ["SINK"]
        edges += [(source, target, name, target == primary) for source in inputs for target in outputs]
    return edges


def priced_by_cost_on_a_cycle(draft: Draft) -> Bools:
    """Mark the commodities that state a cost-based strategy, and that some region makes from what they make."""
    stated, balanced = np.isin(draft["pricing_strategy"], COST_BASED), draft["commodity_type"] != "oth"
    if not stated.any():
        return stated
    from scipy.sparse import coo_array, csgraph  # Slow to import, and most models do without it.

    on_cycle = np.zeros(len(stated), dtype=bool)
    primary, size = draft.positions("commodity", draft["primary_output"]), draft.size("region") * len(stated)
    for year in draft.labels["year"]:
        vintage = vintages_in_play(draft, year)
        process, region = np.nonzero((vintage >= 0) & ((primary >= 0) & balanced[primary])[:, None])
        owner, source = np.nonzero(
            (draft["flow_coefficient"][process, region, vintage[process, region]] < 0) & balanced
        )
        offset = region[owner] * len(stated)
        edges = (np.ones(len(owner)), (offset + source, offset + primary[process[owner]]))
        cycle = csgraph.connected_components(coo_array(edges, shape=(size, size)), connection="strong")[1]
        on_cycle |= (np.bincount(cycle)[cycle] > 1).reshape(-1, len(stated)).any(0)
    return stated & on_cycle
