"""Keep a proof's log, and turn it into the lines of a certificate."""

import json
import math
import tempfile
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gmst_opt.bounds.proof_log import Pricing, ProofLog, Spool, Terms
from gmst_opt.certificates.checker import FORMAT_VERSION
from gmst_opt.certificates.directed import DEAREST, largest_potential
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.graph.costs import LISTS
from gmst_opt.graph.prepared import Prepared
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.problem.tree import Tree, ignorable

# An integer proof needs this many bits below the point, for potentials that are not whole.
LEAST_SCALE = 8


class Certifier:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.root = 0
        self.chains = False
        self.log = ProofLog(Spool(), Terms(np.arange(0), 1.0, np.zeros(0)))

    def require_exact(self, first: Tree) -> None:
        """Refuse integer costs that the certificate's 64 bits could not hold exactly."""
        costs = self.problem.edge_costs
        dearest = 0.0 if costs is None else self.problem.num_vertices * float(costs.max(initial=0))
        size = first.size if first.size < math.inf else dearest
        if self.problem.is_integral and self._scale(max(size, 1.0)) < LEAST_SCALE:
            raise InputError("the costs are too large for an exact certificate; do without it")

    def begin(self, prepared: Prepared, chains: bool) -> ProofLog:
        has_chains = prepared.graph.storage != LISTS and not self.problem.has_optional_clusters
        self.root, self.chains = prepared.root, chains and has_chains
        return self.log

    def lines(self, best: Tree) -> Iterator[str]:
        """Raises `OSError` if the log could not be kept."""
        logs = [(log, log.ending) for log in self.log.in_order()]
        for log, _ in logs:
            log.seal()
        if (failure := self.log.spool.failure) is not None:
            cause = f"{failure.strerror}, in the temporary folder {tempfile.gettempdir()}"
            raise OSError(failure.errno, cause)
        margin = 1 if self.problem.is_integral else Fraction(3 * ignorable(best))
        scale = self._scale(max(best.size, self.log.spool.largest, float(margin)))
        if not self.problem.is_integral and self._groups() * 2.0**-scale > margin:
            # Rounding would eat the margin, so the few huge potentials must give way.
            scale = self._scale(max(best.size, float(margin)))
        room = math.ldexp(largest_potential(self._groups()) - 2**20, -scale)
        header = {
            "format_version": FORMAT_VERSION,
            "variant": self.problem.variant,
            "root": self.root,
            "chains": self.chains,
            "scale": scale,
            "cutoff": math.floor((Fraction(best.cost) - margin) * Fraction(2) ** scale)
            - (margin == 0),
        }
        yield json.dumps(header) + "\n"
        for log, (rule, nodes, _) in logs:
            for place in list(log.pricings):
                pricing, terms = log.spool.get(place)
                yield from _lines(_within(pricing, room / terms.unit), terms, scale)
            ending = {"rule": rule} | ({"nodes": nodes.tolist()} if rule == "split" else {})
            yield json.dumps(ending) + "\n"

    def _groups(self) -> int:
        problem = self.problem
        if problem.at_least_one:
            return problem.num_clusters + problem.num_vertices + 1
        return problem.num_clusters + int((problem.cluster_of == JUNCTION).sum())

    def _scale(self, largest: float) -> int:
        problem, costs, groups = self.problem, self.problem.edge_costs, self._groups()
        lowest = min(problem.vertex_costs.min(), 0.0 if costs is None else costs.min(initial=0.0))
        rooms = (largest_potential(groups), largest), (DEAREST, -lowest)
        bits = (room.bit_length() - 2 - math.frexp(need or 2.0**-1000)[1] for room, need in rooms)
        return min(bits) if largest else 0


def _within(pricing: Pricing, room: float) -> Pricing:
    """With its potentials scaled down to fit. Huge ones arise where a subproblem has no solution,
    and a share of them still closes it."""
    if (largest := pricing.largest()) <= room:
        return pricing
    share = room / largest
    potentials: list[tuple[int, Ints, Ints | Floats]] = [
        (group, nodes, np.asarray(share * values)) for group, nodes, values in pricing.potentials
    ]
    return Pricing(potentials, pricing.grid, share * pricing.least)


def _lines(pricing: Pricing, terms: Terms, scale: int) -> Iterator[str]:
    shift = math.frexp(pricing.grid)[1] + math.frexp(terms.unit)[1] - 2 + scale
    last, order, names = None, np.arange(0), ""
    for group, nodes, values in pricing.potentials:
        if nodes is not last:
            last, order = nodes, np.argsort(terms.node[nodes])
            names = _text(terms.node[nodes][order])
        is_coarse = values.dtype.kind == "i" and 0 <= shift < 58 and values.any()
        whole = values if is_coarse else np.rint(np.ldexp(1.0 * values, shift)).astype("i8")
        head = f'"rule":"potential","group":{group},"unit":{2**shift if is_coarse else 1}'
        yield f'{{{head},"nodes":{names},"values":{_text(whole[order])}}}\n'
    with np.errstate(over="ignore"):
        parts = np.ldexp([terms.floors, pricing.least * terms.unit], scale)
    least = np.floor(np.clip(parts, -(2.0**60), 2.0**60)).astype(np.int64).sum(axis=0)
    yield f'{{"rule":"price","least":{_text(least)}}}\n'


def _text(numbers: np.ndarray) -> str:
    return json.dumps(numbers.tolist(), separators=(",", ":"))
