"""Claims that once went beyond what was proved."""

import gzip
import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt import Instance
from gmst_opt.core.choices import VARIANTS
from tests.oracles import Small, small_cases, street_cases

CASES = Path(__file__).parent / "cases"


def checked(cli, case, *flags):
    folder = CASES / case
    files = folder / "instance.json", folder / "result.json"
    return cli("check", *files, "--certificate", folder / "cert.gz", *flags)


def test_a_bridge_that_every_tree_holds_widens_no_tolerance():
    edges = [
        ("a1", "c", 27.5),
        ("a2", "c", 6.5),
        ("b1", "c", 34.5),
        ("c", "d", 1e11),
        ("d", "e", 1),
    ]
    instance = Instance.from_edges(edges, [["a1", "a2"], ["b1", "b2"], ["c"], ["d"], ["e"]])
    result = gmst_opt.solve_exact(instance, certificate="a.gz")
    assert (result.status, result.cost) == ("optimal", 1e11 + 42)
    assert gmst_opt.check(instance, result, certificate="a.gz") == result.cost


def test_nor_does_a_cost_of_all_vertices_of_a_cluster():
    edges = [("a1", "b2", 4.5), ("a1", "c", 24.5), ("a2", "c", 13.5), ("b1", "c", 24.5)]
    clusters, costs = [["a1", "a2"], ["b1", "b2"], ["c"]], {"a1": 1e11, "a2": 1e11}
    instance = Instance.from_edges(edges, clusters, vertex_costs=costs)
    result = gmst_opt.solve_exact(instance, variant="at-least-one", warm_start=False)
    assert (result.status, result.cost) == ("optimal", 1e11 + 29)


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), shared=st.sampled_from(["bridge", "cluster", "edges"]), warm=st.booleans())
def test_no_shared_cost_hides_a_cheaper_tree(variant, data, shared, warm):
    small = data.draw(st.one_of(small_cases(variant), street_cases(variant)))
    edges = [(u, v, cost % 50 + 0.5) for u, v, cost in small.edges]
    clusters, count = small.clusters, len(small.clusters)
    costs = [1e11 * (shared == "cluster" and each == 0) for each in clusters]
    if shared == "edges":
        edges = [(u, v, cost + 1e11) for u, v, cost in edges]
    if shared == "bridge":
        clusters, costs = [*clusters, "near", "far"], [*costs, 0, 0]
        edges += [*((v, count, 2.5 + v) for v in {0, count - 1}), (count, count + 1, 1e11)]
    case = Small(clusters, edges, costs)
    result = gmst_opt.solve_exact(case.instance(), variant=variant, warm_start=warm)
    if (optimum := case.optimum(variant)) is not None:
        assert result.lower_bound <= optimum + 0.2
        assert result.cost <= optimum + 0.2


def test_equal_edges_raise_no_warning():
    grid = np.argwhere(np.ones((11, 11)))
    with warnings.catch_warnings(action="error"):
        result = gmst_opt.solve_exact(Instance.from_coordinates(grid, range(121)))
    assert (result.status, result.cost) == ("optimal", 120)


def test_a_free_tree_is_optimal_under_a_largest_degree():
    instance = Instance.from_edges([(0, 1, 1.5), (1, 2, 2.5), (0, 2, 0.5)], range(3))
    result = gmst_opt.solve_exact(instance, existing=[(0, 1), (1, 2)], max_degree=2)
    assert (result.status, result.cost) == ("optimal", 0)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("shared-prize", "only the bound -1000000000000.0, and the tolerance is 0.1"),
        ("cancelling-terms", "only the bound 0.0, and the tolerance is 0.2"),
    ],
)
def test_huge_terms_prove_no_dearer_tree(cli, case, words):
    outcome = checked(cli, case)
    assert (outcome.status, "proven optimal" in outcome.out) == (1, False)
    assert words in outcome.out


@pytest.mark.parametrize(
    ("case", "words", "flags"),
    [
        ("own-constraints", "forbid 'b'", ["--forbid", "b"]),
        ("invented-link", "existing 'a' - 'c'", ["--existing", "links.csv"]),
    ],
)
def test_a_proof_names_its_constraints_and_the_verifier_may_state_them(cli, case, words, flags):
    Path("links.csv").write_text("from,to\nc,a\n")
    for given_flags in [], flags:
        outcome = checked(cli, case, *given_flags)
        assert (outcome.status, f"proven optimal under {words}\n" in outcome.out) == (0, True)
        assert "and the tolerance is 0\n" in outcome.out
    for others in ["--no-constraints"], ["--require", "c"], [*flags, "--max-link", 500]:
        outcome = checked(cli, case, *others)
        assert (outcome.status, f"its constraints are {words}; expected" in outcome.out) == (
            1,
            True,
        )


def test_a_variant_that_is_misspelt_is_refused():
    folder = CASES / "variant-typo"
    instance = gmst_opt.read(folder / "instance.json")
    result = gmst_opt.Result.load(folder / "result.json")
    for saved, variant in (result, "at_least_one"), (replace(result, variant="at_least_one"), None):
        with pytest.raises(gmst_opt.InputError, match="unknown variant"):
            gmst_opt.check(instance, saved, variant=variant, certificate=folder / "cert.gz")


@pytest.mark.parametrize("hides_shortfall", [False, True])
def test_a_proof_for_another_price_is_refused_before_its_labels_multiply(hides_shortfall):
    """Its last rule is `subsets`. The optimum is 45618.71, and the claim 69835.16."""
    files = Path(__file__).with_name("stalling")
    lines = list(map(json.loads, gzip.decompress((files / "proof.gz").read_bytes()).splitlines()))
    if hides_shortfall:
        lines[-2]["least"] = [-(2**52)] * len(lines[-2]["least"])
    Path("proof.gz").write_bytes(gzip.compress("\n".join(map(json.dumps, lines)).encode()))
    instance = gmst_opt.read(files / "instance.json")
    with pytest.raises(gmst_opt.InvalidTreeError, match="the certificate proves only"):
        gmst_opt.check(
            instance, gmst_opt.Result.load(files / "result.json"), certificate="proof.gz"
        )
