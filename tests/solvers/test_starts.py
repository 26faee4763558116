"""A start is a tree of whichever graph it is used on."""

from pathlib import Path

import numpy as np
import pytest

import gmst_opt
from gmst_opt.core.choices import FORMULATIONS


def test_a_required_site_goes_with_available_links_under_at_least_one():
    """a - b is 10, and b - c is available."""
    Path("sites.csv").write_text("name,district,x,y\na,A,0,0\nb,B,10,0\nc,C,20,0\nd,C,30,0\n")
    Path("links.csv").write_text("from,to\nb,c\nb,d\n")
    instance = gmst_opt.read("sites.csv", available="links.csv")
    result = gmst_opt.solve_exact(instance, variant="at-least-one", require=["c"])
    assert (result.status, result.cost) == ("optimal", 10)


@pytest.mark.parametrize("presolve", ["auto", "basic", "full"])
@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
def test_a_model_holds_a_start_whose_edge_the_reduction_removes(formulation, presolve):
    """a - c - b costs 10. The start costs 10, and 5 for leaving c out."""
    instance = gmst_opt.Instance.from_coordinates([(0, 0), (10, 0), (5, 0)], "ABC", ids="abc")
    result = gmst_opt.solve_exact(
        instance.with_skip_costs({"C": 5}),
        start=["a", "b"],
        formulation=formulation,
        presolve=presolve,
    )
    assert (result.status, result.cost) == ("optimal", 10)
    assert result.statistics["warm_start_accepted"]


def test_the_search_among_sites_does_not_begin_from_a_tree_with_junctions():
    """A required site makes junctions of its rivals. That search begins at half of the limit."""
    xy = np.random.default_rng(0).uniform(0, 1000, (390, 2))
    instance = gmst_opt.Instance.from_coordinates(xy, np.arange(390) % 60)
    options = {"variant": "at-least-one", "require": range(30), "threads": 1}
    first = gmst_opt.solve_heuristic(instance, iterations=1, **options)
    assert len(first.vertices) > 60
    assert gmst_opt.solve_exact(instance, start=first, time_limit=0.5, **options).cost <= first.cost
