"""A second checker, which knows only docs/certificates.md and an instance's JSON."""

import gzip
import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import gmst_opt
from gmst_opt.api.instance import project_of
from gmst_opt.certificates.checker import proven_bound
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.metrics import METRICS
from gmst_opt.io.fitting import fitted
from gmst_opt.project.compiling import compiled


def metric_cost(metric, *points):
    if metric == "geo":
        radians = [[3.141592 * (int(x) + 5 * (x - int(x)) / 3) / 180 for x in p] for p in points]
        points = [point[::-1] for point in radians]
    elif metric in ("great-circle", "geom"):
        points = [list(map(math.radians, point)) for point in points]
    if metric in ("geo", "great-circle", "geom"):
        cos, sin = math.cos, math.sin
        points = [(cos(y) * cos(x), cos(y) * sin(x), sin(y)) for x, y in points]
    s = sum((a - b) * (a - b) for a, b in zip(*points, strict=True))
    angle = 2 * math.asin(min(1, math.sqrt(s) / 2))
    return {
        "euclidean": math.sqrt(s),
        "nint": math.floor(math.sqrt(s) + 0.5),
        "ceil": math.ceil(math.sqrt(s)),
        "att": math.ceil(math.sqrt(s / 10)),
        "great-circle": 6371.0088 * angle,
        "geom": math.floor(6378388 * angle + 1),
        "geo": math.floor(6378.388 * angle + 1),
    }[metric]


def edited_graph(document, constraints, variant):
    """Ids are positions here. Nodes have a `cluster`, None for a junction, and a `cost`."""
    graph, ids = nx.Graph(), document["ids"]
    for v, cluster, cost in zip(ids, document["clusters"], document["vertex_costs"], strict=True):
        graph.add_node(v, cluster=cluster, cost=cost)
    graph.add_weighted_edges_from(
        document.get("edges")
        or [
            (u, v, metric_cost(document["metric"], *(document["coordinates"][w] for w in (u, v))))
            for u, v in itertools.combinations(ids, 2)
        ]
    )
    graph.remove_nodes_from(constraints.get("forbid", []))
    built = nx.Graph(constraints.get("existing", []))
    required = {*constraints.get("require", []), *built}
    served = {document["clusters"][v] for v in required} - {None}
    for v in list(graph):
        if v in required:
            graph.nodes[v]["cluster"] = ("own", v)
        elif graph.nodes[v]["cluster"] in served and variant == "exactly-one":
            graph.remove_node(v)
        elif graph.nodes[v]["cluster"] in served:
            graph.nodes[v]["cluster"] = None
    most = constraints.get("max_link", math.inf)
    graph.remove_edges_from([(u, v) for u, v, cost in graph.edges(data="weight") if cost > most])
    for first, *others in map(sorted, nx.connected_components(built)):
        graph.nodes[first]["cost"] = math.fsum(graph.nodes[v]["cost"] for v in (first, *others))
        for _, v, cost in list(graph.edges(others, data="weight")):
            if v != first and cost < graph.get_edge_data(first, v, {"weight": math.inf})["weight"]:
                graph.add_edge(first, v, weight=cost)
        graph.remove_nodes_from(others)
    order = sorted(graph, key=lambda v: (graph.nodes[v]["cluster"] is None, v))
    return nx.relabel_nodes(graph, {v: at for at, v in enumerate(order)})


def is_chained(graph, members, variant, u, v):
    def link(first, second):
        pairs = [(a, b) for a in first for b in second if a != b]
        costs = (graph.get_edge_data(*pair, {"weight": math.inf})["weight"] for pair in pairs)
        return max(costs, default=-math.inf)

    cost, chain = graph[u][v]["weight"], nx.empty_graph(["u", "v"])
    for c, inside in enumerate(members):
        chain.add_edges_from((c, d) for d in range(c) if link(inside, members[d]) < cost)
        for name, end in ("u", u), ("v", v):
            if (end in inside and variant == "exactly-one") or link([end], inside) < cost:
                chain.add_edge(name, c)
    return nx.has_path(chain, "u", "v")


def directed(graph, header):
    n, variant, root = len(graph), header["variant"], header["root"]
    label = [graph.nodes[v]["cluster"] for v in range(n)]
    names = [name for name in dict.fromkeys(label) if name is not None]
    members, k = [[v for v in range(n) if label[v] == name] for name in names], len(names)
    junctions = [v for v in range(n) if label[v] is None]

    def scaled(cost):
        return min(math.floor(Fraction(cost) * Fraction(2) ** header["scale"]), 2**58)

    edges = {
        (u, v): scaled(cost)
        for u, v, cost in graph.edges(data="weight")
        if not (header["chains"] and is_chained(graph, members, variant, u, v))
    }
    arcs = edges | {(v, u): cost for (u, v), cost in edges.items()}
    if variant == "exactly-one":
        groups = members + [[v, n + 1 + j] for j, v in enumerate(junctions)]
        apart = {(u, v) for u, v in arcs if label[u] is None or label[u] != label[v]}
        arcs = {(u, v): arcs[u, v] for u, v in apart if v not in members[root]}
        free = [(n, v) for v in members[root] + [n + 1 + j for j in range(len(junctions))]]
    else:
        groups = [[v, n + 1 + v] for v in range(n)] + [[2 * n + 1 + c] for c in range(k)]
        groups.append([2 * n + 1 + k + v for v in range(n)])
        free = [(n, n + 1 + v) for v in range(n)]
        free += [(v, 2 * n + 1 + c) for c in range(k) for v in members[c]]
        free += [
            arc for v in members[root] for arc in ((n, 2 * n + 1 + k + v), (2 * n + 1 + k + v, v))
        ]
    own = {v: scaled(graph.nodes[v]["cost"]) for v in range(n)}
    arcs = {
        (u, v): cost + own.get(v, 0) for (u, v), cost in (arcs | dict.fromkeys(free, 0)).items()
    }
    return {node: at for at, nodes in enumerate(groups) for node in nodes}, arcs, edges, own


