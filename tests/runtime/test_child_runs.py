"""A child run's news reach its parent only at checkpoints, and its stop rule needs no change."""

import threading

import numpy as np

import gmst_opt
from gmst_opt.problem.params import Params
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.tree import priced_tree
from gmst_opt.runtime.run import Run, TreeRelay
from gmst_opt.solvers.supervision import supervise
from tests.oracles import problem_of

PROBLEM = problem_of(gmst_opt.Instance.from_edges([(0, 1, 7), (0, 2, 9)], ["a", "b", "b"]))


def tree(end):
    return priced_tree(PROBLEM, np.array([0, end]), np.array([[0, end]]))


def test_trees_pass_through_two_generations_at_a_checkpoint_and_at_the_end():
    run = Run(PROBLEM, Params())
    with (
        run.derive(PROBLEM, relay=TreeRelay(run, Postsolve(PROBLEM))) as child,
        child.derive(PROBLEM, relay=TreeRelay(child, Postsolve(PROBLEM))) as grandchild,
    ):
        grandchild.offer(tree(2))
        assert run.best is None
        grandchild.checkpoint()
        assert run.cost == 9
        grandchild.offer(tree(1))
    assert run.cost == 7


def test_a_child_stops_with_its_parent_and_not_the_other_way_round():
    run = Run(PROBLEM, Params())
    with run.derive(PROBLEM) as first:
        first.finish("gap")
    with run.derive(PROBLEM) as second:
        assert (run.stopped, second.stopped) == (False, False)
        run.finish("callback")
        assert second.stopped


def test_time_alone_stops_a_child_that_reports_nothing():
    run, reasons = Run(PROBLEM, Params(time_limit=30)), []

    def solve():
        with run.derive(PROBLEM, lambda _: "convergence") as child:
            while not child.stopped:
                threading.Event().wait(0.01)
        reasons.append(child.stopped_by)

    supervise(run, solve)
    assert reasons == ["convergence"]
