"""Answers that share no code with the package: brute force over networkx spanning trees."""

import csv
import itertools
import math
import os
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import optimize, sparse

import gmst_opt
from gmst_opt.api.instance import project_of

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("GMST_OPT_TEST_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public benchmark files are absent; set GMST_OPT_TEST_DATA"
)


def table(name):
    with (DATA / name).open() as file:
        return list(csv.DictReader(file))


@dataclass(repr=True)
class Small:
    clusters: list
    edges: list
    vertex_costs: list
    skips: dict = field(default_factory=dict)

    def instance(self):
        instance = gmst_opt.Instance.from_edges(
            self.edges, self.clusters, vertex_costs=self.vertex_costs, junctions=True
        )
        return instance.with_skip_costs(self.skips) if self.skips else instance

    def own_costs(self, chosen):
        """Of the vertices, and of the clusters that they leave out."""
        served = {self.clusters[v] for v in chosen}
        skipped = [cost for label, cost in self.skips.items() if label not in served]
        return [self.vertex_costs[v] for v in chosen] + skipped

    def selections(self, variant):
        vertices, labels = range(len(self.clusters)), set(self.clusters) - {None}
        if variant == "exactly-one":
            groups = [[(v,) for v in vertices if self.clusters[v] == c] for c in labels]
            for group, label in zip(groups, labels, strict=True):
                group += [()] * (label in self.skips)
            groups += [[(), (v,)] for v in vertices if self.clusters[v] is None]
            return (sum(choice, ()) for choice in itertools.product(*groups))
        subsets = (
            s for size in range(len(vertices) + 1) for s in itertools.combinations(vertices, size)
        )
        return (s for s in subsets if {self.clusters[v] for v in s} >= labels - set(self.skips))

    def trees(self, variant="exactly-one"):
        """The exact cost, the vertices and the edges of a best tree on each feasible selection."""
        graph = nx.Graph()
        graph.add_nodes_from(range(len(self.clusters)))
        graph.add_weighted_edges_from(self.edges)
        for chosen in self.selections(variant):
            edges = list(nx.minimum_spanning_edges(graph.subgraph(chosen)))
            if len(edges) == max(len(chosen) - 1, 0):
                terms = [data["weight"] for *_, data in edges] + self.own_costs(chosen)
                yield sum(map(Fraction, terms)), chosen, [edge[:2] for edge in edges]

    def every_tree(self, variant, free=()):
        """As `trees`, but with every spanning tree. The `free` links cost nothing."""
        costs = {(u, v): cost for u, v, cost in self.edges} | dict.fromkeys(free, 0)
        for chosen in self.selections(variant):
            inside = [edge for edge in costs if set(edge) <= set(chosen)]
            for edges in itertools.combinations(inside, len(chosen) - 1):
                pieces = nx.utils.UnionFind()
                if all(pieces[u] != pieces[v] and not pieces.union(u, v) for u, v in edges):
                    terms = [*map(costs.get, edges), *self.own_costs(chosen)]
                    yield sum(map(Fraction, terms)), chosen, edges

    def passing(self, variant, existing, require=()):
        """Of a cluster's sites on existing links, one is its hub. The others become junctions."""
        clusters, costs = list(self.clusters), list(self.vertex_costs)
        sites = sorted({*require, *itertools.chain(*existing)})
        for site in sites:
            rivals = [v for v in sites if self.clusters[v] == self.clusters[site]]
            hub = min(rivals, key=lambda v: (v not in require, self.vertex_costs[v]))
            is_passed = site != hub and site not in require and clusters[site] is not None
            if is_passed and variant == "exactly-one":
                clusters[site], costs[site] = None, 0
        return replace(self, clusters=clusters, vertex_costs=costs)

    def optimum(self, variant="exactly-one"):
        return min((tree[0] for tree in self.trees(variant)), default=None)


COSTS = {
    "ties": st.integers(0, 3),
    "spread": st.integers(1, 100),
    "negative": st.integers(-20, 20),
    "real": st.integers(0, 10**6).map(lambda value: value / 997),
    "tiny": st.integers(1, 1000).map(lambda value: value * 1.1e-9),
    "huge": st.integers(0, 10**12),
    "offset": st.integers(0, 9).map(lambda value: 10**12 + value),
    "outliers": st.integers(1, 30).map(lambda value: value if value < 24 else 10**12 + value),
}


@st.composite
def small_cases(draw, variant="exactly-one"):
    """One to six clusters, often single vertices, with every kind of cost and missing edges."""
    most = 9 if variant == "at-least-one" else 14
    sizes = draw(
        st.lists(st.integers(1, 3), min_size=1, max_size=6).filter(lambda s: sum(s) <= most)
    )
    clusters = draw(st.permutations([c for c, size in enumerate(sizes) for _ in range(size)]))
    kinds = [kind for kind in COSTS if variant == "exactly-one" or kind != "negative"]
    costs = COSTS[draw(st.sampled_from(kinds))]
    rng, density = draw(st.randoms(use_true_random=True)), draw(st.sampled_from([1.0, 0.6, 0.35]))
    pairs = itertools.combinations(range(len(clusters)), 2)
    edges = [(u, v, draw(costs)) for u, v in pairs if rng.random() < density]
    priced = draw(st.booleans())
    return Small(list(clusters), edges, [draw(costs) if priced else 0 for _ in clusters])


