import itertools

import networkx as nx
import numpy as np
import pytest

import gmst_opt
from gmst_opt.core.choices import KINDS
from gmst_opt.graph.costs import graph_of, tree_cost
from gmst_opt.heuristics import incremental
from gmst_opt.heuristics.elite import Elite, Solution, solution_of
from gmst_opt.heuristics.paper.constructions import Constructions
from gmst_opt.heuristics.paper.memory import AdaptiveMemory
from gmst_opt.heuristics.paper.moves import local_search, walk
from gmst_opt.heuristics.plus.improver import SEARCH, Improver
from gmst_opt.heuristics.plus.reselection import Reselector
from gmst_opt.heuristics.plus.roulette import Roulette
from gmst_opt.heuristics.plus.sweep import new_workspace, sweep
from gmst_opt.runtime.random import generator
from tests.oracles import case_of, problem_of

STOP = np.zeros(1, np.bool_)


def mst_cost(instance, vertices):
    pairs = itertools.combinations(vertices, 2)
    graph = nx.Graph(
        (u, v, {"weight": instance.cost(instance.ids[u], instance.ids[v])}) for u, v in pairs
    )
    return nx.minimum_spanning_tree(graph).size("weight") + instance.vertex_costs[vertices].sum()


def random_choice(graph, seed):
    offsets = np.random.default_rng(seed).integers(np.diff(graph.member_start))
    return graph.members[graph.member_start[:-1] + offsets]


def swapped(vertices, cluster, vertex):
    return np.where(np.arange(len(vertices)) == cluster, vertex, vertices)


@pytest.fixture
def small():
    draw = np.random.default_rng(3)
    xy, prices = draw.integers(0, 30, (40, 2)), draw.integers(-5, 5, 40)
    return gmst_opt.Instance.from_coordinates(
        xy, np.arange(40) % 10, metric="nint", vertex_costs=prices
    )


def test_incremental_swaps_match_networkx(small):
    graph, state = graph_of(problem_of(small)), incremental.new_incremental(10)
    vertices = random_choice(graph, 0)
    incremental.load(graph, state, vertices)
    for vertex in np.random.default_rng(0).integers(0, 40, 60):
        before, cluster = incremental.total_cost(graph, state), vertex % 10
        change = incremental.remove(graph, state, cluster) + incremental.insertion_cost(
            graph, state, vertex
        )
        incremental.insert(graph, state, cluster, vertex)
        vertices[cluster] = vertex
        assert before + change == incremental.total_cost(graph, state) == mst_cost(small, vertices)


def test_the_papers_local_search_ends_where_no_swap_gains(small):
    graph = graph_of(problem_of(small))
    vertices = random_choice(graph, 1)
    local_search(
        graph, incremental.new_incremental(10), vertices, np.arange(10), generator(0, 0), STOP
    )
    assert min(mst_cost(small, swapped(vertices, v % 10, v)) for v in range(40)) == mst_cost(
        small, vertices
    )


def test_relinking_takes_the_best_swap_at_each_step(small):
    graph = graph_of(problem_of(small))
    base, guide = random_choice(graph, 1), random_choice(graph, 2)
    path, costs = np.flatnonzero(base != guide), np.empty(10)
    steps = walk(graph, incremental.new_incremental(10), base, guide, path, costs, STOP)
    assert steps == len(path) - 1 > 2
    for step in range(steps):
        assert costs[step] == min(mst_cost(small, swapped(base, c, guide[c])) for c in path[step:])
        base[path[step]] = guide[path[step]]


