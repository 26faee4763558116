"""The flow dual on the boxes of cells, in regions: its time and memory are about linear."""

import numpy as np

from gmst_opt.bounds.cells.annealing import CellAnnealing
from gmst_opt.bounds.cells.partition import Cells
from gmst_opt.bounds.flows.columns import Regions
from gmst_opt.bounds.flows.pricing import rounded_in_regions
from gmst_opt.bounds.reduced_costs import ReducedCosts
from gmst_opt.bounds.regions.box_pricing import boxes_of, cheap_arcs, index_of
from gmst_opt.bounds.regions.layout import Layout
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.workers import Team

# Cooling is what splits the cells. While they are warm, coarse ones and a narrow core save most
# of the time and lose little.
COOLING, COARSENESS, CORE_WIDTH = 0.9, 3.0, 7
# Cells that are split at once start at this share of the temperature.
SPLIT_HEAT = 0.55


class BoxDual(CellAnnealing):
    """For a graph of coordinates."""

    regions: Regions
    coarseness = COARSENESS

    def __init__(self, graph: Graph, layout: Layout, edge: float, team: Team, stop: Flags) -> None:
        super().__init__(graph, edge, team, stop)
        self.schedule.cooling = COOLING
        self.cells = Cells.of_clusters(graph, keep_twins=False)
        self.most_cells = len(self.cells.vertices)
        self.regions, self.root = layout.regions, int(layout.regions.column.argmin())
        self.potentials = layout.potentials(layout.regions.group_of, self.unit)
        self._index = index_of(graph.points)
        self._split_first()

    def split_fully(self) -> None:
        """For clusters that are not compact: their boxes all overlap, and no node is skipped."""
        self.schedule.temperature *= SPLIT_HEAT
        while (wide := self.cells.extents() > self.unit).any() and not self.stop[0]:
            self._split(wide)

    def _follow(self, parent: Ints, fresh: Flags) -> None:
        self.regions = self.regions._replace(group_of=self.regions.group_of[np.append(parent, -1)])

    def _core(self) -> tuple[Arcs, ReducedCosts] | None:
        potentials = rounded_in_regions(self.potentials.value, 1.0)
        boxes = boxes_of(
            self.cells, self._index, *self._at_ends(), self.unit, potentials, self.regions
        )
        width = CORE_WIDTH * self.schedule.temperature * self.regions.scale[:-1]
        return cheap_arcs(boxes, width, self._level, self.heaviest_cells(), self.team, self.stop)
