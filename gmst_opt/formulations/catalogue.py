"""The formulations by name."""

import importlib
from pathlib import Path
from typing import Protocol, cast

import pyomo.environ as pyo

from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.core.choices import FORMULATIONS
from gmst_opt.formulations.base import ArcLists, Model, assign_base, base_model
from gmst_opt.formulations.matrix import quiet_pyomo
from gmst_opt.graph.digraph import Digraph
from gmst_opt.runtime.run import NEVER


class Formulation(Protocol):
    """A way to keep the base model's arcs connected to the source."""

    def size(self, network: ArcLists) -> int:
        """The number of variables that `connect` adds."""

    def connect(self, model: Model, network: ArcLists) -> None:
        """Add the variables and constraints."""

    def assign(self, model: Model, network: ArcLists, taken: list[int]) -> None:
        """Give those variables their values for a tree, listed outwards from the source."""


def _module(name: str) -> Formulation:
    """Each name in `choices.FORMULATIONS` but auto is a module of this package."""
    module = importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
    return cast(Formulation, module)


BY_NAME = {name: _module(name) for name in FORMULATIONS if name != "auto"}


def require_buildable(name: str, variables: int) -> None:
    advice = "use the formulation auto" + ("" if name in ("cutset", "mtz") else " or cutset")
    limits.require_at_most(
        variables, limits.MODEL_VARIABLES, f"variables of the {name} model", advice
    )


def build_model(name: str, digraph: Digraph, stop: Flags = NEVER) -> Model:
    require_buildable(name, len(digraph.arcs.cost))
    network = ArcLists(digraph, stop)
    require_buildable(name, len(network.arcs) + len(network.nodes) + BY_NAME[name].size(network))
    with quiet_pyomo():
        model = base_model(network)
        BY_NAME[name].connect(model, network)
    return model


def build_relaxed_cutset(digraph: Digraph, stop: Flags) -> Model:
    """The cutset model with no cut yet, and without the depths that only branching needs."""
    require_buildable("cutset", len(digraph.arcs.cost) + digraph.source)
    with quiet_pyomo():
        model = base_model(ArcLists(digraph, stop))
        model.cuts = pyo.ConstraintList()
    return model


def assign_relaxed_cutset(model: Model, digraph: Digraph, taken: Ints) -> None:
    assign_base(model, ArcLists(digraph), taken.tolist())


def assign(model: Model, name: str | None, digraph: Digraph, taken: Ints) -> None:
    """Give every variable that is not fixed its value for a tree: a complete warm start.
    Without a name it is a user's formulation, whose own variables get 0."""
    network, variables = ArcLists(digraph), list(model.component_data_objects(pyo.Var))
    fixed = [(variable, variable.value) for variable in variables if variable.fixed]
    for variable in variables:
        variable.set_value(0, skip_validation=True)
    assign_base(model, network, taken.tolist())
    if name is not None:
        BY_NAME[name].assign(model, network, taken.tolist())
    for variable, value in fixed:
        variable.set_value(value, skip_validation=True)


def write_model(model: Model, path: Path) -> None:
    options = {"symbolic_solver_labels": True}
    if path.suffix.lower() == ".mps":
        options["skip_objective_sense"] = True  # GLPK refuses it, and all solvers minimize
    with quiet_pyomo():
        model.write(str(path), format=path.suffix[1:].lower(), io_options=options)
