"""What every reader is given, and what it returns."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from gmst_opt.core.arrays import Floats
from gmst_opt.core.choices import COLUMN_ROLES, MERGES
from gmst_opt.core.instance import InstanceData
from gmst_opt.core.options import require_choice


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user has said about a file."""

    links: Path | None = None
    columns: Mapping[str, str | int] = field(default_factory=dict)
    decimal: str | None = None
    sheet: str | None = None
    skip_incomplete: bool = False
    merge_links: str | None = None
    junctions: bool = False
    metric: str | None = None
    forms_clusters: bool = False  # so the file need not have any
    all_sites: bool = False
    reads_demands: bool = False
    crs: str | None = None  # if the file names none
    districts: Callable[[Any], list[Hashable]] | None = None  # each site's, from their `Frame`

    def __post_init__(self) -> None:
        for role in self.columns:
            require_choice("column role", role, COLUMN_ROLES)
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, (".", ","))
        if self.merge_links is not None:
            require_choice("way to merge links", self.merge_links, MERGES)

    @property
    def are_for_tables(self) -> bool:
        return any(
            [self.links, self.columns, self.decimal, self.sheet is not None, self.skip_incomplete]
        ) or bool(self.districts)


class Parsed(NamedTuple):
    """Where the file gives no clusters, the instance has one that holds every vertex."""

    instance: InstanceData
    is_clustered: bool = True
    lacks_system: bool = False  # its shapes count as a plane only because it names none
    demands: Floats | None = None