@pytest.mark.parametrize("name", ["C1", "C2", "C3", "C4"])
def test_constructions_pick_one_vertex_a_cluster_and_beat_chance_when_greedy(name):
    instance = gmst_opt.read("sample-overlapping")
    graph = graph_of(problem_of(instance))
    build = Constructions(graph, 4, STOP).by_name[name]
    built = [build(alpha, generator(seed, 0)) for alpha in (0.0, 1.0) for seed in range(4)]
    assert all((graph.cluster_of[vertices] == np.arange(16)).all() for vertices in built)
    assert len({vertices.tobytes() for vertices in built[4:]}) > 1
    chance = np.mean([solution_of(graph, random_choice(graph, seed)).cost for seed in range(20)])
    assert np.mean([solution_of(graph, vertices).cost for vertices in built[:4]]) < chance


def test_greedy_c1_is_the_papers_adapted_kruskal():
    edges = [(0, 2, 1), (1, 4, 2), (3, 5, 3), (2, 5, 4), (0, 4, 5)]
    instance = gmst_opt.Instance.from_edges(edges, [0, 0, 1, 1, 2, 2])
    assert Constructions(graph_of(problem_of(instance)), 4, STOP).kruskal(
        0.0, generator(0, 0)
    ).tolist() == [
        0,
        2,
        5,
    ]


NAMES = ["C1", "C2", "C3", "C4"]


def trials(parameters, count, lag=0):
    """Those that memory plans when each outcome comes `lag` plans late, as on threads."""
    plan, waiting = [], []
    memory = AdaptiveMemory(NAMES, parameters, lambda: len(plan) / 24)
    for trial in memory.schedule():
        if trial is not None:
            plan.append(trial[:2])
            waiting.append(trial)
        if trial is None or len(waiting) > lag:
            done = waiting.pop(0)
            cost = {"C1": 4, "C2": 2, "C3": 1, "C4": 3}[done.construction] + abs(done.alpha - 0.9)
            memory.record(done, cost, False)
        if len(plan) == count:
            return plan


@pytest.mark.parametrize("lag", [0, 8, 32])
def test_adaptive_memory_trains_intensifies_and_diversifies(lag):
    plan = trials(gmst_opt.GraspParameters(alphas=(0.1, 0.5, 0.9), training_runs=3), 42, lag)
    assert len(set(plan[:12])) == 12
    assert plan[12:30] == ([("C3", 0.9)] * 6 + [("C2", 0.9)] * 3) * 2
    assert plan[30:] == [(name, 0.1) for name in NAMES] * 3


@pytest.mark.parametrize("runs", [1, 2, 7])
def test_training_takes_just_the_runs_asked_for(runs):
    names = [name for name, _ in trials(gmst_opt.GraspParameters(training_runs=runs), 6 * runs)]
    assert names == NAMES * runs + ["C3"] * 2 * runs


@pytest.mark.parametrize("threads", [2, 4])
def test_training_ranks_alike_on_any_number_of_threads(threads):
    instance = gmst_opt.generate("euclidean", vertices=250, clusters=50, seed=1)
    one, many = (
        gmst_opt.solve_heuristic(instance, algorithm="grasp", iterations=25, threads=count)
        for count in (1, threads)
    )
    for key in "trained_constructions", "trained_alpha", "construction_runs":
        assert many.statistics[key] == one.statistics[key]


def test_c1_takes_both_extremes_from_the_admissible_edges():
    """After the first edge, 1000 is out of reach, and the list has 200 and 201 but not 220."""
    edges = [(0, 2, 0), (2, 3, 200), (2, 4, 201), (2, 5, 220), (1, 5, 1000)]
    instance = gmst_opt.Instance.from_edges(edges, [0, 0, 1, 2, 2, 2])
    constructions = Constructions(graph_of(problem_of(instance)), 4, STOP)
    assert {constructions.kruskal(0.1, generator(s, 0))[2] for s in range(40)} == {3, 4}


