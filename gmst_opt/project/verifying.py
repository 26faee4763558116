"""The check that a tree is one of the project, and that a result is true to it. It uses no solver
code."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from gmst_opt.core.arrays import Ints, first_true
from gmst_opt.core.errors import InvalidTreeError
from gmst_opt.problem.problem import are_among
from gmst_opt.problem.tree import Tree
from gmst_opt.project.distances import distance_fault
from gmst_opt.project.forest import forest_among
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData


def verified_tree(project: Project, vertices: Ints, edges: Ints) -> Tree:
    """At its exact cost. Raises `InvalidTreeError` unless it is a tree of the project."""
    require_vertices(project, vertices)
    require_spanning(project, vertices, edges)
    tree = project.priced_tree(vertices, edges)
    if tree.cost == math.inf:
        u, v = (project.ids[end] for end in edges[project.link_costs(edges).argmax()].tolist())
        raise InvalidTreeError(f"the instance has no edge between {u!r} and {v!r}")
    _require_one_spur(project, edges)
    _require_links(project, edges)
    if (fault := distance_fault(project, edges)) is not None:
        raise InvalidTreeError(fault)
    return tree


def tree_in(project: Project, result: ResultData) -> Tree:
    """The result's tree, verified."""
    if result.cost is None:
        raise InvalidTreeError(f"the result holds no tree (its status is {result.status})")
    return verified_tree(project, *positions_of_tree(project, result))


def checked_tree(project: Project, result: ResultData) -> Tree:
    """The result's tree, if its cost, bound and status agree with it."""
    tree = tree_in(project, result)
    require_stated_cost(project, tree, result)
    left_out = set(project.skipped_labels(tree.vertices))
    if result.skipped and set(result.skipped) != left_out:
        wrong = min(left_out.symmetric_difference(result.skipped), key=str)
        raise InvalidTreeError(f"its list of skipped clusters is wrong about {wrong!r}")
    if result.status not in ("optimal", "feasible"):
        raise InvalidTreeError(f"the status is {result.status}, but the result holds a tree")
    bound = result.lower_bound
    meets = bound is not None and _is_cost_of(project, tree, bound)
    if bound is not None and bound > tree.cost and not meets:
        raise InvalidTreeError(f"the lower bound {bound} is above the cost {tree.cost}")
    if result.status == "optimal" and not meets:
        raise InvalidTreeError("the status is optimal, but no lower bound meets the cost")
    return tree


def require_stated_cost(project: Project, tree: Tree, result: ResultData) -> None:
    assert result.cost is not None
    if _is_cost_of(project, tree, result.cost):
        return
    fault = f"the stated cost is {result.cost}, but the tree costs {tree.cost}"
    if "link_cost" in result.statistics and not result.reading:
        fault += "; was it solved with other prices?"
    raise InvalidTreeError(fault)


def positions_of_tree(project: Project, result: ResultData) -> tuple[Ints, Ints]:
    """The result's vertices and edges."""
    ends = [end for edge in result.edges for end in edge]
    return positions_in(project, result.vertices), positions_in(project, ends).reshape(-1, 2)


def positions_in(project: Project, labels: Sequence[Hashable]) -> Ints:
    try:
        return np.array(list(map(project.positions.__getitem__, labels)), np.int32)
    except KeyError as unknown:
        raise InvalidTreeError(f"the instance has no vertex {unknown.args[0]!r}") from None
    except TypeError:
        raise InvalidTreeError("its vertices are not all ids") from None


def require_spanning(project: Project, vertices: Ints, edges: Ints) -> None:
    """The edges must join the vertices to each other, or each to some supply, without a cycle."""
    if len(vertices) == len(edges) == len(project.supply_vertices()) == 0:
        return
    links = project.supply_links(vertices)
    if not len(vertices) - 1 - len(links) <= len(edges) < len(vertices):
        raise InvalidTreeError(f"{len(edges)} edges cannot be a tree on {len(vertices)} vertices")
    ids, ends = project.ids, edges.ravel()
    if (at := first_true(~np.isin(ends, vertices))) is not None:
        raise InvalidTreeError(f"an edge ends at {ids[ends[at]]!r}, which is not a chosen vertex")
    joins, _ = forest_among(np.vstack([edges, links]))
    if (at := first_true(~joins[: len(edges)])) is not None:
        u, v = edges[at].tolist()
        raise InvalidTreeError(f"the edge between {ids[u]!r} and {ids[v]!r} closes a cycle")
    has_supply = np.isin(project.supply_vertices(), vertices)
    if joins.sum() < len(vertices) - 1 or (len(has_supply) and not has_supply.any()):
        raise InvalidTreeError("a part of it is joined to no supply")


