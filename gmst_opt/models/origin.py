"""What a model for users was built from."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmst_opt.core.errors import InputError
from gmst_opt.formulations.base import Model
from gmst_opt.graph.digraph import Digraph
from gmst_opt.problem.problem import Problem
from gmst_opt.project.compiling import Merge
from gmst_opt.project.project import Project


@dataclass(frozen=True)
class Origin:
    """What a model was built from."""

    project: Project
    merge: Merge
    problem: Problem  # its graph, in which the links of that are free
    digraph: Digraph
    formulation: str | None  # None for a user's
    objective: Any
    components: frozenset[str]  # any other is the user's


def origin_of(model: Model) -> Origin:
    origin = getattr(model, "gmst_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("expected a model from gmst_opt.models.build")
    return origin


def node_of(model: Model, vertex: Hashable) -> int:
    origin = origin_of(model)
    if vertex not in origin.project.positions:
        raise InputError(f"the instance has no vertex {vertex!r}")
    return int((origin.digraph.vertex == origin.project.positions[vertex]).argmax())


def arcs_between(model: Model, u: Hashable, v: Hashable) -> list[int]:
    """The arc from u to v, if there is one."""
    arcs, tail, head = origin_of(model).digraph.arcs, node_of(model, u), node_of(model, v)
    first, end = arcs.in_start[head : head + 2].tolist()
    return [first + at for at in np.flatnonzero(arcs.tail[first:end] == tail).tolist()]
