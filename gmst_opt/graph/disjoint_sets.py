"""Disjoint sets over an array of leaders, which starts as `arange(n)`."""

from gmst_opt.core.arrays import Ints
from gmst_opt.runtime.jit import inlined


@inlined
def find(leader: Ints, item: int) -> int:
    """The leader of the item's set. Path halving makes it O(log n), amortised."""
    while leader[item] != item:
        leader[item] = leader[leader[item]]
        item = leader[item]
    return item


@inlined
def unite(leader: Ints, first: int, second: int) -> bool:
    """Join two items' sets; False if they were one already."""
    first, second = find(leader, first), find(leader, second)
    leader[first] = second
    return first != second
