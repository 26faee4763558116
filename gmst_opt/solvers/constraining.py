"""Solve under constraints: edit the instance, solve that, and answer in the original's terms."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gmst_opt.api.result import Interrupted, Result
from gmst_opt.core.constraints import Constraints
from gmst_opt.core.editing import Contradiction, Edit, edited
from gmst_opt.core.instance import InstanceData, are_spurs, positions_of, roads_of
from gmst_opt.core.options import Options
from gmst_opt.core.tree import verified_tree
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.supervision import result_of


def solve_edited(
    instance: InstanceData,
    constraints: Constraints,
    options: Options,
    solve: Callable[[Edit], Result],
) -> Result:
    run = Run(instance, options)
    try:
        # Degrees are counted at each site, so for those no piece of existing links may shrink.
        edit = edited(
            instance, constraints, options.variant == "at-least-one", constraints.max_degree is None
        )
    except Contradiction as contradiction:
        run.message = str(contradiction)
        run.raise_bound(np.inf)
        return replace(result_of(run), constraints=constraints.record(instance))
    if edit.instance is instance:
        return solve(edit)
    try:
        return _restored(instance, edit, solve(edit))
    except Interrupted as interruption:
        raise Interrupted(_restored(instance, edit, interruption.result)) from None


def _restored(instance: InstanceData, edit: Edit, result: Result) -> Result:
    mending = roads_of(instance).record() if instance.on_roads else {}
    result = replace(result, constraints=edit.constraints.record(instance), mending=mending)
    if result.cost is None:
        return result
    position, ids = positions_of(edit.instance), instance.ids
    ends = np.array([position[end] for edge in result.edges for end in edge], np.int64).reshape(
        -1, 2
    )
    vertices, edges = edit.original(np.array([position[v] for v in result.vertices]), ends)
    result = replace(
        result,
        vertices=[ids[v] for v in vertices.tolist()],
        edges=[(ids[u], ids[v]) for u, v in sorted(np.sort(edges).tolist())],
    )
    verified_tree(instance, result, result.variant)
    if not instance.on_roads:
        return result
    lengths, is_spur = edit.constraints.link_costs(instance, edges), are_spurs(instance, edges)
    parts = {
        "road_length": math.fsum(lengths[~is_spur]),
        "spur_length": math.fsum(lengths[is_spur]),
    }
    return replace(result, statistics=result.statistics | parts)
