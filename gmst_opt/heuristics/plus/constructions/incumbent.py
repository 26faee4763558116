"""The best tree so far, for a harder search."""

from gmst_opt.heuristics.elite import Solution
from gmst_opt.heuristics.plus.constructions.base import Construction, Moment, Setting
from gmst_opt.heuristics.plus.improver import THOROUGH
from gmst_opt.runtime.switches import is_on

# Beyond this, a restart is far from the incumbent, and half the time goes into refining that.
MANY_CLUSTERS = 1000


def _applies(setting: Setting) -> bool:
    return setting.is_local and len(setting.sizes) > MANY_CLUSTERS and is_on("incumbent")


def _build(setting: Setting, moment: Moment) -> Solution:
    # Another thread's gains reach the best solution through the latest one.
    return setting.improver.relink(moment.best, moment.latest.vertices, moment.rng)


INCUMBENT = Construction("incumbent", _applies, _build, (THOROUGH,))
