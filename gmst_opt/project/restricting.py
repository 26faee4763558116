"""The restrictions of a compiled problem, whose vertices each stand for one of the project's."""

from dataclasses import replace

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.problem.problem import JUNCTION, Overlay, Problem, Reach, Restrictions
from gmst_opt.project.constraints import Contradiction
from gmst_opt.project.distances import length_text
from gmst_opt.project.project import Project


def restrictions_of(
    project: Project, problem: Problem, position: Ints, links: Ints
) -> Restrictions:
    """`position` is that of each of the project's vertices, or -1, and its copies follow it.
    `links` are those that every tree holds."""
    reach = None
    if project.constraints.max_distance is not None:
        reach = _reach(project, problem, _origins(problem, position))
    most_links = _most_links(project, problem.num_vertices, position, links)
    return Restrictions(most_links, np.sort(position[links]), reach)


def sites_beyond_reach(project: Project, problem: Problem, position: Ints) -> Ints:
    """The project's sites that no tree can hold. Raises `Contradiction` if a tree needs one."""
    if problem.restrictions is None or (reach := problem.restrictions.reach) is None:
        return np.arange(0)
    from gmst_opt.graph.restrictions import reach_along, shortest_ways  # numba is slow to import

    if not len(reach.sources):
        raise Contradiction("all supply is forbidden")
    ways, origin = reach_along(problem.restrictions.fixed, reach), _origins(problem, position)
    ways = np.where(ways < np.inf, ways, shortest_ways(problem, reach).least)
    ways[~reach.is_hub] = 0.0
    _require_in_reach(project, problem, origin, ways)
    # Where no edges lead to a site, the solver says so.
    return np.setdiff1d(origin[ways < np.inf], origin[ways <= reach.most])


def _origins(problem: Problem, position: Ints) -> Ints:
    kept = np.flatnonzero(position >= 0)
    kept = kept[np.argsort(position[kept])]
    return np.repeat(kept, np.diff(position[kept], append=problem.num_vertices))


def _most_links(project: Project, count: int, position: Ints, links: Ints) -> Ints:
    """They count at the project's sites, also where those have become junctions."""
    most, sites = np.full(count, count), position[project.are_sites()]
    if (bound := project.constraints.max_degree) is None:
        return most
    # A link between points of supply counts for nothing, and one that closes a ring does count.
    held, existing = (
        np.bincount(each.ravel(), minlength=len(project.ids))[project.are_sites()]
        for each in (links, project.constraints.links)
    )
    most[sites[sites >= 0]] = np.minimum(bound + held - existing, count)[sites >= 0]
    return most


def _reach(project: Project, problem: Problem, origin: Ints) -> Reach:
    is_source = np.isin(origin, project.supply_vertices())
    edges = problem.overlay.edges if problem.edges is None else problem.edges
    lengths = np.where(is_source[edges].all(axis=1), 0.0, project.true_lengths(origin[edges]))
    if problem.edges is None:
        graph = replace(problem, overlay=Overlay(edges=edges, costs=lengths))
    else:
        graph = replace(problem, edge_costs=lengths)
    is_hub = np.isin(origin, project.hubs_among(origin))
    return Reach(project.constraints.longest_way, np.flatnonzero(is_source), is_hub, graph)


def _require_in_reach(project: Project, problem: Problem, origin: Ints, ways: Floats) -> None:
    nearest = np.full(problem.num_clusters + 1, np.inf)
    np.minimum.at(nearest, problem.cluster_of, ways)
    nearest[JUNCTION] = np.inf
    is_far = (project.constraints.longest_way < nearest) & (nearest < np.inf)
    far = np.flatnonzero(is_far[:-1] & (problem.skip_costs == np.inf))
    if not len(far):
        return
    sites = np.flatnonzero(problem.cluster_of == far[nearest[far].argmax()])
    site = int(origin[sites[ways[sites].argmin()]])
    subject = repr(project.name_of(site))
    if len(np.unique(origin[sites])) > 1:
        subject += f", the nearest site of cluster {project.cluster_label(site)!r},"
    others = f"; {len(far) - 1:,} more are too far" if len(far) > 1 else ""
    raise Contradiction(
        f"{subject} is at least {length_text(project, nearest[far].max())} from the supply, more "
        f"than {project.constraints.max_distance}{others}"
    )
