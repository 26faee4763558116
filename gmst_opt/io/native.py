"""Instances as JSON: the one format that holds everything an instance can."""

import gc
import json
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData, assemble, cluster_label, indexed_edges
from gmst_opt.core.roads import MARKS, Mark, Mending, Roads
from gmst_opt.core.validation import checked_coordinates, checked_ids
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.source import Source

SUFFIXES = (".json",)
FORMAT_VERSION = 1
FIELDS = {
    "name": str,
    "ids": list,
    "clusters": list,
    "vertex_costs": list,
    "coordinates": list,
    "metric": str,
    "edges": list,
    "names": list,
    "on_roads": bool,
    "roads": dict,
    "crs": str,
}


def load_json(source: Source, may_repeat_keys: bool = False) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise source.error(None, "an object repeats a key")
        return found

    was_collecting = gc.isenabled()
    gc.disable()  # looking for garbage among millions of new objects would double the time
    try:
        return json.loads(
            source.text, object_pairs_hook=None if may_repeat_keys else without_repeats
        )
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"invalid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise source.error(
            None, "invalid JSON: nested too deeply, or a number is too long"
        ) from None
    finally:
        if was_collecting:
            gc.enable()


def load_object(source: Source, newest: int, what: str) -> dict[str, Any]:
    """A JSON object of a format version that this release knows."""
    document = load_json(source)
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise source.error(None, f"this is not {what}: it has no valid format_version")
    if version > newest:
        raise source.error(None, f"format_version {version} needs a newer gmst-opt")
    return dict(document)


def label_of(value: Any) -> Hashable:
    """JSON writes a tuple as a list."""
    if isinstance(value, list):
        return tuple(map(label_of, value))
    if isinstance(value, dict | bool) or value is None:
        raise InputError(f"{str(value)[:40]} is not a label")
    return value


def dumps(document: dict[str, Any]) -> str:
    """One key a line, so that a person can read the head of a long file."""
    try:
        lines = [
            f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
            for key, value in document.items()
        ]
    except (TypeError, ValueError) as error:
        raise InputError(f"JSON cannot hold these labels: {error}") from None
    return "{\n" + ",\n".join(lines) + "\n}\n"


def recognises(source: Source) -> bool:
    return source.head.startswith("{")


def parse(source: Source, hints: Hints) -> Parsed:
    document = load_object(source, FORMAT_VERSION, "an instance")
    if "ids" not in document or "clusters" not in document:
        raise source.error(None, "this is not an instance: it needs ids and clusters")
    for key, value in document.items():
        if key != "format_version" and key not in FIELDS:
            raise source.error(None, f"unknown key {key[:40]!r}")
        if key in FIELDS and not isinstance(value, FIELDS[key]):
            raise source.error(None, f"{key} must be a {FIELDS[key].__name__}")
    with source.locating():
        ids = checked_ids(map(label_of, document["ids"]), len(document["ids"]))
        metric, coordinates, edges = document.get("metric", "euclidean"), None, None
        if "coordinates" in document:
            coordinates = checked_coordinates(document["coordinates"], metric)
            if len(coordinates) != len(ids):
                raise InputError(
                    f"there are {len(coordinates)} coordinates for {len(ids)} vertices"
                )
        if "edges" in document:
            edges = indexed_edges(map(label_of, document["edges"]), ids)
        elif coordinates is None:
            raise InputError("an instance needs coordinates or edges")
        clusters = [None if label is None else label_of(label) for label in document["clusters"]]
        name = document.get("name", source.stem)
        instance = assemble(
            name,
            ids,
            clusters,
            document.get("vertex_costs"),
            coordinates,
            metric if coordinates is not None else "euclidean",
            edges,
            junctions=edges is not None,
        )
    if document.get("on_roads"):
        if edges is None or coordinates is None:
            raise source.error(None, "on_roads needs edges and coordinates")
        with source.locating():
            instance = replace(instance, on_roads=True, _roads=_roads(document.get("roads")))
    instance = replace(instance, crs=document.get("crs"))
    if (names := document.get("names")) is not None:
        if len(names) != len(ids) or set(map(type, names)) != {str}:
            raise source.error(None, "names must be one string for each vertex")
        instance = replace(instance, names=tuple(names))
    return Parsed(instance)


def _roads(record: dict[str, Any] | None) -> Roads | None:
    if record is None:
        return None
    try:
        marks = [Mark(kind, *map(float, place)) for kind, *place in record.get("marks", [])]
        built = [(label_of(u), label_of(v)) for u, v in record.get("built", [])]
        if any(mark.kind not in MARKS or not math.isfinite(sum(mark[1:])) for mark in marks):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InputError("the marks or built links of its roads cannot be read") from None
    return Roads(Mending.of(record), tuple(marks), tuple(built))


def render(instance: InstanceData, suffix: str) -> bytes:
    ids = instance.ids
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": instance.name,
        "ids": list(ids),
        "clusters": [cluster_label(instance, vertex) for vertex in range(len(ids))],
    }
    if instance.vertex_costs.any():
        document["vertex_costs"] = instance.vertex_costs.tolist()
    if instance.coordinates is not None:
        document.update(metric=instance.metric, coordinates=instance.coordinates.tolist())
    if instance.edges is not None and instance.edge_costs is not None:
        pairs = zip(instance.edges.tolist(), instance.edge_costs.tolist(), strict=True)
        document["edges"] = [[ids[u], ids[v], cost] for (u, v), cost in pairs]
    if instance.names is not None:
        document["names"] = instance.names
    if instance.on_roads:
        document["on_roads"] = True
    if (roads := instance._roads) is not None:
        document["roads"] = roads.mending.record() | {"marks": roads.marks, "built": roads.built}
    if instance.crs is not None:
        document["crs"] = instance.crs
    return dumps(document).encode()
