"""Where the nodes of a Sankey diagram go. plotly's own layout lets labels collide, and differs from run to run."""

from collections.abc import Hashable, Mapping
from graphlib import TopologicalSorter

import numpy as np
from scipy.optimize import isotonic_regression

_SWEEPS = 6


def columns_before_end(links: Mapping[tuple[Hashable, Hashable], float]) -> dict[Hashable, int]:
    """Count the links on the longest path from each node to an end. The links form no loop."""
    targets: dict[Hashable, list[Hashable]] = {}
    for source, target in links:
        targets.setdefault(source, []).append(target)
    steps: dict[Hashable, int] = {}
    for node in TopologicalSorter(targets).static_order():
        steps[node] = max((steps[target] + 1 for target in targets.get(node, ())), default=0)
    return steps


def columns_of(links: Mapping[tuple[Hashable, Hashable], float]) -> dict[Hashable, int]:
    """Put each node as far right as it can go, but an end just after the last of the nodes that feed it."""
    steps = columns_before_end(links)
    column = {node: max(steps.values()) - count if count else 0 for node, count in steps.items()}
    for source, target in links:
        if not steps[target]:
            column[target] = max(column[target], column[source] + 1)
    return column


def middles(
    links: Mapping[tuple[Hashable, Hashable], float],
    column: Mapping[Hashable, int],
    room: Mapping[Hashable, float],
    height: float,
) -> dict[Hashable, float]:
    """Return each node's distance from the top, given the ``room`` that it needs with its label.

    Column by column, to and fro, the nodes move to the mean of their neighbours (the barycentre method), and are then
    pushed apart.
    """
    neighbours: dict[Hashable, list[tuple[Hashable, float]]] = {node: [] for node in column}
    for (source, target), width in links.items():
        neighbours[source].append((target, width))
        neighbours[target].append((source, width))
    stacks = [[node for node in column if column[node] == place] for place in sorted(set(column.values()))]
    middle: dict[Hashable, float] = {}
    for stack in stacks:
        middle |= _apart(dict(zip(stack, np.linspace(0, height, len(stack) + 2)[1:-1], strict=True)), room, height)
    for sweep in range(_SWEEPS):
        for stack in stacks[:: 1 if sweep % 2 else -1]:
            wanted = {
                node: sum(middle[other] * width for other, width in neighbours[node])
                / sum(width for _, width in neighbours[node])
                for node in stack
            }
            middle |= _apart(wanted, room, height)
    return middle


def _apart(wanted: Mapping[Hashable, float], room: Mapping[Hashable, float], height: float) -> dict[Hashable, float]:
    """Move the nodes of a column as little as it takes for none to overlap, which is an isotonic regression."""
    order = sorted(wanted, key=lambda node: round(wanted[node], 6))
    sizes = np.array([room[node] for node in order])
    packed = np.cumsum(sizes) - sizes / 2
    shift = isotonic_regression(np.array([wanted[node] for node in order]) - packed, weights=sizes).x
    return dict(zip(order, (packed + np.clip(shift, 0, max(height - sizes.sum(), 0))).tolist(), strict=True))
