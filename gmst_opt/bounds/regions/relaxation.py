"""Flows in regions as stages of a proof: on the boxes of cells, and on listed arcs."""

import numpy as np

from gmst_opt.bounds import schedule
from gmst_opt.bounds.cells.relaxation import Unlisted
from gmst_opt.bounds.flows.dual import FlowDual
from gmst_opt.bounds.flows.relaxation import OnFlows
from gmst_opt.bounds.listed import reduced_digraph
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.regions.box_dual import BoxDual
from gmst_opt.bounds.regions.dual import RegionalDual
from gmst_opt.bounds.regions.layout import Layout, layout_of, usual_costs
from gmst_opt.bounds.regions.probing import best_probed
from gmst_opt.bounds.relaxation import Best
from gmst_opt.bounds.splitting import Splitter
from gmst_opt.core.arrays import Ints
from gmst_opt.core.instance import costs_of
from gmst_opt.graph.costs import cheapest_vertices
from gmst_opt.graph.digraph import Digraph, home_clusters
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team


class InRegions(OnFlows):
    name = "regions"
    dual: RegionalDual

    def reheat(self, best: Best, effort: int) -> None:
        super().reheat(best, effort)
        self.dual.steps = effort * schedule.STEPS
        self.dual.seek_cuts()

    def solved(self, best: Best, has_tailed_off: bool) -> None:
        """Subsets need a column for every cluster."""

    def _side(self, splitter: Splitter, best: Best) -> Ints:
        self.dual.seek_cuts()
        side = best_probed(self.dual, self.scale.cutoff(best), splitter.undecided, splitter.side_of)
        return super()._side(splitter, best) if side is None else side


class OnBoxes(Unlisted):
    name = "boxes"
    dual: BoxDual
    layout: Layout
    can_branch = False

    def refined(self, best: Best, has_tailed_off: bool) -> InRegions | None:
        if not has_tailed_off or (digraph := reduced_digraph(self.problem, self.run)) is None:
            return None
        boxes, unit = self.dual, self.dual.unit / digraph.unit
        heat = boxes.schedule.reheated(self.scale.cutoff(best) - boxes.bound) * unit
        potentials = boxes.potentials_of(digraph.vertex[:-1])
        flows = FlowDual.rescaled(digraph.arcs, potentials, unit, heat, boxes.stop)
        return _in_regions(self.problem, digraph, self.layout, flows, (self.edge, self.edge_range))


def on_boxes(problem: Problem, run: Run, team: Team, log: ProofLog | None) -> OnBoxes | None:
    layout, edges = _laid_out(problem, run)
    if layout is None:
        return None
    run.enter("cells")
    dual = BoxDual(problem.graph, layout, edges[0], team, run.stop)
    if problem.is_intermixed:
        dual.split_fully()
    boxes = OnBoxes(problem, run, dual)
    boxes.layout, (boxes.edge, boxes.edge_range) = layout, edges
    return boxes


def in_regions(problem: Problem, run: Run, team: Team, log: ProofLog | None) -> InRegions | None:
    layout, edges = _laid_out(problem, run)
    if layout is None or (digraph := reduced_digraph(problem, run)) is None:
        return None
    arcs, above = digraph.arcs, (run.cost - digraph.offset) / problem.graph.clusters
    if problem.at_least_one:
        layout = layout.on_groups(home_clusters(problem.graph, problem.root), arcs.is_terminal)
    edge = max(min(above, edges[0]) / digraph.unit, 1e-250)
    unit, heat = schedule.unit_near(edge), schedule.FIRST_TEMPERATURE * edge
    potentials = layout.potentials(arcs.group_of, unit * digraph.unit)
    flows = FlowDual.rescaled(arcs, potentials, unit, heat, run.stop)
    return _in_regions(problem, digraph, layout, flows, edges)


def _in_regions(
    problem: Problem, digraph: Digraph, layout: Layout, flows: FlowDual, edges: tuple[float, float]
) -> InRegions:
    regions = InRegions(problem, digraph, RegionalDual.within(layout.regions, flows))
    regions.edge, regions.edge_range = edges
    return regions


def _laid_out(problem: Problem, run: Run) -> tuple[Layout | None, tuple[float, float]]:
    """Regions along the best tree, if there is one; and its `edge` and `edge_range`."""
    if (tree := run.best) is None:
        return None, (1.0, 1.0)
    run.enter("regions")
    graph = problem.graph
    costs = costs_of(problem.instance, tree.edges) - graph.cheapest
    own = (
        graph.vertex_cost[tree.vertices] - cheapest_vertices(graph)[graph.cluster_of[tree.vertices]]
    )
    edge = max(float(usual_costs(costs).mean() + own.mean()), 1e-250)
    ends, size = graph.cluster_of[tree.edges], len(graph.members) / graph.clusters
    layout = layout_of(
        problem.neighbours, ends, costs, problem.root, size, run.stop, problem.is_intermixed
    )
    return layout, (edge, float(np.max(costs)) / edge)
