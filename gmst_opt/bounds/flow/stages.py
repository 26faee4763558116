"""The four stages on the flow dual, and how one is refined into the next.

    stage      arcs                 columns
    flows      listed               one for each cluster
    regions    listed               shared
    cells      a matrix of cells    one for each cluster
    boxes      the boxes of cells   shared

A start gives None without a tree, from which the dual takes its scale, or if the run stopped.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.dual import CutDual
from gmst_opt.bounds.cuts.relaxation import CutRelaxation
from gmst_opt.bounds.flow import schedule
from gmst_opt.bounds.flow.arcs.aggregated import AggregatedArcs, ceiling_of, offset_of
from gmst_opt.bounds.flow.arcs.boxes import CellBoxes
from gmst_opt.bounds.flow.arcs.listed import ListedArcs
from gmst_opt.bounds.flow.arcs.matrix import CellMatrix
from gmst_opt.bounds.flow.dual import FlowDual
from gmst_opt.bounds.flow.layout import Layout, layout_of, usual_costs
from gmst_opt.bounds.flow.multipliers.degrees import DegreeMultipliers
from gmst_opt.bounds.flow.pricing import commodities_of
from gmst_opt.bounds.flow.relaxation import FlowRelaxation
from gmst_opt.bounds.flow.variables import Variables
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.reductions.digraph import reduced_digraph
from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import Graph, cheapest_vertices, costs_between
from gmst_opt.graph.digraph import Digraph, home_clusters, keep_nodes
from gmst_opt.graph.prepared import Prepared
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import ThreadPool

# Cooling is what splits the cells, so the first pass on boxes cools faster.
BOX_COOLING = 0.9
# Boxes that are split at once start at this share of the temperature.
SPLIT_HEAT = 0.55
# Edges are listed once a round on them costs no more than one on the cells: pricing a listed edge
# takes as long as passing this many pairs of cells.
PAIRS_AN_EDGE = 40
# Listing is not even tried while the gap is wider than this many mean edges.
WIDEST_LISTED_GAP = 0.5


class LaidOut(NamedTuple):
    """Regions along a good tree, and that tree's edges as a `Relaxation` measures them."""

    layout: Layout
    edge: float
    edge_range: float


def on_flows(
    prepared: Prepared, run: Run, workers: ThreadPool, log: ProofLog | None
) -> FlowRelaxation | None:
    if run.best is None or (digraph := reduced_digraph(prepared, run, log)) is None:
        return None
    total = (run.cost - digraph.offset) / digraph.unit
    dual = FlowDual.from_zero(ListedArcs(digraph, digraph.arcs, log), total, run.stop)
    return FlowRelaxation("flows", prepared, digraph, dual)


def in_regions(
    prepared: Prepared, run: Run, workers: ThreadPool, log: ProofLog | None
) -> FlowRelaxation | None:
    laid_out = _laid_out(prepared, run)
    if laid_out is None or (digraph := reduced_digraph(prepared, run)) is None:
        return None
    layout, usual_edge, edge_range = laid_out
    arcs = digraph.arcs
    if prepared.at_least_one:
        layout = layout.on_groups(home_clusters(prepared.graph, prepared.root), arcs.is_terminal)
    mean_edge = (run.cost - digraph.offset) / prepared.graph.clusters
    edge = max(min(mean_edge, usual_edge) / digraph.unit, 1e-250)
    unit = schedule.unit_near(edge)
    potentials = layout.potentials(arcs.group_of, unit * digraph.unit)
    regions = layout.regions._replace(group_of=arcs.group_of)
    variables = Variables.rescaled(potentials, unit, regions.column, regions)
    temperature = schedule.FIRST_TEMPERATURE * edge
    dual = FlowDual(ListedArcs(digraph, arcs), variables, temperature, run.stop)
    return FlowRelaxation("regions", prepared, digraph, dual, usual_edge, edge_range)


