"""Compile a project to a problem, whose trees are just those that keep the constraints.

The points of supply are first joined by free links, which then count as existing ones.

Forbidden vertices go. A required vertex becomes a cluster of its own; the rest of its cluster goes
under exactly-one, and becomes junctions under at-least-one. Links that are too dear go. Among
listed edges, each piece of existing links shrinks to one vertex, which has the cheapest of its
members' edges. Over coordinates, where no edge is negative, it is enough that they are free.

Over coordinates, a junction becomes a cluster that may be left out for nothing.

An optional cluster with no vertex left must still be paid for. Among listed edges it keeps a vertex
without edges. Over coordinates its cost goes to a cluster that every tree enters once.

A site that may join any one of several roads gets a copy in its cluster for each of its spurs.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, first_true, require_finite
from gmst_opt.core.errors import InputError
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.problem import JUNCTION, Overlay, Problem, are_among
from gmst_opt.problem.tree import keeping_tolerance
from gmst_opt.project.constraints import Constraints, Contradiction
from gmst_opt.project.distances import closed_links, require_measurable
from gmst_opt.project.forest import forest_among, with_links
from gmst_opt.project.groups import site_copies
from gmst_opt.project.hosting import source_copies
from gmst_opt.project.project import Project
from gmst_opt.project.restricting import restrictions_of, sites_beyond_reach
from gmst_opt.project.rooting import root_copies
from gmst_opt.project.validation import numbered


@dataclass(frozen=True)
class Edit:
    """The step from a project's graph. The vertices that remain keep their order, but the junctions
    come last."""

    problem: Problem
    position: Ints  # of each original vertex, or -1; its copies follow it
    origins: Ints | None  # of each edge, where pieces have shrunk or sites have copies
    links: Ints  # the existing ones

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        """A site becomes the copy that fits its spur."""
        position = self.position.copy()
        if self.origins is not None and self.problem.edges is not None:
            is_held = are_among(self.origins, np.sort(edges))
            sites, copies = self.origins[is_held, 0], self.problem.edges[is_held, 0]
            is_copy = ~np.isin(copies, self.position)
            position[sites[is_copy]] = copies[is_copy]
        vertices, edges = np.unique(position[vertices]), position[edges]
        is_left = (edges >= 0).all(axis=1) & (edges[:, 0] != edges[:, 1])
        return vertices[vertices >= 0], edges[is_left]

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        count = self.problem.num_vertices
        firsts = np.unique(self.position[self.position >= 0])
        first_of = firsts[np.searchsorted(firsts, vertices, "right") - 1]
        held = np.flatnonzero(np.isin(self.position, first_of))
        if len(np.unique(first_of)) < len(vertices):  # at-least-one allows a second, idle copy
            idle = np.delete(vertices, np.unique(first_of, return_index=True)[1])
            edges = edges[~np.isin(edges, idle).any(axis=1)]
        if self.origins is None or self.problem.edges is None:
            origin = np.argsort(self.position, kind="stable")[-count:]
            return held, with_links(origin[edges], self.links)
        keys = self.problem.edges.astype(np.int64) @ (count, 1)
        new = self.origins[np.searchsorted(keys, np.sort(edges).astype(np.int64) @ (count, 1))]
        return held, np.vstack([new[~are_among(new, self.links)], self.links])


@dataclass(frozen=True)
class Merge:
    """The step that makes one tree of a forest, by free links between its points of supply."""

    problem: Problem
    links: Ints  # those, and the existing ones, but for one of each ring
    supply_links: Ints
    points: Ints  # of supply
    is_optional: Flags  # the junctions on live lines, of which a plan holds those that it uses

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        return np.union1d(vertices, self.points), with_links(edges, self.links)

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        edges = edges[~are_among(edges, self.supply_links)]
        is_used = ~self.is_optional[vertices] | np.isin(vertices, edges)
        return vertices[is_used] if is_used.any() else vertices[:1], edges


def compiled(project: Project, for_certificate: bool = False, for_model: bool = False) -> Postsolve:
    """Its `problem` is what the engine solves. Raises `Contradiction` if there can be no tree.

    For a certificate, edges that the constraints change are listed, as its format demands.
    """
    if len(project.graph.shared):
        copies = site_copies(project)
        steps = compiled(copies.project, for_certificate, for_model).steps
        return Postsolve(project.effective, (copies, *steps))
    graph, merge = project.effective, merged(project)
    postsolve = Postsolve(graph)
    position: Ints = np.arange(graph.num_vertices)
    is_plain = project.constraints == Constraints() and len(merge.links) == 0
    if not is_plain or graph.has_junctions or len(project.barred):
        edit = _edited(project, merge, for_certificate)
        problem, position = edit.problem, edit.position
        if project.constraints.restricts:
            restrictions = restrictions_of(project, problem, position, edit.links)
            problem = replace(problem, restrictions=restrictions)
        # Without them, the bounds that ignore a limit on distance are far closer.
        if len(far := sites_beyond_reach(project, problem, position)):
            forbid = tuple(sorted({*project.constraints.forbid, *far.tolist()}))
            near = replace(project, constraints=replace(project.constraints, forbid=forbid))
            return compiled(near, for_certificate, for_model)
        problem = keeping_tolerance(problem, graph)
        postsolve = Postsolve(graph, (merge, replace(edit, problem=problem)))
    if project.constraints.restricts:
        return postsolve
    if (for_certificate or for_model) and not postsolve.problem.has_root:
        return Postsolve(graph, (*postsolve.steps, root_copies(postsolve.problem)))
    if for_certificate:
        return postsolve
    return _with_source_copies(project, postsolve, position)


def _with_source_copies(project: Project, postsolve: Postsolve, position: Ints) -> Postsolve:
    """If only the clusters that have a source in them are optional."""
    problem, hosts = postsolve.problem, project.supply.hosts
    if not len(hosts.sources):
        return postsolve
    source_of = np.full(project.effective.num_clusters + 1, -1)  # the last is for junctions
    source_of[hosts.clusters] = position[hosts.sources]
    kept = np.flatnonzero(position >= 0)
    sources = np.full(problem.num_clusters + 1, -1)
    sources[problem.cluster_of[position[kept]]] = source_of[project.effective.cluster_of[kept]]
    optional = problem.optional_clusters()
    if not len(optional) or (sources[optional] < 0).any():
        return postsolve
    step = source_copies(problem, optional, sources[optional])
    return Postsolve(postsolve.original, (*postsolve.steps, step))


def merged(project: Project) -> Merge:
    constraints, live = project.constraints, project.supply.live
    points = project.supply_vertices()
    points = points[~np.isin(points, np.intersect1d(live, constraints.forbid))]
    existing = constraints.links
    if constraints.max_distance is not None:
        require_measurable(project)
        existing = closed_links(project, points) if len(existing) else existing
    links = np.vstack([existing, project.supply_links(points)])
    joins, _ = forest_among(links)
    is_optional = np.zeros(len(project.ids), np.bool_)
    is_optional[np.setdiff1d(live, np.array(constraints.require, np.int64))] = True
    is_optional[constraints.links] = False
    count = len(existing)
    supply_links = links[count:][joins[count:]]
    return Merge(project.effective, links[joins], supply_links, points, is_optional)


def require_compulsory(project: Project) -> None:
    constraints = project.constraints
    is_all_optional = (project.graph.skip_costs < np.inf).all()
    if is_all_optional and not (
        constraints.require or constraints.existing or len(project.supply.live)
    ):
        raise InputError(
            "every cluster may be left out, so a model has no root; name a source, or leave some "
            "cluster without a skip cost"
        )


def _edited(project: Project, merge: Merge, for_certificate: bool) -> Edit:
    graph, links = merge.problem, tuple(map(tuple, merge.links.tolist()))
    constraints = replace(project.constraints, existing=links)
    required = np.union1d(np.array(constraints.require, np.int64), constraints.links)
    required = np.union1d(required, merge.points[graph.cluster_of[merge.points] == JUNCTION])
    is_kept = _kept_vertices(project, required)
    lost = graph.skipped_clusters(np.flatnonzero(is_kept))
    has_payer = not graph.at_least_one or len(required) or graph.are_terminals().any()
    changes_edges = constraints.max_link is not None or constraints.existing or len(lost)
    if (for_certificate and changes_edges) or (len(lost) and not has_payer):
        ends, costs = graph.listed_edges()
        graph = replace(graph, edges=ends, edge_costs=costs, overlay=Overlay())
    is_listed = graph.edges is not None

    every = np.arange(graph.num_vertices)
    leader = _leaders(graph, merge.links)
    _require_room(project)
    # Degrees and distances count at each site, so under restrictions no piece shrinks.
    shrinks = is_listed and not constraints.restricts
    if not shrinks:
        leader = every
    is_isolated = np.isin(graph.cluster_of, lost) & is_listed
    label = _labels(graph, required)
    order = np.flatnonzero((is_kept | is_isolated) & (leader == every))
    order = order[np.argsort(label[order] == JUNCTION, kind="stable")]

    spurs = project.tied_spurs()
    spurs = spurs[~np.isin(spurs[:, 0], constraints.links) & is_kept[spurs].all(axis=1)]
    copies = np.maximum(np.bincount(spurs[:, 0], minlength=len(every)), 1)[order]
    position = np.full(len(every), -1)
    position[order] = np.cumsum(copies) - copies
    position, order = position[leader], np.repeat(order, copies)

    cluster_of, labels = numbered(label[order])
    problem = replace(
        graph,
        cluster_of=cluster_of,
        skip_costs=_skip_costs(graph, labels, required),
        vertex_costs=_vertex_costs(graph, leader)[order],
        coordinates=None if graph.coordinates is None else graph.coordinates[order],
    )
    if not is_listed:
        problem = replace(problem, overlay=_overlay(graph, constraints, position))
        if len(lost):
            problem = _paying(problem, math.fsum(graph.skip_costs[lost]))
        return Edit(problem, position, None, constraints.links)
    edges, costs, origins = _edges(graph, constraints, np.where(is_isolated, -1, position), spurs)
    problem = replace(problem, edges=edges, edge_costs=costs)
    is_mapped = (shrinks and constraints.existing) or len(spurs)
    return Edit(problem, position, origins if is_mapped else None, constraints.links)


def _labels(graph: Problem, required: Ints) -> Ints:
    """Each vertex's cluster. Labels beyond the clusters are those of single vertices."""
    cluster_of = graph.cluster_of
    label = np.where(np.isin(cluster_of, cluster_of[required]), JUNCTION, cluster_of)
    if graph.edges is None:
        junctions = np.flatnonzero(cluster_of == JUNCTION)
        label[junctions] = graph.num_clusters + junctions
    label[required] = graph.num_clusters + required
    return label


