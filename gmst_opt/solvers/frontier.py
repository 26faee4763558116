"""The open subproblems of a proof. Their least bound is the run's."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from gmst_opt.bounds.relaxation import ChildMaker, Relaxation
from gmst_opt.runtime.run import Run


@dataclass(order=True)
class Node:
    """Until it is made, a child has its parent's relaxation, whose bound holds for it too."""

    value: float
    number: int
    relaxation: Relaxation = field(compare=False)
    make: ChildMaker = field(compare=False)
    stalls: int = field(default=0, compare=False)
    bytes: int = field(default=0, compare=False)


class Frontier:
    """A node is either waiting or held by whoever works on it, until it is closed or divided."""

    def __init__(self, run: Run, most_bytes: int) -> None:
        self.run = run
        self._most_bytes, self._bytes = most_bytes, 0
        self._waiting: list[Node] = []
        self._held: dict[int, Node] = {}
        self._numbers = itertools.count()
        self._closed = math.inf  # what the closed ones prove; less than the cost only by rounding

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    def hold(self, relaxation: Relaxation) -> Node:
        node = Node(relaxation.value, next(self._numbers), relaxation, lambda _: relaxation)
        self._held[node.number] = node
        return node

    def take(self) -> Node:
        """The one of least bound; or while they hold too much memory, the newest."""
        if self._bytes > self._most_bytes:
            node = max(self._waiting, key=lambda node: node.number)
            self._waiting.remove(node)
            heapq.heapify(self._waiting)
        else:
            node = heapq.heappop(self._waiting)
        self._bytes -= node.bytes
        self._held[node.number] = node
        return node

    def divide(
        self, node: Node, parent: Relaxation, children: list[ChildMaker], stalls: int
    ) -> None:
        """Let the children wait in the node's place."""
        size = parent.shrink() // 2
        for make in children:
            child = Node(parent.value, next(self._numbers), parent, make, stalls, size)
            heapq.heappush(self._waiting, child)
            self._bytes += size
        del self._held[node.number]

    def hold_children(self, node: Node) -> Iterator[Node]:
        """Each is made once the one before it is done with."""
        children = [
            (self.hold(node.relaxation), h)
            for h in node.relaxation.children(self.run.to_beat, False)
        ]
        del self._held[node.number]
        for child, make in itertools.takewhile(lambda _: not self.run.stopped, children):
            child.relaxation = make(self.run.to_beat)
            yield child

    def close(self, node: Node) -> None:
        self._closed = min(self._closed, node.relaxation.scale.proven(math.inf, self.run.to_beat))
        del self._held[node.number]

    def report(self) -> None:
        nodes, best = [*self._held.values(), *self._waiting[:1]], self.run.to_beat
        self.run.raise_bound(min([self._closed, *(node.relaxation.bound(best) for node in nodes)]))
        self.run.checkpoint()
