"""Find a vertex by what people call it, and name it for them."""

from collections.abc import Hashable

from gmst_opt.core import validation
from gmst_opt.core.instance import JUNCTION, InstanceData


def vertices_called(instance: InstanceData, label: Hashable) -> list[int]:
    """The position of an id; else of each id or name that reads the same, letter case aside."""
    if isinstance(label, Hashable) and label in instance._position:
        return [instance._position[label]]
    return sorted(set(instance._by_text.get(validation.folded(label), [])))


def find_vertex(instance: InstanceData, label: Hashable) -> int:
    found = vertices_called(instance, label)
    if len(found) == 1:
        return found[0]
    if not found:
        raise validation.ItemError(f"the unknown vertex {validation.plain(label)!r}")
    ids = ", ".join(repr(instance.ids[position]) for position in found[:10])
    raise validation.ItemError(
        f"{label!r}, which {len(found)} sites are called; give one of the ids {ids}"
    )


def name_of(instance: InstanceData, vertex: int) -> str:
    return (instance.names and instance.names[vertex]) or str(instance.ids[vertex])


def cluster_label(instance: InstanceData, vertex: int) -> Hashable:
    """None for a junction."""
    cluster = instance.cluster_of[vertex]
    return None if cluster == JUNCTION else instance.cluster_ids[cluster]