def _skip_costs(graph: Problem, labels: Ints, required: Ints) -> Floats:
    vertex = labels - graph.num_clusters
    is_junction = (vertex >= 0) & ~np.isin(vertex, required)
    return np.where(is_junction, 0.0, graph.skip_costs_at(labels))


def _paying(problem: Problem, cost: float) -> Problem:
    """With a cost added to every tree: at a terminal, or else at one compulsory cluster."""
    payers = np.flatnonzero(problem.are_terminals())[:1]
    if not len(payers):
        payers = np.flatnonzero(problem.cluster_of == problem.skip_costs.argmax())
    costs = problem.vertex_costs.copy()
    costs[payers] += cost
    require_finite(costs, "with the clusters that are forbidden, the cost")
    return replace(problem, vertex_costs=costs)


def _kept_vertices(project: Project, required: Ints) -> Flags:
    graph, ids, labels = project.effective, project.ids, project.cluster_ids
    cluster_of, compulsory = graph.cluster_of, np.flatnonzero(graph.skip_costs == np.inf)
    is_kept = np.ones(graph.num_vertices, np.bool_)

    is_kept[list(project.constraints.forbid)] = False
    if len(gone := required[~is_kept[required]]):
        raise Contradiction(f"{ids[gone[0]]!r} is forbidden, but required or on an existing link")
    if len(empty := np.setdiff1d(compulsory, cluster_of[is_kept])):
        raise Contradiction(f"every vertex of cluster {labels[empty[0]]!r} is forbidden")

    is_kept[np.setdiff1d(project.barred, project.passed)] = False
    if len(gone := required[~is_kept[required]]):
        raise Contradiction(f"{ids[gone[0]]!r} must be in the tree, but cannot reach its cluster")
    if len(empty := np.setdiff1d(compulsory, cluster_of[is_kept])):
        raise Contradiction(f"no hub that is allowed can reach all of cluster {labels[empty[0]]!r}")

    if graph.at_least_one:
        return is_kept
    holder: dict[int, int] = {}
    for site in required[cluster_of[required] != JUNCTION].tolist():
        if (other := holder.setdefault(cluster_of[site], site)) != site:
            raise Contradiction(
                f"{ids[other]!r} and {ids[site]!r} must both be in the tree, but share the "
                f"cluster {labels[cluster_of[site]]!r}"
            )
    is_kept[np.isin(cluster_of, list(holder))] = False
    is_kept[required] = True
    return is_kept


