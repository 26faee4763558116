"""A child run's news reach its parent only at checkpoints, and its stop rule needs no change."""

import threading

import numpy as np

import gmst_opt
from gmst_opt.core.options import Options
from gmst_opt.core.tree import Tree
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.heuristic import TreeRelay
from gmst_opt.solvers.supervision import supervise

INSTANCE = gmst_opt.generate("random", vertices=4, clusters=2)


def tree(cost):
    return Tree(np.arange(2), np.array([[0, 1]]), cost)


def test_trees_pass_through_two_generations_at_a_checkpoint_and_at_the_end():
    run = Run(INSTANCE, Options())
    with (
        run.derive(INSTANCE, relay=TreeRelay(run)) as child,
        child.derive(INSTANCE, relay=TreeRelay(child)) as grandchild,
    ):
        grandchild.offer(tree(9))
        assert run.best is None
        grandchild.checkpoint()
        assert run.cost == 9
        grandchild.offer(tree(7))
    assert run.cost == 7


def test_a_child_stops_with_its_parent_and_not_the_other_way_round():
    run = Run(INSTANCE, Options())
    with run.derive(INSTANCE) as first:
        first.finish("gap")
    with run.derive(INSTANCE) as second:
        assert (run.stopped, second.stopped) == (False, False)
        run.finish("callback")
        assert second.stopped


def test_time_alone_stops_a_child_that_reports_nothing():
    run, reasons = Run(INSTANCE, Options(time_limit=30)), []

    def solve():
        with run.derive(INSTANCE, lambda _: "convergence") as child:
            while not child.stopped:
                threading.Event().wait(0.01)
        reasons.append(child.stopped_by)

    supervise(run, solve)
    assert reasons == ["convergence"]
