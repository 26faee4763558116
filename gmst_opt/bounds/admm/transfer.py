"""Carry potentials and flows over to a smaller skeleton."""

import numpy as np

from gmst_opt.bounds.admm.state import State
from gmst_opt.core.arrays import Ints, Singles
from gmst_opt.runtime.lanes import WIDE


def transfer(old: State, new: State, vertex: Ints, edge: Ints) -> None:
    """`vertex` and `edge` name those of the new instance in the old one."""
    count = max(int(vertex.max()), int(old.skeleton.site.max()), int(old.skeleton.vertex.max())) + 1
    forks = old.forks_of(count)[vertex[new.skeleton.vertex]]
    rows = old.p.transpose(1, 0, 2).reshape(len(old.skeleton.vertex), -1)
    p = _in_new_columns(old, new, rows[forks], np.arange(len(forks)), forks)
    new.p[:] = p.reshape(len(p), -1, WIDE).transpose(1, 0, 2)

    edges, (u, v) = new.edges, new.skeleton.ends.T
    before = _places(old.skeleton.edge, edge[new.skeleton.edge])
    flows = np.vstack([old.edge_excess() * old.edges.weight[:, None], np.zeros_like(rows[:1])])
    flows, rises = _in_new_columns(old, new, flows[before], u, forks), p[v] - p[u]
    # A chain may have turned round. Flows run uphill.
    flows *= (np.where((flows * rises).sum(axis=1) < 0, -1, 1) / edges.weight)[:, None]
    edges.z[:] = rises + flows
    edges.level[:] = np.maximum(np.column_stack([flows.max(axis=1), -flows.min(axis=1)]), 0)

    def names(state: State, vertices: Ints, at_forks: Ints) -> Ints:
        """Of the forks' rows: a site's vertex, or for a pin its fork above all those."""
        return np.append(vertices, count + at_forks[state.forks.fork[len(vertices) :]])

    before = _places(
        names(old, old.skeleton.site, np.arange(len(rows))),
        names(new, vertex[new.skeleton.site], forks),
    )
    flows = np.vstack([old.forks.excess * old.forks.weight[:, None], np.zeros_like(rows[:1])])
    flows = _in_new_columns(old, new, flows[before], new.forks.fork, forks)
    flows[len(new.forks.spur) :] *= new.forks.pinned
    new.forks.excess[:] = flows / new.forks.weight[:, None]
    new.forks.z[:] = p[new.forks.fork] + new.forks.excess


def _in_new_columns(old: State, new: State, rows: Singles, forks: Ints, before: Ints) -> Singles:
    """Rows at some of the new forks, each of which was `before` in the old skeleton. In another
    layout, a cluster takes its part along."""
    moved, (of, owner, *_) = np.zeros((len(rows), new.p.shape[0] * WIDE), np.float32), old.columns
    if np.array_equal(of, new.columns.of[: len(of)]):
        moved[:, : len(owner)] = rows[:, : len(owner)]
        return moved
    clusters = new.columns.owner[:, forks].T
    column = np.append(of, np.full(len(new.columns.of) + 1 - len(of), -1))[clusters]
    is_own = (column >= 0) & (owner[column, before[forks, None]] == clusters)
    moved[:, : clusters.shape[1]] = np.take_along_axis(rows, column, axis=1) * is_own
    return moved


def _places(items: Ints, wanted: Ints) -> Ints:
    """Where each wanted one stands among the items; -1 if it does not."""
    places = np.full(max(items.max(initial=0), wanted.max(initial=0)) + 1, -1)
    places[items] = np.arange(len(items))
    return places[wanted]
