"""What the input says beyond the problem itself. Solvers ignore it; tables and maps show it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from gmst_opt.core.arrays import Floats, Ints


class SiteColumns(NamedTuple):
    """The user's own columns, with a cell for each of the first vertices."""

    cells: Mapping[str, Sequence[Any]]  # by heading
    untyped: Collection[str] = ()  # the headings under which text may stand for numbers
    demands: Floats | None = None


class Streets(NamedTuple):
    """Straight pieces of road, as the file had them."""

    ends: Floats  # two points for each
    label: Ints  # of each, among `labels`
    labels: Sequence[tuple[str, str]]  # a class and a name
    rates: Floats  # of each; where two coincide, the cheaper counts
