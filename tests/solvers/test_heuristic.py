import random
import threading

import numpy as np
import pytest

import gmst_opt
from gmst_opt.core.choices import ALGORITHMS, KINDS, VARIANTS
from gmst_opt.problem.params import Params
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.heuristic import find_tree, with_bound
from tests.oracles import DATA, needs_data, problem_of, table


@needs_data
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.slow
def test_each_algorithm_reaches_the_optima_of_table_3(algorithm):
    for row in table("table3.csv"):
        instance, optimum = gmst_opt.read(DATA / row["file"]), int(row["optimum"])
        result = gmst_opt.solve_heuristic(
            instance, algorithm=algorithm, target=optimum, iterations=50_000, threads=1
        )
        assert (result.cost, result.status, result.stopped_by) == (optimum, "feasible", "target")
        assert result.lower_bound is None


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("kind", ["euclidean", "random"])
def test_seed_threads_and_iterations_fix_the_tree(kind, algorithm, variant):
    instance = gmst_opt.generate(kind, vertices=240, clusters=60)
    settings = {
        "algorithm": algorithm,
        "iterations": 24,
        "threads": 2,
        "seed": 7,
        "variant": variant,
    }
    first, second = (gmst_opt.solve_heuristic(instance, **settings) for _ in range(2))
    assert (first.edges, first.statistics) == (second.edges, second.statistics)
    assert first.stopped_by == "iterations"


def test_a_target_stops_a_run_without_steering_it():
    instance = gmst_opt.generate("euclidean", vertices=900, clusters=180)
    free = gmst_opt.solve_heuristic(instance, iterations=8, threads=1)
    costs = list(dict.fromkeys(moment.cost for moment in free.history))
    stopped = gmst_opt.solve_heuristic(instance, iterations=8, threads=1, target=costs[-2])
    assert list(dict.fromkeys(moment.cost for moment in stopped.history)) == costs[:-1]


def test_the_result_tells_which_construction_won_and_what_relinking_gained():
    instance = gmst_opt.generate("euclidean", vertices=400, clusters=80)
    plain, relinked = (
        gmst_opt.solve_heuristic(instance, algorithm=name, iterations=80, threads=1).statistics
        for name in ("grasp", "grasp-pr")
    )
    assert (plain["relinkings"], plain["relinking_gain"]) == (0, 0)
    assert relinked["relinking_gain"] > 0
    assert relinked["best_construction"] in relinked["construction_runs"]
    assert relinked["best_alpha"] in gmst_opt.GraspParameters().alphas


@pytest.mark.parametrize("kind", KINDS)
def test_junctions_never_make_the_tree_dearer(kind):
    instance = gmst_opt.read(f"sample-{kind}")
    one, more = (
        gmst_opt.solve_heuristic(instance, variant=variant, iterations=8) for variant in VARIANTS
    )
    gmst_opt.check(instance, more)
    assert more.cost <= one.cost


def test_a_graph_that_only_junctions_can_span():
    path = [(v, v + 1, 1) for v in range(9)]
    instance = gmst_opt.Instance.from_edges(path, [0] + [1] * 8 + [2])
    assert gmst_opt.solve_exact(instance).status == "infeasible"
    assert gmst_opt.solve_heuristic(instance, variant="at-least-one", iterations=2).cost == 9


def test_a_hub_with_more_edges_than_a_window_holds_gets_its_best_vertex():
    edges = [(hub, leaf, 5 - hub) for hub in range(3) for leaf in range(3, 60)]
    instance = gmst_opt.Instance.from_edges(edges, [0, 0, 0, *range(1, 58)])
    assert gmst_opt.solve_heuristic(instance, iterations=1).cost == 3 * 57


def test_a_large_instance_with_distant_groups_gets_a_checked_tree():
    draw = np.random.default_rng(0)
    xy = draw.random((6000, 2)) + 1000 * draw.integers(0, 3, (6000, 2))
    instance = gmst_opt.Instance.from_coordinates(
        xy, [tuple(cell) for cell in (12 * xy).astype(int).tolist()]
    )
    result = gmst_opt.solve_heuristic(instance, iterations=6)
    gmst_opt.check(instance, result)
    assert result.cost < 8000 + 0.08 * instance.num_clusters


def test_the_callback_sees_gains_and_can_stop_the_search():
    seen = []
    result = gmst_opt.solve_heuristic(
        gmst_opt.read("sample-euclidean"),
        iterations=10**9,
        callback=lambda moment: seen.append(moment) or moment.iterations >= 3,
    )
    assert result.stopped_by == "callback"
    assert seen[-1].cost >= result.cost


