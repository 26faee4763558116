"""The usual constraints of a plan."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.core.infrastructure import are_sites
from gmst_opt.core.instance import InstanceData, are_among, costs_of, positions_of
from gmst_opt.core.labels import find_vertex
from gmst_opt.core.options import require_number
from gmst_opt.core.validation import ItemError, first_true, plain

KINDS = ("require", "forbid", "existing", "max_link", "max_degree")


@dataclass(frozen=True)
class Constraints:
    """Vertices go by position, and a link has its lower end first."""

    require: tuple[int, ...] = ()
    forbid: tuple[int, ...] = ()
    existing: tuple[tuple[int, int], ...] = ()
    max_link: float | None = None
    max_degree: int | None = None

    @staticmethod
    def of(instance: InstanceData, given: Mapping[str, Any]) -> Constraints:
        """From a solver's arguments or a result's record, with sites by id or by name."""
        if unknown := given.keys() - set(KINDS):
            raise InputError(f"the constraint {str(unknown.pop())[:40]!r} is unknown")
        max_link, max_degree = given.get("max_link"), given.get("max_degree")
        if max_link is not None:
            require_number("the dearest link", max_link)
        if max_degree is not None:
            require_number("the largest degree", max_degree, 1, whole=True)
        require, forbid = (
            sorted(set(_vertices(instance, kind, given.get(kind)))) for kind in KINDS[:2]
        )
        links = {_link(instance, pair) for pair in _listed("existing", given.get("existing"))}
        return Constraints(
            tuple(require), tuple(forbid), tuple(sorted(links)), plain(max_link), plain(max_degree)
        )

    def record(self, instance: InstanceData) -> dict[str, Any]:
        """Those that are set, by id, as a result holds them."""
        ids = instance.ids
        values = (
            [ids[v] for v in self.require],
            [ids[v] for v in self.forbid],
            [(ids[u], ids[v]) for u, v in self.existing],
            self.max_link,
            self.max_degree,
        )
        return {
            kind: value
            for kind, value in zip(KINDS, values, strict=True)
            if value not in (None, [])
        }

    def describe(self, instance: InstanceData) -> str:
        """Those that are set, with their values."""

        def words(value: Any) -> str:
            if isinstance(value, list):
                return ", ".join(map(words, value))
            return " - ".join(map(repr, value)) if isinstance(value, tuple) else repr(value)

        record = self.record(instance)
        return "; ".join(f"{kind.replace('_', '-')} {words(record[kind])}" for kind in record)

    @property
    def links(self) -> Ints:
        return np.array(self.existing, np.int32).reshape(-1, 2)

    def is_existing(self, edges: Ints) -> Flags:
        return are_among(edges, self.links)

    def link_costs(self, instance: InstanceData, edges: Ints) -> Floats:
        """An existing link costs nothing, and need not be an edge of the instance."""
        return np.where(self.is_existing(edges), 0.0, costs_of(instance, edges))

    def broken_by(self, instance: InstanceData, vertices: Ints, edges: Ints) -> str | None:
        ids = instance.ids
        held = set(vertices.tolist())
        links = set(map(tuple, np.sort(edges).tolist()))
        for vertex in set(self.require) - held:
            return f"the required vertex {ids[vertex]!r} is not in the tree"
        for vertex in set(self.forbid) & held:
            return f"the forbidden vertex {ids[vertex]!r} is in the tree"
        for u, v in set(self.existing) - links:
            return f"the existing link between {ids[u]!r} and {ids[v]!r} is not in the tree"
        new = edges[~self.is_existing(edges)]
        if (
            self.max_link is not None
            and (at := first_true(costs_of(instance, new) > self.max_link)) is not None
        ):
            first, second = (ids[end] for end in new[at].tolist())
            return f"the link between {first!r} and {second!r} costs more than {self.max_link}"
        degrees = np.bincount(edges.ravel(), minlength=instance.num_vertices) * are_sites(instance)
        if self.max_degree is not None and degrees.max() > self.max_degree:
            hub = ids[int(degrees.argmax())]
            return f"vertex {hub!r} has {degrees.max()} links, more than {self.max_degree}"
        return None


UNCONSTRAINED = Constraints()


def _listed(kind: str, items: Any) -> list[Any]:
    if items is None:
        return []
    if not isinstance(items, Iterable):
        raise InputError(f"{kind} must be a list, not {items!r}")
    return list(items.itertuples(index=False) if hasattr(items, "itertuples") else items)


def _vertices(instance: InstanceData, kind: str, labels: Any) -> list[int]:
    is_one = isinstance(labels, str) or not isinstance(labels, Iterable | None)
    is_one |= (
        isinstance(labels, tuple)
        and all(isinstance(each, Hashable) for each in labels)
        and labels in positions_of(instance)
    )
    try:
        return [
            find_vertex(instance, label)
            for label in ([labels] if is_one else _listed(kind, labels))
        ]
    except ItemError as fault:
        raise InputError(f"{kind} names {fault}") from None


def _link(instance: InstanceData, pair: Any) -> tuple[int, int]:
    if isinstance(pair, str) or not isinstance(pair, Iterable) or len(ends := list(pair)) != 2:
        raise InputError(f"an existing link must be a pair of sites, not {pair!r}")
    u, v = sorted(_vertices(instance, "existing", ends))
    if u == v:
        raise InputError(f"an existing link joins {instance.ids[u]!r} to itself")
    return u, v
