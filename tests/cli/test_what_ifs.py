"""`--start` is the start's project, with the flags that are typed."""

import itertools
import json
import random
import shutil
from pathlib import Path

import pytest

import gmst_opt
from gmst_opt.io.catalogue import locate
from tests.oracles import seeds

PLAN = "--link-price", 0.5, "--access-price", 0.01, "--source", "Lisboa", "--skip-cost", 90
VILLAGE = "sample-village", "--roads", "sample-roads.geojson"


def solved(cli, *arguments):
    outcome = cli("exact", *arguments, "--json", "--threads", 1)
    assert outcome.status in (0, 1), outcome.err
    return outcome.json


def write_lines(name, lines):
    shapes = [{"type": "LineString", "coordinates": line} for line in lines]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def shuffle_rows(name, seed=0):
    header, *rows = Path(name).read_text().splitlines()
    random.Random(seed).shuffle(rows)
    Path(name).write_text("\n".join([header, *rows]))


def write_town(draw, names="s{}".format):
    """Twelve sites in four districts, beside a lattice of streets; and two of each other file."""
    rows = [
        f"{names(at)},d{at % 4},{draw.randrange(1000, 2000)},{draw.randrange(1000, 2000)},"
        f"{draw.randrange(40)},{draw.randrange(9)},{draw.randrange(200)}"
        for at in range(12)
    ]
    Path("sites.csv").write_text("\n".join(["name,district,x,y,cost,demand,off", *rows]))
    stops = range(1000, 2001, 250)
    streets = [[(x, y) for x in stops] for y in stops] + [[(x, y) for y in stops] for x in stops]
    write_lines("roads.geojson", streets)
    for name in "ab":
        y, (west, east) = draw.choice(stops), sorted(draw.sample(range(1000, 2000, 10), 2))
        write_lines(f"{name}.geojson", [[(west, y), (east, y)]])
        first = draw.randrange(11)
        Path(f"{name}.csv").write_text(f"from,to\ns{first},s{first + 1}")


def drawn_flags(draw, share, on_roads, variant):
    """Each flag with that probability."""
    site = f"s{draw.randrange(12)}"
    flags = {
        "--link-price": draw.choice([0.5, 1.5, 3]),
        "--source": f"s{draw.randrange(12)}",
        "--skip-cost": draw.choice([150, 400]),
        "--existing": draw.choice(["a.geojson", "b.geojson", "a.csv", "b.csv"]),
        "--available": draw.choice(["a.geojson", "b.geojson"]),
        draw.choice(["--require", "--forbid"]): site,
    }
    if on_roads:
        flags |= {"--spur-price": draw.choice([0.2, 2]), "--snap": draw.choice([2, "none"])}
    else:
        flags |= {"--max-link": draw.choice([700, 2000]), "--max-degree": draw.choice([2, 3])}
    if variant == "exactly-one":
        flags["--access-price"] = draw.choice([0.05, 0.2])
    return {flag: value for flag, value in flags.items() if draw.random() < share}


def words(flags):
    return [word for pair in flags.items() for word in pair]


@pytest.mark.parametrize("seed", range(seeds(100)))
def test_a_start_gives_the_cost_of_the_run_with_everything_typed(cli, seed):
    draw, on_roads = random.Random(seed), seed % 3 == 0
    write_town(draw)
    variants = draw.choices(["exactly-one", "at-least-one"], k=2)
    first = drawn_flags(draw, 0.5, on_roads, min(variants)) | {"--variant": variants[0]}
    change = drawn_flags(draw, 0.25, on_roads, min(variants))
    if variants[1] != variants[0]:
        change["--variant"] = variants[1]
    if "--source" not in first:  # or nothing might be compulsory
        first.pop("--skip-cost", None)
        change.pop("--skip-cost", None)
    files = ["sites.csv", "--roads", "roads.geojson"] if on_roads else ["sites.csv"]
    solved(cli, *files, *words(first), "--output", "start.json")

    lists = {flag: first[flag] for flag in first.keys() & {"--require", "--forbid"}}
    rest = {flag: value for flag, value in first.items() if flag not in lists}
    typed = solved(cli, *files, *words(lists), *words(rest | change))
    needed = {flag: first[flag] for flag in first.keys() & {"--available"}}
    if draw.random() < 0.5:
        shuffle_rows("sites.csv", seed)
    again = solved(cli, *files, "--start", "start.json", *words(needed | change))
    assert again["status"] == typed["status"]
    assert again["cost"] == pytest.approx(typed["cost"])


@pytest.mark.parametrize("files", [(), ("--roads", "roads.geojson")], ids=["straight", "roads"])
def test_a_start_keeps_all_its_sources_and_lines(cli, files):
    write_town(random.Random(5))
    sources = "--source", "s1", "--source", "s2"
    lines = "--existing", "a.geojson", "--existing", "b.geojson"
    solved(cli, "sites.csv", *files, *sources, *lines, "--output", "r.json")
    shuffle_rows("sites.csv")
    for change, rest in (("--link-price", 2), sources), (("--source", "s3"), ()):
        again = solved(cli, "sites.csv", *files, "--start", "r.json", *change)
        typed = solved(cli, "sites.csv", *files, *lines, *rest, *change)
        assert again["cost"] == pytest.approx(typed["cost"])


