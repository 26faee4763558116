"""Which headings mean which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Role(NamedTuple):
    """Of the `usual` headings the first wins, and two of the others are ambiguous. A `common` one
    counts only where the role would otherwise be missing."""

    usual: tuple[str, ...]
    common: frozenset[str] = frozenset()


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


SITE_ROLES = {
    "id": Role(("id", "name", "site")),
    "name": Role(
        ("name", "site"),
        _words(
            "name site city town place village locality settlement station airport facility title "
            "label location ascii nom nombre nome naam ort ville ciudad cidade"
        ),
    ),
    "cluster": Role(
        ("cluster", "group", "district", "region"),
        _words(
            "cluster group district region state province country county prefecture department "
            "canton governorate oblast borough municipality zone territory admin admin1 adm1 adm0 "
            "subdivision subd provincia estado uf bundesland kreis departement departamento "
            "pays pais"
        ),
    ),
    "x": Role(("x",), _words("x easting eastings")),
    "y": Role(("y",), _words("y northing northings")),
    "lat": Role(
        ("lat", "latitude"), _words("lat latitude latitud latitudine breitengrad intptlat")
    ),
    "lon": Role(
        ("lon", "longitude", "lng"),
        _words("lon long lng longitude longitud longitudine laengengrad langengrad intptlong"),
    ),
    "cost": Role(("cost",)),
    "demand": Role(("demand", "population")),
}
LINK_ROLES = {
    "from": Role(("from",), _words("from source origin start u")),
    "to": Role(("to",), _words("to target destination end v")),
    "link-cost": Role(
        ("cost",), _words("cost weight distance dist length km metres meters duration time minutes")
    ),
}
# Words that only qualify a heading, as in state_name, Latitude (deg) and X_COORD.
QUALIFIERS = _words(
    "name code id iso abbr deg degrees decimal dd wgs84 coord coordinate point geo gps m km"
)


def normalised(name: Any) -> str:
    return " ".join(str("" if name is None else name).replace("\ufeff", "").split()).lower()


def essence(heading: str) -> str:
    """A normalised heading without accents, a unit in brackets, or qualifiers."""
    plain = unicodedata.normalize("NFKD", heading[:80]).encode("ascii", "ignore").decode()
    words = re.findall(r"[a-z0-9]+", re.sub(r"[(\[].*", "", plain))
    joined = "".join([word for word in words if word not in QUALIFIERS] or words[:1])
    return re.sub(r"(?<=...)(name|code)$|^decimal", "", joined)


def score(row: Sequence[str], roles: Mapping[str, Role], named: Sequence[str]) -> int:
    """How many roles the normalised cells of a row could head."""
    essences = set(map(essence, row))
    known = sum(
        any(name in row for name in role.usual) or not role.common.isdisjoint(essences)
        for key, role in roles.items()
        if key != "name" or not any(name in row for name in role.usual)
    )
    return known + sum(name in row for name in named)
