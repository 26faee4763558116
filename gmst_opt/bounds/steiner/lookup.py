"""Steiner distances between any two vertices, for the many queries of the extended tests."""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.distances import (
    Labels,
    Walks,
    new_search,
    search_around,
    through_terminals,
    walks_of,
)
from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.bounds.steiner.implied_profits import Profits, prizes_alone
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.runtime.jit import inlined, kernel, subroutine
from gmst_opt.runtime.workers import ThreadPool

# Nearby tests ask the same, and a table of this size stays in the processor's cache.
CACHE_BITS = 14
GOLDEN = 0x9E3779B97F4A7C15  # Fibonacci hashing
# A search scans about this many edges for each vertex that it settles.
USUAL_DEGREE = 3


class Lookup(NamedTuple):
    walks: Walks
    close: Ints  # some vertices around each; -1 for none
    close_distance: Floats
    pair: Ints  # the latest query in each place of a hash table
    answer: Floats

    def with_own_cache(self) -> "Lookup":
        """Each thread needs one before it asks."""
        return self._replace(pair=np.full(2**CACHE_BITS, -1), answer=np.empty(2**CACHE_BITS))


class Lookups(NamedTuple):
    plain: Lookup
    with_profits: Lookup


def lookups_of(graph: SteinerGraph, profits: Profits, width: int, workers: ThreadPool) -> Lookups:
    """Each vertex knows a path to `width` others, besides the walks through terminals."""
    if workers.threads == 1:
        return Lookups(_lookup(graph, prizes_alone(graph), width), _lookup(graph, profits, width))
    with_profits = workers.submit(_lookup, graph, profits, width)
    return Lookups(_lookup(graph, prizes_alone(graph), width), with_profits.result())


def _lookup(graph: SteinerGraph, profits: Profits, width: int) -> Lookup:
    shape = len(graph.passing), width
    close = np.full(shape, -1, np.int32), np.empty(shape)
    _list_close(graph, profits, new_search(graph), *close)
    return Lookup(walks_of(graph, profits), *close, np.empty(0, np.int64), np.empty(0))


@inlined
def distance_between(lookup: Lookup, u: int, v: int) -> float:
    low, high = min(u, v), max(u, v)
    pair = low << 32 | high
    at = np.uint64(pair) * np.uint64(GOLDEN) >> np.uint64(64 - CACHE_BITS)
    if lookup.pair[at] != pair:
        lookup.pair[at], lookup.answer[at] = pair, _computed(lookup, low, high)
    return float(lookup.answer[at])


@inlined
def _direct(lookup: Lookup, u: int, v: int) -> float:
    """The loop has no branch, so that it compiles to vector instructions."""
    found = np.int32(0)
    for at in range(lookup.close.shape[1]):
        found = np.int32(found + np.int32(at + 1) * np.int32(lookup.close[u, at] == np.int32(v)))
    return float(lookup.close_distance[u, found - 1]) if found else np.inf


@subroutine
def _computed(lookup: Lookup, u: int, v: int) -> float:
    return through_terminals(lookup.walks, u, v, min(_direct(lookup, u, v), _direct(lookup, v, u)))


@kernel
def _list_close(
    graph: SteinerGraph, profits: Profits, search: Labels, close: Ints, distance: Floats
) -> None:
    for u in range(len(close)):
        if graph.is_terminal[u]:
            continue
        count = search_around(graph, profits, search, u, np.inf, USUAL_DEGREE * close.shape[1])
        for at in range(min(count - 1, close.shape[1])):
            v = search.settled[at + 1]
            close[u, at], distance[u, at] = v, search.distance[v]
