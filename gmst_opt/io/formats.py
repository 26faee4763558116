"""The formats of instance files."""

from typing import Protocol

from gmst_opt.io import native
from gmst_opt.io.benchmarks import library, prizes, sets, steinlib, tsplib
from gmst_opt.io.foreign import require_not_foreign
from gmst_opt.io.geo import geojson, gis, graphml
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.tables import sheets
from gmst_opt.project.project import Project


class Format(Protocol):
    @property
    def SUFFIXES(self) -> tuple[str, ...]:
        """In lower case."""

    def recognises(self, file: InputFile) -> bool:
        """Whether a file whose suffix leaves it open looks like this format."""

    def parse(self, file: InputFile, hints: Hints) -> Parsed: ...

    def render(self, project: Project, suffix: str) -> bytes: ...


# A file goes to the first that recognises it, among those of its suffix, or else to their last.
FORMATS: tuple[Format, ...] = (
    gis,
    geojson,
    graphml,
    native,
    steinlib,
    sets,
    tsplib,
    prizes,
    library,
    sheets,
)
BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.SUFFIXES}
WITH_COLUMNS: tuple[Format, ...] = (gis, geojson, graphml, sheets)
# Results are saved in the geographic formats too, so those files are read only when named in full.
SOUGHT_SUFFIXES = [
    suffix for suffix, each in BY_SUFFIX.items() if each not in (gis, geojson, graphml)
]


def format_of(file: InputFile) -> Format:
    if gis.recognises(file):
        return gis
    require_not_foreign(file)
    suited = [each for each in FORMATS if file.suffix in each.SUFFIXES]
    *others, last = suited or ([sheets] if file.is_zip else FORMATS)
    return next((each for each in others if each.recognises(file)), last)
