"""Trees that users give: as a result, or as a list of vertices."""

import logging
import math
from collections.abc import Collection, Hashable, Mapping

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.core.choices import ALGORITHMS
from gmst_opt.core.errors import InputError, InvalidTreeError, StartError
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.io.fitting import other_parts
from gmst_opt.io.reopening import placed, segments_of
from gmst_opt.problem.tree import Tree
from gmst_opt.project.compiling import compiled
from gmst_opt.project.constraints import Contradiction
from gmst_opt.project.project import Project
from gmst_opt.project.relabelling import are_in_place
from gmst_opt.project.result import ResultData
from gmst_opt.project.verifying import (
    positions_in,
    positions_of_tree,
    require_spanning,
    require_vertices,
    verified_tree,
)

Start = ResultData | Collection[Hashable]


def is_switch(warm_start: object) -> bool:
    """Whether it only says if the heuristic runs, and is no tree."""
    return warm_start is None or isinstance(warm_start, int | np.bool_)


def starting_tree(project: Project, start: Start, may_mend: bool = False) -> Tree | None:
    """None if there is none. If the solver `may_mend` it, a result's tree that this project does
    not allow is returned at an infinite cost."""
    try:
        if not isinstance(start, ResultData):
            _require_list(start)
            return _spanned(project, start)
        if start.cost is None:
            return None
        vertices, edges = _tree_on(project, start)
        try:
            return verified_tree(project, vertices, edges)
        except InvalidTreeError as fault:
            if not may_mend:
                raise
            logging.getLogger(__name__).info("The start is mended, since %s.", fault)
            return Tree(vertices, edges, math.inf)
    except InvalidTreeError as fault:
        raise StartError(f"the start is not a tree of this instance: {fault}") from None


def verified_span(project: Project, labels: Collection[Hashable]) -> Tree:
    """The cheapest tree on some vertices. Raises `InvalidTreeError` unless they make one."""
    if (tree := _spanned(project, labels)) is None:
        raise InvalidTreeError("the instance's existing links allow no tree")
    return tree


def _spanned(project: Project, labels: Collection[Hashable]) -> Tree | None:
    """None if the constraints contradict each other."""
    if len(labels) == 0 and project.effective.has_root:
        raise InvalidTreeError("it has no vertices")
    vertices = positions_in(project, list(labels))
    require_vertices(project, vertices)
    if len(vertices) == 0:
        return verified_tree(project, vertices, vertices.reshape(0, 2))
    try:
        postsolve = compiled(project)
    except Contradiction:
        return None
    edges = spanning_tree(project.graph, graph_of(project.graph), np.sort(vertices)).edges
    if postsolve.steps:
        problem = postsolve.problem
        tree = spanning_tree(problem, graph_of(problem), postsolve.forward(vertices, edges)[0])
        if tree.cost == math.inf:
            raise InvalidTreeError("the edges that are allowed do not join its vertices")
        vertices, edges = postsolve.backward(tree.vertices, tree.edges)
    return verified_tree(project, vertices, edges)


def _tree_on(project: Project, result: ResultData) -> tuple[Ints, Ints]:
    """What the project has of a result's tree. It may come from another case of the same sites."""
    result = placed(project, result)
    if not _is_of_same_sites(project, result):
        vertices, edges = positions_of_tree(project, result)
        require_spanning(project, vertices, edges)
        if len(clusters := project.effective.miscounted_clusters(vertices)):
            label = project.cluster_ids[clusters[0]]
            raise InvalidTreeError(f"it has the wrong number of vertices in cluster {label!r}")
        return vertices, edges
    known = project.positions
    vertices = positions_in(project, [label for label in result.vertices if label in known])
    ends = [end for u, v in result.edges if u in known and v in known for end in (u, v)]
    edges = positions_in(project, ends).reshape(-1, 2)
    is_whole = len(edges) == len(result.edges) and np.isfinite(project.link_costs(edges)).all()
    if is_whole or not project.on_roads:
        return vertices, edges
    from gmst_opt.project.geometry.built import traced  # scipy and shapely are slow to import

    sites = vertices[project.are_sites()[vertices]]
    return traced(project, sites, segments_of(result, result.edges))


def _is_of_same_sites(project: Project, result: ResultData) -> bool:
    """By its fingerprint, or since most of its hubs still lie where they did."""
    if project.is_drawn and (hubs := result.geometry.get("sites")):
        return bool(are_in_place(project, hubs).mean() >= 0.5)
    return "fingerprint" in result.reading and "sites" not in other_parts(project, result)


def _require_list(start: object) -> None:
    if isinstance(start, str | bytes | Mapping) or not isinstance(start, Collection):
        hint = "; name a heuristic as algorithm=" if str(start) in ALGORITHMS else ""
        raise InputError(f"a start must be a Result or a list of vertices, not {start!r}{hint}")