@st.composite
def street_cases(draw, variant):
    """Sparse graphs with junctions. Some clusters of one hang on edges dearer than all others."""
    count, rng = draw(st.integers(3, 10)), draw(st.randoms(use_true_random=True))
    k, share = draw(st.integers(1, 4)), draw(st.sampled_from([0.3, 0.7, 1.0]))
    clusters = [
        *range(k),
        *(None if rng.random() < share else rng.randrange(k) for _ in range(count)),
    ]
    clusters = rng.sample(clusters[:count], count)
    costs = COSTS[draw(st.sampled_from([kind for kind in COSTS if kind != "negative"]))]
    pairs = {(rng.randrange(v), v) for v in range(1, count) if rng.random() < 0.95}
    pairs |= {tuple(sorted(rng.sample(range(count), 2))) for _ in range(draw(st.integers(0, 12)))}
    toll = draw(st.sampled_from([0, 0, 5, 100]))
    tolls = [toll * (clusters.count(c) == 1 and c is not None) for c in clusters]
    edges = [(u, v, draw(costs) + tolls[u] + tolls[v]) for u, v in sorted(pairs)]
    priced, sign = draw(st.booleans()), draw(st.sampled_from([1, 1, -1]))
    signs = [sign if c is not None and variant == "exactly-one" else 1 for c in clusters]
    return Small(clusters, edges, [priced * each * draw(costs) for each in signs])


def with_skips(case, rng):
    """Most clusters become optional, at costs like the case's own, and one stays compulsory."""
    labels = sorted(set(case.clusters) - {None})
    usual = [abs(cost) for *_, cost in case.edges] + [abs(c) for c in case.vertex_costs if c] or [1]
    share, labels = rng.choice([0.5, 1, 1]), rng.sample(labels, len(labels))[1:]
    skips = {c: rng.choice(usual) * rng.choice([0, 1, 1, 1, 2, 3]) for c in labels}
    return replace(case, skips={c: cost for c, cost in skips.items() if rng.random() < share})


def case_of(instance):
    pairs = itertools.combinations(range(instance.num_vertices), 2)
    edges = [(u, v, instance.cost(instance.ids[u], instance.ids[v])) for u, v in pairs]
    edges = [edge for edge in edges if math.isfinite(edge[2])]
    skips = {instance.cluster_ids.index(c): cost for c, cost in instance.skip_costs.items()}
    return Small(instance.cluster_of.tolist(), edges, instance.vertex_costs.tolist(), skips)


def assert_brackets(instance, result, optimum, slack):
    """A true tree and a true bound, if the instance has a tree at all."""
    if optimum is None:
        assert result.cost is None
        return
    gmst_opt.check(instance, result)
    assert result.lower_bound - slack <= optimum <= result.cost + slack


def assert_optimal(case, instance, result):
    optimum = case.optimum(result.variant)
    if optimum is None:
        assert (result.status, result.cost, result.vertices) == ("infeasible", None, [])
        return
    assert result.status == "optimal"
    gmst_opt.check(instance, result)
    if isinstance(result.cost, int):
        assert result.cost == optimum
    else:
        assert result.cost == pytest.approx(float(optimum), rel=2e-9, abs=0)
    bounds = [moment.lower_bound for moment in result.history if moment.lower_bound is not None]
    assert max(bounds) <= result.cost


def subset_optimum(instance):
    """The exactly-one optimum by Dreyfus and Wagner's program, unpruned, with 64-bit mantissas.

    `below[S, v]` is the cheapest forest that hangs from v and has one vertex of each cluster in S.
    """
    n, k, cluster = instance.num_vertices, instance.num_clusters, instance.cluster_of
    entry = np.full((n, n), np.inf, np.longdouble)
    for u, v, cost in case_of(instance).edges:
        entry[u, v] = entry[v, u] = cost
    entry += instance.vertex_costs
    below, bit = np.zeros((1 << (k - 1), n), np.longdouble), (1 << cluster.astype(int)) >> 1
    subsets = [np.zeros(1, int)]
    for chosen in range(1, len(below)):
        lowest, inside = chosen & -chosen, np.flatnonzero(bit & chosen)
        rest = subsets[chosen ^ lowest]
        subsets.append(np.concatenate([rest, rest | lowest]))
        best = (entry[:, inside] + below[chosen ^ bit[inside], inside]).min(axis=1)
        merged = (below[rest[1:]] + below[chosen ^ rest[1:]]).min(axis=0, initial=np.inf)
        below[chosen] = np.minimum(best, merged)
    optimum = (below[-1] + instance.vertex_costs)[cluster == 0].min()
    return Fraction(*optimum.as_integer_ratio()) if np.isfinite(optimum) else None


