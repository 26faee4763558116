"""A binary min-heap in two arrays. The caller keeps its size."""

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.runtime.jit import inlined, subroutine, wide


@inlined
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        keys[at], items[at] = keys[(at - 1) >> 1], items[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], items[at] = key, item
    return size + 1


@inlined
def pop(keys: Floats, items: Ints, size: int) -> tuple[float, int, int]:
    """The least key, its item, and the new size."""
    least, first = keys[0], items[0]
    size -= 1
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = keys[size], items[size]
    return least, first, size


@subroutine
def drop_stale(keys: Floats, items: Ints, size: int, labels: Floats) -> int:
    """Keep the entries whose key is still their item's label, and return the new size."""
    kept = wide(0)
    for at in range(size):
        if keys[at] == labels[items[at]]:
            kept = push(keys, items, kept, keys[at], items[at])
    return kept