def require_vertices(project: Project, vertices: Ints) -> None:
    """A tree must be allowed to hold just these."""
    graph, ids, constraints = project.effective, project.ids, project.constraints
    counts = np.bincount(vertices, minlength=graph.num_vertices)
    if (vertex := first_true(counts > 1)) is not None:
        raise InvalidTreeError(f"vertex {ids[vertex]!r} is listed {counts[vertex]} times")
    if len(barred := np.intersect1d(project.hubs_among(vertices), project.barred)):
        raise InvalidTreeError(f"{ids[barred[0]]!r} cannot reach all of its cluster")
    if len(clusters := graph.miscounted_clusters(vertices)):
        label, count = (
            project.cluster_ids[clusters[0]],
            counts[graph.cluster_of == clusters[0]].sum(),
        )
        raise InvalidTreeError(f"cluster {label!r} has {count} vertices in the tree")
    if len(lacking := np.setdiff1d(np.array(constraints.require, np.int64), vertices)):
        raise InvalidTreeError(f"the required vertex {ids[lacking[0]]!r} is not in the tree")
    if len(held := np.intersect1d(np.array(constraints.forbid, np.int64), vertices)):
        raise InvalidTreeError(f"the forbidden vertex {ids[held[0]]!r} is in the tree")
    if (
        at := first_true(np.asarray(~np.isin(constraints.links, vertices).all(axis=1)))
    ) is not None:
        raise InvalidTreeError(_lacks_link(project, at))


def _require_one_spur(project: Project, edges: Ints) -> None:
    sites = np.sort(edges)[are_among(edges, project.tied_spurs()), 0]
    spurs = np.bincount(sites[~np.isin(sites, project.constraints.links)])
    if (site := first_true(spurs > 1)) is not None:
        raise InvalidTreeError(
            f"{project.ids[site]!r} has {spurs[site]} spurs, but joins the roads only once"
        )


def _require_links(project: Project, edges: Ints) -> None:
    ids, constraints = project.ids, project.constraints
    # One link of each ring is left out. Its ends are then joined by others, or by their supply.
    lacking = np.flatnonzero(~are_among(constraints.links, np.sort(edges)))
    if len(lacking):
        free = np.vstack([edges[project.are_built(edges)], project.supply_links()])
        joins, _ = forest_among(np.vstack([free, constraints.links[lacking]]))
        if (at := first_true(joins[len(free) :])) is not None:
            raise InvalidTreeError(_lacks_link(project, lacking[at]))
    if (most := constraints.max_link) is not None:
        is_dear = (project.graph.costs(edges) > most) & ~constraints.are_existing(edges)
        if (at := first_true(is_dear)) is not None:
            u, v = (ids[end] for end in edges[at].tolist())
            raise InvalidTreeError(f"the link between {u!r} and {v!r} costs more than {most}")
    if (most := constraints.max_degree) is not None:
        held = np.vstack([edges, constraints.links[lacking]])
        degrees = np.bincount(held.ravel(), minlength=len(ids))
        if (site := first_true((degrees > most) & project.are_sites())) is not None:
            raise InvalidTreeError(
                f"vertex {ids[site]!r} has {degrees[site]} links, more than {most}"
            )


def _lacks_link(project: Project, at: int) -> str:
    u, v = (project.ids[end] for end in project.constraints.existing[at])
    return f"the existing link between {u!r} and {v!r} is not in the tree"


def _is_cost_of(project: Project, tree: Tree, stated: float) -> bool:
    if project.effective.is_integral:
        return stated == tree.cost
    return abs(stated - tree.cost) <= tree.tolerance
