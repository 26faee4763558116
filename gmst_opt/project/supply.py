"""What supplies a network: a source, such as a plant or a head-end, or a live grid."""

from collections.abc import Hashable
from dataclasses import replace

from gmst_opt.core.arrays import Floats
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.project.assembly import with_clusters
from gmst_opt.project.pricing import with_skip_costs
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_coordinates, numbered

LABEL = "source"


def with_source(project: Project, site: Hashable) -> Project:
    """The site becomes a compulsory cluster of its own, and the rest of its old one still needs a
    hub. One that is alone there keeps its label."""
    try:
        vertex = project.find_vertex(site)
    except ItemError as fault:
        raise InputError(f"the source names {fault}") from None
    project = replace(project, source=project.ids[vertex])
    if project.graph.are_single()[vertex]:
        return with_skip_costs(project, project.graph.skip_costs)
    label = LABEL
    while label in project.cluster_ids:
        label = f"#{label}"
    # Numbered afresh, so that the order is that of any file which holds these clusters.
    graph, labels = project.graph, (*project.cluster_ids, label)
    before = graph.cluster_of.copy()
    before[vertex] = graph.num_clusters
    cluster_of, clusters = numbered(before)
    project = with_clusters(project, cluster_of, (labels[each] for each in clusters.tolist()))
    return project.with_graph(skip_costs=graph.skip_costs_at(clusters))


def checked_lines(lines: object, metric: str) -> list[Floats]:
    if not isinstance(lines, list) or not lines:
        raise InputError("a grid must be a list of lines")
    checked = [checked_coordinates(line, metric) for line in lines]
    if any(line.shape[1] != 2 for line in checked):
        raise InputError("the points of a grid must have two coordinates")
    return checked
