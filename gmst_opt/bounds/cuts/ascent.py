"""Wong's dual ascent: a fast first bound, whose cuts start the Lagrangian dual."""

import numpy as np

from gmst_opt.bounds.cuts.pool import Cuts, copy_cuts, demand_of, draft, no_cuts, supply_of
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Arcs, arcs_at
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import inlined, kernel

# The ascent ends early, with a weaker bound, rather than store more arcs in cuts than this.
MOST_ENTRIES = 60_000_000


def ascend(arcs: Arcs, stop: Flags) -> Cuts:
    """Cuts with multipliers under which every terminal is reached by arcs of no reduced cost."""
    m, nodes, groups = len(arcs.tail), len(arcs.group_of), len(arcs.is_terminal)
    cuts = copy_cuts(no_cuts(), m + groups, min(MOST_ENTRIES, m * m) + m + 1)
    marks = np.zeros(nodes, np.bool_), np.zeros(groups + 1, np.bool_)
    lists = np.empty(nodes, np.int64), np.empty(groups + 1, np.int64)
    heap = np.empty(groups + 1), np.empty(groups + 1, np.int64)
    _ascend(arcs, cuts, arcs.cost.copy(), *marks, *lists, *heap, stop)
    return copy_cuts(cuts)


@inlined
def _gather(arcs: Arcs, reduced: Floats, target: int, inside: Flags, members: Ints) -> int:
    """Collect the nodes that reach the target for free; stop at the source."""
    count = done = 0
    for node in range(arcs.node_start[target], arcs.node_start[target + 1]):
        inside[node], members[count] = True, node
        count += 1
    while done < count and not inside[-1]:
        node = members[done]
        done += 1
        for arc in arcs_at(arcs, node):
            if reduced[arc] <= 0 and not inside[arcs.tail[arc]]:
                inside[arcs.tail[arc]], members[count] = True, arcs.tail[arc]
                count += 1
    return count


@kernel
def _ascend(
    arcs: Arcs,
    cuts: Cuts,
    reduced: Floats,
    inside: Flags,
    listed: Flags,
    members: Ints,
    groups: Ints,
    keys: Floats,
    items: Ints,
    stop: Flags,
) -> None:
    """Always raise the terminal whose last cut was smallest."""
    waiting = 0
    for group in range(len(arcs.is_terminal)):
        if arcs.is_terminal[group]:
            waiting = push(keys, items, waiting, 0.0, group)
    while waiting and not stop[0]:
        _, target, waiting = pop(keys, items, waiting)
        count, touched = _gather(arcs, reduced, target, inside, members), 0
        for node in members[:count]:
            if not listed[arcs.group_of[node]]:
                listed[arcs.group_of[node]], groups[touched] = True, arcs.group_of[node]
                touched += 1
        if not inside[-1]:
            if not draft(cuts, arcs, groups[:touched], inside, target):
                return
            cut, step, width = cuts.size[0], np.inf, 0
            first = arcs.in_start[arcs.node_start[target]]
            end = arcs.in_start[arcs.node_start[target + 1]]
            for entry in supply_of(cuts, cut):
                step, width = min(step, reduced[cuts.arcs[entry]]), width + 1
            for arc in range(first, end):
                if not inside[arcs.tail[arc]]:
                    step, width = min(step, reduced[arc]), width + 1
            if width and waiting and width > 1.25 * keys[0] + 5:
                waiting = push(keys, items, waiting, float(width), target)
            elif width:
                for entry in supply_of(cuts, cut):
                    reduced[cuts.arcs[entry]] -= step
                for arc in range(first, end):
                    reduced[arc] -= 0.0 if inside[arcs.tail[arc]] else step
                cuts.multiplier[cut] = step
                cuts.size[0] += len(demand_of(cuts, cut)) > 0
                waiting = push(keys, items, waiting, float(width), target)
        for node in members[:count]:
            inside[node] = listed[arcs.group_of[node]] = False
