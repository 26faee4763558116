"""A planner's models: `python benchmarks/planning.py [countries towns houses grid ...]`.

They need `places/`, `houses/` and `gis/` under GMST_OPT_DATA.
"""

import gzip
import re
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely
from common import data, peak_megabytes, process, run, write_lines

import gmst_opt
from gmst_opt.api.instance import project_of
from gmst_opt.graph.restrictions import shortest_ways
from gmst_opt.project.compiling import compiled
from gmst_opt.project.constraining import constrained

BERN, BERLIN, FRANKFURT = "2661552", "2950159", "2925533"


def report(name, instance, seconds=60, **options):
    result = gmst_opt.solve_exact(instance, time_limit=seconds, **options)
    gmst_opt.check(instance, result)
    end = "proved" if result.status == "optimal" else f"a gap of {result.gap:.2%}"
    print(
        f"{name}: {result.cost:.7g}, {len(result.skipped)} of {instance.num_clusters} left out, "
        f"{end} in {result.seconds:.1f} s, {peak_megabytes()} MB so far"
    )


def countries():
    """With no skip cost, and with ones that leave out about a fifth and a half."""
    for name, source, costs in ("CH", BERN, (20, 15)), ("DE", BERLIN, (80, 50)):
        for cost in None, *costs:
            instance = gmst_opt.read(data(f"places/towns-{name}"), source=source, skip_cost=cost)
            report(f"towns-{name} at {cost}", instance)


def towns():
    path = data("places/towns-DE")
    report("every town", gmst_opt.read(path, all_sites=True, source=FRANKFURT, skip_cost=3.25))


def houses():
    """The source is the house nearest to the middle."""
    path, roads = data("houses/toronto-10000.csv"), data("gis/toronto/roads.geojson")
    sites = gmst_opt.read(path, all_sites=True)
    xy = sites.coordinates
    source = sites.ids[((xy - np.median(xy, axis=0)) ** 2).sum(axis=1).argmin()]
    report(
        "houses", gmst_opt.read(path, all_sites=True, roads=roads, source=source, skip_cost=0.19)
    )


def grid():
    """20,000 random sites in 5 by 5 degrees, and 1,000 random lines of 10 points."""
    draw = np.random.default_rng(0)
    lines = 5 * draw.random((1000, 1, 2)) + draw.normal(0, 0.02, (1000, 10, 2)).cumsum(axis=1)
    with tempfile.TemporaryDirectory() as folder:
        sites, path = Path(folder, "sites.csv"), Path(folder, "grid.geojson")
        np.savetxt(
            sites, 5 * draw.random((20_000, 2)), delimiter=",", header="lon,lat", comments=""
        )
        write_lines(path, lines.tolist())
        started = time.perf_counter()
        instance = gmst_opt.read(sites, all_sites=True, existing=path)
    print(f"read in {time.perf_counter() - started:.1f} s")
    report("beside a grid", instance)


def free_lines():
    """200 random lines of 10 points, each of which starts at a town."""
    path, draw = data("places/towns-DE"), np.random.default_rng(0)
    starts = draw.choice(gmst_opt.read(path).coordinates, (200, 1))
    lines = starts + draw.normal(0, 0.05, (200, 10, 2)).cumsum(axis=1)
    with tempfile.TemporaryDirectory() as folder:
        available = write_lines(Path(folder, "lines.geojson"), lines.tolist())
        report("with free lines", gmst_opt.read(path, available=available))


