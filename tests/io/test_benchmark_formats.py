import gzip
import math
from pathlib import Path

import numpy as np
import pytest

import gmst_opt
from gmst_opt.io.benchmarks import tsplib
from tests.oracles import DATA, needs_data, problem_of, table

HEAD = "TYPE: GTSP\nDIMENSION: 3\nGTSP_SETS: 2\n"
POINTS = HEAD + "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n"
SETS = "GTSP_SET_SECTION\n1 1 -1\n2 2 3 -1\n"
MATRIX = HEAD + "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"


def tour_length(instance):
    tour = np.arange(instance.num_vertices)
    return problem_of(instance).costs(np.column_stack([tour, np.roll(tour, 1)])).sum()


@needs_data
@pytest.mark.parametrize(
    ("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)]
)
def test_published_tour_lengths(name, length):
    assert tour_length(gmst_opt.read(DATA / f"tsplib/{name}.tsp.gz", clusters=1)) == length


@needs_data
def test_geo_distances_equal_tsplibs_own_formula():
    instance = gmst_opt.read(DATA / "tsplib/ali535.tsp.gz", clusters=1)
    whole = np.trunc(instance.coordinates)
    lat, lon = (3.141592 * (whole + 5 * (instance.coordinates - whole) / 3) / 180).T
    u, v = np.triu_indices(535, 1)
    q1, q2, q3 = np.cos(lon[u] - lon[v]), np.cos(lat[u] - lat[v]), np.cos(lat[u] + lat[v])
    expected = (6378.388 * np.arccos(0.5 * ((1 + q1) * q2 - (1 - q1) * q3)) + 1).astype(int)
    assert (problem_of(instance).costs(np.column_stack([u, v])) == expected).all()


@needs_data
def test_every_tsplib_file_is_read():
    for path in (DATA / "tsplib").iterdir():
        instance = gmst_opt.read(path, clusters=2)
        assert instance.name.endswith(str(instance.num_vertices))
        assert math.isfinite(tour_length(instance))


@needs_data
@pytest.mark.parametrize("part", range(4))
@pytest.mark.slow
def test_every_library_file_is_read(part):
    for row in table("values.csv")[part::4]:
        instance = gmst_opt.read(DATA / row["file"])
        n, sizes = int(row["vertices"]), np.bincount(instance.cluster_of)
        assert (instance.num_vertices, instance.num_clusters) == (n, int(row["clusters"]))
        assert instance.num_edges == (n * n - sizes @ sizes) // 2


@needs_data
def test_centre_clustering_gives_the_edge_counts_of_table_2():
    for row in table("table2.csv"):
        name = row["instance"].lstrip("0123456789")
        clusters = int(row["instance"].removesuffix(name))
        instance = gmst_opt.read(DATA / f"tsplib/{name}.tsp.gz", clusters=clusters, metric="ceil")
        assert instance.num_edges == int(row["edges"])


@needs_data
@pytest.mark.parametrize(
    ("source", "options", "published"),
    [
        ("tsplib/eil76.tsp.gz", {"grid": 5}, "16eil76.gr5"),
        ("tsplib/pr299.tsp.gz", {"grid": 3}, "102pr299.gr3"),
        ("tsplib/gr666.tsp.gz", {"grid": 10}, "70gr666.gr10"),
        ("tsplib/gr120.tsp.gz", {"clusters": 24}, "24gr120.clu"),
        ("gtsp/107si535.gtsp.gz", {}, "107si535.clu"),
    ],
)
def test_clusters_equal_the_librarys(source, options, published):
    ours, theirs = (
        gmst_opt.read(DATA / source, **options),
        gmst_opt.read(DATA / f"library/{published}.gz"),
    )
    assert (ours.cluster_of == theirs.cluster_of).all()


@needs_data
def test_centre_clustering_equals_gtsplibs():
    ours = gmst_opt.read(DATA / "tsplib/rat195.tsp.gz", clusters=39)
    theirs = gmst_opt.read(DATA / "gtsp/39rat195.gtsp.gz")
    assert (ours.cluster_of == theirs.cluster_of).all()


@needs_data
def test_coordinates_are_found_beside_a_library_file():
    assert gmst_opt.read(DATA / "library/40kroa200.clu.gz").coordinates.shape == (200, 2)


@pytest.mark.parametrize("layout", tsplib.TRIANGLES)
def test_every_matrix_layout(layout):
    matrix = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    cells = [(a, b) if "ROW" in layout else (b, a) for a in range(4) for b in range(4)]
    cells = [
        (i, j) for i, j in cells if ("DIAG" in layout if i == j else (i < j) == ("UPPER" in layout))
    ]
    numbers = "\n".join(str(matrix[i][j]) for i, j in cells)
    Path("m.tsp").write_text(
        f"EDGE_WEIGHT_SECTION:\n{numbers}\nDIMENSION\t:4\nEDGE_WEIGHT_TYPE : "
        f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}"
    )
    assert gmst_opt.read("m.tsp", clusters=2).edge_costs.tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("a.gtsp", POINTS + "GTSP_SET_SECTION\n1 1 -1\n2 2 -1\n", 11, "vertex 3 is in no cluster"),
        ("a.gtsp", POINTS + "GTSP_SET_SECTION\n1 1 -1\n2 2 2 3 -1\n", 11, "vertex 2 is twice"),
        ("a.gtsp", POINTS + SETS[:-4], 11, "truncated"),
        ("a.gtsp", POINTS.replace("3 4", "3 NaN") + SETS, 7, "NaN"),
        ("a.gtsp", POINTS.replace("3 6 8\n", "") + SETS, 7, "2 of 3 vertices"),
        ("a.gtsp", POINTS.replace("3 6 8", "2 6 8") + SETS, 8, "coordinates twice"),
        ("a.gtsp", POINTS.replace(": 3", ": 1000000000") + SETS, 2, "exceeds the limit"),
        ("a.gtsp", MATRIX + "0 1 2\n1 0 3\n2 4 0\n" + SETS, 9, "asymmetric"),
        ("a.gtsp", MATRIX + "0 1 2\n1 0 3\n" + SETS, 8, "truncated"),
        ("a.clu", "1\n2\n\n0 2 5\n", 4, "unknown vertex 2"),
        ("a.clu", "1\n2\n\n0 1\n", 4, "expected 'u v cost'"),
        ("a.clu", "1\n2\n\n0 1 nan\n", 4, "NaN"),
        ("a.clu", "1\n2\n\n0 1 1_0\n", 4, "not a number"),
        ("a.clu", "1\n2\n\n0 1 5\n1 0 6\n", 5, "two costs"),
        ("a.clu", "1\n3\n1\n\n0 1 5\n", 2, "no vertex in cluster 2"),
        ("a.clu", "1\n0\n\n0 1 5\n", 2, "invalid cluster number 0"),
        ("a.clu", "1\n2\n", 2, "truncated"),
        ("a.clu", "", 1, "empty"),
        ("a.GTP", "1000000000\n", 1, "number of vertices"),
        ("a.GTP", "2\n0 0\n3 4\n2\n1 1\n1 2\n1 2\n-999\n5\n", 9, "truncated"),
    ],
)
def test_a_faulty_file_exits_2_with_file_line_and_cause(cli, name, text, line, cause):
    Path(name).write_text(text)
    status, out, err = cli("exact", name)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert f"{name}, line {line}: " in err
    assert cause in err