def on_cells(
    prepared: Prepared, run: Run, workers: ThreadPool, log: ProofLog | None
) -> FlowRelaxation:
    """It alone can start without a tree."""
    run.enter("cells")
    dual = dual_on_matrix(prepared.graph, prepared.root, run.cost, workers, run.stop, log)
    return _aggregated("cells", prepared, dual)


def on_boxes(
    prepared: Prepared, run: Run, workers: ThreadPool, log: ProofLog | None
) -> FlowRelaxation | None:
    if (laid_out := _laid_out(prepared, run)) is None:
        return None
    layout, edge, edge_range = laid_out
    run.enter("cells")
    dual = dual_on_boxes(prepared.graph, layout, edge, workers, run.stop, prepared.is_intermixed)
    return _aggregated("boxes", prepared, dual, edge, edge_range)


def dual_on_matrix(
    graph: Graph,
    root: int,
    cost: float,
    workers: ThreadPool,
    stop: Flags,
    log: ProofLog | None = None,
) -> FlowDual:
    """`cost` is that of the best tree, or infinite."""
    above = Fraction(cost) - offset_of(graph) if cost < np.inf else ceiling_of(graph) / 2
    edge = max(float(above) / graph.clusters, 1e-250)
    source = CellMatrix(graph, root, edge, stop, log)
    variables = Variables.zero(np.arange(graph.clusters + 1), np.arange(graph.clusters), 1.0)
    source.halve_first(variables, workers)
    return FlowDual(source, variables, schedule.FIRST_TEMPERATURE * edge / source.unit, stop)


def dual_on_boxes(
    graph: Graph,
    layout: Layout,
    edge: float,
    workers: ThreadPool,
    stop: Flags,
    is_intermixed: bool = False,
) -> FlowDual:
    regions = layout.regions
    source = CellBoxes(graph, int(regions.column.argmin()), edge, stop)
    potentials = layout.potentials(regions.group_of, source.unit)
    variables = Variables(potentials, 1.0, regions.column, regions)
    source.halve_first(variables, workers)
    temperature = schedule.FIRST_TEMPERATURE * edge / source.unit
    if is_intermixed:
        source.halve_fully(variables, workers)
        temperature *= SPLIT_HEAT
    dual = FlowDual(source, variables, temperature, stop)
    dual.schedule.cooling = BOX_COOLING
    return dual


def flows_from_cells(
    cells: FlowRelaxation, run: Run, workers: ThreadPool, has_tailed_off: bool
) -> FlowRelaxation | None:
    """Once the gap leaves few enough edges between vertices."""
    prepared, dual, matrix = cells.prepared, cells.dual, cells.dual.source
    assert isinstance(matrix, CellMatrix)
    cutoff = cells.scale.cutoff(run.best)
    if not has_tailed_off and cutoff - dual.bound >= WIDEST_LISTED_GAP * cutoff / cells.groups:
        return None
    most = limits.ARCS // 2 if has_tailed_off else len(matrix.mass) ** 2 // PAIRS_AN_EDGE
    edges = matrix.surviving_edges(dual.variables, cutoff, most, workers)
    if edges is None or run.stopped:
        return None
    digraph = _digraph_on(prepared, edges)
    run.statistics.arcs_after_reduction = len(digraph.arcs.cost)
    if dual.log is not None:
        dual.log.restate(prepared, digraph)
    listed = _on_listed_arcs(dual, digraph, dual.schedule.temperature)
    listed.work = dual.work
    return FlowRelaxation("flows", prepared, digraph, listed)


def regions_from_boxes(
    boxes: FlowRelaxation, run: Run, workers: ThreadPool, has_tailed_off: bool
) -> FlowRelaxation | None:
    if not has_tailed_off or (digraph := reduced_digraph(boxes.prepared, run)) is None:
        return None
    temperature = boxes.dual.reheated(boxes.scale.cutoff(run.best))
    listed = _on_listed_arcs(boxes.dual, digraph, temperature)
    return FlowRelaxation("regions", boxes.prepared, digraph, listed, boxes.edge, boxes.edge_range)


