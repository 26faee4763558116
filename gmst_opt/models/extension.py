"""Models for users to extend, and to solve with HiGHS or any other solver."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pyomo.environ as pyo

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.api.result import Result, result_of, solution_with
from gmst_opt.api.solving import unless_interrupted
from gmst_opt.api.starts import Start, is_switch, starting_tree
from gmst_opt.bounds.reductions.bottleneck import all_edges
from gmst_opt.core.arrays import Ints
from gmst_opt.core.checks import require_choice
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.errors import InputError, InvalidTreeError
from gmst_opt.formulations import catalogue
from gmst_opt.formulations.base import Model, has_objective, total
from gmst_opt.formulations.own import Connect, build_own
from gmst_opt.graph.arborescence import arcs_of_tree, tree_of_arcs
from gmst_opt.models.additions import extended
from gmst_opt.models.directed import OUR_ROWS
from gmst_opt.models.origin import Origin, arcs_between, node_of, origin_of
from gmst_opt.problem.params import Params, thread_count
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.problem.solution import Callback
from gmst_opt.problem.tree import Tree, priced_tree
from gmst_opt.project.compiling import Merge, compiled, merged, require_compulsory
from gmst_opt.project.constraints import Contradiction
from gmst_opt.project.pricing import with_edges
from gmst_opt.project.project import Project
from gmst_opt.project.verifying import verified_tree
from gmst_opt.runtime.run import NEVER, Run
from gmst_opt.solvers.mip.widening import solve_by_widening
from gmst_opt.solvers.plan.routes import plan_for
from gmst_opt.solvers.plan.shape import shape_of
from gmst_opt.solvers.preparing import prepare, prepared_from, require_supported
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.relaxing import add_binding_cuts
from gmst_opt.solvers.supervision import supervise


def build(
    instance: Instance, formulation: str | Connect = "cutset", *, variant: str = VARIANTS[0]
) -> Model:
    """A plain Pyomo model whose objective, `model.cost`, is the cost of the tree.

    No edge is left out, since a constraint that you add may need any of them.

    Args:
        instance: the one to model.
        formulation: `cutset`, `mcf`, `scf`, `mtz` or `local-global`; or a function
            `connect(model, network)` of your own. `cutset` first solves its relaxation, and holds
            the cuts that bind there.
        variant: `exactly-one` or `at-least-one`.

    Returns:
        The model.

    Examples:
        >>> import gmst_opt
        >>> from pyomo.environ import Constraint
        >>> instance = gmst_opt.Instance.from_coordinates([(0, 0), (3, 4), (6, 8)], [0, 1, 1])
        >>> model = build(instance)
        >>> model.not_there = Constraint(expr=uses_vertex(model, 1) == 0)
        >>> solve(model).cost
        10.0
    """
    name = None if callable(formulation) else formulation
    if name is not None:
        require_choice("formulation", name, list(catalogue.BY_NAME))
    project = project_of(instance).with_variant(variant)
    require_supported(project.graph)
    require_compulsory(project)
    if len(project.graph.shared):
        raise InputError("sites in several clusters have a model only through write_model")
    catalogue.require_buildable(name or "given", instance.num_edges * 2)
    merge = merged(project)
    prepared = prepared_from(_with_free_links(project, merge), np.arange(0))
    root = int(prepared.problem.cluster_of[merge.points[0]]) if len(merge.points) else None
    digraph = prepared.digraph(*all_edges(prepared.graph, prepared.at_least_one), root)
    if callable(formulation):
        model = build_own(formulation, digraph, NEVER)
    else:
        model = catalogue.build_model(formulation, digraph)
    if name == "cutset":
        add_binding_cuts(model, prepared, digraph)
    ours = frozenset(part.name for part in model.component_objects()) - {"cuts"} | OUR_ROWS
    model.gmst_origin = Origin(
        project, merge, prepared.problem, digraph, name, model.cost.expr, ours
    )
    if barred := [
        uses_vertex(model, instance.ids[site])
        for site in np.setdiff1d(project.barred, project.passed)
    ]:
        model.barred_hubs = pyo.Constraint(expr=sum(barred) <= 0)
    if len(spurs := project.tied_spurs()):
        model.one_spur = pyo.ConstraintList()
        for site in np.unique(spurs[:, 0]).tolist():
            feet = (instance.ids[foot] for foot in spurs[spurs[:, 0] == site, 1])
            model.one_spur.add(
                sum(uses_edge(model, instance.ids[site], foot) for foot in feet) <= 1
            )
    if links := [(project.ids[u], project.ids[v]) for u, v in merge.links.tolist()]:
        model.existing_links = pyo.Constraint(
            expr=sum(uses_edge(model, u, v) for u, v in links) >= len(links)
        )
    return model


def _with_free_links(project: Project, merge: Merge) -> Problem:
    """Every tree holds their ends, which so become compulsory. The root is the first point of
    supply, or else any compulsory cluster."""
    graph, links = merge.problem, merge.links
    if len(links):
        free = np.zeros(len(links))
        if graph.edges is None:
            graph = replace(graph, overlay=graph.overlay.with_edges(links, free))
        else:
            graph = with_edges(replace(project, graph=graph), links, free, free).graph
        is_served = np.isin(np.arange(graph.num_clusters), graph.cluster_of[links])
        graph = replace(graph, skip_costs=np.where(is_served, np.inf, graph.skip_costs))
    if len(merge.points):
        root = merge.points[0]
    elif graph.has_root:
        return graph
    else:
        root = links[0, 0]
    if graph.cluster_of[root] != JUNCTION:
        return graph
    cluster_of = graph.cluster_of.copy()
    cluster_of[root] = graph.num_clusters
    return replace(graph, cluster_of=cluster_of, skip_costs=np.append(graph.skip_costs, np.inf))


def _plan_of(origin: Origin, tree: Tree) -> Tree:
    return verified_tree(origin.project, *origin.merge.backward(tree.vertices, tree.edges))


def _tree_of(origin: Origin, vertices: Ints, edges: Ints) -> Tree:
    return priced_tree(origin.problem, *origin.merge.forward(vertices, edges))


def uses_vertex(model: Model, vertex: Hashable) -> Any:
    """For a constraint on a vertex.

    Args:
        model: from `build`.
        vertex: its id.

    Returns:
        A variable that is 1 if the tree holds the vertex, and otherwise 0.
    """
    return model.y[node_of(model, vertex)]


def uses_edge(model: Model, u: Hashable, v: Hashable) -> Any:
    """For a constraint on an edge.

    Args:
        model: from `build`.
        u: the id of one end.
        v: the id of the other.

    Returns:
        An expression that is 1 if the tree joins the two, and otherwise 0.
    """
    return total(model.x, arcs_between(model, u, v) + arcs_between(model, v, u))


def set_start(model: Model, result: Start) -> None:
    """Give the model's variables their values for a tree, as a warm start for any solver.

    Variables that you have added get 0, and those that are fixed keep their values.

    Args:
        model: from `build`.
        result: a result, or a list of vertices.

    Raises:
        InputError: it is no tree of the model's instance.

    Examples:
        >>> import gmst_opt
        >>> instance = gmst_opt.Instance.from_coordinates([(0, 0), (3, 4), (6, 8)], [0, 1, 1])
        >>> model = build(instance, "scf")
        >>> set_start(model, [0, 2])
        >>> model.cost()
        10.0
    """
    origin = origin_of(model)
    if (tree := _given_start(origin, result)) is None:
        raise InputError("the start holds no tree")
    catalogue.assign(model, origin.formulation, origin.digraph, arcs_of_tree(origin.digraph, tree))


def read_tree(model: Model) -> Result:
    """The tree in a model that some solver has solved.

    Args:
        model: from `build`, with values in its variables.

    Returns:
        A result that claims no bound.

    Raises:
        InvalidTreeError: the values are not a tree.
    """
    origin = origin_of(model)
    tree = tree_of_arcs(
        origin.problem, origin.digraph, np.array([x.value or 0.0 for x in model.x.values()])
    )
    if tree is None:
        raise InvalidTreeError("the model's values are not a tree; solve it first")
    return result_of(origin.project, solution_with(_plan_of(origin, tree)))


def solve(
    model: Model,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    warm_start: bool | Start = True,
    threads: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Solve a model from `build` with HiGHS. Status and bound speak of the model as extended.

    The objective must still be the cost of the tree. To change that, use any Pyomo solver and
    `read_tree`. The model's variables end with the values of the best tree.

    Constraints must be linear and finite. Those on whole variables hold within 1e-12 of their
    terms, and others within HiGHS's own tolerance. With real costs, `optimal` holds within 1e-6 of
    the tree's size. A variable's domain must be an interval of real or of whole numbers. It needs
    bounds if its coefficient is under 5e-10 of the largest in a constraint.

    Args:
        model: from `build`, with any constraints that you have added.
        time_limit: seconds.
        seed: of the random numbers.
        warm_start: True runs the heuristic first, False does not, and a result or a list of
            vertices is used instead. A start that breaks your constraints only suggests arcs.
        threads: by default the number of cores, up to 4.
        callback: gets a `Progress` at each gain and ten times a second; return True to stop.

    Returns:
        The best tree and bound.

    Raises:
        SolverError: HiGHS cannot represent the model.
        Interrupted: on Ctrl-C; its `result` holds the best tree and bound so far.
    """
    origin = origin_of(model)
    _require_own_objective(model)
    params = Params(time_limit=time_limit, seed=seed, threads=thread_count(threads))
    run, given = Run(origin.problem, params), _given_start(origin, warm_start)

    def work() -> None:
        run.enter("warm start")
        start = _quick_tree(origin, run) if warm_start is True else given
        run.enter("compiling model")
        with extended(
            model, origin.digraph, origin.formulation, origin.components, run
        ) as additions:
            if additions is None:
                run.raise_bound(np.inf)
            else:
                solve_by_widening(additions, run, start)
        run.finish("solver" if run.seconds_left else "time_limit")

    solution = supervise(run, work, callback)
    if (tree := solution.tree) is not None:
        solution = solution.with_tree(_plan_of(origin, tree))
    if origin.project.has_priced_lines:  # the model has only some points of those
        solution = solution.without_bound()
    return unless_interrupted(result_of(origin.project, solution, seed))


def _quick_tree(origin: Origin, run: Run) -> Tree | None:
    """A good tree of the project, which is not offered to the run."""
    try:
        postsolve = compiled(origin.project)
    except Contradiction:
        return None
    with run.derive(postsolve.problem) as child:
        if (prepared := prepare(child)) is not None:
            Primal(prepared, plan_for(shape_of(prepared), "model"), child).warm_start()
    if child.best is None:
        return None
    return _tree_of(origin, *postsolve.backward(child.best.vertices, child.best.edges))


def _given_start(origin: Origin, warm_start: bool | Start) -> Tree | None:
    if is_switch(warm_start):
        return None
    tree = starting_tree(origin.project, cast(Start, warm_start))
    return None if tree is None else _tree_of(origin, tree.vertices, tree.edges)


def _require_own_objective(model: Model) -> None:
    if not has_objective(model, origin_of(model).objective):
        raise InputError("the objective was changed; solve the model with Pyomo and use read_tree")
