"""What every reader is given, and what it returns."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import counted
from gmst_opt.io.input_file import InputFile
from gmst_opt.project.options import Options, several
from gmst_opt.project.project import Project


@dataclass(frozen=True, kw_only=True)
class Hints(Options):
    """The user's options, as a reader gets them."""

    # From the sites' `Frame` to each one's district, and the outlines.
    districts_at: Callable[[Any], tuple[list[Hashable], tuple[Floats, ...]]] | None = None

    @property
    def sheets(self) -> tuple[str, ...]:
        return several(self.sheet)

    @property
    def are_for_tables(self) -> bool:
        given = self.edges, self.columns, self.decimal, self.sheet, self.skip_incomplete
        return any(given) or self.districts is not None


class Parsed(NamedTuple):
    """Where the file gives no clusters, the instance has one that holds every vertex."""

    project: Project
    is_clustered: bool = True
    lacks_system: bool = False  # its shapes count as a plane only because it names none
    demands: Floats | None = None
    skip_costs: Floats | None = None  # of each site; infinite where its cell is empty
    unlisted_sources: Collection[Hashable] = ()  # those that have only borrowed a cluster
    doubt_about_demands: InputError | None = None  # why a column that only loads need is not used
    # Of an x and y that nothing places: whether their headings say degrees, or their values do.
    says_degrees: bool = False
    looks_like_degrees: bool = False


def metric_of_degrees(file: InputFile, parsed: Parsed, has_map: bool = False) -> str | None:
    """The metric for an x and y that are longitude and latitude. A map beside them settles that."""
    if parsed.says_degrees:
        return "great-circle"
    if not parsed.looks_like_degrees:
        return None
    if has_map and not parsed.lacks_system:
        return "great-circle"
    flag = "--crs EPSG:4326" if parsed.lacks_system else "--metric great-circle"
    raise file.error(
        None,
        f"x and y look like degrees; if they are longitude and latitude, give {flag}, and "
        "otherwise --metric euclidean",
    )


def note_links(file: InputFile, ends: Ints, linked: Project, merge: str | None = None) -> Project:
    """Say what became of the links that a file lists. Those that end at -1 are accounted for."""
    assert linked.graph.edges is not None
    is_loop = ends[:, 0] == ends[:, 1]
    file.note(counted(len(linked.graph.edges), "link"))
    file.leave_out(int((is_loop & (ends[:, 0] >= 0)).sum()), "link", "from a vertex to itself")
    if repeats := int((~is_loop).sum()) - len(linked.graph.edges):
        file.note(
            f"merged {counted(repeats, 'repeat')} of a link, at the {merge or 'min'} of its costs"
        )
    return linked