@st.composite
def tiny_cases(draw, variant):
    """Small enough to list every spanning tree."""
    count = draw(st.integers(3, 6 if variant == "at-least-one" else 7))
    clusters = [0, 1, *(draw(st.integers(0, 4)) for _ in range(count - 2))]
    rng, density = draw(st.randoms(use_true_random=True)), draw(st.sampled_from([0.9, 0.7]))
    least, unit = (
        -5 * (variant == "exactly-one" and draw(st.booleans())),
        draw(st.sampled_from([1, 0.7])),
    )
    pairs = (pair for pair in itertools.combinations(range(count), 2) if rng.random() < density)
    edges = [(*pair, rng.randint(least, 30) * unit) for pair in pairs]
    if least == 0 and draw(st.booleans()):
        clusters[2:] = [None if cluster > 2 else cluster for cluster in clusters[2:]]
    return Small(clusters, edges, [rng.randint(least, 5) for _ in clusters])


def town_case(seed, side, clusters):
    """A grid of streets, with sites on its corners or on spurs. Seeds vary the ties, the free
    edges, the costs of vertices, and the clusters' sizes."""
    draw, corners = np.random.default_rng(seed), side**2
    low, high = [(1, 100), (0, 4), (5, 7)][seed % 3]
    pairs = [(u * side + v, x * side + y) for (u, v), (x, y) in nx.grid_2d_graph(side, side).edges]
    labels = [None] * corners
    sizes = draw.integers(1, [4, 2, 3, 3][seed % 4], clusters)
    for cluster, corner in zip(np.arange(clusters).repeat(sizes), draw.permutation(corners)):  # noqa: B905
        if draw.random() < 0.7 and cluster and sizes[cluster] > 1:
            pairs.append((int(corner), len(labels)))
            labels.append(int(cluster))
        else:
            labels[corner] = int(cluster)
    edges = [(u, v, int(draw.integers(low, high))) for u, v in pairs]
    return Small(labels, edges, (draw.integers(0, high, len(labels)) * (seed % 5 < 2)).tolist())


def flow_optimum(case, variant, banned=()):
    """The cost and vertices of a best tree by a mixed-integer program: a source sends a unit to
    each cluster, through one site of the first."""
    if case.skips:  # an optional cluster gets one more site, which hangs from the only one of 0
        twins = range(len(case.clusters), len(case.clusters) + len(case.skips))
        edges = [*case.edges, *((case.clusters.index(0), twin, 0) for twin in twins)]
        costs = [*case.vertex_costs, *case.skips.values()]
        assert case.clusters.count(0) == 1
        cost, held = flow_optimum(
            Small([*case.clusters, *case.skips], edges, costs), variant, banned
        )
        return cost, [vertex for vertex in held if vertex not in twins]
    n, labels = len(case.clusters), sorted(set(case.clusters) - {None})
    member = np.array([[each == label for each in case.clusters] for label in labels], float)
    arcs = [*case.edges, *((v, u, cost) for u, v, cost in case.edges)]
    tails, heads, costs = np.array(arcs + [(n, v, 0) for v in np.flatnonzero(member[0])]).T
    into, out = (sparse.csr_array(ends == np.arange(n)[:, None]) * 1.0 for ends in (heads, tails))
    others, each_arc = sparse.eye_array(len(labels) - 1), sparse.eye_array(len(costs))
    in_tree = sparse.vstack([into, (tails == n)[None] * 1.0, member @ into])
    most = [v not in banned for v in range(n)] + [1]
    most += [1 if variant == "exactly-one" else n] * len(labels)
    rows = sparse.block_array(
        [
            [in_tree, None],
            [sparse.vstack([each_arc] * others.shape[0]), -sparse.kron(others, each_arc)],
            [None, sparse.kron(others, into - out)],
            [None, sparse.kron(others, (tails == n)[None] * 1.0)],
        ]
    )
    flows = others.shape[0] * len(costs)
    low = [0] * (in_tree.shape[0] + flows + others.shape[0] * n) + [1] * others.shape[0]
    high = [*most, *[1] * flows, *member[1:].ravel(), *[1] * others.shape[0]]
    found = optimize.milp(
        np.pad(costs + np.array(case.vertex_costs)[heads.astype(int)], (0, flows)),
        constraints=(rows, low, high),
        integrality=np.arange(rows.shape[1]) < len(costs),
        options={"mip_rel_gap": 0, "presolve": False},  # presolve costs more than it saves
    )
    if found.x is None:
        return None, []
    return round(found.fun), sorted(heads[found.x[: len(costs)] > 0.5].tolist())


def problem_of(instance, variant="exactly-one"):
    """Its arrays, as the engine's parts take them."""
    return project_of(instance).with_variant(variant).graph


def seeds(count):
    """`make test-long` tries them all, and the other targets a fifth."""
    return count if os.environ.get("HYPOTHESIS_PROFILE") == "long" else count // 5