def test_bound_adds_a_valid_bound():
    instance = gmst_opt.read("sample-euclidean")
    result = gmst_opt.solve_heuristic(instance, iterations=20, bound=True)
    assert 0 < result.lower_bound <= gmst_opt.solve_exact(instance).cost <= result.cost
    assert result.gap == (result.cost - result.lower_bound) / result.cost


def test_solvers_print_nothing_and_leave_global_randomness_alone(capfd):
    before = random.getstate(), np.random.get_state()[1].tolist()
    instance = gmst_opt.read("sample-towns")
    gmst_opt.solve_exact(
        instance, warm_start=gmst_opt.solve_heuristic(instance, iterations=3), formulation="mcf"
    )
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "wrong",
    [
        {"algorithm": "x"},
        {"iterations": 0},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"threads": 0},
        {"seed": 1.5},
        {"variant": "x"},
        {"parameters": gmst_opt.GraspParameters()},
    ],
)
def test_wrong_arguments_are_refused(wrong):
    with pytest.raises(gmst_opt.InputError):
        gmst_opt.solve_heuristic(gmst_opt.read("sample-towns"), **wrong)


@pytest.mark.parametrize("algorithm", ["grasp", "grasp-plus"])
def test_a_bound_leaves_the_tree_as_it_is_even_where_it_meets_a_better_one(algorithm):
    instance = gmst_opt.generate("overlapping", vertices=160, clusters=32, seed=3)
    found = find_tree(problem_of(instance), Params(algorithm=algorithm, iterations=1))
    run = Run(problem_of(instance), Params())
    bounded, optimum = with_bound(run, found, None), gmst_opt.solve_exact(instance).cost
    assert bounded.tree is found.tree
    assert 0.9 * optimum < bounded.lower_bound <= optimum <= run.cost < bounded.tree.cost
    assert {moment.cost for moment in bounded.history[len(found.history) :]} == {found.tree.cost}
    assert (bounded.status, bounded.stopped_by) == ("feasible", "iterations")


def test_a_search_that_outlives_its_limit_cannot_stop_the_bound(monkeypatch):
    bounding, seen = threading.Event(), []

    def overdue(run):
        run.finish("time_limit")
        bounding.wait(60)
        run.finish("iterations")

    def bound(prover):
        bounding.set()
        for thread in set(threading.enumerate()) - before - {threading.current_thread()}:
            thread.join(60)
        seen.append(prover.primal.run.stopped_by)

    before = set(threading.enumerate())
    monkeypatch.setattr("gmst_opt.solvers.heuristic._search", overdue)
    monkeypatch.setattr("gmst_opt.solvers.prove.Prover.prove", bound)
    monkeypatch.setattr(Run, "seconds_left", 10.0)
    result = gmst_opt.solve_heuristic(gmst_opt.read("sample-towns"), bound=True)
    assert (seen, result.lower_bound > 0) == ([None], True)


@needs_data
def test_seeds_agree_on_a_table_of_large_regions():
    instance = gmst_opt.read(DATA / "places/towns-PL.csv.gz")
    costs = [gmst_opt.solve_heuristic(instance, iterations=40, seed=seed).cost for seed in range(3)]
    assert costs == pytest.approx([939.960] * 3, abs=5e-4)


@pytest.mark.slow
def test_many_overlapping_clusters_are_rewired():
    instance = gmst_opt.generate("overlapping", vertices=1000, clusters=200)
    result = gmst_opt.solve_heuristic(instance, iterations=40, threads=2)
    gmst_opt.check(instance, result)
    assert result.statistics["construction_runs"] == {"rewire": 40}
    assert result.cost < 6900


@pytest.mark.parametrize("chosen", [["C3"], ["C4", "C1"]])
def test_only_the_chosen_constructions_run(cli, chosen):
    flags = [word for name in chosen for word in ("--construction", name)]
    arguments = "sample-euclidean", "--algorithm", "grasp-pr", "--iterations", 40, "--json"
    runs = cli("heuristic", *arguments, *flags).json["statistics"]["construction_runs"]
    assert (sorted(runs), sum(runs.values())) == (sorted(chosen), 40)


@pytest.mark.parametrize("chosen", [[], "C1", ["C5"]])
def test_wrong_constructions_are_refused(chosen):
    with pytest.raises(gmst_opt.InputError, match="construction"):
        gmst_opt.GraspParameters(constructions=chosen)