def test_a_typed_price_replaces_only_itself_and_the_answer_says_what_changed(cli):
    first = solved(cli, "sample-towns", *PLAN, "--output", "r.json")
    arguments = "sample-towns", "--start", "r.json", "--link-price", 0.6
    again = solved(cli, *arguments)
    assert again["cost"] == pytest.approx(956.7, abs=0.05)
    changes = again["statistics"]["changes"]
    assert changes["options"] == {"--link-price": ["0.5", "0.6"]}
    assert changes["costs"]["cost"] == [first["cost"], again["cost"]]
    assert changes["costs"]["skip_cost"] == [180, 450]
    assert changes["hubs"] == {"added": [], "removed": ["Braga", "Vila Real", "Porto"]}
    assert changes["skipped"]["added"] == ["Minho", "Trás-os-Montes", "Douro Litoral"]
    outcome = cli("exact", *arguments)
    assert "--access-price 0.01" in outcome.err
    for text in "--link-price 0.6 (was 0.5)", "left out +270", "Braga, Vila Real, Porto", "Minho":
        assert text in outcome.out.partition("changes")[2].partition("\n\n")[0]


def test_its_tree_alone_can_be_taken(cli):
    solved(cli, "sample-towns", *PLAN, "--forbid", "Braga", "--output", "r.json")
    alone = solved(cli, "sample-towns", "--start", "r.json", "--tree-only")
    assert (alone["cost"], alone["constraints"]) == (solved(cli, "sample-towns")["cost"], {})
    assert "needs --start" in cli("exact", "sample-towns", "--tree-only").err


def test_lists_of_constraints_grow(cli):
    solved(cli, "sample-towns", "--forbid", "Amarante", "--require", "Faro", "--output", "r.json")
    again = solved(cli, "sample-towns", "--start", "r.json", "--forbid", "Braga")
    assert again["constraints"] == {"require": ["Faro"], "forbid": ["Braga", "Amarante"]}
    assert {"Faro", "Braga", "Amarante"} & set(again["vertices"]) == {"Faro"}


def test_a_typed_flag_replaces_another_way_to_say_the_same(cli):
    write_town(random.Random(1))
    first = "--source", "s0", "--skip-cost", 150, "--cluster-column", "district"
    solved(cli, "sites.csv", *first, "--output", "r.json")
    change = "--skip-cost-column", "off", "--all-sites"
    typed = solved(cli, "sites.csv", "--source", "s0", *change)
    assert solved(cli, "sites.csv", "--start", "r.json", *change)["cost"] == typed["cost"]


def test_a_file_that_the_project_needs_is_named(cli):
    Path("ducts.csv").write_text("from,to\nBraga,Faro\n")
    solved(cli, "sample-towns", "--available", "ducts.csv", "--output", "r.json")
    outcome = cli("exact", "sample-towns", "--start", "r.json")
    assert outcome.status == 2
    assert "--available FILE; give that too (then ducts.csv)" in outcome.err


def test_a_heading_that_was_renamed_is_named(cli):
    shutil.copy(locate("sample-towns"), "sites.csv")
    solved(cli, "sites.csv", *PLAN, "--demand-column", "demand", "--output", "r.json")
    Path("sites.csv").write_text(Path("sites.csv").read_text().replace("demand", "people"))
    outcome = cli("exact", "sites.csv", "--start", "r.json")
    assert (outcome.status, "no column 'demand'" in outcome.err) == (2, True)


def test_skip_costs_that_came_from_python_are_not_dropped_in_silence(cli):
    gmst_opt.solve_exact(gmst_opt.read("sample-towns").with_skip_costs({"Minho": 1})).save("r.json")
    outcome = cli("exact", "sample-towns", "--start", "r.json")
    assert (outcome.status, "skip costs that it does not record" in outcome.err) == (2, True)


def test_a_converted_instance_takes_the_start_of_its_files(cli):
    first = solved(cli, *VILLAGE, "--link-price", 25, "--output", "r.json")
    cli("convert", VILLAGE[0], "whole.json", *VILLAGE[1:], "--link-price", 25)
    change = "--forbid", first["vertices"][0]
    typed = solved(cli, *VILLAGE, "--link-price", 25, *change)
    again = solved(cli, "whole.json", "--start", "r.json", *change)
    assert again["cost"] == pytest.approx(typed["cost"])


def test_a_start_survives_a_new_row_and_a_lost_hub(cli):
    shutil.copy(locate("sample-towns"), "sites.csv")
    assert "Braga" in solved(cli, "sites.csv", *PLAN, "--output", "r.json")["vertices"]
    rows = [row for row in Path("sites.csv").read_text().splitlines() if "Braga," not in row]
    Path("sites.csv").write_text("\n".join([*rows, "Vigo,Galicia,42.24,-8.72,1,5"]))
    again = solved(cli, "sites.csv", "--start", "r.json")
    assert again["cost"] == pytest.approx(solved(cli, "sites.csv", *PLAN)["cost"])
    assert "sites" in again["statistics"]["changes"]["parts"]


