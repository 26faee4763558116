"""What a proof did to one subproblem, kept for a certificate."""

from __future__ import annotations

import math
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.prepared import Prepared

# Each fixing must be written down, so one that keeps more than this share of the arcs is not made.
WORTH_FIXING = 0.6


class Terms(NamedTuple):
    """From a dual's nodes and units to the certificate's."""

    node: Ints
    unit: float
    floors: Floats  # what the dual's arcs into each group leave out


class Pricing(NamedTuple):
    """Groups, their nodes, and potentials in multiples of `grid`, in a dual's own terms."""

    potentials: list[tuple[int, Ints, Ints | Floats]]
    grid: float
    least: Floats

    def largest(self) -> float:
        """The size of the largest potential."""
        sizes = (float(np.abs(values).max(initial=0)) for *_, values in self.potentials)
        return max(sizes, default=0.0) * self.grid


class Spool:
    """Pricings wait on disk until the best tree is known, which sets the certificate's scale."""

    def __init__(self) -> None:
        self.largest = 0.0  # of any potential
        self.failure: OSError | None = None  # such as a full disk; the proof goes on
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (it lasts until `close`)
        self._lock = threading.Lock()

    def put(self, pricing: Pricing, terms: Terms) -> int:
        with self._lock:
            self.largest = max(self.largest, pricing.largest() * terms.unit)
            place = self._file.seek(0, 2)
            unwritten = memoryview(pickle.dumps((pricing, terms)))
            try:
                while unwritten and self.failure is None:
                    unwritten = unwritten[self._file.write(unwritten) :]
            except OSError as failure:
                self.failure = failure
        return place

    def get(self, place: int) -> tuple[Pricing, Terms]:
        with self._lock:
            self._file.seek(place)
            return pickle.load(self._file)

    def close(self) -> None:
        self._file.close()


class ProofLog:
    """At any moment, the log of the root and those below it make a valid certificate."""

    def __init__(self, spool: Spool, terms: Terms) -> None:
        self.spool = spool
        self.terms = terms
        self.pricings: list[int] = []
        self.ending: tuple[str, Ints, tuple[ProofLog, ...]] = "leaf", np.empty(0, np.int64), ()
        self._bound = -math.inf
        self._best: Callable[[], Pricing] | None = None

    def note(self, pricing: Pricing) -> None:
        """A pricing that fixed arcs, or that the program over subsets used."""
        self.pricings.append(self.spool.put(pricing, self.terms))

    def note_if_best(self, bound: float, snapshot: Callable[[], Callable[[], Pricing]]) -> None:
        """Only the best bound is kept, and worked out once the subproblem ends."""
        if bound > self._bound:
            self._bound, self._best = bound, snapshot()

    def seal(self) -> None:
        best, self._best = self._best, None
        if best is not None:
            self.note(best())

    def restate(self, prepared: Prepared, digraph: Digraph) -> None:
        """Go on with a dual on a digraph, whose nodes get the names that a certificate has."""
        n, k = prepared.problem.num_vertices, prepared.problem.num_clusters
        node = digraph.vertex.astype(np.int64)
        if prepared.at_least_one:
            roots = np.flatnonzero(prepared.problem.cluster_of == prepared.root)
            node[1 : 2 * n : 2] = n + 1 + np.arange(n)
            node[2 * n : -1] = 2 * n + 1 + np.append(np.arange(k), k + roots)
        else:
            node[node < 0] = n + 1 + np.arange((node < 0).sum())
        node[-1] = n
        self.rename(Terms(node, digraph.unit, digraph.floors))

    def rename(self, terms: Terms) -> None:
        """Go on with another dual."""
        self.seal()
        self.terms, self._bound = terms, -math.inf

    def end(self, rule: str) -> None:
        """Close the subproblem by a rule that needs no earlier bound."""
        self._best, self.ending = None, (rule, self.ending[1], ())

    def split(self, nodes: Ints) -> tuple[ProofLog, ProofLog]:
        """The logs of the child without these nodes, and of the child with only these."""
        self.seal()
        children = ProofLog(self.spool, self.terms), ProofLog(self.spool, self.terms)
        self.ending = "split", self.terms.node[nodes], children
        return children

    def in_order(self) -> Iterator[ProofLog]:
        """This log and all below it, each before its children."""
        waiting = [self]
        while waiting:
            waiting.extend(reversed((log := waiting.pop()).ending[2]))
            yield log


def flow_pricing(
    groups: Iterable[int], nodes: Ints, steps: Ints, grid: float, least: Floats
) -> Pricing:
    """`steps` has a row for each of `nodes`, and a column for each of `groups`."""
    return Pricing(
        [(group, nodes, steps[:, at].copy()) for at, group in enumerate(groups)], grid, least
    )
