"""What supplies a network, and the lines that are there already.

Supply comes from the sources. If none is named, it comes from the existing lines. The modules of
geometry are imported late, since scipy and shapely are slow to load.
"""

import itertools
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.assembly import with_clusters, with_junctions
from gmst_opt.project.infrastructure import GivenLines, Hosts, Linework, Supply, are_same_lines
from gmst_opt.project.pricing import with_skip_costs
from gmst_opt.project.project import Project
from gmst_opt.project.validation import folded, numbered

LABEL = "source"
Warn = Callable[[str], None]


def with_sources(
    project: Project, sites: Iterable[Hashable], unlisted: Collection[Hashable] = ()
) -> Project:
    """Each site becomes a compulsory cluster of its own, and may still be the hub of its old one.

    One that is alone there keeps its label. The `unlisted` ones have only borrowed a cluster.
    """
    graph, labels = project.graph, list(project.cluster_ids)
    try:
        vertex_of = {site: project.find_vertex(site) for site in sites}
    except ItemError as fault:
        raise InputError(f"the source names {fault}") from None
    vertices = list(dict.fromkeys([*project.source_vertices().tolist(), *vertex_of.values()]))
    cluster_of, sizes = graph.cluster_of.copy(), np.bincount(graph.cluster_of + 1)[1:]
    for vertex in vertices:
        if cluster_of[vertex] != JUNCTION and sizes[cluster_of[vertex]] == 1:
            continue
        if cluster_of[vertex] != JUNCTION:
            sizes[cluster_of[vertex]] -= 1
        cluster_of[vertex] = len(labels)
        labels.append(_unused_label(labels))
    # Numbered afresh, so that the order is that of any file which holds these clusters.
    cluster_of, clusters = numbered(cluster_of)
    number = np.argsort(clusters)
    borrowers = [vertex_of[site] for site in unlisted]
    hosts = np.setdiff1d(vertices, borrowers).astype(np.int64)
    hosts = hosts[graph.cluster_of[hosts] != JUNCTION]
    homes = number[graph.cluster_of[hosts]]
    is_host = ~np.isin(homes, cluster_of[vertices])
    supply = Supply(
        tuple(project.ids[vertex] for vertex in vertices),
        Hosts(hosts[is_host], homes[is_host], np.zeros(int(is_host.sum()))),
    )
    project = with_clusters(project, cluster_of, (labels[each] for each in clusters.tolist()))
    return with_skip_costs(replace(project, supply=supply), graph.skip_costs_at(clusters))


def with_source_points(project: Project, points: Floats, names: Sequence[str]) -> Project:
    """More sources, such as substations. Each is called by its name, if no other site is."""
    first, taken = len(project.ids), set(map(folded, (*project.ids, *project.cluster_ids)))
    ids: list[Hashable] = []
    for name in names:
        numbered_names = (f"{name or LABEL} {number}" for number in itertools.count(1))
        ids.append(
            next(
                each
                for each in itertools.chain([name], numbered_names)
                if each and folded(each) not in taken
            )
        )
        taken.add(folded(ids[-1]))
    graph = with_junctions(project, ids, points).graph
    cluster_of = np.append(graph.cluster_of[:first], graph.num_clusters + np.arange(len(ids)))
    columns = project.columns
    if columns is not None:
        cells = {key: [*each, *[None] * len(ids)] for key, each in columns.cells.items()}
        columns = columns._replace(cells=cells)
    return replace(
        project,
        ids=(*project.ids, *ids),
        names=None if project.names is None else (*project.names, *map(str, ids)),
        cluster_ids=(*project.cluster_ids, *ids),
        graph=replace(
            graph,
            cluster_of=cluster_of.astype(np.int32),
            skip_costs=np.pad(graph.skip_costs, (0, len(ids)), constant_values=np.inf),
        ),
        supply=project.supply._replace(sources=(*project.supply.sources, *ids)),
        columns=columns,
    )


