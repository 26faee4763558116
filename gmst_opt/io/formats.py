"""The formats of instance files."""

from typing import Protocol

from gmst_opt.core.instance import InstanceData
from gmst_opt.io import native
from gmst_opt.io.benchmarks import library, prizes, tsplib
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.source import Source
from gmst_opt.io.tables import sites


class Format(Protocol):
    @property
    def SUFFIXES(self) -> tuple[str, ...]:
        """In lower case."""

    def recognises(self, source: Source) -> bool:
        """Whether a file whose suffix says nothing looks like this format."""

    def parse(self, source: Source, hints: Hints) -> Parsed: ...

    def render(self, instance: InstanceData, suffix: str) -> bytes: ...


# Files of an unknown suffix are offered to each in turn. Tables take whatever is left.
FORMATS: tuple[Format, ...] = (
    native,
    tsplib,
    prizes,
    library,
    sites,
)
BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.SUFFIXES}


def format_of(source: Source) -> Format:
    if source.suffix in BY_SUFFIX:
        return BY_SUFFIX[source.suffix]
    return sites if source.is_zip else next(each for each in FORMATS if each.recognises(source))
