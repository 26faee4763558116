"""OpenStreetMap's rules: which ways are roads, and which can take a spur or a mended end.

They serve any format whose lines carry its tags.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.core.notes import listed
from gmst_opt.io.geo.features import cell_of
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.tables.clusters import plain_label
from gmst_opt.io.tables.workbooks import label_of
from gmst_opt.project.roads import ANYWHERE, AT_ENDS, NOWHERE

NO_ROAD = -1
_CLASSES = {
    ANYWHERE: "trunk trunk_link primary primary_link secondary secondary_link tertiary "
    "tertiary_link unclassified residential living_street service road yes minor track busway "
    "bus_guideway pedestrian footway cycleway bridleway path steps crossing turning_circle "
    "turning_loop mini_roundabout passing_place ford",
    NOWHERE: "motorway motorway_link",
    NO_ROAD: "proposed planned construction abandoned disused razed demolished dismantled removed "
    "destroyed no none raceway corridor elevator platform bus_stop services rest_area escape "
    "emergency_bay via_ferrata ladder scramble traffic_island",
}
HIGHWAYS = {name: joins for joins, names in _CLASSES.items() for name in names.split()}
# Any other value of `bridge` or `tunnel` takes the way off the ground.
ON_THE_GROUND = {"", "no", "false", "f", "0", "building_passage", "boardwalk"}
# OSMnx gives a road that it has merged from several the list of their values.
LISTED = re.compile(r"\['[^']*'(, '[^']*')*]")


def text_of(value: Any) -> str:
    return value if type(value) is str and value == value.strip() else str(label_of(cell_of(value)))


def values_in(text: str) -> list[str]:
    return re.findall(r"'([^']*)'", text) if LISTED.fullmatch(text) else [text]


def roads_among(
    file: InputFile, tags: Mapping[str, list[str]], count: int, opened: Collection[str]
) -> tuple[Flags, Ints]:
    """Whether each line is a road, and where it can be joined. Classes in `opened` are roads."""
    classes = Counter(tags.get("highway", ()))
    known = {text: [HIGHWAYS.get(name.lower()) for name in _names(text)] for text in classes}
    if all(joins is None for its in known.values() for joins in its):
        return np.ones(count, np.bool_), np.full(count, ANYWHERE)  # these are not its tags
    spelling = str if file.is_literal else plain_label
    rule, opened = {}, set(map(spelling, opened))
    for text, its in known.items():
        is_opened = not opened.isdisjoint(map(spelling, [text, *_names(text)]))
        roads = [joins for joins in its if joins is not None and joins != NO_ROAD]
        rule[text] = min(roads, default=ANYWHERE if is_opened else NO_ROAD)
    joins = np.array([rule[text] for text in tags["highway"]], np.int64)
    for key in "bridge", "tunnel":
        is_off = {
            text: not ON_THE_GROUND.issuperset(_names(text.lower()))
            for text in set(tags.get(key, ()))
        }
        if any(is_off.values()):
            joins[np.array([is_off[text] for text in tags[key]]) & (joins == ANYWHERE)] = AT_ENDS

    def report(texts: list[str], why: str, is_doubtful: bool) -> None:
        names = listed(f"{text} ({classes[text]:,})" for text in texts)
        file.leave_out(sum(classes[text] for text in texts), "line", why.format(names), is_doubtful)

    dropped = [text for text, _ in classes.most_common() if rule[text] == NO_ROAD]
    unknown = [text for text in dropped if text and NO_ROAD not in known[text]]
    report(
        [text for text in dropped if text and text not in unknown], "that are no roads: {}", False
    )
    report(unknown, "of an unknown highway: {}; a row in --road-prices opens one", True)
    report([text for text in dropped if not text], "without a highway", True)
    used = (f"{text} ({n:,})" for text, n in classes.most_common() if text not in dropped)
    file.note(f"highways {listed(used)}")
    return joins != NO_ROAD, joins


def _names(text: str) -> list[str]:
    return [name.strip() for value in values_in(text) for name in value.split(";")]
