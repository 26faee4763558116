"""The links that are built already, from a table of their ends or from lines along the roads."""

from collections.abc import Hashable
from pathlib import Path

from gmst_opt.core.instance import InstanceData
from gmst_opt.core.notes import Note
from gmst_opt.io.files import StrPath
from gmst_opt.io.geo.layers import holds_shapes
from gmst_opt.io.source import Source
from gmst_opt.io.tables.links import read_pairs


def existing_links(
    instance: InstanceData, path: StrPath, notes: list[Note] | None = None
) -> tuple[InstanceData, list[tuple[Hashable, Hashable]]]:
    """Also returns the instance, which gains a junction where a line ends within a road."""
    source = Source(Path(path), notes=notes)
    if not holds_shapes(source):
        return instance, read_pairs(source, instance)
    if not instance.on_roads:
        raise source.error(None, "built lines need --roads; or give a table of from and to")
    from gmst_opt.io.roads.built import with_built  # scipy and shapely are slow to import

    return with_built(instance, source)
