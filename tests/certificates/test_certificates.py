"""True proofs are accepted; no tampering, and no other instance, gets a false claim accepted."""

import contextlib
import functools
import gzip
import itertools
import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.api.instance import project_of
from gmst_opt.certificates.checker import proven_bound
from gmst_opt.core.choices import KINDS, VARIANTS
from tests import plans
from tests.bounds.test_flows import KINDS as LARGE_KINDS
from tests.bounds.test_flows import case, halve_cells
from tests.oracles import DATA, needs_data, problem_of, small_cases, subset_optimum, table

PROOF = "proof.cert.gz"


def certified(instance, plan=(), **options):
    result = plans.solve(instance, dict(plan), certificate=PROOF, **options)
    assert gmst_opt.check(instance, result, certificate=PROOF) == result.cost
    return result


def read_lines():
    return [json.loads(line) for line in gzip.decompress(Path(PROOF).read_bytes()).splitlines()]


def write_lines(lines):
    Path(PROOF).write_bytes(
        gzip.compress("".join(json.dumps(line) + "\n" for line in lines).encode(), 1)
    )


def accepted_bound(instance, variant="exactly-one"):
    with contextlib.suppress(gmst_opt.InputError):
        bound = proven_bound(problem_of(instance, variant), PROOF)
        return -math.inf if bound is None else bound
    return -math.inf


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), route=st.sampled_from(["auto", "cells", "cuts", "branching"]))
def test_every_small_proof_is_verified_and_true(variant, data, route):
    small = data.draw(small_cases(variant))
    optimum, instance = small.optimum(variant), small.instance()
    assume(optimum is not None)
    plan = {"searches": False} | (plans.IMPATIENT if route == "branching" else {})
    if route in ("cuts", "branching"):
        plan["routes"] = plans.routes("cuts")
    elif route == "cells" and variant == "exactly-one" and instance.num_clusters > 1:
        plan["routes"] = plans.routes("cells, flows")
    try:
        certified(instance, plan, variant=variant, warm=False)
    except gmst_opt.InputError as error:
        assume("too large for an exact certificate" not in str(error))
        raise
    assert proven_bound(problem_of(instance, variant), PROOF) <= optimum


@pytest.mark.parametrize("kind", LARGE_KINDS)
@pytest.mark.parametrize("with_subsets", [True, False])
def test_proofs_on_cells_are_verified(kind, with_subsets, monkeypatch):
    instance, _, _, start = case(kind, 0)
    halve_cells(monkeypatch, int(not with_subsets))
    certified(
        instance, {"routes": plans.routes("cells, flows"), "finishes": with_subsets}, start=start
    )


@needs_data
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_third_of_table_3_is_certified(variant):
    for row in table("table3.csv")[::3]:
        assert certified(gmst_opt.read(DATA / row["file"]), variant=variant).cost == int(
            row["optimum"]
        )


def tampered(lines, draw):
    """One fault, and always a cutoff raised to claim more than is true."""
    header, *steps = json.loads(json.dumps(lines))
    header["cutoff"] += 2 ** (header["scale"] + int(draw.integers(0, 6)))
    at, fault = draw.integers(len(steps)), draw.integers(8)
    of = {
        rule: [step for step in steps if step["rule"] == rule]
        for rule in ("potential", "price", "split")
    }
    pick = {rule: found[draw.integers(len(found))] for rule, found in of.items() if found}
    if fault == 0:
        del steps[at]
    elif fault == 1 and pick["potential"]["values"]:
        pick["potential"]["values"][draw.integers(len(pick["potential"]["values"]))] *= 3
    elif fault == 2:  # like a cut that holds the source: a potential that is raised everywhere
        raised = 2 ** (header["scale"] + 3)
        pick["potential"].update(nodes=list(range(41)), values=[1] * 41, unit=raised)
    elif fault == 3 and "split" in pick:
        steps.remove(pick["split"])
        del steps[-1]
    elif fault == 4:
        pick["price"]["least"] = [least + 2 ** header["scale"] for least in pick["price"]["least"]]
    elif fault == 5:
        steps[-1] = {"rule": ["span", "subsets"][draw.integers(2)]}
    elif fault == 6 and "split" in pick:
        pick["split"]["nodes"] = draw.choice(40, 2, replace=False).tolist()
    elif fault == 7:
        header["root"] = int(draw.integers(10))
    return [header, *steps]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("route", ["subsets", "branching"])
@pytest.mark.slow
def test_no_tampering_proves_more_than_the_optimum(kind, route):
    instance = gmst_opt.generate(kind, vertices=40, clusters=10, seed=6)
    optimum, draw = subset_optimum(instance), np.random.default_rng(0)
    plan = plans.IMPATIENT | {"routes": plans.routes("cuts" if route == "branching" else "flows")}
    assert certified(instance, plan, threads=1).cost == optimum
    lines = read_lines()
    for _ in range(40):
        write_lines(tampered(lines, draw))
        assert accepted_bound(instance) <= optimum


@pytest.mark.parametrize("kind", ["random", "sparse"])
def test_a_cheaper_edge_is_never_overlooked(kind):
    instance = gmst_opt.generate(kind, vertices=32, clusters=8, seed=1)
    result, improved = certified(instance), 0
    for edge in np.random.default_rng(0).choice(len(instance.edges), 40):
        costs = np.where(np.arange(len(instance.edges)) == edge, -60, instance.edge_costs)
        cheaper = gmst_opt.Instance(project_of(instance).with_graph(edge_costs=costs))
        optimum = subset_optimum(cheaper)
        assert accepted_bound(cheaper) <= optimum
        improved += optimum < result.cost
    assert improved > 3


