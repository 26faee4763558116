import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest

import gmst_opt
from gmst_opt.io.files import replacing

ODD = gmst_opt.Instance.from_coordinates(
    [(179, 10), (-179, 12), (170.1, 1 / 3)],
    ["<b>&", "@x", "NA"],
    ids=["=1+1", "007", '\'=é\n"a" ,b'],
    metric="great-circle",
    vertex_costs=[0.1, 0, 2],
)


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.tsv.gz", "a.xlsx"])
def test_labels_and_numbers_survive_a_round_trip(name):
    gmst_opt.write(ODD, name)
    copy = gmst_opt.read(name)
    assert (copy.ids, copy.cluster_ids, copy.metric) == (ODD.ids, ODD.cluster_ids, ODD.metric)
    assert (copy.coordinates == ODD.coordinates).all()


@pytest.mark.parametrize(
    ("sample", "name"),
    [
        ("euclidean", "a.clu"),
        ("euclidean", "a.GTP"),
        ("overlapping", "a.gtsp.gz"),
        ("sparse", "a.json"),
        ("sparse", "a.gr5"),
    ],
)
def test_conversion_keeps_the_optimum_of_both_variants(cli, sample, name):
    assert cli("convert", f"sample-{sample}", name).status == 0
    for variant in "exactly-one", "at-least-one":
        assert (
            len(
                {
                    cli("exact", path, "--json", "--variant", variant).json["cost"]
                    for path in (name, f"sample-{sample}")
                }
            )
            == 1
        )


@pytest.mark.parametrize(
    ("sample", "name", "loss"),
    [
        ("towns", "a.clu", "vertex costs"),
        ("towns", "a.gtsp", "labels"),
        ("euclidean", "a.csv", "rounding"),
        ("sparse", "a.gtsp", "leave out edges"),
        ("sparse", "a.csv", "--edges-output"),
        ("random", "a.GTP", "coordinates"),
    ],
)
def test_a_loss_is_refused_and_nothing_is_written(cli, sample, name, loss):
    outcome = cli("convert", f"sample-{sample}", name)
    assert outcome.status == 2
    assert loss in outcome.err
    assert list(Path().iterdir()) == []


def test_a_loss_can_be_accepted_and_links_can_be_kept(cli):
    assert "lost the vertex labels" in cli("convert", "sample-towns", "a.gtsp", "--allow-loss").err
    cli("convert", "sample-sparse", "sites.csv", "--edges-output", "links.csv")
    copy = gmst_opt.read("sites.csv", edges="links.csv")
    assert np.array_equal(copy.edge_costs, gmst_opt.read("sample-sparse").edge_costs)


def test_labels_are_no_formulas_in_a_spreadsheet():
    gmst_opt.write(ODD, "a.xlsx")
    assert openpyxl.load_workbook("a.xlsx").active["A2"].data_type == "s"
    gmst_opt.solve_exact(ODD).save("links.csv", ODD)
    with open("links.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1][:2] == ["'=1+1", "007"]


def test_geojson_is_cut_at_the_date_line_and_graphml_reads_back():
    result = gmst_opt.solve_exact(ODD)
    result.save("tree.geojson", ODD)
    shapes = [
        feature["geometry"] for feature in json.loads(Path("tree.geojson").read_text())["features"]
    ]
    assert shapes[0] == {"type": "Point", "coordinates": [179, 10]}
    assert shapes[3]["coordinates"] == [[[179, 10], [180, 11]], [[-180, 11], [-179, 12]]]
    result.save("tree.graphml", ODD)
    tree = nx.read_graphml("tree.graphml")
    assert set(tree) == set(ODD.ids)
    assert tree.size("weight") + 2.1 == pytest.approx(result.cost)


def test_a_failed_write_leaves_the_old_file():
    def fail_halfway():
        with replacing("kept.json") as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    Path("kept.json").write_text("old")
    with pytest.raises(gmst_opt.InputError, match="No space"):
        fail_halfway()
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("kept.json", "old")]


def test_graphml_keeps_awkward_ids_apart_and_is_valid_xml():
    ids = [1, "1", "1 (2)", "bell\a"]
    instance = gmst_opt.Instance.from_coordinates(
        [(x, 0) for x in range(4)], ["a\0", 2, 3, 4], ids=ids
    )
    gmst_opt.solve_exact(instance).save("tree.graphml", instance)
    graph = nx.read_graphml("tree.graphml")
    assert list(graph.edges) == [("1", "1 (3)"), ("1 (3)", "1 (2)"), ("1 (2)", "bell\\x07")]
