import pytest

import gmst_opt
from gmst_opt.runtime.switches import PARTS, is_on, switched_off


@pytest.mark.parametrize("variant", ["exactly-one", "at-least-one"])
@pytest.mark.parametrize("name", ["sample-euclidean", "sample-overlapping"])
@pytest.mark.slow
def test_no_part_is_needed_for_the_right_answer(name, variant):
    instance = gmst_opt.read(name)
    with switched_off(*PARTS):
        bare = gmst_opt.solve_exact(instance, variant=variant)
    assert all(map(is_on, PARTS))
    assert "subset_labels" not in bare.statistics
    whole = gmst_opt.solve_exact(instance, variant=variant)
    assert (bare.status, bare.cost) == ("optimal", whole.cost)
