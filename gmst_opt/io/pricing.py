"""Put prices on an instance whose costs are lengths."""

import logging
from dataclasses import replace

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import JUNCTION, InstanceData, overlay_of, prices_of, widest_of
from gmst_opt.core.labels import name_of
from gmst_opt.core.prices import Prices, Tariff, at_vertices
from gmst_opt.core.validation import ItemError, first_true

MOST_NAMED = 5


def priced(instance: InstanceData, tariff: Tariff, rates: Floats | None = None) -> InstanceData:
    """`rates` are the prices of the listed edges, where those differ."""
    if prices_of(instance) is not None:
        raise InputError("this instance has its prices already")
    access, lengths = np.zeros(instance.num_vertices), instance.edge_costs
    if tariff.access is not None:
        from gmst_opt.graph.access import access_sums  # numba is slow to import

        demands = (instance.cluster_of != JUNCTION).astype(np.float64)
        if tariff.demands is not None:
            demands = at_vertices(tariff.demands, np.arange(len(demands)))
        access = access_sums(instance, demands)
    barred = np.flatnonzero(access == np.inf)
    access[barred] = 0.0
    with np.errstate(over="ignore"):
        access *= tariff.access or 0.0
        costs = None if lengths is None else lengths * (tariff.link if rates is None else rates)
    prices = Prices(tariff, instance.vertex_costs, access, lengths, barred)
    return with_parts(
        replace(instance, vertex_costs=prices.site + access, edge_costs=costs), prices
    )


def with_parts(instance: InstanceData, prices: Prices) -> InstanceData:
    """The instance's listed costs hold the prices already. Those of a live grid do not."""
    costs, price = instance.edge_costs, float(prices.tariff.link)
    dearest = price * widest_of(instance) if costs is None else np.abs(costs).max(initial=0)
    if max(dearest, np.abs(instance.vertex_costs).max()) > limits.MAGNITUDE:
        raise InputError("at these prices a cost exceeds 2^53; count in a larger unit of money")
    overlay = overlay_of(instance)
    if costs is None:
        overlay = overlay._replace(price=price, costs=price * overlay.costs)
    return replace(instance, _prices=prices, _overlay=overlay)


def require_demands(demands: Floats) -> None:
    if (wrong := first_true(~((demands >= 0) & (demands <= limits.MAGNITUDE)))) is not None:
        raise ItemError(f"the demand {demands[wrong]:g} is not a number from 0 to 2^53", wrong)


def warn_of_barred(instance: InstanceData) -> None:
    if (prices := prices_of(instance)) is not None and len(barred := prices.barred):
        names = ", ".join(repr(name_of(instance, site)) for site in barred[:MOST_NAMED])
        logging.getLogger(__name__).warning(
            "%d site(s) cannot reach all of their cluster, and so cannot be its hub: %s%s",
            len(barred),
            names,
            f" and {len(barred) - MOST_NAMED} more" * (len(barred) > MOST_NAMED),
        )
