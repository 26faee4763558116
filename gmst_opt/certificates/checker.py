"""Replay a certificate, and tell what it proves. docs/certificates.md has the format."""

import gzip
import json
import math
import zlib
from collections.abc import Iterator
from fractions import Fraction
from os import PathLike
from typing import Any

import numpy as np

from gmst_opt.certificates import rules
from gmst_opt.certificates.directed import (
    CheckedArcs,
    Directed,
    directed_problem,
    largest_potential,
    require_certifiable,
)
from gmst_opt.certificates.subsets import subsets
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import InputError
from gmst_opt.problem.problem import Problem

FORMAT_VERSION = 1
Line = dict[str, Any]


def proven_bound(problem: Problem, path: str | PathLike[str]) -> Fraction | None:
    """No tree costs less than this; None if the certificate proves nothing."""
    require_certifiable(problem)
    lines = _lines(path, longest=1000 + 200 * problem.num_vertices)
    try:
        header = next(lines, {})
        if _whole(header, "format_version", 1, 10**9) > FORMAT_VERSION:
            raise InputError("its format_version needs a newer gmst-opt")
        if header.get("variant") != problem.variant:
            raise InputError(f"it is not for the variant {problem.variant}")
        root = _whole(header, "root", 0, problem.num_clusters - 1)
        scale = _whole(header, "scale", -99, 1200)
        directed, arcs = directed_problem(problem, root, scale, header.get("chains") is True)
        bound = _replay(directed, arcs, _whole(header, "cutoff", -(2**61), 2**61), lines)
        if next(lines, None) is not None:
            raise InputError("it goes on after its last subproblem")
    except InputError as fault:
        raise InputError(f"{path}: not a certificate of this instance: {fault}") from None
    if bound == -math.inf:
        return None
    proven = Fraction(bound) / Fraction(2) ** scale
    return Fraction(math.ceil(proven)) if problem.is_integral else proven


def _replay(directed: Directed, arcs: CheckedArcs, cutoff: int, lines: Iterator[Line]) -> float:
    """The least bound of any leaf. What was dropped on the way costs more than the cutoff."""
    waiting: list[tuple[CheckedArcs, float]] = [(arcs, -math.inf)]
    proven: float = cutoff + 1
    while waiting:
        arcs, bound = waiting.pop()
        arcs, bound, last = _subproblem(directed, arcs, bound, cutoff, lines)
        if last["rule"] == "split":
            nodes = _wholes(last, "nodes", 0, len(directed.group_of) - 1)
            group = np.unique(directed.group_of[nodes])
            if len(group) != 1:
                raise InputError("a split must name nodes of one group")
            named = np.isin(arcs.head, nodes)
            # A solution enters that group at one of the nodes named, or at none of them.
            waiting.append((arcs.where(named | (directed.group_of[arcs.head] != group)), bound))
            waiting.append((arcs.where(~named), bound))
            held = sum(1000 + len(each.cost) for each, _ in waiting)
            limits.require_at_most(held, 6 * limits.CERTIFIED_EDGES, "arcs in open subproblems")
        else:
            proven = min(proven, bound)
    return proven


def _subproblem(
    directed: Directed, arcs: CheckedArcs, bound: float, cutoff: int, lines: Iterator[Line]
) -> tuple[CheckedArcs, float, Line]:
    """Apply lines up to the one that ends the subproblem, which is returned too."""
    potentials: rules.Potentials = {}
    pricing, pricings = None, 0
    for line in lines:
        rule = line.get("rule")
        if rule != "potential" and not _enters_every_group(directed, arcs):
            bound = math.inf
        if rule == "potential":
            group = _whole(line, "group", 0, directed.groups - 1)
            most = largest_potential(directed.groups)
            unit = _whole(line, "unit", 1, most)
            nodes = _wholes(line, "nodes", 0, len(directed.group_of) - 1)
            values = _wholes(line, "values", -(most // unit), most // unit, len(nodes))
            if group in potentials or (np.diff(nodes) <= 0).any():
                raise InputError("a potential is given twice, or its nodes do not ascend")
            potentials[group] = nodes, unit * values
        elif rule == "price":
            least, pricings = _wholes(line, "least", -(2**61), 2**61, directed.groups), pricings + 1
            limits.require_at_most(pricings, limits.CERTIFIED_PRICINGS, "pricings of a subproblem")
            if bound <= cutoff:
                pricing = rules.price(directed, arcs, potentials, least, cutoff)
                arcs, bound = pricing.arcs, max(bound, pricing.bound)
            potentials = {}
        elif rule in ("split", "leaf") or (rule in ("span", "subsets") and bound > cutoff):
            return arcs, bound, line
        elif rule == "span":
            return arcs, max(bound, rules.span(directed, arcs)), line
        elif rule == "subsets" and pricing is not None:
            return arcs, max(bound, subsets(directed, pricing, cutoff)), line
        else:
            raise InputError(f"the rule {str(rule)[:20]!r} is unknown or out of place")
    raise InputError("it ends before its last subproblem")


def _enters_every_group(directed: Directed, arcs: CheckedArcs) -> bool:
    return bool(np.bincount(directed.group_of[arcs.head], minlength=directed.groups).all())


def _lines(path: str | PathLike[str], longest: int) -> Iterator[Line]:
    size = 0
    try:
        with gzip.open(path) as file:
            while text := file.readline(longest + 1):
                size += len(text)
                limits.require_at_most(len(text), longest, "or more bytes in a line")
                limits.require_at_most(size, limits.CERTIFICATE_BYTES, "or more bytes")
                line = json.loads(text)
                if not isinstance(line, dict):
                    raise InputError("a line is not a JSON object")
                yield line
    except (OSError, EOFError, zlib.error, ValueError, RecursionError) as error:
        raise InputError(f"it cannot be read: {error}") from None


def _whole(line: Line, key: str, least: int, most: int) -> int:
    return int(_wholes({key: [line.get(key)]}, key, least, most)[0])


def _wholes(line: Line, key: str, least: int, most: int, count: int | None = None) -> Ints:
    values = line.get(key)
    if not isinstance(values, list) or count not in (None, len(values)):
        raise InputError(f"{key} is not a list of the right length")
    if set(map(type, values)) - {int} or (
        values and not least <= min(values) <= max(values) <= most
    ):
        raise InputError(f"{key} must be whole, from {least} to {most}")
    return np.array(values, np.int64)
