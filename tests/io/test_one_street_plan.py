"""One street plan has one optimum, however it is written."""

import itertools
import random
from pathlib import Path

import geopandas as gpd
import networkx as nx
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gmst_opt

SPHERE = pyproj.Geod(a=6371.0088, f=0)
ROADS = [{"highway": kind} for kind in ("residential", "primary", "track", "footway")]
OTHERS = [{"highway": "proposed"}, {"highway": "razed"}, {"waterway": "river"}, {"power": "line"}]


def street_plan(draw):
    """A bent grid with some streets missing, short cuts that are no roads, and three sites."""
    graph, west = nx.grid_2d_graph(4, 4), draw.choice([9.0, 10.5])
    place = {
        (i, j): (
            round(west + 0.003 * (i + draw.uniform(-0.2, 0.2)), 7),
            round(50 + 0.002 * (j + draw.uniform(-0.2, 0.2)), 7),
        )
        for i, j in graph
    }
    for edge in draw.sample(sorted(graph.edges), 10):
        if not nx.has_bridges(graph) or {*edge} not in map(set, nx.bridges(graph)):
            graph.remove_edge(*edge)
    for u, v in graph.edges:
        graph[u][v]["weight"] = SPHERE.inv(*place[u], *place[v])[2]
    ways = [(edge, draw.choice(ROADS)) for edge in graph.edges]
    ways += [
        (edge, draw.choice(OTHERS))
        for edge in draw.sample(list(itertools.combinations(graph, 2)), 12)
    ]
    sites = draw.sample(sorted(graph), 3)
    # The cheapest tree on three terminals is three shortest paths from some corner.
    distances = [nx.single_source_dijkstra_path_length(graph, site) for site in sites]
    return place, ways, sites, min(sum(each[fork] for each in distances) for fork in graph)


def write_osm(place, ways, draw):
    number = dict(zip(place, draw.sample(range(1, 10**6), len(place)), strict=True))
    items = [f'<node id="{number[v]}" lon="{x}" lat="{y}"/>' for v, (x, y) in place.items()]
    for at, (ends, tags) in enumerate(ways, 1):
        inside = [f'<nd ref="{number[end]}"/>' for end in ends]
        inside += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        items.append(f'<way id="{at}">{"".join(inside)}</way>')
    draw.shuffle(items)
    Path("roads.osm").write_text(f'<osm version="0.6">{"".join(items)}</osm>')
    return "roads.osm"


def write_kml(place, ways, draw):
    marks = []
    for ends, tags in ways:
        data = "".join(
            f'<Data name="{key}"><value>{value}</value></Data>' for key, value in tags.items()
        )
        line = " ".join("{},{},0".format(*place[end]) for end in ends)
        marks.append(
            f"<Placemark><ExtendedData>{data}</ExtendedData><LineString><coordinates>{line}</coordinates></LineString></Placemark>"
        )
    first, second = sorted(draw.sample(range(len(marks)), 2))
    parts = ("".join(part) for part in (marks[:first], marks[first:second], marks[second:]))
    Path("roads.kml").write_text(
        "<kml><Document>{}<Folder>{}<Folder>{}</Folder></Folder></Document></kml>".format(*parts)
    )
    return "roads.kml"


def write_layer(name, place, ways, draw):
    lines = [shapely.LineString([place[end] for end in ends]) for ends, _ in ways]
    layer = gpd.GeoDataFrame([tags for _, tags in ways], geometry=lines, crs=4326)
    Path(name).unlink(missing_ok=True)
    layer.to_crs(draw.choice([4326, 3857, 32632, 3035])).to_file(name)
    return name


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_every_format_order_and_system_gives_the_optimum(seed):
    draw = random.Random(seed)
    place, ways, sites, optimum = street_plan(draw)
    rows = ["{},{},{}".format(at, *place[site]) for at, site in enumerate(sites)]
    Path("sites.csv").write_text("\n".join(["district,lon,lat", *rows]))
    for write in (
        write_osm,
        write_kml,
        lambda *plan: write_layer("roads.geojson", *plan),
        lambda *plan: write_layer("roads.gpkg", *plan),
    ):
        shuffled = [
            (ends[:: draw.choice([1, -1])], tags) for ends, tags in draw.sample(ways, len(ways))
        ]
        instance = gmst_opt.read("sites.csv", roads=write(place, shuffled, draw))
        assert gmst_opt.solve_exact(instance).cost == pytest.approx(optimum, rel=1e-6)
