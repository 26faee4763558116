"""Solve by a plan of the test's choosing."""

from dataclasses import replace
from functools import partial
from unittest import mock

from gmst_opt import solve_heuristic
from gmst_opt.api.instance import project_of
from gmst_opt.api.solving import Outputs, solved
from gmst_opt.io.links_and_lines import with_constraints
from gmst_opt.problem.params import Params
from gmst_opt.project.constraints import KINDS
from gmst_opt.project.verifying import tree_in
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.exact import prove
from gmst_opt.solvers.plan.routes import FALLBACK_CUTS, Route, plan_for
from gmst_opt.solvers.plan.stages import STAGES, Branching, Passes, unfinished

# The dual gives up at once, so only branching can succeed.
IMPATIENT = {"most_rounds": 1}


def routes(*names):
    """Each is a route's stages, joined by commas. Where none can start, the cuts do."""
    return (*(Route(tuple(name.split(", "))) for name in names), FALLBACK_CUTS)


def stages(**changes):
    """The same changes to every stage, each in the part that has such a field."""

    def changed_part(part):
        return part._replace(**{key: changes[key] for key in changes.keys() & part._fields})

    assert changes.keys() <= {*Passes._fields, *Branching._fields}
    return {
        name: stage._replace(
            passes=changed_part(stage.passes), branching=changed_part(stage.branching)
        )
        for name, stage in STAGES.items()
    }


def changed(plan, changes):
    """`finishes` says whether the stages keep their finishers."""
    plan = replace(plan, **{key: value for key, value in changes.items() if key != "finishes"})
    if "for_child" not in changes and "routes" not in changes:
        plan = replace(plan, for_child=lambda *given: changed(plan_for(*given), changes))
    if changes.get("finishes", True):
        return plan
    return replace(plan, stages={name: unfinished(stage) for name, stage in plan.stages.items()})


def solve(instance, plan, start=None, certificate=None, callback=None, **arguments):
    """`plan` has the changes to the usual one, or is a function that makes plans."""
    planner = plan if callable(plan) else lambda *given: changed(plan_for(*given), plan)
    arguments = {"threads": 2, "warm_start": arguments.pop("warm", True)} | arguments
    arguments |= arguments.pop("constraints", {})
    project = with_constraints(
        project_of(instance).with_variant(arguments.pop("variant", "exactly-one")),
        **{kind: arguments.pop(kind) for kind in KINDS if kind in arguments},
    )
    if certificate is not None:
        arguments["save_certificate"] = Outputs(None, certificate).save_certificate
    solver = partial(prove, callback=callback, planner=planner)
    return solved(project, Params(**arguments), solver, start and tree_in(project, start))


def heuristic_with_bound(instance, **arguments):
    """The bound gets as long as it needs, and not only as long as the search took."""
    with mock.patch.object(Run, "seconds_left", 60.0):
        return solve_heuristic(instance, bound=True, **arguments)
