"""The paper's pipeline, which `exact --warm-start` asks for, as far as an instance allows it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.core import limits
from gmst_opt.problem.problem import Problem
from gmst_opt.solvers.plan.budgets import highs_is_quick
from gmst_opt.solvers.plan.shape import shape_of
from gmst_opt.solvers.preparing import prepared_from, require_supported


def pipeline_for(instance: Instance, arguments: Mapping[str, Any]) -> dict[str, str]:
    """The `algorithm` and `formulation` that can go with these arguments of `solve_exact`."""
    project = project_of(instance).with_variant(arguments["variant"])
    graph = project.graph
    require_supported(graph)
    if graph.num_vertices > limits.PAPER_VERTICES or graph.num_clusters > limits.PAPER_CLUSTERS:
        return {}
    chosen = {}
    is_plain = not (project.effective.has_junctions or graph.has_optional_clusters)
    if project.constraints.restricts or arguments["certificate"] is not None:
        is_plain &= not project.effective.has_optional_clusters  # as that of a source then is
    if is_plain and arguments["start"] is None:
        chosen["algorithm"] = "grasp-pr"
    if not project.constraints.restricts and _takes_model(graph, arguments):
        chosen["formulation"] = "cutset"
    return chosen


def _takes_model(graph: Problem, arguments: Mapping[str, Any]) -> bool:
    if arguments["certificate"] is not None:
        return False
    if arguments["presolve"] != "auto":
        # Two arcs an edge, and for each vertex at most four nodes and depths, and two more arcs.
        return 2 * graph.num_edges + 8 * graph.num_vertices <= limits.MODEL_VARIABLES
    shape = shape_of(prepared_from(graph, np.arange(graph.num_vertices)))
    if highs_is_quick(shape, "cutset"):
        return True
    # A model would keep a graph of junctions from being reduced. And of a model that is to be
    # written, the bound would leave little but the answer.
    return not shape.has_junctions and arguments["write_model"] is None
