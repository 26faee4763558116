"""`Result`: what a solver found, and the ways to save it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from os import PathLike
from typing import Any

from gmst_opt.api.constraining import constrained
from gmst_opt.api.instance import Instance
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import require_instance
from gmst_opt.core.options import require_choice
from gmst_opt.core.result import ResultData
from gmst_opt.core.skips import skipped_labels
from gmst_opt.core.totals import totals_of
from gmst_opt.core.validation import plain
from gmst_opt.io.recorded import record_of
from gmst_opt.io.report.objects import bare_graph, frames_of, graph_of_report
from gmst_opt.io.report.writers import report_of, write_result
from gmst_opt.io.results import read_result


class Result(ResultData):
    """What a solver found.

    Attributes:
        instance: the name of the instance.
        variant: `exactly-one` or `at-least-one`.
        status: `optimal`, where a valid bound meets the cost; `feasible`; `infeasible`, where that
            is proven; or `unknown`.
        cost: of the edges and the vertices; an integer if all costs are. None without a tree.
        lower_bound: no tree is cheaper. None if no bound is known.
        gap: (cost - lower_bound) / |cost|, or None.
        vertices: the tree's, by the instance's own ids.
        edges: pairs of those ids.
        seconds: that the solver took, without reading and compiling.
        seconds_to_best: when it found this tree, or None.
        seed: of its random numbers.
        stopped_by: `proof`, `time_limit`, `iterations`, `target`, `gap`, `convergence`,
            `interrupt`, `callback`, or `solver` for a model or vertices of your own.
        message: what makes the instance infeasible, where that can be named.
        statistics: figures of the run, whose keys depend on the method.
        history: a `Progress` for each gain and each phase.
        constraints: those that were set, by the solver's keywords.
        mending: along roads, how they were mended.
        skipped: the labels of the clusters that are left out. Their skip costs are part of `cost`.
        grid: the points of each line of a live grid. Among `vertices`, all of it is one, `grid`.
        reading: the keywords of `gmst_opt.read` that shaped the instance, with no path. Besides,
            `files` lists those that named further files, and `fingerprint` tells the instance
            from another.
    """

    def to_networkx(self, instance: Instance | None = None) -> Any:
        """The tree as a graph.

        Args:
            instance: the one that was solved. With it, weights and clusters are included.

        Returns:
            A `networkx.Graph` on the ids of the tree's vertices.
        """
        return bare_graph(self) if instance is None else graph_of_report(report_of(self, instance))

    def to_dataframes(self, instance: Instance) -> dict[str, Any]:
        """The tables that a saved workbook has. They need pandas.

        Args:
            instance: the one that was solved.

        Returns:
            Data frames by name: `sites`, `links`, `served`, `quantities`, `assumptions`, and with
            optional clusters `skipped`. The first three are GeoDataFrames where the instance has
            positions and geopandas is installed.

        Raises:
            InvalidTreeError: the result is not a tree of the instance at its stated cost.

        Examples:
            >>> instance = Instance.from_coordinates([(0, 0), (3, 4), (6, 8)], ["a", "b", "b"])
            >>> tables = Result.from_vertices(instance, [0, 1]).to_dataframes(instance)
            >>> tables["served"][["id", "hub", "distance"]].to_numpy().tolist()
            [[0.0, 0.0, 0.0], [1.0, 1.0, 0.0], [2.0, 1.0, 5.0]]
        """
        require_instance(instance)
        return frames_of(report_of(self, instance))

    def save(self, path: str | PathLike[str], instance: Instance | None = None) -> None:
        """Write the result in the format that the suffix names.

        Args:
            path: ends in `.json`, `.csv`, `.xlsx`, `.geojson`, `.gpkg` or `.graphml`.
            instance: the one that was solved. Every format but JSON needs it.

        Raises:
            InputError: the format is unknown or lacks the instance, or the file cannot be written.
        """
        write_result(self, path, instance)

    @staticmethod
    def from_vertices(
        instance: Instance, vertices: Iterable[Hashable], *, variant: str = VARIANTS[0]
    ) -> Result:
        """The cheapest tree on some vertices.

        Args:
            instance: the one that they belong to.
            vertices: their ids, with any junctions that the tree is to hold.
            variant: `exactly-one` or `at-least-one` vertex of each cluster.

        Returns:
            A result that claims no bound.

        Raises:
            InputError: an argument is of the wrong kind.
            InvalidTreeError: they miss a compulsory cluster, or no edges join them.

        Examples:
            >>> instance = Instance.from_coordinates([(0, 0), (3, 4), (6, 8)], ["a", "b", "b"])
            >>> Result.from_vertices(instance, [0, 2]).cost
            10.0
        """
        from gmst_opt.api.spanning import verified_span  # numba is slow to load

        require_instance(instance)
        require_choice("variant", variant, VARIANTS)
        if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
            raise InputError(f"vertices must be a list of ids, not {vertices!r}")
        constraints, ids = constrained(instance)[1], instance.ids
        tree = verified_span(instance, [*map(plain, vertices)], variant, constraints)
        return Result(
            instance=instance.name,
            variant=variant,
            status="feasible",
            cost=tree.cost,
            lower_bound=None,
            gap=None,
            vertices=[ids[v] for v in sorted(tree.vertices.tolist())],
            edges=[(ids[u], ids[v]) for u, v in sorted(map(sorted, tree.edges.tolist()))],
            skipped=skipped_labels(instance, tree.vertices),
            seconds=0.0,
            seconds_to_best=0.0,
            seed=0,
            stopped_by="solver",
            statistics=totals_of(instance, tree.vertices, tree.edges, constraints),
            constraints=constraints.record(instance),
            **record_of(instance),
        )

    @staticmethod
    def load(path: str | PathLike[str]) -> Result:
        """Read a result that was saved as JSON, by this or any earlier version.

        Args:
            path: of the file.

        Returns:
            The result. `gmst_opt.check` tells whether it is true.

        Raises:
            InputError: the file cannot be read, or is not a result.
        """
        return Result(**read_result(path))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solver.

    Attributes:
        result: the best tree and bound so far.
    """

    def __init__(self, result: Result) -> None:
        """Solvers raise it; users only catch it."""
        super().__init__("interrupted")
        self.result = result


class NotWritten(InputError):
    """A model or a certificate could not be saved. `result` holds the tree all the same."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result
