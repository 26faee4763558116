"""Arcs between the bounding boxes of cells, priced in a k-d tree in about linear time."""

from gmst_opt.bounds.flow.arcs.aggregated import AggregatedArcs
from gmst_opt.bounds.flow.arcs.box_pricing import boxes_of, cheap_arcs, index_of
from gmst_opt.bounds.flow.arcs.cells import Cells
from gmst_opt.bounds.flow.multipliers.base import PricedCore
from gmst_opt.bounds.flow.variables import Variables
from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.graph.costs import Graph
from gmst_opt.runtime.workers import ThreadPool

# While they are warm, coarse cells and a narrow core save most of the time and lose little.
COARSENESS, CORE_WIDTH = 3.0, 7


class CellBoxes(AggregatedArcs):
    """For a graph of coordinates, and potentials in regions."""

    coarseness = COARSENESS
    can_branch = False

    def __init__(self, graph: Graph, root: int, edge: float, stop: Flags) -> None:
        super().__init__(Cells.of_clusters(graph, keep_twins=False), root, edge, stop)
        self.most_cells = len(self.cells.vertices)
        self._index = index_of(graph.points)

    def price(
        self,
        variables: Variables,
        temperature: float,
        level: Floats,
        cutoff: float,
        workers: ThreadPool,
    ) -> PricedCore | None:
        regions, potentials = variables.regions, variables.rounded()
        assert regions is not None
        own, at_tail = self._node_costs(variables)
        boxes = boxes_of(self.cells, self._index, own, at_tail, self.unit, potentials, regions)
        width = variables.temperatures(CORE_WIDTH * temperature)
        skips = self._skip_prices(potentials, variables)
        found = cheap_arcs(boxes, skips, width, level, self._heaviest_cells(), workers, self.stop)
        return None if found is None else self._core_of(*found, variables)

    def halve_fully(self, variables: Variables, workers: ThreadPool) -> None:
        """For intermixed clusters: their boxes all overlap, so pricing could skip none."""
        while (wide := self.cells.extents() > self.unit).any() and not self.stop[0]:
            self.halve(wide, variables, workers)
