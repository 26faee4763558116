"""Strong branching: try several splits, moving only the potentials around each. It proves nothing.

Among many clusters, most that look undecided are merely tied, and splitting one only doubles the
work. A probe understates a split's gain, but ranks it well, and takes a few milliseconds.
"""

import numpy as np

from gmst_opt.bounds.flow import schedule
from gmst_opt.bounds.flow.arcs.listed import ListedArcs
from gmst_opt.bounds.flow.ascent import Core, Potentials, climb
from gmst_opt.bounds.flow.dual import FlowDual
from gmst_opt.bounds.splitting import Splitter
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.runtime.workers import ONE_THREAD

UNDECIDED = 0.1  # of a group's mass lies outside its heaviest node
# The root probes up to this many groups. Below it: some of the best so far, and some new ones.
AT_THE_ROOT, AGAIN, ANEW = 300, 5, 3
NEAR_GROUPS, STEPS = 20, 30
# The temperature, as shares of the gap and at most of the unit: those steps must go a long way.
HEAT, MOST_HEAT = 0.025, 0.01
PENALTY = 30  # temperatures, on a banned arc: no more, since a group may have no other
USED = 1e-3  # an x above this makes two groups neighbours


def best_probed(
    dual: FlowDual, splitter: Splitter, pseudocosts: dict[int, float], cutoff: float
) -> Ints | None:
    """The nodes to split off; None if no group is undecided. Updates the `pseudocosts`."""
    undecided = splitter.undecided
    groups = np.argsort(-undecided, kind="stable")[: (undecided > UNDECIDED).sum()].tolist()
    known = [group for group in groups if group in pseudocosts]
    known.sort(key=pseudocosts.__getitem__, reverse=True)
    new = [group for group in groups if group not in pseudocosts]
    tried = known[:AGAIN] + new[: ANEW if known else AT_THE_ROOT]
    if not tried or not dual.rounds:
        return None
    temperature = min(HEAT * (cutoff - dual.bound), MOST_HEAT * dual.variables.unit)
    prober = Prober(dual, max(temperature, dual.schedule.temperature))
    sides: dict[int, Ints] = {}
    for group in tried:
        if sides and dual.stop[0]:
            break
        sides[group] = splitter.side_of(group)
        pseudocosts[group] = prober.score(group, sides[group])
    return sides[max(sides, key=pseudocosts.__getitem__)]


class Prober:
    """For listed arcs in regions."""

    def __init__(self, dual: FlowDual, temperature: float) -> None:
        listed, variables = dual.source, dual.variables
        assert isinstance(listed, ListedArcs)
        assert variables.regions is not None
        self.dual, self.regions = dual, variables.regions
        self.temperature = temperature / variables.unit
        arcs = listed.arcs
        inside = np.flatnonzero(listed.reduced.excess <= schedule.CORE_WIDTH * temperature)
        self.tail, self.head = arcs.tail[inside], arcs.head[inside]
        costs = variables.multipliers.arc_costs(arcs)[0]
        self.cost = np.minimum(costs[inside] / variables.unit, 1e30).astype(np.float32)
        self.ends = arcs.group_of[self.tail], arcs.group_of[self.head]
        self.links = [end[listed.x[inside] > USED] for end in self.ends]

    def score(self, group: int, side: Ints) -> float:
        """The product of the two children's gains."""
        dual, near, group_of = self.dual, self._around(group), self.regions.group_of
        priced = near.copy()
        priced[self.ends[1][near[self.ends[0]]]] = True  # those that the moved potentials affect
        arcs, groups = np.flatnonzero(priced[self.ends[1]]), np.flatnonzero(priced)
        nodes, ends = np.unique([self.tail[arcs], self.head[arcs]], return_inverse=True)
        tail, head = ends.reshape(2, -1).astype(np.uint32)
        start = np.searchsorted(self.ends[1][arcs], np.arange(len(near)))
        regions = self.regions._replace(group_of=group_of[nodes], order=groups)
        moved = np.flatnonzero(near[regions.group_of])

        def bound_without(banned: Flags) -> float:
            cost = self.cost[arcs]
            cost[banned[tail] | banned[head]] += PENALTY * self.temperature
            core = Core(tail, head, cost, start, regions.column)
            value = dual.variables.potentials.value[nodes]
            potentials = Potentials(value, np.zeros_like(value))
            _, least = climb(
                core,
                potentials,
                regions,
                self.temperature,
                STEPS,
                ONE_THREAD,
                dual.stop,
                moved=moved,
            )
            return float(least[groups].sum())

        is_side, is_group = np.isin(nodes, side), regions.group_of == group
        whole = bound_without(np.zeros(len(nodes), np.bool_))
        gains = [bound_without(is_group & half) - whole for half in (is_side, ~is_side)]
        return float(np.maximum(gains, 0.3 * self.temperature).prod())

    def _around(self, group: int) -> Flags:
        near, (tail, head) = np.zeros(len(self.regions.owner), np.bool_), self.links
        near[group], count = True, 0
        while count < (count := int(near.sum())) < NEAR_GROUPS:
            touching = near[tail] | near[head]
            near[tail[touching]] = near[head[touching]] = True
            near[-1] = False  # the source
        return near