def test_a_start_of_other_sites_is_refused(cli):
    solved(cli, "sample-euclidean", "--output", "r.json")
    outcome = cli("exact", "sample-towns", "--start", "r.json")
    assert (outcome.status, "not a tree of this instance" in outcome.err) == (2, True)


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize(
    "more",
    [
        [],
        ["--all-sites", "--skip-cost", 150],
        ["--existing", "a.geojson", "--available", "b.geojson"],
        ["--roads", "roads.geojson", "--existing", "a.geojson", "--access-price", 0.1],
    ],
)
def test_a_plan_stays_optimal_after_its_rows_are_sorted_anew(cli, has_ids, more):
    """Where names repeat, the rows' numbers are the ids, and those change."""
    write_town(random.Random(2), "s{}".format if has_ids else lambda at: f"farm {at % 5}")
    given = "--source", "s3" if has_ids else 4, "--forbid", "s6" if has_ids else 7
    given = given[:2] if "--all-sites" in more else given
    first = solved(cli, "sites.csv", *given, *more, "--output", "r.json")
    pairs = itertools.pairwise(more)
    files = [word for pair in pairs if pair[0] in ("--roads", "--available") for word in pair]
    shuffle_rows("sites.csv")
    outcome = cli("export", "sites.csv", "r.json", "again.json", *files)
    assert (outcome.status, outcome.err) == (0, "")
    again = json.loads(Path("again.json").read_text())
    assert (again["status"], again["cost"]) == ("optimal", first["cost"])
    assert cli("check", "sites.csv", "again.json", *files)[::2] == (0, "")
    what_if = solved(cli, "sites.csv", "--start", "r.json", *files)
    assert what_if["cost"] == pytest.approx(first["cost"])
    assert what_if["statistics"]["changes"]["options"] == {}


def test_check_says_all_that_a_result_assumed(cli):
    write_town(random.Random(3))
    flags = "--existing", "a.geojson", "--source", "s0", "--skip-cost", 0, "--forbid", "s5"
    solved(cli, "sites.csv", *flags, "--output", "r.json", "--certificate", "p.gz")
    assumed = "--skip-cost 0 --source s0 --existing '1 line'"
    assert f"it assumes {assumed}" in cli("check", "sites.csv", "r.json").out
    proof = cli("check", "sites.csv", "r.json", "--certificate", "p.gz").out
    assert f"proven optimal under forbid 's5'; {assumed}" in proof


@pytest.mark.parametrize("flag", ["--roads", "--edges", "--districts", "--start"])
def test_an_input_that_is_named_twice_is_an_error(cli, flag):
    outcome = cli("exact", "sample-village", flag, "a", flag, "b")
    assert (outcome.status, f"{flag} is given 2 times" in outcome.err) == (2, True)


def test_a_result_finds_its_junctions_among_more_roads(cli):
    """A street in the west comes first in the order of the points, so all numbers change."""
    write_town(random.Random(4))
    files = "--roads", "roads.geojson"
    solved(cli, "sites.csv", *files, "--output", "r.json")
    roads = json.loads(Path("roads.geojson").read_text())["features"]
    lines = [each["geometry"]["coordinates"] for each in roads]
    write_lines("roads.geojson", [*lines, [(1000, 1000), (990, 1000)]])
    outcome = cli("check", "sites.csv", "r.json", *files)
    assert outcome.status == 0
    assert "other positions or links" in outcome.err


def test_a_result_outlives_the_rules_by_which_its_roads_were_read(cli, monkeypatch):
    """Under the new rules, which are played by another file, none of its roads is one."""
    write_town(random.Random(5))
    files = "--roads", "roads.geojson"
    prices = "--link-price", 3, "--access-price", 0.1
    first = solved(cli, "sites.csv", *files, *prices, "--output", "r.json")
    write_lines("roads.geojson", [[(1000, 1000), (2000, 2000)]])
    assert cli("export", "sites.csv", "r.json", "plan.geojson", *files).status == 2
    for module in "project.roads", "io.fitting", "io.roads.reading":
        monkeypatch.setattr(f"gmst_opt.{module}.RULES", 3)
    assert cli("export", "sites.csv", "r.json", "plan.geojson", *files).status == 0
    plan = json.loads(Path("plan.geojson").read_text())["gmst"]
    assert plan["length"] == pytest.approx(first["statistics"]["length"])
    assert (plan["status"], plan["cost"]) == ("feasible", first["cost"])


def test_a_model_keeps_the_links_that_were_read_as_existing():
    Path("built.csv").write_text("from,to\nBraga,Faro\n")
    instance = gmst_opt.read("sample-towns", existing="built.csv")
    expected = gmst_opt.solve_exact(gmst_opt.read("sample-towns"), existing=[("Braga", "Faro")])
    assert gmst_opt.models.solve(gmst_opt.models.build(instance)).cost == pytest.approx(
        expected.cost
    )
    gmst_opt.write(instance, "whole.json")
    assert gmst_opt.solve_exact(gmst_opt.read("whole.json")).cost == pytest.approx(expected.cost)
