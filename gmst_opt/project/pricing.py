"""Put prices and skip costs on a project whose costs are lengths."""

import logging
from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints, first_true, plain
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import listed
from gmst_opt.problem.problem import JUNCTION, are_among
from gmst_opt.project.prices import Prices, Tariff, at_vertices
from gmst_opt.project.project import Project

MOST_NAMED = 5


def priced(project: Project, tariff: Tariff, rates: Floats | None = None) -> Project:
    """`rates` are the prices of the listed edges, where those differ."""
    if project.prices is not None:
        raise InputError("this instance has its prices already")
    access, lengths = np.zeros(project.graph.num_vertices), project.graph.edge_costs
    if tariff.access is not None:
        from gmst_opt.graph.access import access_sums  # numba is slow to import

        demands = (project.graph.cluster_of != JUNCTION).astype(np.float64)
        if tariff.demands is not None:
            demands = at_vertices(tariff.demands, np.arange(len(demands)))
        access = access_sums(project.graph, demands)
        project = _with_host_costs(project, demands, tariff.access)
    barred = np.flatnonzero(access == np.inf)
    access[barred] = 0.0
    with np.errstate(over="ignore"):
        access *= tariff.access or 0.0
        costs = None if lengths is None else lengths * (tariff.link if rates is None else rates)
    prices = Prices(tariff, project.graph.vertex_costs, access, lengths, barred)
    return with_parts(
        project.with_graph(vertex_costs=prices.site + access, edge_costs=costs), prices
    )


def _with_host_costs(project: Project, demands: Floats, price: float) -> Project:
    """What each source costs as the hub of the cluster that it lies in."""
    from gmst_opt.graph.access import access_sums  # numba is slow to import

    hosts = project.supply.hosts
    if not len(hosts.sources):
        return project
    cluster_of, demands = project.graph.cluster_of.copy(), demands.copy()
    cluster_of[hosts.sources], demands[hosts.sources] = hosts.clusters, 0.0
    at_home = replace(project.graph, cluster_of=cluster_of)
    costs = access_sums(at_home, demands, hosts.sources)[hosts.sources]
    costs[costs < np.inf] *= price
    return replace(project, supply=project.supply._replace(hosts=hosts._replace(costs=costs)))


def with_parts(project: Project, prices: Prices) -> Project:
    """The project's listed costs hold the prices already. Those of a live grid do not."""
    costs, price = project.graph.edge_costs, float(prices.tariff.link)
    dearest = price * project.graph.diameter if costs is None else np.abs(costs).max(initial=0)
    if max(dearest, np.abs(project.graph.vertex_costs).max()) > limits.MAGNITUDE:
        raise InputError("at these prices a cost exceeds 2^53; count in a larger unit of money")
    overlay = project.graph.overlay
    if costs is None:
        overlay = overlay._replace(factor=price, costs=price * overlay.costs)
    return replace(project.with_graph(overlay=overlay), prices=prices)


def require_demands(demands: Floats) -> None:
    if (wrong := first_true(~((demands >= 0) & (demands <= limits.MAGNITUDE)))) is not None:
        raise ItemError(f"the demand {demands[wrong]:g} is not a number from 0 to 2^53", wrong)


def warn_of_barred(project: Project) -> None:
    if len(barred := project.barred):
        logging.getLogger(__name__).warning(
            "%d site(s) cannot reach all of their cluster, and so cannot be its hub: %s",
            len(barred),
            listed((repr(project.name_of(site)) for site in barred), MOST_NAMED),
        )


def with_available(project: Project, links: Ints) -> Project:
    """The project has its prices. A link that costs less new does not count as available."""
    graph, prices = project.graph, project.prices
    assert prices is not None
    price, links = prices.tariff.available, np.unique(np.sort(links), axis=0).astype(np.int32)
    if graph.edges is None:
        if price > prices.tariff.link:
            return project
        overlay = graph.overlay.with_edges(links, price * project.lengths(links))
        links = np.unique(np.vstack([project.available, links]), axis=0)
        return replace(project.with_graph(overlay=overlay), available=links)
    ends, costs = graph.listed_edges()
    offers = price * project.lengths(ends)
    is_taken = are_among(ends, links) & (offers <= costs)
    project = project.with_graph(edge_costs=np.where(is_taken, offers, costs))
    return replace(project, available=ends[is_taken | are_among(ends, project.available)])


def with_edges(project: Project, ends: Ints, costs: Floats, lengths: Floats) -> Project:
    """With more listed edges. Each replaces any that has the same ends."""
    old, old_costs = project.graph.listed_edges()
    ends, first = np.unique(np.vstack([np.sort(ends), old]), axis=0, return_index=True)
    prices = project.prices
    if prices is not None:
        prices = replace(prices, lengths=np.append(lengths, project.lengths(old))[first])
    costs = np.append(costs, old_costs)[first]
    return replace(project.with_graph(edges=ends.astype(np.int32), edge_costs=costs), prices=prices)


def with_skip_costs(project: Project, costs: Floats) -> Project:
    """`costs` has one for each cluster, and is infinite for a compulsory one. A source is one."""
    costs = costs.copy()
    supplying = project.graph.cluster_of[project.supply_vertices()]
    costs[supplying[supplying != JUNCTION]] = np.inf
    if (at := first_true((costs > limits.MAGNITUDE) & (costs < np.inf))) is not None:
        raise InputError(f"the skip cost of cluster {project.cluster_ids[at]!r} exceeds 2^53")
    return project.with_graph(skip_costs=costs)


def summed_by_cluster(project: Project, of_sites: Floats) -> Floats:
    """One infinite cost among its sites makes a cluster compulsory."""
    sites = np.flatnonzero(project.graph.cluster_of[: len(of_sites)] != JUNCTION)
    sums = np.bincount(project.graph.cluster_of[sites], of_sites[sites], project.graph.num_clusters)
    return sums.astype(np.float64)


def by_label(project: Project, costs: Mapping[Hashable, Any]) -> Floats:
    """A cluster that is not named, or whose cost is None or infinite, is compulsory."""
    number = {label: at for at, label in enumerate(project.cluster_ids)}
    found = np.full(project.graph.num_clusters, np.inf)
    for label, cost in costs.items():
        if (at := number.get(label := plain(label))) is None:
            raise InputError(f"a skip cost names the unknown cluster {label!r}")
        if cost is None:
            continue
        if isinstance(cost, bool) or not isinstance(cost, Real) or not float(cost) >= 0:
            cause = f"must be a number from 0 up, not {plain(cost)!r}"
            raise InputError(f"the skip cost of cluster {label!r} {cause}")
        found[at] = float(cost)
    return found


def require_skip_costs(costs: Floats) -> None:
    if (wrong := first_true(~((costs >= 0) & (costs <= limits.MAGNITUDE)))) is not None:
        raise ItemError(f"the skip cost {costs[wrong]:g} is not a number from 0 to 2^53", wrong)
