"""`Instance`: a clustered graph, and the ways to build one from objects in memory."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints, as_floats, plain
from gmst_opt.core.checks import ItemError, require_type
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import lines_of
from gmst_opt.io.objects import project_from_frames, project_from_graph
from gmst_opt.io.parsing import Hints
from gmst_opt.project import validation
from gmst_opt.project.assembly import assemble, indexed_edges
from gmst_opt.project.links import matrix_edges, warn_of_zeros
from gmst_opt.project.options import Headings, options_of
from gmst_opt.project.prices import Tariff
from gmst_opt.project.pricing import (
    by_label,
    priced,
    require_demands,
    warn_of_barred,
    with_skip_costs,
)
from gmst_opt.project.project import Project


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A clustered graph. Build one with `gmst_opt.read` or a `from_` method. It cannot be changed.

    Costs come either from `coordinates` and a `metric`, or from `edges` and `edge_costs`. Arrays
    refer to vertices by position in `ids`.

    Wherever a method takes `clusters`, give each vertex's cluster label (as a sequence, or a
    mapping by id), or a list of each cluster's ids. Under at-least-one, such lists may overlap.
    A prize is a negative vertex cost. Every method
    raises `InputError` if an argument is wrong.
    """

    _project: Project

    @classmethod
    def from_coordinates(
        cls,
        xy: Any,
        clusters: Any,
        *,
        metric: str = "euclidean",
        ids: Iterable[Hashable] | None = None,
        vertex_costs: Any = None,
        name: str = "instance",
    ) -> Instance:
        """A complete graph on points.

        Args:
            xy: a row for each vertex. For `great-circle`, x is longitude and y is latitude.
            clusters: each vertex's label, or each cluster's ids.
            metric: `euclidean`; `nint` or `ceil`, which round it; or `great-circle`, in km.
            ids: of the vertices; by default 0, 1, 2 and so on.
            vertex_costs: a sequence, or a mapping by id. By default they are 0.
            name: of the instance.

        Returns:
            The instance.

        Examples:
            >>> instance = Instance.from_coordinates([(0, 0), (3, 4), (9, 9)], ["a", "b", "b"])
            >>> instance.num_clusters, instance.cost(0, 1)
            (2, 5.0)
        """
        coordinates = validation.checked_coordinates(xy, metric)
        labels = validation.checked_ids(ids, len(coordinates))
        return Instance(assemble(name, labels, clusters, vertex_costs, coordinates, metric))

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        clusters: Any,
        *,
        ids: Iterable[Hashable] | None = None,
        vertex_costs: Any = None,
        name: str = "instance",
        missing: float | None = None,
        merge_links: str | None = None,
    ) -> Instance:
        """A graph from a symmetric matrix.

        Args:
            matrix: infinity marks an absent edge. A scipy sparse one has only the edges it stores.
            clusters: each vertex's label, or each cluster's ids.
            ids: of the vertices; by default 0, 1, 2 and so on.
            vertex_costs: a sequence, or a mapping by id. By default they are 0.
            name: of the instance.
            missing: another value that marks an absent edge, such as 0.
            merge_links: `min`, `mean` or `max`: what an edge costs whose two directions differ by
                more than rounding.

        Returns:
            The instance.

        Examples:
            >>> matrix = [[0, 7, 0], [7, 0, 2], [0, 2, 0]]
            >>> Instance.from_matrix(matrix, [0, 1, 2], missing=0).num_edges
            2
        """
        ends, costs, count = matrix_edges(
            matrix, math.inf if missing is None else missing, merge_links
        )
        project = assemble(
            name, validation.checked_ids(ids, count), clusters, vertex_costs, edges=(ends, costs)
        )
        if missing is None and not hasattr(matrix, "tocoo"):
            warn_of_zeros(project.graph.cluster_of, ends, costs, "pass missing=0")
        return Instance(project)

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Any],
        clusters: Any,
        *,
        vertex_costs: Any = None,
        name: str = "instance",
        merge_links: str | None = None,
        junctions: bool = False,
    ) -> Instance:
        """A graph from listed edges.

        Args:
            edges: `(u, v, cost)` triples, or a data frame of those three columns.
            clusters: each vertex's label, or each cluster's ids. It names the vertices.
            vertex_costs: a sequence, or a mapping by id. By default they are 0.
            name: of the instance.
            merge_links: `min`, `mean` or `max`: what an edge costs that is given with two costs.
            junctions: any other vertex that an edge names, or whose cluster is None, is a junction.

        Returns:
            The instance.

        Examples:
            >>> edges = [("a", "x", 1), ("x", "b", 2)]
            >>> Instance.from_edges(edges, {"a": 1, "b": 2}, junctions=True).cluster_of.tolist()
            [0, 1, -1]
        """
        if not isinstance(clusters, Mapping):
            listed = list(clusters)
            grouped = validation.are_groups(listed)
            clusters = validation.cluster_mapping(listed) if grouped else dict(enumerate(listed))
        rows = edges.itertuples(index=False) if hasattr(edges, "itertuples") else edges
        if junctions:
            rows = list(rows)
            clusters = dict(clusters) | {end: None for end in _ends(rows) if end not in clusters}
        labels = validation.checked_ids(clusters, len(clusters))
        return Instance(
            assemble(
                name,
                labels,
                clusters,
                vertex_costs,
                edges=indexed_edges(rows, labels),
                merge=merge_links,
                junctions=junctions,
            )
        )

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        clusters: Any = "cluster",
        *,
        weight: str = "weight",
        vertex_cost: str = "cost",
        name: str | None = None,
        merge_links: str | None = None,
        junctions: bool = False,
    ) -> Instance:
        """A networkx graph of any kind. Of parallel edges, the cheapest counts. An arc without its
        opposite needs `merge_links`, unless it is a street from OSMnx.

        Args:
            graph: its nodes become the ids.
            clusters: the name of a node attribute; or each vertex's label, or each cluster's ids.
            weight: the edge attribute that holds the cost.
            vertex_cost: the node attribute that holds a vertex's cost, where it has one.
            name: of the instance; by default the graph's.
            merge_links: `min`, `mean` or `max`: what an edge costs that is given with two costs.
            junctions: a node in no cluster is a junction.

        Returns:
            The instance.
        """
        return Instance(
            project_from_graph(graph, clusters, weight, vertex_cost, name, merge_links, junctions)
        )

    @classmethod
    def from_dataframe(
        cls,
        sites: Any,
        edges: Any = None,
        *,
        columns: Mapping[str, Headings] | None = None,
        metric: str | None = None,
        name: str = "instance",
        skip_incomplete: bool = False,
        merge_links: str | None = None,
        junctions: bool = False,
    ) -> Instance:
        """Data frames with the columns of a table file.

        Args:
            sites: a data frame or a GeoDataFrame, with a row for each site.
            edges: a data frame of `from`, `to` and `cost`. Without it, positions give the costs.
            columns: headings by role, as for `gmst_opt.read`.
            metric: in place of the one that the columns suggest.
            name: of the instance.
            skip_incomplete: leave out rows that lack a position or a cluster.
            merge_links: `min`, `mean` or `max`: what an edge costs that is given with two costs.
            junctions: a vertex that the links name, but no cluster holds, is a junction.

        Returns:
            The instance.
        """
        hints = Hints(
            columns=columns or {},
            metric=metric,
            skip_incomplete=skip_incomplete,
            merge_links=merge_links,
            junctions=junctions,
        )
        return Instance(project_from_frames(name, sites, edges, hints))

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.num_vertices} vertices, {self.num_clusters} clusters>"

    @property
    def name(self) -> str:
        """As results and tables show it."""
        return self._project.name

    @property
    def ids(self) -> Sequence[Hashable]:
        """Of the vertices."""
        return self._project.ids

    @property
    def names(self) -> tuple[str, ...] | None:
        """Of the vertices, for people, where the ids are not; they may repeat. Or None."""
        return self._project.names

    @property
    def cluster_ids(self) -> tuple[Hashable, ...]:
        """The clusters' labels."""
        return self._project.cluster_ids

    @property
    def cluster_of(self) -> Ints:
        """Each vertex's position in `cluster_ids`; -1 for a junction, which a tree need not use.
        For a site in several clusters it is one of those, and `clusters` has all."""
        return self._project.graph.cluster_of

    @property
    def vertex_costs(self) -> Floats:
        """What a tree pays for holding each vertex."""
        return self._project.graph.vertex_costs

    @property
    def coordinates(self) -> Floats | None:
        """A row for each vertex, or None. With `edges`, they only serve for drawing."""
        return self._project.graph.coordinates

    @property
    def metric(self) -> str:
        """`euclidean`, `nint`, `ceil` or `great-circle`."""
        return self._project.graph.metric

    @property
    def edges(self) -> Ints | None:
        """A row of two positions for each edge; None if the costs come from the coordinates."""
        return self._project.graph.edges

    @property
    def edge_costs(self) -> Floats | None:
        """One for each row of `edges`."""
        return self._project.graph.edge_costs

    @property
    def on_roads(self) -> bool:
        """Whether it was read with roads. Its junctions are then the roads' points."""
        return self._project.on_roads

    @property
    def crs(self) -> str | None:
        """The coordinate system of the input, in which GIS files are saved. Or None."""
        return self._project.crs

    @property
    def num_vertices(self) -> int:
        """The number of vertices, with any junctions."""
        return self._project.graph.num_vertices

    @property
    def num_clusters(self) -> int:
        """The number of clusters. Junctions lie in none."""
        return self._project.graph.num_clusters

    @property
    def num_edges(self) -> int:
        """The number of edges that do not lie within one cluster."""
        return self._project.graph.num_edges

    @property
    def notes(self) -> list[str]:
        """How its files were understood, with any warnings: one line for each file."""
        return lines_of(self._project.notes, with_warnings=True)

    @property
    def clusters(self) -> dict[Hashable, list[Hashable]]:
        """The ids of each cluster's vertices, by its label. Junctions lie in none."""
        members: list[list[Hashable]] = [[] for _ in self.cluster_ids]
        for site, cluster in self._project.graph.memberships().tolist():
            members[cluster].append(self.ids[site])
        return dict(zip(self.cluster_ids, members, strict=True))

    @property
    def skip_costs(self) -> dict[Hashable, float]:
        """What it costs to leave each optional cluster out, by its label."""
        costs = zip(self.cluster_ids, self._project.graph.skip_costs.tolist(), strict=True)
        return {label: cost for label, cost in costs if cost < math.inf}

    def cost(self, u: Hashable, v: Hashable) -> float:
        """The cost of an edge.

        Args:
            u: a vertex's id, or a name that only one vertex has.
            v: the other end, likewise.

        Returns:
            The cost; infinity where there is no edge.
        """
        project, position = self._project, self._project.positions
        if self.names is not None:  # a name that only one vertex has will do
            position = {
                end: at[0] for end in (u, v) if len(at := project.vertices_called(end)) == 1
            }
        return float(project.graph.costs(indexed_edges([(u, v, 0)], position)[0])[0])

    def cost_matrix(self) -> Floats:
        """All costs of edges, as `cost` gives them. It takes up to 5,000 vertices.

        Returns:
            A new square array in the order of `ids`. It is infinite where there is no edge, and
            on the diagonal.

        Examples:
            >>> Instance.from_edges([("a", "b", 2)], [["a"], ["b"]]).cost_matrix().tolist()
            [[inf, 2.0], [2.0, inf]]
        """
        count = self.num_vertices
        limits.require_at_most(count, limits.MATRIX_VERTICES, "vertices in a matrix")
        (ends, costs), matrix = self._project.graph.listed_edges(), np.full((count, count), np.inf)
        matrix[ends[:, 0], ends[:, 1]] = matrix[ends[:, 1], ends[:, 0]] = costs
        return matrix

    def with_prices(
        self, *, link_price: float = 1, access_price: float | None = None, demands: Any = None
    ) -> Instance:
        """The same instance in money, as `gmst_opt.read` gives it with these keywords.

        Args:
            link_price: what a unit of a link's length, or of its listed cost, costs.
            access_price: a hub also costs this times the sum, over its cluster's sites, of demand
                times distance to it.
            demands: a sequence, or a mapping by id. Without it, each site counts 1.

        Returns:
            A new instance.

        Examples:
            >>> instance = Instance.from_coordinates([(0, 0), (3, 4)], ["a", "b"])
            >>> instance.with_prices(link_price=20).cost(0, 1)
            100.0
        """
        if self.on_roads:
            raise InputError("along roads, give the prices to gmst_opt.read")
        if isinstance(demands, Mapping):
            demands = {
                v: 0 for v, c in zip(self.ids, self.cluster_of, strict=True) if c < 0
            } | dict(demands)
        if demands is not None:
            demands = as_floats(validation.per_vertex(demands, self.ids, "demand"), "demands")
            if demands.ndim != 1:
                raise InputError("demands must be one number a vertex")
            try:
                require_demands(demands)
            except ItemError as fault:
                raise InputError(f"at {self.ids[fault.index]!r}, {fault}") from None
        project = priced(self._project, Tariff(link_price, access_price, demands))
        warn_of_barred(project)
        options = replace(project.options, link_price=link_price, access_price=access_price)
        return Instance(replace(project, options=options))

    def with_skip_costs(self, costs: Mapping[Hashable, float | None]) -> Instance:
        """The same instance, in which a tree may leave some clusters out at a cost.

        Args:
            costs: by the cluster's label. They replace any that it has. A cluster that is not
                named must be joined, and so must one whose cost is None, and a source.

        Returns:
            A new instance.

        Examples:
            >>> import gmst_opt
            >>> instance = Instance.from_coordinates([(0, 0), (3, 4), (3, 44)], ["a", "b", "c"])
            >>> result = gmst_opt.solve_exact(instance.with_skip_costs({"b": 9, "c": 9}))
            >>> result.cost, result.skipped
            (14.0, ['c'])
        """
        if not hasattr(costs, "items"):
            raise InputError(f"skip costs must be a mapping by cluster, not {costs!r:.60}")
        keywords = self._project.options.keywords()
        keywords.pop("skip_cost", None)
        keywords.pop("skip_cost_column", None)
        project = replace(self._project, options=options_of(keywords))
        return Instance(with_skip_costs(project, by_label(project, costs)))


def _ends(edges: list[Any]) -> list[Hashable]:
    try:
        return [*dict.fromkeys(plain(end) for u, v, _ in edges for end in (u, v))]
    except (TypeError, ValueError):
        raise InputError("each edge must be (u, v, cost)") from None


def project_of(instance: Instance) -> Project:
    require_type("the instance", instance, Instance, "an Instance, such as gmst_opt.read returns")
    return instance._project