@pytest.mark.parametrize("name", ["C1", "C3"])
@pytest.mark.parametrize("alpha", gmst_opt.GraspParameters().alphas)
def test_kruskal_beats_chance_at_every_default_alpha(name, alpha):
    graph = graph_of(problem_of(gmst_opt.generate("euclidean", vertices=200, clusters=40, seed=1)))
    build = Constructions(graph, 4, STOP).by_name[name]
    built = [solution_of(graph, build(alpha, generator(seed, 0))).cost for seed in range(20)]
    chance = [solution_of(graph, random_choice(graph, seed)).cost for seed in range(20)]
    assert np.mean(built) < 0.98 * np.mean(chance)


def test_the_default_heuristic_draws_on_the_papers_constructions():
    instance = gmst_opt.generate("euclidean", vertices=200, clusters=40, seed=1)
    runs = gmst_opt.solve_heuristic(instance, iterations=60).statistics["construction_runs"]
    assert runs.keys() == {*NAMES, "random"}


def test_a_choice_that_succeeds_is_drawn_more_often():
    roulette, draws = Roulette("ab"), np.random.default_rng(0)
    for _ in range(50):
        roulette.reward("a", 1.0)
        roulette.reward("b", 0.0)
    share = np.mean([roulette.draw(draws) == "a" for _ in range(2000)])
    assert share == pytest.approx(1.25 / 1.5, abs=0.03)


def test_the_elite_set_keeps_the_best_of_close_solutions():
    elite = Elite(2, spacing=2)
    offers = [([0, 0, 0], 5), ([0, 0, 1], 6), ([0, 0, 1], 4), ([1, 1, 1], 9), ([2, 2, 2], 7)]
    admitted = [elite.admit(Solution(np.array(vertices), None, cost)) for vertices, cost in offers]
    assert admitted == [True, False, True, True, True]
    assert [member.cost for member in elite.members] == [4, 7]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("vertices", "clusters"), [(600, 150), (1800, 20)])
def test_a_sweep_leaves_a_tree_that_is_no_dearer(kind, vertices, clusters):
    graph = graph_of(problem_of(gmst_opt.generate(kind, vertices=vertices, clusters=clusters)))
    start, space = solution_of(graph, random_choice(graph, 0)), new_workspace(clusters)
    near = Improver(graph, STOP).near
    assert sweep(
        graph, near, space, SEARCH, *start[:2], start.vertices, False, generator(0, 0), STOP
    )
    assert nx.is_tree(nx.Graph(list(enumerate(space.tree.parent))))
    assert (graph.cluster_of[space.tree.vertex] == np.arange(clusters)).all()
    assert tree_cost(graph, space.tree.vertex, space.tree.parent) < start.cost


@pytest.mark.parametrize("kind", ["euclidean", "great-circle", "matrix", "lists"])
def test_reselection_finds_the_best_vertices_for_a_tree_of_clusters(kind, monkeypatch):
    draw, clusters = np.random.default_rng(5), np.arange(20) % 5
    instance = gmst_opt.Instance.from_coordinates(
        9 * draw.random((20, 2)),
        clusters,
        vertex_costs=draw.random(20) - 0.5,
        metric="great-circle" if kind == "great-circle" else "euclidean",
    )
    if kind in ("matrix", "lists"):
        instance = gmst_opt.Instance.from_edges(case_of(instance).edges[::2], clusters)
        monkeypatch.setattr("gmst_opt.graph.costs.SMALL_MATRIX_VERTICES", 0)
        monkeypatch.setattr("gmst_opt.graph.costs.MATRIX_DENSITY", int(kind == "lists"))
    graph = graph_of(problem_of(instance))
    start = solution_of(graph, random_choice(graph, 0))

    def total(chosen):
        edges = (
            instance.cost(v, chosen[up])
            for v, up in zip(chosen, start.parent, strict=True)
            if up >= 0
        )
        return sum(edges) + instance.vertex_costs[list(chosen)].sum()

    best = min(map(total, itertools.product(*(range(c, 20, 5) for c in range(5)))))
    assert total(Reselector(graph, STOP)(start, generator(0, 0))) == pytest.approx(best)
    assert best < start.cost