def test_a_proof_for_one_variant_is_none_for_the_other():
    instance = gmst_opt.read("sample-sparse")
    result = certified(instance)
    header, *steps = read_lines()
    write_lines([header | {"variant": "at-least-one"}, *steps])
    freer = gmst_opt.solve_exact(instance, variant="at-least-one")
    assert accepted_bound(instance, "at-least-one") <= freer.cost < result.cost


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[: len(data) // 2], "cannot be read"),
        (lambda data: gzip.decompress(data), "cannot be read"),
        (lambda data: gzip.compress(gzip.decompress(data).rsplit(b"\n", 2)[0]), "ends before"),
        (lambda data: data + gzip.compress(b'{"rule": "leaf"}'), "goes on after"),
        (lambda data: gzip.compress(bytes(10**8), 1), "bytes in a line"),
        (lambda data: gzip.compress(b"[" * 5000), "cannot be read"),
        (lambda data: gzip.compress(b'{"format_version": 2}'), "newer gmst-opt"),
        (
            lambda data: gzip.compress(
                gzip.decompress(data).replace(b'"least":[', b'"least":[1.5,')
            ),
            "least",
        ),
        (
            lambda data: gzip.compress(
                gzip.decompress(data).replace(b'"unit":', b'"unit":99999999999999999999')
            ),
            "unit",
        ),
    ],
)
def test_a_malformed_certificate_is_refused_with_its_cause(cli, damage, cause):
    cli("exact", "sample-towns", "--output", "best.json", "--certificate", PROOF)
    Path(PROOF).write_bytes(damage(Path(PROOF).read_bytes()))
    outcome = cli("check", "sample-towns", "best.json", "--certificate", PROOF)
    assert (outcome.status, cause in outcome.err, "proven" in outcome.out) == (2, True, False)


def test_a_run_cut_short_proves_its_bound(cli):
    cli(
        "exact",
        "sample-overlapping",
        "--gap",
        0.2,
        "--output",
        "rough.json",
        "--certificate",
        PROOF,
    )
    outcome, rough = (
        cli("check", "sample-overlapping", "rough.json", "--certificate", PROOF),
        gmst_opt.Result.load("rough.json"),
    )
    assert (outcome.status, rough.status) == (1, "feasible")
    assert rough.lower_bound <= int(outcome.out.split()[-1]) < rough.cost
    replace(rough, status="optimal", lower_bound=rough.cost).save("false.json")
    assert "invalid" in cli("check", "sample-overlapping", "false.json", "--certificate", PROOF).out


@pytest.mark.parametrize(
    ("instance", "options", "cause"),
    [
        (
            functools.partial(gmst_opt.read, "sample-towns"),
            {"formulation": "mcf"},
            "formulation auto",
        ),
        (
            functools.partial(gmst_opt.generate, "euclidean", vertices=4000, clusters=9),
            {},
            "edges for a cert",
        ),
        (functools.partial(gmst_opt.Instance.from_edges, [(0, 1, 2**52)], [0, 1]), {}, "too large"),
    ],
)
def test_what_cannot_be_certified_is_said_beforehand(instance, options, cause):
    with pytest.raises(gmst_opt.InputError, match=cause):
        gmst_opt.solve_exact(instance(), certificate=PROOF, **options)
    assert not Path(PROOF).exists()


def test_checking_loads_neither_numba_nor_a_solver(cli):
    cli("exact", "sample-towns", "--output", "best.json", "--certificate", PROOF)
    script = "import sys, gmst_opt.cli.main as m; m.run(); print(*sys.modules)"
    command = [
        sys.executable,
        "-c",
        script,
        "check",
        "sample-towns",
        "best.json",
        "--certificate",
        PROOF,
    ]
    output = subprocess.check_output(command, text=True)
    assert "proven optimal" in output
    assert not {"numba", "gmst_opt.bounds", "gmst_opt.solvers"} & set(output.split())


@pytest.mark.parametrize("kind", ["listed", "points", "shared"])
@pytest.mark.parametrize("edit", ["none", "all optional", "existing", "require"])
def test_nearly_tied_costs_keep_their_tolerance_through_each_edit(kind, edit):
    """Free edges and merged vertices would widen it, and `check` would refuse the proof."""
    pairs, clusters = list(itertools.combinations(range(6), 2)), [[0, 4], [1, 5], [2], [3]]
    for seed in range(4):
        draw = np.random.default_rng(seed)
        costs = (70 + 1e-4 * draw.random(6)).tolist()
        edges = [(u, v, 200 + 1e-4 * draw.random()) for u, v in pairs]
        options = {}
        if edit == "existing":
            options["existing"] = [(0, 1)]
        if edit == "require":
            options["require"] = [0, 1]
        if kind == "shared":
            clusters[0], options["variant"] = [0, 1, 4], "at-least-one"
        if kind == "points":
            points = 100 * draw.random((6, 2))
            instance = gmst_opt.Instance.from_coordinates(points, clusters, vertex_costs=costs)
        else:
            instance = gmst_opt.Instance.from_edges(
                edges, clusters, vertex_costs=dict(enumerate(costs))
            )
        if edit == "all optional":
            instance = instance.with_skip_costs(dict.fromkeys(range(4), 400))
        assert certified(instance, **options).status == "optimal"
