"""What every reader is given, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gmst_opt.core.instance import InstanceData


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file."""

    links: Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    sheet: str | None = None


class Parsed(NamedTuple):
    """Where the file gives no clusters, the instance has one that holds every vertex."""

    instance: InstanceData
    is_clustered: bool = True
