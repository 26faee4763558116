"""Of trees that cost the same, give the user a plain one. To a solver, free edges are all alike."""

import numpy as np

from gmst_opt.bounds.steiner.degrees import merged_chains
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.core.paths import shortest_paths
from gmst_opt.problem.problem import JUNCTION, are_among
from gmst_opt.project.distances import distance_fault
from gmst_opt.project.forest import forest_among
from gmst_opt.project.project import Project


def tidied(project: Project, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """A tree that is no dearer, without dead ends, and with short ways along what is free."""
    if len(vertices) == 0:
        return vertices, edges
    graph, constraints = project.effective, project.constraints
    is_optional = graph.cluster_of == JUNCTION
    is_optional[[*constraints.require, *constraints.links.ravel().tolist()]] = False
    is_usable = (graph.cluster_of == JUNCTION) & (graph.vertex_costs == 0)
    is_usable[list(constraints.forbid)] = False
    is_usable[vertices] = True
    supply = project.supply_vertices()
    supply = supply[is_usable[supply]]
    if is_optional.any() and constraints.max_degree is None:
        plain = _shortened(project, vertices, edges, is_optional, is_usable, supply)
        if distance_fault(project, plain[1]) is None:
            vertices, edges = plain
    is_all_held = are_among(constraints.links, np.sort(edges)).all()
    if len(supply) and (len(project.linework.built) or not is_all_held):
        plain = _by_shortest_ways(project, vertices, edges, is_optional, is_usable, supply)
        if distance_fault(project, plain[1]) is None:
            return plain
    if not is_optional.any():
        return vertices, edges
    is_inner = is_optional.copy()
    is_inner[supply] = False
    edges = edges[~are_dead_ends(edges, is_inner)]
    return _held(vertices, edges, is_optional), edges


def _held(vertices: Ints, edges: Ints, is_optional: Flags) -> Ints:
    """The ends of the edges, and the vertices that a tree needs. A tree has at least one."""
    held = np.union1d(vertices[~is_optional[vertices]], edges)
    return held if len(held) else vertices[:1]


def _by_shortest_ways(
    project: Project,
    vertices: Ints,
    edges: Ints,
    is_optional: Flags,
    is_usable: Flags,
    supply: Ints,
) -> tuple[Ints, Ints]:
    """Each hub gets its supply the short way round what is built."""
    graph, built = project.effective, _without_rival_spurs(project, edges)
    # A site on a built line is served, unless leaving it out is truly cheaper.
    sites = np.setdiff1d(built, [*project.constraints.forbid, *project.barred]).astype(np.int64)
    sites = sites[graph.are_single()[sites]]
    sites = sites[graph.vertex_costs[sites] <= graph.skip_costs[graph.cluster_of[sites]]]
    is_usable = is_usable | np.isin(np.arange(len(is_usable)), sites)
    free = np.vstack([built[is_usable[built].all(axis=1)], project.constraints.links])
    new = edges[~project.are_built(edges)]
    new = new[np.argsort(project.link_costs(new), kind="stable")]
    joins, _ = forest_among(np.vstack([project.supply_links(supply), free, new]))
    links = np.unique(np.sort(np.vstack([free, new[joins[len(joins) - len(new) :]]])), axis=0)
    roots = supply if project.supply.is_merged else supply[:1]
    ends = np.union1d(vertices[~is_optional[vertices]], sites)
    paths = shortest_paths(len(is_usable), links, project.true_lengths(links), roots)
    edges = links[are_among(links, np.sort(paths.edges_to(ends)))]
    return _held(vertices, edges, is_optional), edges


def _without_rival_spurs(project: Project, edges: Ints) -> Ints:
    """The built edges. A site that may take only one spur keeps the tree's, or else one built."""
    built, tied = project.linework.built, project.tied_spurs()
    spurs = np.vstack([tied[are_among(tied, np.sort(edges))], tied[are_among(tied, built)]])
    kept = spurs[np.unique(spurs[:, 0], return_index=True)[1]]
    return np.asarray(built[~are_among(built, tied) | are_among(built, kept)])


def are_dead_ends(edges: Ints, is_optional: Flags) -> Flags:
    """The edges of a tree beyond which all vertices are optional."""
    chains = merged_chains(edges, np.zeros(len(edges)), np.zeros(len(is_optional)), is_optional)
    return np.asarray(~chains.is_left[chains.leader])


def _shortened(
    project: Project,
    vertices: Ints,
    edges: Ints,
    is_optional: Flags,
    is_usable: Flags,
    supply: Ints,
) -> tuple[Ints, Ints]:
    """Join the tree's other edges anew by free ones, with Mehlhorn's heuristic on their lengths."""
    prices, needed = project.prices, np.append(vertices[~is_optional[vertices]], supply[:1])
    if prices is None or prices.lengths is None or len(np.unique(needed)) < 2:
        return vertices, edges
    (ends, costs), built = project.graph.listed_edges(), _without_rival_spurs(project, edges)
    is_free = (costs == 0) & (prices.lengths > 0) & ~project.are_built(ends)
    is_free &= ((project.graph.cluster_of == JUNCTION) & is_usable)[ends].all(axis=1)
    in_tree = are_among(ends, np.sort(edges)) if is_free.any() else is_free
    if not (is_free & in_tree).any():
        return vertices, edges
    import networkx as nx

    supply_links = project.supply_links(supply)
    graph = nx.Graph()
    for links in edges, built[is_usable[built].all(axis=1)]:
        graph.add_edges_from(links.tolist(), weight=0.0)
    lengths = prices.lengths[is_free].tolist()
    graph.add_weighted_edges_from(zip(*ends[is_free].T.tolist(), lengths, strict=True))
    graph.add_edges_from(supply_links.tolist(), weight=0.0)
    graph = graph.subgraph(nx.node_connected_component(graph, int(needed[0])))
    joined = nx.approximation.steiner_tree(graph, np.unique(needed).tolist(), method="mehlhorn")
    tree = nx.minimum_spanning_tree(joined)  # with lengths of zero, it may have a cycle
    if tree.size("weight") >= prices.lengths[is_free & in_tree].sum():
        return vertices, edges
    links = np.vstack([project.constraints.links, supply_links, list(tree.edges)])
    links = links[forest_among(links)[0]]
    return np.array(sorted(tree)), links[~are_among(links, supply_links)]