def _require_room(project: Project) -> None:
    if (most := project.constraints.max_degree) is None:
        return
    degree = np.bincount(project.constraints.links.ravel(), minlength=len(project.ids))
    if (site := first_true((degree > most) & project.are_sites())) is not None:
        raise Contradiction(
            f"{project.ids[site]!r} has {degree[site]} existing links, more than {most}"
        )
    compulsory = int((project.effective.skip_costs == np.inf).sum())
    is_one_tree = len(project.supply_links()) == 0
    if most == 1 and compulsory > 2 and is_one_tree and project.are_sites().all():
        raise Contradiction("sites with one link each cannot join more than two clusters")


def _leaders(graph: Problem, links: Ints) -> Ints:
    """The first vertex of each one's piece of these links."""
    _, firsts = forest_among(links)
    leader = np.arange(graph.num_vertices)
    leader[list(firsts)] = list(firsts.values())
    return leader


def _vertex_costs(graph: Problem, leader: Ints) -> Floats:
    """The first vertex of a piece costs as much as all of them."""
    costs, pieces = graph.vertex_costs.copy(), defaultdict(list)
    for vertex in np.flatnonzero(leader != np.arange(len(leader))):
        pieces[leader[vertex]].append(costs[vertex])
    for first, others in pieces.items():
        costs[first] = math.fsum([costs[first], *others])
    require_finite(costs, "the cost of the sites on existing links")
    return costs


