"""Models for users to extend, and to solve with HiGHS or any other solver."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gmst_opt.api.instance import Instance
from gmst_opt.api.result import Result
from gmst_opt.bounds.reduction import all_edges
from gmst_opt.core.arrays import Floats
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.errors import InputError, InvalidTreeError
from gmst_opt.core.instance import positions_of
from gmst_opt.core.options import Options, require_choice
from gmst_opt.formulations import catalogue
from gmst_opt.formulations.base import Model, total
from gmst_opt.formulations.highs import Highs
from gmst_opt.formulations.matrix import matrix_of
from gmst_opt.graph.arborescence import tree_of_arcs
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.problem import Problem, require_supported
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.supervision import result_of, supervise

# With real costs, HiGHS proves a tree within this share of the size of its terms.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Origin:
    """What a model was built from."""

    instance: Instance
    digraph: Digraph
    variant: str
    objective: Any


def build(instance: Instance, formulation: str = "cutset", *, variant: str = VARIANTS[0]) -> Model:
    """A plain Pyomo model whose objective, `model.cost`, is the cost of the tree.

    No edge is left out, since a constraint that you add may need any of them.
    """
    require_choice("formulation", formulation, list(catalogue.BY_NAME))
    require_choice("variant", variant, VARIANTS)
    require_supported(instance, variant)
    catalogue.require_buildable(formulation, instance.num_edges * 2)
    problem = Problem(instance, graph_of(instance), variant == "at-least-one", np.arange(0))
    digraph = problem.digraph(*all_edges(problem.graph, problem.at_least_one))
    model = catalogue.build_model(formulation, digraph)
    model.gmst_origin = Origin(instance, digraph, variant, model.cost.expr)
    return model


def uses_vertex(model: Model, vertex: Hashable) -> Any:
    """A variable that is 1 if the tree holds the vertex."""
    return model.y[_node(model, vertex)]


def uses_edge(model: Model, u: Hashable, v: Hashable) -> Any:
    """An expression that is 1 if the tree joins two vertices."""
    arcs, ends = _origin(model).digraph.arcs, (_node(model, u), _node(model, v))
    entering = [
        (arc, tail)
        for tail, head in (ends, ends[::-1])
        for arc in range(*arcs.in_start[head : head + 2])
    ]
    return total(model.x, [arc for arc, tail in entering if arcs.tail[arc] == tail])


def read_tree(model: Model) -> Result:
    """The tree in a model that some solver has solved. It claims no bound."""
    origin = _origin(model)
    tree = tree_of_arcs(
        origin.instance, origin.digraph, np.array([x.value or 0.0 for x in model.x.values()])
    )
    if tree is None:
        raise InvalidTreeError("the model's values are not a tree; solve it first")
    run = Run(origin.instance, Options(variant=origin.variant))
    run.offer(tree)
    run.finish("solver")
    return result_of(run)


def solve(model: Model, *, time_limit: float | None = None, seed: int = 0) -> Result:
    """Solve a model from `build` with HiGHS. Status and bound speak of the model as extended.

    The objective must still be the cost of the tree. To change that, use any Pyomo solver and
    `read_tree`.
    """
    origin = _origin(model)
    digraph = origin.digraph
    _require_own_objective(model)
    run = Run(origin.instance, Options(variant=origin.variant, time_limit=time_limit, seed=seed))

    def found(x: Floats) -> None:
        if (tree := tree_of_arcs(origin.instance, digraph, x)) is not None:
            run.offer(tree)

    def work() -> None:
        run.enter("HiGHS")
        matrix = matrix_of(model)
        if matrix is None:
            run.raise_bound(np.inf)
            return
        outcome = Highs(matrix, digraph, run.stop, 1, seed).solve(
            run.seconds_left, None, np.inf, found
        )
        if outcome.values is not None:
            matrix.assign(outcome.values)
        bound, best = digraph.proven(outcome.bound, run.best), run.best
        is_close = best is not None and best.cost - bound <= TOLERANCE * best.size
        run.raise_bound(
            run.cost if outcome.finished and is_close and not digraph.integral else bound
        )
        run.finish("solver" if outcome.finished else "time_limit")

    return supervise(run, work)


def _require_own_objective(model: Model) -> None:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if (
        len(objectives) != 1
        or objectives[0].expr is not _origin(model).objective
        or not objectives[0].is_minimizing()
    ):
        raise InputError("the objective was changed; solve the model with Pyomo and use read_tree")


def _origin(model: Model) -> Origin:
    origin = getattr(model, "gmst_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("expected a model from gmst_opt.models.build")
    return origin


def _node(model: Model, vertex: Hashable) -> int:
    origin = _origin(model)
    if vertex not in positions_of(origin.instance):
        raise InputError(f"the instance has no vertex {vertex!r}")
    return int((origin.digraph.vertex == positions_of(origin.instance)[vertex]).argmax())
