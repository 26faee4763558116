import pyomo.environ as pyo
import pytest

import gmst_opt
from gmst_opt import models
from gmst_opt.core.choices import FORMULATIONS
from gmst_opt.formulations import catalogue
from tests.oracles import case_of

LINE = gmst_opt.Instance.from_coordinates(
    [(0, 0), (1, 0), (2, 0), (9, 0), (2, 5)], [0, 1, 2, 3, 2], metric="nint"
)


@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
def test_a_constraint_can_demand_an_edge_that_reduction_would_remove(formulation):
    model = models.build(LINE, formulation)
    model.mine = pyo.Constraint(expr=models.uses_edge(model, 0, 3) == 1)
    result = models.solve(model)
    assert (result.status, result.cost, result.edges) == ("optimal", 11, [(0, 1), (0, 3), (1, 2)])
    assert pyo.value(model.cost) == 11


@pytest.mark.parametrize("variant", ["exactly-one", "at-least-one"])
def test_a_fixed_vertex_is_used(variant):
    model = models.build(LINE, "mcf", variant=variant)
    models.uses_vertex(model, 4).fix(1)
    assert models.solve(model).cost == min(
        cost for cost, chosen, _ in case_of(LINE).trees(variant) if 4 in chosen
    )


def test_contradictory_constraints_are_infeasible():
    model = models.build(LINE)
    model.mine = pyo.Constraint(
        expr=models.uses_vertex(model, 2) + models.uses_vertex(model, 4) == 2
    )
    assert models.solve(model).status == "infeasible"


def test_another_solver_can_take_the_model():
    model = models.build(LINE, "cutset")
    with pytest.raises(gmst_opt.InvalidTreeError):
        models.read_tree(model)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert (models.read_tree(model).cost, models.read_tree(model).status) == (9, "feasible")


def test_a_changed_objective_gets_no_claim_of_optimality():
    model = models.build(LINE)
    model.cost.expr = model.cost.expr + 100 * models.uses_vertex(model, 2)
    with pytest.raises(gmst_opt.InputError, match="objective was changed"):
        models.solve(model)


def test_a_broken_start_is_not_reported_as_accepted(monkeypatch):
    monkeypatch.setattr(catalogue.BY_NAME["scf"], "assign", lambda *_: None)
    assert not gmst_opt.solve_exact(LINE, formulation="scf").statistics["warm_start_accepted"]