def cuts_from_flows(flows: FlowRelaxation, best: Tree | None) -> CutRelaxation:
    """Cuts work in double precision, and HiGHS needs them."""
    dual, listed = flows.dual, flows.dual.source
    assert isinstance(listed, ListedArcs)
    cuts = CutDual(listed.arcs, ascend(listed.arcs, dual.stop), dual.stop, dual.log)
    cuts.step(flows.scale.cutoff(best))
    cuts.bound = max(cuts.bound, dual.bound)
    return CutRelaxation(flows.prepared, listed.digraph, cuts)


def _aggregated(
    name: str, prepared: Prepared, dual: FlowDual, edge: float = 1.0, edge_range: float = 1.0
) -> FlowRelaxation:
    assert isinstance(dual.source, AggregatedArcs)
    if prepared.restrictions is not None:
        value, velocity = np.zeros((2, len(dual.source.mass) + 1))
        most = int(prepared.restrictions.most_links.max())
        dual.variables.multipliers = DegreeMultipliers(most, value, velocity)
    scale = dual.source.scale._replace(integral=prepared.problem.is_integral)
    return FlowRelaxation(name, prepared, scale, dual, edge, edge_range, phase="cells")


def _on_listed_arcs(dual: FlowDual, digraph: Digraph, temperature: float) -> FlowDual:
    """Swap the source of arcs. Each vertex keeps the potentials of its cell."""
    cells, arcs, regions = dual.source, digraph.arcs, dual.variables.regions
    assert isinstance(cells, AggregatedArcs)
    if regions is not None:
        regions = regions._replace(group_of=arcs.group_of)
    unit = cells.unit / digraph.unit
    potentials = cells.potentials_of(digraph.vertex[:-1], dual.variables)
    variables = Variables.rescaled(potentials, unit, commodities_of(arcs, regions), regions)
    return FlowDual(ListedArcs(digraph, arcs, dual.log), variables, temperature * unit, dual.stop)


def _digraph_on(prepared: Prepared, edges: Ints) -> Digraph:
    """Without the nodes that have no edge."""
    count = prepared.problem.num_vertices
    keys = np.unique(edges.min(axis=1).astype(np.int64) * count + edges.max(axis=1))
    ends = np.column_stack(np.divmod(keys, count))
    digraph = prepared.digraph(ends, prepared.problem.costs(ends))
    kept = np.isin(digraph.vertex, ends) | (digraph.vertex < 0)
    kept[digraph.arcs.group_of == prepared.root] = True
    kept[digraph.arcs.node_start[:-1]] = True  # a group without arcs still needs a node
    return keep_nodes(digraph, kept)


def _through_all_clusters(prepared: Prepared, tree: Tree) -> tuple[Ints, Ints, Floats]:
    """The tree's vertices; and its edges as pairs of clusters, with costs above the cheapest.

    Clusters that it leaves out are joined too. No edge then counts for more than the skip costs at
    its ends, which cap the potentials.
    """
    graph, edges = prepared.graph, tree.edges
    if len(skipped := prepared.problem.skipped_clusters(tree.vertices)):
        vertices = np.append(tree.vertices, graph.members[graph.member_start[skipped]])
        edges = spanning_tree(prepared.problem, graph, vertices).edges
    ends = graph.cluster_of[edges]
    costs = np.minimum(costs_between(graph, edges), graph.skip_cost[ends].min(axis=1))
    return tree.vertices, ends, np.maximum(costs - graph.cheapest, 0.0)


def _laid_out(prepared: Prepared, run: Run) -> LaidOut | None:
    if (tree := run.best) is None:
        return None
    run.enter("regions")
    graph = prepared.graph
    vertices, ends, costs = _through_all_clusters(prepared, tree)
    own = graph.vertex_cost[vertices] - cheapest_vertices(graph)[graph.cluster_of[vertices]]
    edge = max(float(usual_costs(costs).mean() + own.mean()), 1e-250)
    size = len(graph.members) / graph.clusters
    layout = layout_of(
        prepared.neighbours, ends, costs, prepared.root, size, run.stop, prepared.is_intermixed
    )
    return None if layout is None else LaidOut(layout, edge, float(np.max(costs)) / edge)
