"""Inputs that once failed, each standing for a kind of fault. The values are by enumeration."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_matrix

import gmst_opt
from gmst_opt import Instance

FILES = Path(__file__).parent / "cases"
DEGREE = 111.195080


def exact(cli, line):
    words = [FILES / word if (FILES / word).is_file() else word for word in line.split()]
    return cli("exact", *words, "--json")


@pytest.mark.parametrize(
    ("line", "cost", "vertices"),
    [
        ("no-id.csv", DEGREE, ["1", "3"]),
        ("same-name.csv", DEGREE, ["1", "3"]),
        ("other-headings.csv", DEGREE, ["Alder", "Birch"]),
        ("no-header.csv --cluster-column 2 --lat-column 3 --lon-column 4", DEGREE, ["1", "3"]),
        ("side-note.csv", DEGREE, None),
        ("empty-cells.csv --skip-incomplete", DEGREE, None),
        ("currency.csv", 19, None),
        ("degrees-as-xy.csv --metric euclidean", 1, None),
        ("degrees-as-xy.csv --metric great-circle", 83.394524, None),
        ("points.geojson", DEGREE, ["Alder", "Birch"]),
        ("sites.csv --edges links-loop.csv", 15, None),
        ("sites.csv --edges links-both-ways.csv --merge-links min", 15, None),
        ("sites.csv --edges links-matrix.csv", 15, None),
        ("hidden.xlsx", 9, None),
        ("merged-district.xlsx", 19, None),
        ("merged-cost.xlsx", 114, None),
        ("strict.xlsx", 19, None),
        ("simple.gtsp", 5, None),
        ("sized-sets.txt", 5, None),
        ("no-weight-type.gtsp --metric nint", 90, None),
        ("clustered-tree.clt --metric nint", 90, None),
        ("geom.gtsp", 111324, None),
        ("manhattan.gtsp", 110, None),
    ],
)
def test_a_file_gives_its_value(cli, line, cost, vertices):
    outcome = exact(cli, line)
    assert (outcome.json["status"], outcome.json["cost"]) == (
        "optimal",
        pytest.approx(cost, abs=1e-6),
    )
    assert vertices in (None, outcome.json["vertices"])


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("no-header.csv", "--lat-column NUMBER"),
        ("empty-cells.csv", "--skip-incomplete"),
        ("sites.csv --edges links-both-ways.csv", "--merge-links"),
        ("formula.xlsx", "holds no value"),
        ("no-weight-type.gtsp", "--metric"),
    ],
)
def test_a_refusal_names_its_remedy(cli, line, remedy):
    outcome = exact(cli, line)
    assert (outcome.status, remedy in outcome.err) == (2, True)


def test_escapes_in_a_workbook_are_decoded_and_written_back():
    instance = gmst_opt.read(FILES / "escapes.xlsx")
    gmst_opt.write(instance, "again.xlsx")
    assert gmst_opt.read("again.xlsx").ids == instance.ids == ("a\r\nb", "p_x0041_", "c", "d")


def test_the_maximum_distance():
    Path("a.gtsp").write_text((FILES / "manhattan.gtsp").read_text().replace("MAN", "MAX"))
    assert gmst_opt.solve_exact(gmst_opt.read("a.gtsp")).cost == 40 + 40


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"),
        (b"PAR1\x15\x04", "Parquet"),
        (b'<?xml version="1.0"?>\n<gexf xmlns="x"></gexf>', "GEXF"),
        (b"<!DOCTYPE html><html lang=en>", "web page"),
    ],
)
def test_a_foreign_format_is_named(data, name):
    Path("sites.csv").write_bytes(data)
    with pytest.raises(gmst_opt.InputError, match=f"{name}.*does not read"):
        gmst_opt.read("sites.csv")


ADJACENCY = np.array([[0, 7, 0, 4], [7, 0, 6, 0], [0, 6, 0, 9], [4, 0, 9, 0]])
ROADS = [("a", "b", 2), ("b", "a", 2), ("b", "c", 3), ("b", "c", 50), ("c", "c", 1)]


def network(kind, edges, **options):
    graph = kind()
    graph.add_weighted_edges_from(edges, oneway=True)
    return Instance.from_networkx(graph, [["a"], ["b"], ["c"]], **options)


@pytest.mark.parametrize(
    ("make", "cost"),
    [
        (lambda: Instance.from_matrix(ADJACENCY, range(4)), 4),
        (lambda: Instance.from_matrix(ADJACENCY, range(4), missing=0), 17),
        (lambda: Instance.from_matrix(csr_matrix(ADJACENCY), range(4)), 17),
        (lambda: Instance.from_matrix(csr_matrix(np.triu(ADJACENCY)), range(4)), 17),
        (lambda: Instance.from_matrix([[0, 0.1 + 0.2, 1], [0.3, 0, 2], [1, 2, 0]], range(3)), 1.3),
        (lambda: network(nx.MultiDiGraph, ROADS), 5),
        (lambda: network(nx.MultiGraph, ROADS), 5),
        (lambda: network(nx.DiGraph, [*ROADS[:3], ("c", "b", 5)], merge_links="mean"), 6),
    ],
)
def test_matrices_and_graphs_as_other_libraries_make_them(make, cost, caplog):
    assert gmst_opt.solve_exact(make()).cost == pytest.approx(cost)
    assert ("missing=0" in caplog.text) == (cost == 4)


def test_directions_that_differ_need_a_word():
    with pytest.raises(gmst_opt.InputError, match="merge-links"):
        network(nx.DiGraph, [*ROADS[:3], ("c", "b", 4)])
