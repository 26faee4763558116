import math
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt import models
from gmst_opt.core.choices import FORMULATIONS
from gmst_opt.formulations import catalogue
from tests.oracles import case_of, tiny_cases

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


def extended(rule):
    edges = [("a", "c", 1), ("a", "d", 5), ("b", "c", 7), ("b", "d", 9)]
    model = models.build(gmst_opt.Instance.from_edges(edges, [["a", "b"], ["c", "d"]]), "mcf")
    model.even = pyo.Var(domain=pyo.RangeSet(0, 4, 2))
    a, b = models.uses_vertex(model, "a"), models.uses_vertex(model, "b")
    model.extra = pyo.Constraint(expr=rule(a, b, model.even))
    return models.solve(model)


@pytest.mark.parametrize(
    "rule",
    [
        lambda a, b, _: 9e-7 * a + 1e-7 * b <= 2e-7,
        lambda a, b, _: 9e-70 * a + 1e-70 * b <= 2e-70,
        lambda a, b, _: 9e30 * a + 1e30 * b <= 2e30,
        lambda a, b, _: 1.00000001 * a + b <= 1,
        lambda a, b, _: (1e8 + 1) * a + b <= 1e8,
    ],
)
def test_a_constraint_holds_at_any_scale(rule):
    result = extended(rule)
    assert (result.status, result.cost) == ("optimal", 7)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda a, b, even: even == a, "domain of even"),
        (lambda a, b, _: math.nan * a + b >= 1, "finite"),
        (lambda a, b, _: math.inf * a + b >= 1, "finite"),
        (lambda a, b, _: a * b >= 1, "linear"),
    ],
)
def test_what_highs_cannot_represent_is_refused(rule, cause):
    with pytest.raises(gmst_opt.SolverError, match=cause):
        extended(rule)


@pytest.mark.parametrize("seed", range(8))
def test_a_finished_model_with_real_costs_is_optimal(seed):
    xy = np.random.default_rng(seed).random((9, 2))
    instance = gmst_opt.Instance.from_coordinates(xy, np.arange(9) % 3)
    result = models.solve(models.build(instance, "mcf"))
    assert (result.status, result.cost) == ("optimal", pytest.approx(case_of(instance).optimum()))


