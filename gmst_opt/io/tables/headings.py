"""Which headings mean which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Role(NamedTuple):
    """Of the `usual` headings the first wins, and two of the others are ambiguous. A `common` one
    counts only where the role would otherwise be missing, and so does one that `resembles` it."""

    usual: tuple[str, ...]
    common: frozenset[str] = frozenset()
    resembles: re.Pattern[str] | None = None

    def is_common(self, heading: str) -> bool:
        if self.resembles is not None and self.resembles.search(heading):
            return True
        return essence(heading) in self.common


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
    "geometry": Role(("wkt", "geometry", "geom", "the_geom")),
    "cost": Role(("cost",)),
    "skip-cost": Role(("skip-cost",)),  # only where the user names its column
    "demand": Role(
        ("demand", "population"),
        _words("households inhabitants residents einwohner poblacion populacao habitants load"),
        re.compile(
            r"^(?!.*(dens|rank|share|growth|%))(.*[^a-z])?(tot)?(demand|pop|population)([^a-z]|$)"
        ),
    ),
}
PRICE_ROLES = {
    "price": Role(
        ("price",),
        _words("price cost rate unitprice unitcost preis prix precio preco"),
        re.compile(r"(^|[^a-z])(price|cost)([^a-z]|$)"),
    ),
    "class": Role(
        ("highway",), _words("class type category kind fclass surface roadclass roadtype")
    ),
}
# A column of regions, also as national atlases abbreviate it: ST_NM, STATEFP, ADM1_EN, NAME_1.
REGION = Role(
    (), SITE_ROLES["cluster"].common, re.compile(r"^(st_|state|prov|adm\d|(name|gid)_[0-2])")
)
UNIT = re.compile(r"(?<=.)\s*[(\[]([^()\[\]]*)[)\]]$")
# Units that the solver would be wrong to take as they stand.
SCALED_UNIT = re.compile(r"thousand|million|\b[km](eur|usd)|\bk[€$£]|^.?000s?$|x ?1[,.]?000")
IN_DEGREES = re.compile(r"(^|[^a-z])(deg|degrees?|dd|wgs ?84|lon|lat)([^a-z]|$)|°")
IN_LENGTHS = re.compile(r"(^|[^a-z])(k?m|ft|mi|met(re|er)s|feet|miles)([^a-z]|$)")
METRES_IN = {
    **dict.fromkeys(["m", "metre", "meter"], 1.0),
    **dict.fromkeys(["km", "kilometre", "kilometer"], 1000.0),
    **dict.fromkeys(["ft", "foot"], 0.3048),
    **dict.fromkeys(["yd", "yard"], 0.9144),
    **dict.fromkeys(["mi", "mile"], 1609.344),
}
PER_LENGTH = re.compile(rf"(?:/|per|pro)[ _]?(\d*)[ _]?({'|'.join(METRES_IN)})(?![a-z0-9²])")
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


def without_unit(heading: str) -> str:
    """As in `demand (kw)`."""
    return UNIT.sub("", heading)


def unit_in(heading: str) -> str:
    unit = UNIT.search(heading)
    return unit[1] if unit else ""


def essence(heading: str) -> str:
    """A normalised heading without accents, a unit in brackets, or qualifiers."""
    plain = unicodedata.normalize("NFKD", heading[:80]).encode("ascii", "ignore").decode()
    words = re.findall(r"[a-z0-9]+", re.sub(r"[(\[].*", "", plain))
    joined = "".join([word for word in words if word not in QUALIFIERS] or words[:1])
    return re.sub(r"(?<=...)(name|code)$|^decimal", "", joined)


def score(row: Sequence[str], roles: Mapping[str, Role], named: Sequence[str]) -> int:
    """How many roles the normalised cells of a row could head."""
    essences, plain = set(map(essence, row)), set(map(without_unit, row))
    known = sum(
        not plain.isdisjoint(role.usual) or not role.common.isdisjoint(essences)
        for key, role in roles.items()
        if key != "name" or not any(name in row for name in role.usual)
    )
    return known + sum(name in row for name in named)
