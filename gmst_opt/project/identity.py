"""A project's identity: a few numbers for each of its parts, whatever the order of its sites.

They guard against accidents, and not against forgery: that is what certificates are for.
"""

import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmst_opt.core.arrays import Floats
from gmst_opt.problem.problem import are_whole
from gmst_opt.project.project import Project

Keys = NDArray[np.uint64]
VERSION = 2
# Real numbers may differ in their last digits from one machine to another, so they are summed.
ROUNDING = 1e-13


class Checksum(NamedTuple):
    value: float
    tolerance: float = 0.0

    def matches(self, recorded: Any) -> bool:
        return isinstance(recorded, int | float) and abs(self.value - recorded) <= self.tolerance


def fingerprint_of(project: Project) -> dict[str, Any]:
    """The identity as a result holds it."""
    parts = checksums_of(project).items()
    return {"version": VERSION} | {name: [each.value for each in sums] for name, sums in parts}


def differing_parts(own: Mapping[str, list[Checksum]], fingerprint: Mapping[str, Any]) -> list[str]:
    """Among those that the fingerprint has."""

    def is_same(sums: list[Checksum], recorded: Any) -> bool:
        is_whole = isinstance(recorded, list) and len(recorded) == len(sums)
        return is_whole and all(map(Checksum.matches, sums, recorded))

    return [
        name for name in own if name in fingerprint and not is_same(own[name], fingerprint[name])
    ]


def checksums_of(project: Project) -> dict[str, list[Checksum]]:
    """Each vertex, cluster and edge has a key, by which its values are weighted."""
    graph, keys = project.graph, _vertex_keys(project)
    sums = np.zeros(graph.num_clusters + 1, np.uint64)
    np.add.at(sums, graph.cluster_of, keys)
    np.add.at(sums, graph.shared[:, 1], keys[graph.shared[:, 0]])
    cluster_keys, optional = _mixed(sums[:-1]), graph.optional_clusters()
    is_site, hosts, built = project.are_sites(), project.supply.hosts, project.linework.built
    if graph.edges is not None and graph.edge_costs is not None:
        edge_keys = keys[graph.edges[:, 0]] * keys[graph.edges[:, 1]]
        links, costs = [_total(edge_keys)], [_weighted(edge_keys, graph.edge_costs)]
    else:
        assert graph.coordinates is not None
        overlay = graph.overlay
        edge_keys = keys[overlay.edges[:, 0]] * keys[overlay.edges[:, 1]]
        links = [_weighted(keys[is_site], axis[is_site]) for axis in graph.coordinates.T]
        links += [Checksum(zlib.crc32(graph.metric.encode())), _total(edge_keys)]
        costs = [Checksum(float(overlay.factor)), _weighted(edge_keys, overlay.costs)]
    return {
        "sites": [_total(keys[is_site])],
        "clusters": [_total(cluster_keys)],
        "positions or links": links,
        "link costs": costs,
        "site costs": [_weighted(keys, graph.vertex_costs), _total(keys[project.barred])],
        "supply": [
            _total(keys[project.supply_vertices()]),
            _weighted(
                keys[hosts.sources] * cluster_keys[hosts.clusters],
                np.nan_to_num(hosts.costs, posinf=-1),
            ),
            _total(keys[built[:, 0]] * keys[built[:, 1]]),
        ],
        "skip costs": [
            _total(cluster_keys[optional]),
            _weighted(cluster_keys[optional], graph.skip_costs[optional]),
        ],
    }


def _vertex_keys(project: Project) -> Keys:
    """By its id; or where that only counts the rows, by its position."""
    texts = (str(label).encode(errors="surrogatepass") for label in project.ids)
    keys = np.fromiter(map(zlib.crc32, texts), np.uint64, len(project.ids))
    if project.is_numbered and project.graph.coordinates is not None:
        is_site = project.are_sites()
        rounded = np.ascontiguousarray(project.graph.coordinates[is_site, :2], "<f4")
        keys[is_site] = rounded.view("<u8").ravel()
    return _mixed(keys)


def _mixed(keys: Keys) -> Keys:
    """The finaliser of SplitMix64. The keys are made odd, so that no product of them vanishes."""
    keys = (keys ^ (keys >> 30)) * 0xBF58476D1CE4E5B9
    keys = (keys ^ (keys >> 27)) * 0x94D049BB133111EB
    return np.asarray((keys ^ (keys >> 31)) | 1)


def _total(keys: Keys) -> Checksum:
    """It has 53 bits, which any reader of JSON keeps."""
    return Checksum(int(keys.sum()) >> 11)


def _weighted(keys: Keys, values: Floats) -> Checksum:
    if are_whole(values):
        return _total(keys * values.astype(np.int64).view(np.uint64))
    weights = 1 + keys / 2.0**64
    return Checksum(float((weights * values).sum()), ROUNDING * float(np.abs(values).sum()))