@pytest.mark.parametrize("variant", ["exactly-one", "at-least-one"])
@given(data=st.data(), formulation=st.sampled_from(FORMULATIONS[1:]), warm=st.booleans())
def test_random_linear_constraints_equal_brute_force_from_the_narrowest_core(
    variant, data, formulation, warm
):
    case, rng = data.draw(tiny_cases(variant)), data.draw(st.randoms(use_true_random=True))
    model = models.build(case.instance(), formulation, variant=variant)
    model.mine, model.slack, rows = pyo.ConstraintList(), pyo.Var(bounds=(0, 1)), []
    for _ in range(rng.randint(1, 2)):
        weights = {v: rng.randint(-2, 4) for v in range(len(case.clusters))}
        weights |= {
            edge[:2]: rng.randint(-3, 3) for edge in rng.sample(case.edges, len(case.edges) // 3)
        }
        limit, has_slack = rng.randint(0, 5), rng.random() < 0.3
        terms = (
            weight
            * (
                models.uses_edge(model, *key)
                if isinstance(key, tuple)
                else models.uses_vertex(model, key)
            )
            for key, weight in weights.items()
        )
        model.mine.add(sum(terms) <= limit + (model.slack if has_slack else 0))
        rows.append((weights, limit + has_slack))
    costs = [
        cost
        for cost, chosen, edges in case.every_tree(variant)
        if all(
            sum(weights.get(key, 0) for key in (*chosen, *edges)) <= limit
            for weights, limit in rows
        )
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gmst_opt.solvers.mip.widening.FIRST_ARCS", 1)
        patch.setattr("gmst_opt.solvers.mip.widening.MOST_ROUNDS", rng.choice([1, 20, 60]))
        result = models.solve(model, warm_start=warm)
    assert (result.status, result.cost) == (
        ("optimal", pytest.approx(float(min(costs)))) if costs else ("infeasible", None)
    )
    if costs:
        assert pyo.value(model.cost) == pytest.approx(result.cost)
        assert all(
            pyo.value(row.body) <= pyo.value(row.upper) + 1e-6 for row in model.mine.values()
        )


def test_an_optimum_outside_the_first_core_is_reached_by_widening():
    instance = gmst_opt.generate("euclidean", vertices=60, clusters=12, seed=3)
    far = max(instance.ids, key=lambda v: instance.cost(1, v))
    model = models.build(instance)
    model.either = pyo.Var(domain=pyo.Binary)  # hides the constraint from the dual
    model.mine = pyo.Constraint(
        expr=models.uses_edge(model, 1, far) >= model.either + 0.5 * (1 - model.either)
    )
    result, free = models.solve(model), gmst_opt.solve_exact(instance, existing=[(1, far)])
    assert (result.status, result.cost) == ("optimal", free.cost + instance.cost(1, far))
    assert result.statistics["cores"] > 1


def test_a_contradiction_needs_no_core_and_leaves_the_values_alone():
    model = models.build(gmst_opt.read("sample-euclidean"))
    model.half = pyo.Var(domain=pyo.Integers, initialize=7)
    model.odd = pyo.Constraint(expr=sum(model.y.values()) == 2 * model.half + 1)
    result = models.solve(model)
    assert (result.status, "cores" in result.statistics, model.half.value) == (
        "infeasible",
        False,
        7,
    )


def test_a_start_is_used_if_it_fits_and_a_callback_stops_the_solver():
    instance = gmst_opt.read("sample-euclidean")
    start, model = gmst_opt.solve_exact(instance), models.build(instance)
    assert (
        next(m.cost for m in models.solve(model, warm_start=start).history if m.cost) == start.cost
    )
    models.uses_vertex(model, start.vertices[0]).fix(0)
    assert (
        models.solve(model, warm_start=start).cost
        == gmst_opt.solve_exact(instance, forbid=start.vertices[:1]).cost
    )
    assert models.solve(model, callback=lambda _: True).stopped_by == "callback"


@pytest.mark.parametrize(
    ("rule", "status"),
    [
        (lambda a, c, free: 1.1 * a + 2.2 * c <= 3.3, "optimal"),
        (lambda a, c, free: 1.1 * a + 2.2 * c == 3.3, "optimal"),
        (lambda a, c, free: (1.1 * a + 2.2 * c - 3.3 * a) / 7 <= 0, "optimal"),
        (lambda a, c, free: 1.1 * a + 2.2 * c + free <= 3.3, "optimal"),
        (lambda a, c, free: 1.1 * a + 2.2 * c <= 3.299999999, "infeasible"),
    ],
)
def test_a_row_of_fixed_variables_has_the_tolerance_of_any_other(rule, status):
    edges = [("a", "c", 4), ("a", "d", 1), ("b", "c", 2)]
    model = models.build(gmst_opt.Instance.from_edges(edges, [["a", "b"], ["c", "d"]]), "mtz")
    a, c = models.uses_vertex(model, "a"), models.uses_vertex(model, "c")
    a.fix(1)
    c.fix(1)
    model.free = pyo.Var(domain=pyo.Binary)
    model.budget = pyo.Constraint(expr=rule(a, c, model.free))
    result = models.solve(model)
    assert (result.status, result.cost) == (status, 4 if status == "optimal" else None)


def test_a_component_that_highs_would_ignore_is_refused():
    model = models.build(LINE)
    model.special = pyo.SOSConstraint(var=model.y, sos=1)
    with pytest.raises(gmst_opt.SolverError, match="SOSConstraint"):
        models.solve(model)


@pytest.mark.parametrize("formulation", ["mcf", "local-global"])
def test_no_work_goes_on_after_a_stop_while_a_model_is_built(formulation):
    instance = gmst_opt.generate("euclidean", vertices=130, clusters=26, seed=3)
    result = gmst_opt.solve_exact(
        instance,
        formulation=formulation,
        presolve="none",
        callback=lambda moment: moment.phase == "building model",
    )
    assert result.stopped_by == "callback"
    assert result.history[-1].phase == "building model"
    assert "gmst-opt solver" not in [thread.name for thread in threading.enumerate()]


def test_a_budget_may_hold_a_link_that_costs_next_to_nothing():
    edges = [("a", "b", 5e-8), ("b", "c", 400.0), ("a", "c", 900.0), ("c", "d", 700.0)]
    instance = gmst_opt.Instance.from_edges(edges, [["a"], ["b"], ["c"], ["d"]])
    model = models.build(instance.with_skip_costs({1: 2000, 2: 2000, 3: 2000}))
    spent = sum(cost * models.uses_edge(model, u, v) for u, v, cost in edges)
    model.budget = pyo.Constraint(expr=spent <= 1000)
    result = models.solve(model)
    assert (result.vertices, result.lower_bound) == (["a", "b", "c"], pytest.approx(2400))
    model.free = pyo.Var()
    model.wide = pyo.Constraint(expr=1e-14 * model.free + models.uses_vertex(model, "d") >= 1)
    with pytest.raises(gmst_opt.SolverError, match="wide: its coefficients range"):
        models.solve(model)
