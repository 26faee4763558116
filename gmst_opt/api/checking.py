"""`check`: verify a result, and with a certificate its optimality."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from typing import Any, NamedTuple

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.api.result import Result
from gmst_opt.certificates.checker import proven_bound
from gmst_opt.core.arrays import first_true
from gmst_opt.core.errors import InputError, InvalidTreeError
from gmst_opt.io import migrations
from gmst_opt.io.fitting import difference_from, fitted, naming_differences
from gmst_opt.io.links_and_lines import with_constraints
from gmst_opt.project.compiling import compiled
from gmst_opt.project.constraining import constrained, unconstrained
from gmst_opt.project.constraints import described
from gmst_opt.project.infrastructure import are_same_lines
from gmst_opt.project.project import Project
from gmst_opt.project.result import existing_lines_of, require_result
from gmst_opt.project.supply import with_lines_free
from gmst_opt.project.verifying import checked_tree

log = logging.getLogger(__name__)


class Verdict(NamedTuple):
    tolerance: float
    bound: float | None = None  # that the certificate proves
    is_optimal: bool = False


def check(
    instance: Instance,
    result: Result,
    *,
    variant: str | None = None,
    certificate: str | PathLike[str] | None = None,
    constraints: Mapping[str, Any] | None = None,
) -> float | None:
    """Raise `InvalidTreeError` unless the result is a tree of the instance at its stated cost,
    and keeps the constraints that it records. Roads are mended as it records, too.

    Args:
        instance: the one that was solved, read in the same way. If it differs, the error says how;
            and where the tree is valid all the same, a warning is logged.
        result: from a solver, or from `Result.load`.
        variant: to hold the tree to; by default the result's own.
        certificate: a file that `solve_exact` saved. Without it, a bound is tested for consistency
            with the cost and status, but not proved again.
        constraints: the ones that the result must record, as a solver's keywords; `{}` for none.
            Without this, a proof holds under whichever constraints the result brings along.

    Returns:
        The lower bound that the certificate proves, which is `result.cost` if the tree is proven
        optimal; None without a certificate, or if it proves no bound.

    Raises:
        InvalidTreeError: also if the result says optimal, and the certificate does not prove it.
        InputError: an argument is wrong, or the certificate is malformed or beyond a limit.

    Examples:
        >>> import gmst_opt
        >>> instance = gmst_opt.read("sample-euclidean")
        >>> result = gmst_opt.solve_exact(instance, certificate="proof.gz")
        >>> check(instance, result, certificate="proof.gz") == result.cost
        True
    """
    verdict = verdict_on(project_of(instance), result, variant, certificate, constraints)
    return result.cost if verdict.is_optimal else verdict.bound


def verdict_on(
    as_read: Project,
    result: Result,
    variant: str | None,
    certificate: str | PathLike[str] | None,
    expected: Mapping[str, Any] | None,
) -> Verdict:
    require_result(result)
    project, result = fitted(
        as_read, result if variant is None else replace(result, variant=variant)
    )
    with naming_differences(project, result):
        tree = checked_tree(project, result)
    _require_built(as_read, project)
    if expected is not None:
        _require_expected(with_constraints(as_read, **expected), project, result)
    elif as_read.linework.given.existing and not result.supply:
        _require_expected(constrained(as_read, _without_links(result)), project, result)
    verdict = Verdict(tree.tolerance)
    if certificate is None:
        if difference := difference_from(project, result):
            log.warning("%s, so its status and bound need not hold here", difference)
        return verdict
    if project.constraints.restricts:
        raise InputError("no certificate covers a degree bound or a limit on distance")
    bounded = with_lines_free(project) if project.has_priced_lines else project
    problem = compiled(bounded, for_certificate=True).problem
    if (bound := proven_bound(problem, certificate)) is not None:
        bound = min(bound, Fraction(tree.cost))
        lower = int(bound) if isinstance(tree.cost, int) else float(bound)
        verdict = verdict._replace(
            bound=lower if lower <= bound else math.nextafter(lower, -math.inf),
            is_optimal=bound >= Fraction(tree.cost) - Fraction(tree.tolerance),
        )
    if result.status == "optimal" and not verdict.is_optimal:
        proved = "no bound" if bound is None else f"only the bound {verdict.bound}"
        raise InvalidTreeError(
            f"the status is optimal at {result.cost}, but the certificate proves {proved}, "
            f"and the tolerance is {tree.tolerance:.3g}"
        )
    return verdict


def _without_links(result: Result) -> dict[str, Any]:
    return {kind: value for kind, value in result.constraints.items() if kind != "existing"}


def _require_built(as_read: Project, solved: Project) -> None:
    """A tree must keep the links that came with the instance, even on roads mended otherwise."""
    built = as_read.constraints
    if not built.existing:
        return
    if not as_read.on_roads or as_read.ids == solved.ids:
        is_kept = solved.constraints.are_existing(built.links)
    else:
        from gmst_opt.project.geometry.built import are_kept  # scipy and shapely are slow to import

        is_kept = are_kept(as_read, solved)
    if (at := first_true(~is_kept)) is not None:
        u, v = (as_read.ids[end] for end in built.existing[at])
        raise InvalidTreeError(f"it does not keep the built line between {u!r} and {v!r}")


def _require_expected(wanted: Project, solved: Project, result: Result) -> None:
    lines, constraints = wanted.linework.given.existing, wanted.constraints.record(wanted.ids)
    if wanted.grid is not None and not any(wanted.linework.given):
        lines = wanted.grid.lines if "existing" not in result.supply else ()
    if lines and wanted.on_roads and not result.supply:  # then they were saved as links
        built = migrations.first_built(unconstrained(solved), lines)
        lines, constraints = (), constraints | built.constraints.record(built.ids)
    if not are_same_lines(lines, existing_lines_of(result, solved.graph.metric)):
        raise InvalidTreeError(
            "it was not solved beside the grid or lines that are expected, or none"
        )
    if constraints != (own := solved.constraints.record(solved.ids)):
        words = described(own) or "none", described(constraints) or "none"
        raise InvalidTreeError("its constraints are {}; expected {}".format(*words))
