"""Where each site joins the roads."""

import numpy as np
from scipy.spatial import KDTree

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.project.geometry.network import Nearness, RoadNetwork, pieces
from gmst_opt.project.roads import ANYWHERE, AT_ENDS

# A stub has under this share of the main roads' length.
STUB_SHARE = 0.15
# Two roads are as near to a site if they differ by this share of the tolerance: 2 cm on the globe.
TIE = 0.2


def nearest_feet(network: RoadNetwork, places: Floats, among: Ints | None = None) -> Nearness:
    """For each place, the nearest point that can take a spur; if none can, the nearest of all."""
    stretches = np.arange(len(network.stretches)) if among is None else among
    is_open = network.joins[stretches] == ANYWHERE
    if is_open.all() or not is_open.any():
        return network.nearest(places, among)
    spurs = network.nearest(places, stretches[is_open])
    raised = stretches[network.joins[stretches] == AT_ENDS]
    at, side = np.nonzero(network.degrees[network.stretches[raised]] == 1)
    if len(at):
        gap, end = KDTree(network.flat[network.stretches[raised[at], side]]).query(places)
        is_nearer = gap < spurs.gap
        for column, values in zip(spurs[1:], (raised[at[end]], side[end], gap), strict=True):
            column[is_nearer] = values[is_nearer]
    return spurs


def with_ties(network: RoadNetwork, places: Floats, spurs: Nearness) -> Nearness:
    """Also a spur to each other road that is as near. The tree takes one of a site's spurs."""
    slack = TIE * network.tolerance
    pairs = network.near(places, spurs.gap + slack)
    is_tied = pairs.gap >= spurs.gap[pairs.place] - slack
    is_other = pairs.stretch != spurs.stretch[pairs.place]
    pairs = pairs.where(is_tied & is_other & (network.joins[pairs.stretch] == ANYWHERE))
    own, feet = _feet(network, spurs), _feet(network, pairs)
    # Nearer together, two feet are on one street, at a fork or in a bend.
    least = np.maximum(spurs.gap, 2 * network.tolerance)
    taken: dict[int, list[Floats]] = {}
    ties = []
    for at in np.flatnonzero(np.hypot(*(feet - own[pairs.place]).T) > least[pairs.place]).tolist():
        others = taken.setdefault(int(pairs.place[at]), [])
        if all(np.hypot(*(feet[at] - foot)) > least[pairs.place[at]] for foot in others):
            others.append(feet[at])
            ties.append(at)
    more = pairs.where(np.array(ties, np.int64))
    return Nearness._make(np.concatenate(both) for both in zip(spurs, more, strict=True))


def _feet(network: RoadNetwork, pairs: Nearness) -> Floats:
    start, end = network.flat[network.stretches[pairs.stretch].T]
    return np.asarray(start + pairs.share[:, None] * (end - start))


def leave_stubs(network: RoadNetwork, places: Floats, spurs: Nearness, reach: float) -> Ints:
    """Lead the spurs that end on stubs to the main roads, where those are near. Returns their
    sites. The main roads are the longest piece that comes near any site."""
    piece = pieces(len(network.points), network.stretches)[network.stretches[:, 0]]
    own, length = piece[spurs.stretch], np.bincount(piece, network.lengths)
    if (own == own[0]).all():
        return np.arange(0)
    longest_own = own[length[own].argmax()]
    for main in dict.fromkeys([length.argmax(), longest_own]):
        sites = np.flatnonzero(length[own] < STUB_SHARE * length[main])
        if not len(sites):
            continue
        others = nearest_feet(network, places[sites], np.flatnonzero(piece == main))
        is_near = others.gap <= spurs.gap[sites] + reach
        if is_near.all() or main == longest_own:
            for column, values in zip(spurs[1:], others[1:], strict=True):
                column[sites[is_near]] = values[is_near]
            return sites[is_near]
    return np.arange(0)
