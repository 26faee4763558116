"""A bound for a heuristic's tree, in whatever time is left."""

import contextlib

from gmst_opt.bounds.nearest import nearest_neighbour_bound
from gmst_opt.core.errors import InputError
from gmst_opt.graph.problem import prepare
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.pipeline import most_vertices, prove
from gmst_opt.solvers.primal import Primal


def add_bound(run: Run) -> None:
    problem = prepare(run)
    if problem is None:
        return
    run.raise_bound(nearest_neighbour_bound(run.instance, problem.graph))
    if run.instance.num_vertices <= most_vertices(run.instance, problem.at_least_one):
        # With too many arcs, the weak bound stands, and the tree is not lost.
        with contextlib.suppress(InputError):
            prove(problem, Primal(problem, run, may_search=False), run, branch=False)
