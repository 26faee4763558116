"""`max_distance`: what it needs of a project, and the ways along a plan that it limits."""

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, first_true
from gmst_opt.core.errors import InputError
from gmst_opt.core.paths import shortest_paths
from gmst_opt.problem.problem import are_among
from gmst_opt.project.forest import forest_among
from gmst_opt.project.project import Project


def require_measurable(project: Project) -> None:
    """Each edge must have one length, however a plan comes to it."""
    points = project.supply_vertices()
    if not len(points):
        raise InputError("--max-distance counts from the supply; name a --source")
    if project.linework.pieces is not None or project.has_priced_lines:
        raise InputError(
            "without --roads, --max-distance cannot count the way along lines that do not supply; "
            "give them as links between sites, or as roads"
        )
    if not project.supply.is_merged and (len(points) > 1 or project.on_roads):
        raise InputError("for --max-distance, convert this instance again from its own files")
    lengths = project.unpriced.edge_costs
    if lengths is not None and (lengths < 0).any():
        raise InputError("--max-distance needs links that are not shorter than nothing")


def ways_along(project: Project, edges: Ints) -> Floats:
    """Each vertex's length from its nearest supply."""
    lengths, points = project.true_lengths(edges), project.supply_vertices()
    return shortest_paths(len(project.ids), edges, lengths, points).length


def distance_fault(project: Project, edges: Ints) -> str | None:
    """Words on the farthest hub, if it is too far."""
    if (most := project.constraints.max_distance) is None:
        return None
    hubs = project.hubs_among(np.unique(edges))
    ways = ways_along(project, edges)[hubs]
    if not (ways > project.constraints.longest_way).any():
        return None
    hub, way = project.ids[hubs[ways.argmax()]], length_text(project, ways.max())
    return f"{hub!r} is {way} from its supply along the tree, more than {most}"


def length_text(project: Project, length: float) -> str:
    return f"{length:.10g} {project.length_unit or ''}".rstrip()


def closed_links(project: Project, points: Ints) -> Ints:
    """The existing links that a plan holds. A ring is open where that makes every way shortest."""
    links = project.constraints.links
    paths = shortest_paths(len(project.ids), links, project.true_lengths(links), points)
    is_supplied = (paths.length[links] < np.inf).all(axis=1)
    is_shortest = are_among(links, np.sort(paths.edges_to(np.unique(links))))
    links = links[is_shortest | ~is_supplied]
    built = project.linework.built
    others = np.vstack([project.supply_links(points), built[~are_among(built, links)]])
    joins, _ = forest_among(np.vstack([others, links]))
    if (at := first_true(~joins[len(others) :])) is not None:
        u, v = (project.ids[end] for end in links[at].tolist())
        raise InputError(
            f"the existing link between {u!r} and {v!r} closes a ring, and --max-distance needs to "
            "know where that is open; leave one of its links out"
        )
    return np.asarray(links)
