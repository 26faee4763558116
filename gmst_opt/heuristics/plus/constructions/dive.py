"""Round the dual by degrees: `dive` on all vertices, and `redive` near two elite members."""

import numpy as np

from gmst_opt.core.arrays import Flags
from gmst_opt.heuristics.elite import Solution
from gmst_opt.heuristics.plus.constructions.base import Construction, Moment, Setting
from gmst_opt.heuristics.plus.constructions.melt import Schedule, annealed

# Beyond this, one dive takes as long as many other iterations.
MOST_VERTICES = 5000
# The share of clusters in which a redive may take any vertex.
FREED_SHARE = 0.5
# Short and cool: it mends the dive's last choices, and keeps the rest.
QUENCH = Schedule(0.3, 0.08, 30)


def _applies(setting: Setting) -> bool:
    return setting.anneals and setting.diver is not None and setting.sizes.sum() <= MOST_VERTICES


def _dive(setting: Setting, moment: Moment) -> Solution:
    allowed = np.ones(setting.sizes.sum(), np.bool_)
    return _dived(setting, moment, allowed, moment.elite_member())


def _redive(setting: Setting, moment: Moment) -> Solution:
    member, draw = moment.elite_member(), moment.draw
    allowed = (draw.random(len(setting.sizes)) < FREED_SHARE)[setting.improver.graph.cluster_of]
    other = moment.elite[draw.integers(len(moment.elite))]
    allowed[member.vertices] = allowed[other.vertices] = True
    return _dived(setting, moment, allowed, member)


def _dived(setting: Setting, moment: Moment, allowed: Flags, fallback: Solution) -> Solution:
    assert setting.diver is not None
    vertices = setting.diver(allowed, moment.draw)
    return annealed(setting, moment, fallback.vertices if vertices is None else vertices, QUENCH)


DIVE = Construction("dive", _applies, _dive)
REDIVE = Construction("redive", _applies, _redive)
