"""The least cost of a solution within the cutoff, by Dreyfus and Wagner's program.

A label (u, J) is the cheapest forest that hangs from u and enters just the groups J, a set of bits.
It is a child's label and the arc to that child, or two labels at u with disjoint sets. Its excess
is its cost, plus p_T(u) - least_T for each T in J. By the argument of `price`, a solution that
holds it costs at least the bound, plus that excess, plus the excess of the arcs into the other
groups. Those hold a path to u, and none of them leaves J.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from gmst_opt.certificates.directed import Directed, largest_potential
from gmst_opt.certificates.rules import Pricing, dense
from gmst_opt.core import limits

# In steps, each of which tries one arc or one other label.
LABEL_WORK, DOUBTFUL_WORK = 100, 3_000_000


def subsets(directed: Directed, pricing: Pricing, cutoff: int) -> float:
    """Minus infinity where it gives up. Labels multiply with the gap, so it soon does where the
    gap is twice as wide as the certificate claims, or a greedy solution is within the cutoff."""
    groups, group_of, slack = directed.groups, directed.group_of.tolist(), cutoff - pricing.bound
    is_doubtful = 2 * pricing.shortfall > slack or _greedy_cost(directed, pricing) <= cutoff
    excesses, path, work = _excesses(directed, pricing), pricing.path.tolist(), 0
    entering = defaultdict(list)
    for excess, tail, head, cost in zip(
        *(each.tolist() for each in (pricing.excess, *pricing.arcs)), strict=True
    ):
        entering[head].append((excess + path[tail], tail, cost))
    by_size: list[dict[tuple[int, int], int]] = [{} for _ in range(groups + 1)]
    by_size[0] = {(node, 0): 0 for node in entering}
    kept: dict[int, list[tuple[int, int, int]]] = defaultdict(list)  # at each node, by excess

    def offer(node: int, below: int, cost: int) -> None:
        labels = by_size[below.bit_count()]
        labels[node, below] = min(cost, labels.get((node, below), cost))

    for labels in by_size[:-1]:
        limits.require_at_most(sum(map(len, by_size)), limits.CERTIFIED_LABELS, "open labels")
        while labels:
            (node, below), cost = labels.popitem()
            work += LABEL_WORK
            if is_doubtful and work > DOUBTFUL_WORK:
                return -math.inf
            excess, others = excesses(node, below, cost)
            if excess + max(others, path[node]) > slack:
                continue
            work += len(entering[node]) + len(kept[node])
            limits.require_at_most(work, limits.CERTIFIED_WORK, "steps over subsets")
            for more, tail, arc in entering[node]:
                if excess + more <= slack and not below >> group_of[tail] & 1:
                    offer(tail, below | 1 << group_of[node], cost + arc)
            for more, other, other_cost in kept[node]:
                if excess + more + path[node] > slack:
                    break
                if not below & other:
                    offer(node, below | other, cost + other_cost)
            if below:
                bisect.insort(kept[node], (excess, below, cost))
    return by_size[-1].get((directed.source, 2**groups - 1), math.inf)


def _greedy_cost(directed: Directed, pricing: Pricing) -> float:
    """Of a solution that grows by its cheapest arc, as in Prim's algorithm. Infinite if stuck."""
    (tail, head, cost), group_of = pricing.arcs, directed.group_of
    is_held, is_open = np.arange(len(group_of)) == directed.source, np.ones(len(cost), np.bool_)
    total = 0
    for _ in range(directed.groups):
        leaving = np.flatnonzero(is_held[tail] & is_open)
        if len(leaving) == 0:
            return math.inf
        arc = leaving[cost[leaving].argmin()]
        total += int(cost[arc])
        is_held[head[arc]] = True
        is_open &= group_of[head] != group_of[head[arc]]
    return total


def _excesses(directed: Directed, pricing: Pricing) -> Callable[[int, int, int], tuple[int, int]]:
    """A function from a label and its cost to its excess, and the least of the other arcs."""
    groups, group_of, (tail, head, _) = directed.groups, directed.group_of, pricing.arcs
    limits.require_at_most(groups * len(group_of), 2 * limits.CERTIFIED_PAIRS, "potentials")
    limits.require_at_most(sum(map(abs, pricing.least)), 2**62, "in least reduced costs")
    toll = np.tile(-np.array(pricing.least), (len(group_of), 1))
    for target, (nodes, values) in pricing.potentials.items():
        toll[:, target] += dense(directed, nodes, values)
    # The least excess into each group from a node, and from a group; cut off to stay in 64 bits.
    far = 8 * largest_potential(groups)
    from_node, from_group = np.full(toll.shape, far), np.full((groups + 1, groups), far)
    np.minimum.at(from_node, (tail, group_of[head]), pricing.excess)
    np.minimum.at(from_group, (group_of[tail], group_of[head]), pricing.excess)
    parents = np.argsort(from_group, axis=0)[: (from_group < far).sum(axis=0).max()]
    from_parent = np.take_along_axis(from_group, parents, axis=0)

    def excesses(node: int, below: int, cost: int) -> tuple[int, int]:
        bits = np.frombuffer(below.to_bytes(groups // 8 + 1, "little"), np.uint8)
        inside = np.unpackbits(bits, count=groups + 1, bitorder="little")
        excess, outside = cost + int(toll[node] @ inside[:-1]), 1 - inside[:-1]
        inside[group_of[node]] = 1  # of its own group, only the node itself can be a parent
        entry = np.where(inside[parents], far, from_parent).min(axis=0, initial=far)
        return excess, int(np.minimum(entry, from_node[node]) @ outside)

    return excesses
