"""The order of the markets along the supply chains: agents invest up it, and prices are set down it."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from musexr.arrays import values
from musexr.inputs.graph import vintage_in_play
from musexr.outcome import Ints
from musexr.system.system import System

#: One market, or the markets of a cycle in their order
Member = tuple[int, ...]
#: Members that are equally far from the sources of supply
Layer = list[Member]
#: Each market's suppliers, both in the order in which they were met
Suppliers = dict[int, dict[int, None]]

_LARGEST_EXACT_CYCLE = 10


def layers(system: System, step: int) -> list[Layer]:
    """Return a year's layers, from the sources of supply to the services."""
    suppliers = _suppliers(system, _technologies_in_play(system, step))
    for pool in system.technologies.pools(step):
        suppliers.setdefault(int(system.technologies.primary[pool]), {})
    edges = np.array([(source, market) for market in suppliers for source in suppliers[market]]).reshape(-1, 2).T
    graph = scipy.sparse.coo_array((np.ones(edges.shape[1]), edges.astype(int)), shape=(system.markets.count,) * 2)
    cycle_of = connected_components(graph, connection="strong")[1].tolist()
    feeds_outside = {source for source, market in edges.T.tolist() if cycle_of[source] != cycle_of[market]}

    members: dict[int, list[int]] = {}
    for market in _suppliers_first(suppliers):
        members[cycle_of[market]] = [*members.pop(cycle_of[market], []), market]
    rank: dict[int, int] = {}
    ranked: dict[int, Layer] = defaultdict(list)
    for cycle, markets in members.items():
        upstream = {cycle_of[source] for market in markets for source in suppliers[market]} - {cycle}
        rank[cycle] = max((rank[other] + 1 for other in upstream), default=0)
        ranked[rank[cycle]].append(_order_cycle(markets, suppliers, feeds_outside))
    return [ranked[place] for place in range(len(ranked))]


def markets_of(layer: Layer) -> Ints:
    """List a layer's markets in their order."""
    return np.array([market for member in layer for market in member], dtype=np.int64)


def is_trading(system: System, cycle: Member) -> bool:
    """Whether a cycle spans several regions."""
    return len(set(system.markets.region[list(cycle)])) > 1


def _technologies_in_play(system: System, step: int) -> Ints:
    """List, region by region, the technology that stands for each process."""
    model, technologies = system.model, system.technologies
    if not technologies.count:
        return np.zeros(0, dtype=np.int64)
    lifetime = np.where(technologies.index >= 0, technologies.lifetime[technologies.index], np.nan)
    end_year = values(model, "end_year", "process")
    vintage = vintage_in_play(model["vintage"].values, end_year, lifetime, system.years[step])
    region, process = np.nonzero(vintage.T >= 0)
    return technologies.index[process, region, vintage[process, region]]


def _suppliers(system: System, technology: Ints) -> Suppliers:
    flows, balanced = system.flows, system.markets.balanced.tolist()
    owner, flow = flows.of(technology)
    inputs: list[list[int | None]] = [[] for _ in technology]
    outputs: list[list[int | None]] = [[] for _ in technology]
    for place, market, sign in zip(owner.tolist(), flows.market[flow].tolist(), flows.sign[flow].tolist(), strict=True):
        if sign:
            (outputs if sign > 0 else inputs)[place].append(market if balanced[market] else None)

    suppliers: Suppliers = {}
    for primary, sources, products in zip(system.technologies.primary[technology], inputs, outputs, strict=True):
        for source in sources or [None]:
            for product in products or [None]:
                if source is not None:
                    suppliers.setdefault(source, {})
                if product is not None:
                    suppliers.setdefault(product, {})
                    if source is not None and (product == primary or system.method.by_products_order_markets):
                        suppliers[product][source] = None
    return suppliers


def _suppliers_first(suppliers: Suppliers) -> Iterator[int]:
    """Search depth first towards the suppliers, giving each market once its suppliers are given or under way."""
    seen: set[int] = set()
    path: list[tuple[int | None, Iterator[int]]] = [(None, iter(suppliers))]
    while path:
        market, ahead = path[-1]
        unseen = next((source for source in ahead if source not in seen), None)
        if unseen is not None:
            seen.add(unseen)
            path.append((unseen, iter(suppliers[unseen])))
            continue
        path.pop()
        if market is not None:
            yield market


def _order_cycle(markets: list[int], suppliers: Suppliers, feeds_outside: set[int]) -> Member:
    """Put consumers before their suppliers where possible, and markets that feed the outside early."""
    if len(markets) == 1:
        return (markets[0],)

    def penalty(market: int, later: Member) -> int:
        return sum(10 * (market in suppliers[other]) + (other in feeds_outside) for other in later)

    @cache
    def best(left: Member) -> tuple[int, Member]:
        if not left:
            return 0, ()
        choices = [(market, tuple(other for other in left if other != market)) for market in left]
        if len(markets) > _LARGEST_EXACT_CYCLE:
            choices = [min(choices, key=lambda choice: penalty(*choice))]
        orders = [(penalty(market, rest) + best(rest)[0], (market, *best(rest)[1])) for market, rest in choices]
        return min(orders, key=lambda order: order[0])

    return best(tuple(reversed(markets)))[1]
