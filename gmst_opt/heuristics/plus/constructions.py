"""Where an iteration of `grasp-plus` starts."""

from collections.abc import Callable

import numpy as np

from gmst_opt.arrays import Flags, Ints
from gmst_opt.heuristics.elite import Solution
from gmst_opt.heuristics.plus.improver import Improver
from gmst_opt.heuristics.plus.melting import can_melt, melt

Diver = Callable[[Flags, np.random.Generator], Ints | None]
"""Given the vertices allowed, one for each cluster as the dual suggests; None if it finds none."""

# Clusters in the plane have 6 to 10 neighbours. With more than this, windows alone are weak.
LOCAL_NEIGHBOURS = 13
MOST_DIVED_VERTICES = 5000
# Beyond this, a restart is far from the incumbent, and half the time goes into refining that.
MANY_CLUSTERS = 1000
# Temperatures are shares of the mean edge; a sweep visits each cluster once.
MELT = {"hottest": 0.65, "coldest": 0.12, "sweeps": 200}
REHEAT = {"hottest": 0.36, "coldest": 0.08, "sweeps": 100}
QUENCH = {"hottest": 0.3, "coldest": 0.08, "sweeps": 30}
MOST_MELT_WORK = 1e8
REDIVED_SHARE = 0.5


class Constructions:
    def __init__(self, improver: Improver, diver: Diver | None) -> None:
        self.graph = graph = improver.graph
        self.stop = improver.stop
        self.diver = diver
        self.sizes = np.diff(graph.member_start)
        clusters = len(self.sizes)
        self.is_local = len(improver.near.cluster) <= LOCAL_NEIGHBOURS * clusters
        can_dive = diver is not None and len(graph.cluster_of) <= MOST_DIVED_VERTICES
        if not self.is_local and can_melt(graph):
            self.names = ["melt", "reheat", *(["dive", "redive"] if can_dive else [])]
        else:
            self.names = ["random", *(["incumbent"] if clusters > MANY_CLUSTERS else [])]

    def build(self, name: str, elite: list[Solution], draw: np.random.Generator, rng: Ints) -> Ints:
        graph = self.graph
        if name == "random":
            return graph.members[graph.member_start[:-1] + draw.integers(self.sizes)]
        member = elite[int(draw.random() ** 2 * len(elite))]
        if name in ("melt", "reheat"):
            return self._melted(
                member.vertices, elite[0], rng, **(MELT if name == "melt" else REHEAT)
            )
        allowed = np.ones(len(graph.cluster_of), np.bool_)
        if name == "redive":
            allowed = (draw.random(len(self.sizes)) < REDIVED_SHARE)[graph.cluster_of]
            allowed[member.vertices] = allowed[elite[draw.integers(len(elite))].vertices] = True
        assert self.diver is not None
        vertices = self.diver(allowed, draw)
        return self._melted(
            member.vertices if vertices is None else vertices, elite[0], rng, **QUENCH
        )

    def _melted(
        self, start: Ints, best: Solution, rng: Ints, hottest: float, coldest: float, sweeps: float
    ) -> Ints:
        graph = self.graph
        sweeps = int(max(1, min(sweeps, MOST_MELT_WORK / (len(start) * len(graph.members)))))
        return melt(graph, start, self._mean_edge(best), hottest, coldest, sweeps, rng, self.stop)

    def _mean_edge(self, solution: Solution) -> float:
        """What a cluster adds to the solution above the least it could, missing edges aside."""
        graph, clusters = self.graph, len(self.sizes)
        floor = np.minimum.reduceat(graph.vertex_cost[graph.members], graph.member_start[:-1]).sum()
        above = max(0.0, solution.cost - floor - (clusters - 1) * graph.cheapest)
        return float(above % (graph.missing - graph.cheapest)) / clusters