def _unused_label(labels: Collection[Hashable]) -> str:
    further = (f"{LABEL} {number}" for number in itertools.count(2))
    return next(label for label in itertools.chain([LABEL], further) if label not in labels)


def with_lines(project: Project, given: GivenLines, warn: Warn = lambda _: None) -> Project:
    """The project has its prices and roads, and no lines yet."""
    if not any(given):
        return project
    live, built = given.supplying, given.existing
    if not (live or project.supply.sources):
        live, built = built, ()
    if project.on_roads:
        from gmst_opt.project.geometry.built import with_available_lines, with_built_lines

        if given.available:
            project = with_available_lines(project, given.available, warn)
        if live or built:
            project = with_built_lines(project, live, built, warn)
        return replace(project, linework=project.linework._replace(given=given))
    from gmst_opt.project.geometry.pieces import with_free_lines
    from gmst_opt.project.geometry.taps import require_plane, with_priced_lines

    require_plane(project)
    project = replace(project, linework=Linework(given, first=len(project.ids)))
    if project.has_priced_lines:
        project = with_priced_lines(project, given.available, (*live, *built))
    is_free = project.prices is not None and project.prices.tariff.available == 0
    return with_free_lines(project, live, built, given.available if is_free else ())


def without_lines(project: Project) -> Project:
    """As it was before `with_lines`. Along roads, it must still have the lines of those."""
    if not any(project.linework.given):
        return project
    if project.on_roads:
        from gmst_opt.project.geometry.joining import SitesAndRoads

        bare = SitesAndRoads.of(project).joined(replace(project.roads.mending, cuts=()))
        return replace(bare, constraints=project.constraints)
    count, graph = project.linework.first, project.graph
    assert count is not None
    clusters = graph.num_clusters if project.grid is None else graph.num_clusters - 1
    return replace(
        project,
        ids=project.ids[:count],
        names=None if project.names is None else project.names[:count],
        cluster_ids=project.cluster_ids[:clusters],
        graph=replace(graph.induced(np.arange(count)), skip_costs=graph.skip_costs[:clusters]),
        linework=Linework(),
        grid=None,
        available=project.available[project.available[:, 1] < count],
    )


def can_drop_lines(project: Project) -> bool:
    """A converted instance on roads has only its one graph."""
    return not project.on_roads or project.roads.lines is not None


def with_existing_lines(project: Project, lines: tuple[Floats, ...]) -> Project:
    """For a project that was read without them, or with the same."""
    given = project.linework.given
    own = given.existing
    if project.grid is not None and not any(given):  # it was converted by an earlier release
        own = project.grid.lines
    if are_same_lines(own, lines):
        return project
    if own:
        raise InputError("these lines differ from the grid or the built lines that it has already")
    if project.on_roads and not given.supplying:  # they go on top of the available ones
        project = with_lines(project, GivenLines(existing=lines))
        return replace(
            project, linework=project.linework._replace(given=given._replace(existing=lines))
        )
    if not can_drop_lines(project):
        raise InputError("it was converted with its lines, and takes no more")
    return with_lines(without_lines(project), given._replace(existing=lines))


def with_lines_free(project: Project) -> Project:
    """As if its available lines cost nothing. No plan is cheaper than the best one of this."""
    bare = without_lines(project)
    assert bare.prices is not None
    constraints, count = project.constraints, len(bare.ids)
    if (constraints.links >= count).any():
        raise InputError("an existing link cannot end on a line that has a price")
    bare = replace(
        bare,
        prices=replace(bare.prices, tariff=replace(bare.prices.tariff, available=0.0)),
        constraints=replace(
            constraints,
            require=tuple(vertex for vertex in constraints.require if vertex < count),
            forbid=tuple(vertex for vertex in constraints.forbid if vertex < count),
        ),
    )
    return with_lines(bare, project.linework.given)