def replayed(graph, header, lines):
    (group, arcs, edges, own), source, cutoff = (
        directed(graph, header),
        len(graph),
        header["cutoff"],
    )
    groups = range(max(group.values()) + 1)

    def priced(arcs, potentials, least):
        def p(target, node):
            return potentials.get(target, {}).get(node, 0)

        reduced = {
            (u, v): cost + p(group[v], v) - sum(max(0, p(t, v) - p(t, u)) for t in potentials)
            for (u, v), cost in arcs.items()
        }
        m = [
            min([least[g], *(r for (_, v), r in reduced.items() if group[v] == g)]) for g in groups
        ]
        bound, network = sum(m) - sum(p(t, source) for t in potentials), nx.DiGraph()
        network.add_weighted_edges_from((u, v, r - m[group[v]]) for (u, v), r in reduced.items())
        path = nx.single_source_dijkstra_path_length(network, source)
        total = {(u, v): path.get(u, math.inf) + w for u, v, w in network.edges(data="weight")}
        return {arc: cost for arc, cost in arcs.items() if total[arc] <= cutoff - bound}, bound

    def spanned(arcs):
        tree = nx.empty_graph({v for _, v in arcs if v < source})
        tree.add_weighted_edges_from((*e, cost) for e, cost in edges.items() if {*e} <= {*tree})
        costs = [data["weight"] for *_, data in nx.minimum_spanning_edges(tree)]
        return sum(costs) + sum(map(own.get, tree)) if nx.is_connected(tree) else math.inf

    def cheapest(arcs):
        entering = [[arc for arc in arcs if group[arc[1]] == g] for g in groups]
        trees = (
            each for each in itertools.product(*entering) if nx.is_arborescence(nx.DiGraph(each))
        )
        return min((sum(map(arcs.get, each)) for each in trees), default=math.inf)

    def subproblem(arcs, bound):
        potentials = {}
        for line in lines:
            rule = line["rule"]
            bound = bound if {group[v] for _, v in arcs} == {*groups} else math.inf
            if rule == "potential":
                values = (line["unit"] * value for value in line["values"])
                potentials[line["group"]] = dict(zip(line["nodes"], values, strict=True))
            elif rule == "price":
                if bound <= cutoff:
                    arcs, new = priced(arcs, potentials, line["least"])
                    bound = max(bound, new)
                potentials = {}
            elif rule == "split":
                named, split = set(line["nodes"]), group[line["nodes"][0]]
                first = {arc: c for arc, c in arcs.items() if arc[1] not in named}
                second = {a: c for a, c in arcs.items() if a[1] in named or group[a[1]] != split}
                return min(subproblem(first, bound), subproblem(second, bound))
            elif rule == "leaf" or bound > cutoff:
                return bound
            else:
                return max(bound, {"span": spanned, "subsets": cheapest}[rule](arcs))

    return min(subproblem(arcs, -math.inf), cutoff + 1) / Fraction(2) ** header["scale"]


def instance_of(kind):
    draw, clusters = np.random.default_rng(1), [v % 5 for v in range(15)]
    costs = draw.integers(1, 4, 15)
    if kind in METRICS:
        xy = draw.uniform(-40, 40, (15, 2))
        return gmst_opt.Instance.from_coordinates(xy, clusters, metric=kind, vertex_costs=costs)
    pairs = itertools.combinations(range(15), 2)
    edges = [(*pair, int(draw.integers(1, 60))) for pair in pairs if draw.random() < 0.6]
    clusters[0] = clusters[7] = None
    return gmst_opt.Instance.from_edges(edges, clusters, vertex_costs=costs, junctions=True)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("kind", "constraints"),
    [
        *((kind, {}) for kind in (*METRICS, "junctions")),
        ("junctions", {"existing": [(3, 7), (7, 9)], "forbid": [1]}),
        ("nint", {"existing": [(2, 8)], "require": [4], "max_link": 45}),
    ],
)
def test_it_proves_the_same_bound_as_ours(kind, constraints, variant):
    instance = instance_of(kind)
    result = gmst_opt.solve_exact(instance, variant=variant, certificate="a.gz", **constraints)
    gmst_opt.write(instance, "a.json")
    header, *lines = map(json.loads, gzip.decompress(Path("a.gz").read_bytes()).splitlines())
    graph = edited_graph(json.loads(Path("a.json").read_text()), result.constraints, variant)
    bound = replayed(graph, header, iter(lines))
    ours = compiled(fitted(project_of(instance), result)[0], for_certificate=True)
    rounded = math.ceil(bound) if isinstance(result.cost, int) else bound
    assert rounded == proven_bound(ours.problem, "a.gz")
    assert rounded == pytest.approx(result.cost, rel=1e-9)
