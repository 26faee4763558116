"""A bound for a heuristic's tree, in whatever time is left."""

from gmst_opt.bounds.nearest import nearest_neighbour_bound
from gmst_opt.graph.problem import prepare
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.pipeline import prove
from gmst_opt.solvers.primal import Primal


def add_bound(run: Run) -> None:
    problem = prepare(run)
    if problem is None:
        return
    run.raise_bound(nearest_neighbour_bound(run.instance, problem.graph))
    prove(problem, Primal(problem, run, may_search=False), run, branch=False)
