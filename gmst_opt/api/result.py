"""`Result`: what a solver found, and the ways to save it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from os import PathLike
from typing import Any

import numpy as np

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.core.arrays import Ints, plain
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import lines_of
from gmst_opt.io.results import read_result
from gmst_opt.problem.solution import Progress, Solution
from gmst_opt.problem.tree import Tree
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData, record_of, totals_of
from gmst_opt.report.objects import bare_graph, frames_of, graph_of_report
from gmst_opt.report.writers import report_of, write_result
from gmst_opt.runtime.garbage import without_collection


class Result(ResultData):
    """What a solver found.

    Attributes:
        instance: the name of the instance.
        variant: `exactly-one` or `at-least-one`.
        status: `optimal`, where a valid bound meets the cost; `feasible`; `infeasible`, where that
            is proven; or `unknown`.
        cost: of the edges, the vertices and the clusters that are left out; an integer if all costs
            are. None without a tree.
        lower_bound: no tree is cheaper. None if no bound is known.
        gap: (cost - lower_bound) / |cost|, or None.
        vertices: the tree's, by the instance's own ids.
        edges: pairs of those ids. With several points of supply, they make a forest.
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
        reading: the keywords of `gmst_opt.read` that shaped the instance, with no path. Several
            sources are `sources`. Besides, `files` lists those that named further files, and
            `fingerprint` tells the instance from another.
        files: the names of those further files, by keyword.
        geometry: where positions decide the costs, `sites` and `junctions` have an id, x and y for
            each vertex of the tree or the constraints. Along priced roads, `vertex_costs` and
            `edge_costs` go with `vertices` and `edges`.
        supply: the version of the `rules` of supply, and the points of each `existing` line, unless
            those are the grid. A result without it is read by the rules that it was solved under:
            one tree, which holds every built line.
    """

    def to_networkx(self, instance: Instance | None = None) -> Any:
        """The tree as a graph.

        Args:
            instance: the one that was solved. With it, weights and clusters are included.

        Returns:
            A `networkx.Graph` on the ids of the tree's vertices.
        """
        return (
            bare_graph(self)
            if instance is None
            else graph_of_report(report_of(self, project_of(instance)))
        )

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
        return frames_of(report_of(self, project_of(instance)))

    def save(self, path: str | PathLike[str], instance: Instance | None = None) -> None:
        """Write the result in the format that the suffix names.

        Args:
            path: ends in `.json`, `.csv`, `.xlsx`, `.geojson`, `.gpkg` or `.graphml`.
            instance: the one that was solved. Every format but JSON needs it.

        Raises:
            InputError: the format is unknown or lacks the instance, or the file cannot be written.
        """
        write_result(self, path, None if instance is None else project_of(instance))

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
        from gmst_opt.api.starts import verified_span  # numba is slow to load

        project = project_of(instance).with_variant(variant)
        if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable):
            raise InputError(f"vertices must be a list of ids, not {vertices!r}")
        return result_of(project, solution_with(verified_span(project, [*map(plain, vertices)])))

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


@without_collection()
def result_of(
    project: Project, solution: Solution, seed: int = 0, message: str | None = None
) -> Result:
    """From a solution whose tree is one of the project."""
    tree, last, ids = solution.tree, solution.history[-1], project.ids
    statistics = solution.statistics.as_dict()
    if notes := lines_of(project.notes, with_warnings=True):
        statistics["input_notes"] = notes
    vertices: Ints = np.arange(0)
    edges: Ints = np.empty((0, 2), np.int64)
    if tree is not None:
        vertices, edges = np.sort(tree.vertices), np.sort(tree.edges)
        edges = edges[np.lexsort(edges.T[::-1])]
        if "junctions" in statistics or project.graph.has_junctions:
            statistics["junctions"] = int(project.effective.extra_vertices(vertices))
        statistics |= totals_of(project, vertices, edges)
    return Result(
        status=solution.status,
        cost=last.cost,
        lower_bound=last.lower_bound,
        gap=last.gap,
        vertices=[ids[v] for v in vertices.tolist()],
        edges=[(ids[u], ids[v]) for u, v in edges.tolist()],
        skipped=[] if tree is None else project.skipped_labels(vertices),
        seconds=last.seconds,
        seconds_to_best=solution.seconds_to_best,
        seed=int(seed),
        stopped_by=solution.stopped_by,
        message=message,
        statistics=statistics,
        history=solution.history,
        **record_of(project, vertices, edges),
    )


def solution_with(tree: Tree) -> Solution:
    """For a tree that no solver of ours has found."""
    moment = Progress(seconds=0.0, phase="preparing", cost=tree.cost)
    return Solution(
        status="feasible", tree=tree, stopped_by="solver", seconds_to_best=0.0, history=[moment]
    )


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
