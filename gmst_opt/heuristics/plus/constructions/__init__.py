"""Where an iteration of `grasp-plus` starts. Each construction is a module, listed here."""

from gmst_opt.heuristics.plus.constructions import (
    edge_exchange,
    heat_bath,
    incumbent,
    paper,
    restart,
)
from gmst_opt.heuristics.plus.constructions.base import Construction

# The first iterations take them in this order, so those that are quick to set up come first.
CONSTRUCTIONS: tuple[Construction, ...] = (
    paper.C2,
    restart.RANDOM,
    paper.C4,
    paper.C1,
    paper.C3,
    incumbent.INCUMBENT,
    heat_bath.MELT,
    heat_bath.REHEAT,
    edge_exchange.REWIRE,
)
