"""`check`: verify a result, and with a certificate its optimality."""

import math
from fractions import Fraction
from os import PathLike

from gmst_opt.api.result import Result
from gmst_opt.certificates.checker import proven_bound
from gmst_opt.core.editing import edited
from gmst_opt.core.errors import InputError, InvalidTreeError
from gmst_opt.core.instance import InstanceData
from gmst_opt.core.tree import COST_TOLERANCE, Tree, checked_tree, recorded_constraints
from gmst_opt.io.recorded import as_solved


def check(
    instance: InstanceData,
    result: Result,
    *,
    variant: str | None = None,
    certificate: str | PathLike[str] | None = None,
) -> float | None:
    """Raise `InvalidTreeError` unless the result is a tree of the instance at its stated cost,
    and keeps the constraints that it records. Roads are mended as it records, too.

    The tree is held to the result's own variant unless another is given. Without a certificate, a
    bound is tested for consistency with the cost and status, but not proved again.

    Returns:
        The lower bound that the certificate proves, which is `result.cost` if the tree is proven
        optimal; None without a certificate, or if it proves no bound.

    Raises:
        InvalidTreeError: also if the result says optimal, and the certificate does not prove it.
        InputError: the certificate is malformed, or beyond a limit.
    """
    variant = variant or result.variant
    instance, result = as_solved(instance, result)
    tree = checked_tree(instance, result, variant)
    if certificate is None:
        return None
    constraints = recorded_constraints(instance, result)
    if constraints.max_degree is not None:
        raise InputError("no certificate covers a largest degree")
    bound = proven_bound(
        edited(instance, constraints, variant == "at-least-one").instance, variant, certificate
    )
    if bound is not None and bound >= Fraction(tree.cost) - _tolerance(tree):
        return result.cost
    lower = (
        None
        if bound is None
        else int(bound)
        if isinstance(tree.cost, int)
        else math.nextafter(bound, -math.inf)
    )
    if result.status == "optimal":
        proved = "no bound" if lower is None else f"only the bound {lower}"
        raise InvalidTreeError(f"the status is optimal, but the certificate proves {proved}")
    return lower


def _tolerance(tree: Tree) -> Fraction:
    return Fraction(0 if isinstance(tree.cost, int) else COST_TOLERANCE * tree.size)
