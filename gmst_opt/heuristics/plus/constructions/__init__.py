"""Where an iteration of `grasp-plus` starts. Each construction is a module, listed here."""

from gmst_opt.heuristics.plus.constructions import incumbent, melt, restart, rewire
from gmst_opt.heuristics.plus.constructions.base import Construction

CONSTRUCTIONS: tuple[Construction, ...] = (
    restart.RANDOM,
    incumbent.INCUMBENT,
    melt.MELT,
    melt.REHEAT,
    rewire.REWIRE,
)
