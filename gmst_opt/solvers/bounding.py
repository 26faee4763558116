"""A bound for a heuristic's tree, in whatever time is left."""

from gmst_opt.bounds.nearest import nearest_neighbour_bound
from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.graph.problem import prepare
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.root import reduced_digraph, solve_root


def add_bound(run: Run) -> None:
    problem = prepare(run)
    if problem is None:
        return
    run.raise_bound(nearest_neighbour_bound(run.instance, problem.graph))
    if run.instance.num_vertices > limits.BOUND_VERTICES:
        return
    try:
        digraph = reduced_digraph(problem, run)
    except InputError:  # too many arcs: the weak bound stands, and the tree is not lost
        return
    if digraph is not None:
        solve_root(digraph, Primal(problem, run), run)