def _overlay(graph: Problem, constraints: Constraints, position: Ints) -> Overlay:
    longest, factor, edges, costs = graph.overlay
    if constraints.max_link is not None and constraints.max_link < factor * graph.diameter:
        longest = float(constraints.max_link)
    is_kept = (position[edges] >= 0).all(axis=1) & (costs <= longest)
    edges = position[np.vstack([edges[is_kept], constraints.links])]
    costs = np.pad(costs[is_kept], (0, len(constraints.links)))
    return Overlay(longest, factor).with_edges(edges, costs)


def _edges(
    graph: Problem, constraints: Constraints, position: Ints, spurs: Ints
) -> tuple[Ints, Floats, Ints]:
    """The edges that remain, their costs, and their original ends. Each of the `spurs` of a site
    goes to another of its copies."""
    origins, costs = graph.listed_edges()
    usable = (position[origins] >= 0).all(axis=1) & ~constraints.are_existing(origins)
    if constraints.max_link is not None:
        usable &= costs <= constraints.max_link
    origins = np.vstack([origins[usable], constraints.links])
    costs = np.append(costs[usable], np.zeros(len(constraints.existing)))
    ends = position[origins]
    if len(spurs):
        tied = np.flatnonzero(are_among(origins, spurs))
        ends[tied, 0] += np.arange(len(tied)) - np.searchsorted(origins[tied, 0], origins[tied, 0])
    ends = np.sort(ends)
    keys = ends @ (len(position) + len(spurs), 1)
    order = np.lexsort((costs, keys)) if constraints.existing else np.argsort(keys, kind="stable")
    order = order[(np.diff(keys[order], prepend=-1) != 0) & (ends[order, 0] != ends[order, 1])]
    return ends[order].astype(np.int32), costs[order], origins[order]
