"""Reading and mending roads: `python benchmarks/reading.py [cities growth refusals]`."""

import json
import logging
import tempfile
import time
from pathlib import Path

import numpy as np
import osmium
from common import data, run

import gmst_opt

FOLDER = tempfile.TemporaryDirectory()
SITES = Path(FOLDER.name, "sites.csv")


def seconds(*arguments, **reading):
    started = time.perf_counter()
    gmst_opt.read(*arguments, **reading)
    return time.perf_counter() - started


def cities():
    archive = data("gis/ankara/ankara")
    print(f"Ankara: {seconds(archive, roads=archive, all_sites=True):.1f} s")
    sites, roads = data("gis/toronto/facilities"), data("gis/toronto/roads")
    print(f"Toronto: {seconds(sites, roads=roads):.1f} s")


def street_grid(side, jitter):
    """A line for each block's side. With `jitter` in metres, none of them meet."""
    corners = 100.0 * np.stack(np.indices((side, side)), axis=-1).reshape(-1, 1, 2)
    lines = np.vstack([corners + np.array([(0, 0), step]) for step in ((100, 0), (0, 100))])
    lines += np.random.default_rng(0).uniform(-jitter, jitter, lines.shape)
    shapes = [{"type": "LineString", "coordinates": line} for line in (lines / 111_195).tolist()]
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    path = Path(FOLDER.name, "roads.geojson")
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def growth():
    for jitter in 0, 0.3:
        small, large = (seconds(SITES, roads=street_grid(side, jitter)) for side in (100, 316))
        print(f"ends moved by {jitter} m: 20,000 lines {small:.1f} s; 200,000 lines {large:.1f} s")


def crossing_lines(count):
    places = np.linspace(0, 0.01, count).tolist()
    lines = [[(-0.001, at), (0.011, at)] for at in places]
    lines += [[(at, -0.001), (at, 0.011)] for at in places]
    path = Path(FOLDER.name, "crossing.geojson")
    path.write_text(json.dumps({"type": "MultiLineString", "coordinates": lines}))
    return path


def extract(ways):
    """An OpenStreetMap file of streets with four nodes each."""
    nodes = (f"n{at + 1} x{at % 2000 / 1e4} y{at // 2000 / 1e4}\n" for at in range(4 * ways))
    refs = (",".join(f"n{4 * way + at}" for at in (1, 2, 3, 4)) for way in range(ways))
    lines = (f"w{way + 1} Thighway=residential N{each}\n" for way, each in enumerate(refs))
    text, path = "".join([*nodes, *lines]).encode(), Path(FOLDER.name, f"{ways}.osm.pbf")
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text, "opl")), writer)
    return path


def refusals():
    graph = Path(FOLDER.name, "large.graphml")
    nodes = "".join(f'<node id="{at}"/>' for at in range(1_000_001))
    graph.write_text(f"<graphml><graph>{nodes}</graph></graphml>")
    for sites, roads, options in (
        (graph, None, {}),
        (SITES, graph, {}),
        (SITES, street_grid(600, 0.3), {}),
        (SITES, crossing_lines(1100), {"join_crossings": True}),
        (SITES, extract(400_000), {}),
        (SITES, extract(800_000), {}),
    ):
        started = time.perf_counter()
        try:
            gmst_opt.read(sites, roads=roads, **options)
        except gmst_opt.InputError as refusal:
            print(f"{time.perf_counter() - started:.1f} s: {refusal}".replace(FOLDER.name, ""))


if __name__ == "__main__":
    logging.disable()
    SITES.write_text("district,lon,lat\na,0,0\nb,0.05,0.05\n")
    run(cities, growth, refusals)