def test_a_library_file_cut_at_a_line_end_is_not_taken_for_a_sparse_graph():
    gmst_opt.write(gmst_opt.read("sample-random"), "whole.clu")
    Path("cut.clu").write_text("\n".join(Path("whole.clu").read_text().split("\n")[:-2]))
    with pytest.raises(gmst_opt.InputError, match="truncated"):
        gmst_opt.read("cut.clu")


def test_truncated_and_oversized_gzip_is_refused(monkeypatch):
    Path("cut.gtsp.gz").write_bytes(gzip.compress((POINTS + SETS).encode())[:-9])
    with pytest.raises(gmst_opt.InputError, match="truncated"):
        gmst_opt.read("cut.gtsp.gz")
    monkeypatch.setattr("gmst_opt.core.limits.FILE_BYTES", 2**20)
    Path("bomb.clu.gz").write_bytes(gzip.compress(b"1\n" * 2**20))
    with pytest.raises(gmst_opt.InputError, match="limit of 1 MB"):
        gmst_opt.read("bomb.clu.gz")


def test_prizes_are_negative_costs():
    Path("a.GTP").write_text("2\n0 0\n3 4\n2\n1 1\n1 2\n1 2\n-999\n1 3\n-999\r\n\x1a\r\n")
    assert gmst_opt.solve_exact(gmst_opt.read("a.GTP")).cost == 5 - 1 - 3