def supply():
    """Five random houses are plants; or a random tenth of the streets is built and live."""
    path, roads = data("houses/toronto-10000.csv"), data("gis/toronto/roads.geojson")
    draw = np.random.default_rng(0)
    plants = draw.choice(gmst_opt.read(path, all_sites=True).ids, 5, replace=False).tolist()
    with gzip.open(roads) as file:
        streets = shapely.get_parts(shapely.get_parts(shapely.from_geojson(file.read())))
    built = draw.choice(streets, len(streets) // 10, replace=False)
    with tempfile.TemporaryDirectory() as folder:
        lines = [shapely.get_coordinates(street).tolist() for street in built]
        live = write_lines(Path(folder, "live.geojson"), lines)
        for name, options in ("5 plants", {"source": plants}), ("live", {"existing": live}):
            started = time.perf_counter()
            instance = gmst_opt.read(path, all_sites=True, roads=roads, **options)
            print(f"read in {time.perf_counter() - started:.1f} s")
            report(name, instance)


def with_limit(path, share=1.25, **options):
    """The first row is the source. Returns the instance, and that share of the farthest way."""
    source = gmst_opt.read(path, all_sites=True).ids[0]
    instance = gmst_opt.read(path, source=source, **options)
    project = constrained(project_of(instance), {"max_distance": 1e12})
    problem = compiled(project).problem
    reach = problem.restrictions.reach
    return instance, share * shortest_ways(problem, reach).least[reach.is_hub].max()


def reach():
    roads = {"roads": data("gis/toronto/roads.geojson")}
    for name, seconds, options in (
        ("places/towns-CH", 30, {}),
        ("places/towns-PL", 30, {}),
        ("places/towns-DE", 60, {}),
        ("houses/toronto-10000.csv", 60, roads),
    ):
        instance, limit = with_limit(data(name), all_sites=True, **options)
        report(f"{name} within {limit:.1f}", instance, seconds, max_distance=limit)


def reach_proofs():
    """Limits from the least that allows a tree to the reach of the best tree without one."""
    with tempfile.TemporaryDirectory() as folder:
        paths = ["sample-towns", *(f"{folder}/districts-{seed}.json" for seed in range(3))]
        for seed, path in enumerate(paths[1:]):
            gmst_opt.write(
                gmst_opt.generate("euclidean", vertices=75, clusters=15, seed=seed), path
            )
        for path in paths:
            instance = gmst_opt.read(path, source=gmst_opt.read(path).ids[0])
            tables = gmst_opt.solve_exact(instance).to_dataframes(instance)
            most = tables["sites"]["from_source"].max()
            message = gmst_opt.solve_exact(instance, max_distance=0).message
            least = float(re.search(r"at least ([\d.]+)", message)[1])
            for share in 0.01, 0.1, 0.3, 0.6, 0.9:
                limit = least + share * (most - least)
                report(f"{instance.name} within {limit:.1f}", instance, max_distance=limit)


def explaining():
    instance = gmst_opt.read(data("places/towns-CH"))
    results = [gmst_opt.solve_exact(instance, seed=seed) for seed in range(5)]
    started = time.perf_counter()
    hubs = gmst_opt.explain(instance, results[0]).hubs
    each = (time.perf_counter() - started) / len(hubs)
    assert {hub["status"] for hub in hubs} == {"optimal"}
    plain = np.mean([result.seconds for result in results])
    print(f"{len(hubs)} hubs, {each:.2f} s for each; a plain proof takes {plain:.2f} s")


def handing_over():
    """100,000 random houses beside Toronto's roads, with a source and prices. Whole commands."""
    roads, draw = data("gis/toronto/roads.geojson"), np.random.default_rng(0)
    streets = gmst_opt.read(data("gis/toronto/facilities.csv"), roads=roads)
    start, end = streets.coordinates[draw.choice(streets.edges, 100_000).T]
    xy = start + draw.random((100_000, 1)) * (end - start) + draw.normal(0, 1e-4, start.shape)
    with tempfile.TemporaryDirectory() as name:
        folder, rows = (
            Path(name),
            (f"h{at},{x:.7f},{y:.7f},{at % 7},flat {at}" for at, (x, y) in enumerate(xy)),
        )
        (sites := folder / "houses.csv").write_text("\n".join(["id,lon,lat,demand,note", *rows]))
        flags = "--all-sites", "--source", "h0", "--link-price", 40_000, "--time-limit", 30
        process("exact", sites, "--roads", roads, *flags, "--output", folder / "plan.json")
        for suffix in "xlsx", "gpkg", "geojson", "csv", "pdf", "html":
            path = folder / f"plan.{suffix}"
            seconds, peak, _ = process(
                "export", sites, folder / "plan.json", path, "--roads", roads
            )
            print(f"{suffix}: {seconds:.1f} s, {peak} MB; {path.stat().st_size >> 20} MB saved")
        print(f"the page is drawn after {seconds_to_open(path):.1f} s")


def seconds_to_open(path):
    """In Chromium without a window, until a screenshot of the map is taken."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        page.goto(path.as_uri(), timeout=120_000)
        page.wait_for_selector("#scale", timeout=120_000)
        page.screenshot(timeout=120_000)
        return time.perf_counter() - started


if __name__ == "__main__":
    run(
        countries,
        towns,
        houses,
        grid,
        free_lines,
        supply,
        reach,
        reach_proofs,
        explaining,
        handing_over,
    )
