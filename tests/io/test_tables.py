import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

import gmst_opt

CLEAN = "id,district,x,y,cost\n007,NA,0,0,1.5\n7,Köln,3,4.25,0\nnull,Köln,1200.5,8,2\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, name="sites.csv", **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return gmst_opt.read(name, **options)


def assert_clean(instance):
    assert (instance.ids, instance.cluster_ids) == (("007", "7", "null"), ("NA", "Köln"))
    assert instance.coordinates.tolist() == [[0, 0], [3, 4.25], [1200.5, 8]]
    assert instance.vertex_costs.tolist() == [1.5, 0, 2]


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").replace("007", '"007"'),
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        CLEAN.replace("id,district,x,y,cost", 'Sites, by "district\n\nName,GROUP,X,Y,Cost'),
        CLEAN.replace("1200.5", '"1,200.5"'),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1200,5", "1.200,5"),
        EUROPEAN.replace("1200,5", "1\u00a0200,5"),
    ],
    ids=lambda _: "",
)
def test_files_as_people_save_them_read_like_the_clean_one(content):
    assert_clean(read(content))


def test_a_workbook_with_a_title_and_numbers_shown_with_leading_zeros():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Sites")
    for row in (
        ["Plan"],
        [],
        ["id", "district", "x", "y", "cost"],
        [7, "NA", 0, 0, 1.5],
        [7, "Köln", "3", 4.25, 0],
        ["null", "Köln", 1200.5, 8, 2],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save("sites.xlsx")
    assert_clean(gmst_opt.read("sites.xlsx"))
    book.copy_worksheet(sheet)
    book.save("sites.xlsx")
    with pytest.raises(gmst_opt.InputError, match="--sheet"):
        gmst_opt.read("sites.xlsx")
    assert_clean(gmst_opt.read("sites.xlsx", sheet="Sites"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,group,x,y\na,1,0,0\na,2,1,1\nb,2,1,1\n", "line 3: the id 'a' is repeated"),
        ("id,group,x,y\n\na,1,,0\n", "line 3: the cell under 'x' is empty"),
        ("id,group,lat,lng\na,1,123,0\n", "line 2: latitude 123 is outside"),
        ("id,group,x,y\na,1,NaN,0\n", "line 2: the coordinate nan"),
        ("id,group,x,y\na,1,1,5,2,5\n", "line 2: there are more cells"),
        ('id,group,x,y\na,1,"1,234",0\n', "line 2: under 'x', '1,234' is ambiguous"),
        ("id;group;x;y\na;1;1,5;0\nb;1;2.345;0\n", "line 3: under 'x', '2.345' is ambiguous"),
        ("id;group;x;y\na;1;1,5;0\nb;1;2.5;0\n", "line 3: .*other decimal mark"),
        ('id,group,x,y\n"a,1,0,0\nb,1,0,0\n', "line 2: the quotation marks"),
        ("id,district,region,x,y\na,1,1,0,0\n", "line 1: .*--cluster-column"),
        ("id,group,x,y,,\na,1,1,5,2,5\n", "line 2: there are more cells"),
        ("id,group,x,y,cost\na,1,0,0,$5\nb,1,0,0,5 €\n", "line 3: .*two currencies"),
        ("id,group,x,y,cost\na,1,0,0,€1.100\n", "line 2: .*ambiguous"),
        ("id,state,county,x,y\na,1,1,0,0\nb,2,1,0,0\nc,2,2,0,0\n", "--cluster-column state$"),
        (
            "a,b\nc,d\n",
            "no column for cluster, lon, lat. The headings are 'a', 'b'.*gmst-opt exact",
        ),
        ("id,x,y\na,0,0\n", "no clusters"),
        ("id,group,x,y\n", "no vertices"),
    ],
)
def test_what_is_wrong_or_ambiguous_names_the_row_and_the_cause(content, message):
    with pytest.raises(gmst_opt.InputError, match=message):
        read(content)


def test_accents_match_however_encoded_and_lookalikes_are_pointed_out(caplog):
    instance = read("id,group,x,y,Site cost (EUR)\na,\u00e9,0,0,1\nb,e\u0301,0,0,1\nc,f,0,0,1\n")
    assert instance.cluster_ids == ("\u00e9", "f")
    assert "'site cost (eur)' is not used" in caplog.text


@pytest.mark.parametrize("cost", [2.5, "#DIV/0!"])
def test_a_workbook_keeps_its_labels_and_shows_its_errors(cost):
    book = openpyxl.Workbook()
    for row in [], [None, "id", "group", "x", "y", "cost"], [None, 7, "007", 1, 2, cost]:
        book.active.append(row)
    book.save("sites.xlsx")
    if cost == 2.5:
        instance = gmst_opt.read("sites.xlsx")
        assert (instance.ids, instance.cluster_ids, instance.vertex_costs[0]) == (
            ("7",),
            ("007",),
            2.5,
        )
    else:
        with pytest.raises(gmst_opt.InputError, match=r"row 3: .*#DIV/0!"):
            gmst_opt.read("sites.xlsx")


def test_options_settle_columns_decimal_marks_and_code_pages():
    content = 'Miasto,Powiat,E,N\nŁódź,1,"1,234",0\n'.encode("cp1250")
    columns = {"id": "miasto", "cluster": "Powiat", "x": "E", "y": "N"}
    instance = read(content, columns=columns, encoding="cp1250", decimal=".")
    assert (instance.ids, instance.coordinates[0, 0]) == (("Łódź",), 1234)


def test_links_replace_distances_and_need_no_coordinates():
    Path("links.csv").write_text("Cost;From;To\n2,5;a;b\n1;c;a\n1;a;c\n")
    instance = read("site,region\na,1\nb,2\nc,2\n", edges="links.csv")
    assert (instance.cost("a", "b"), gmst_opt.solve_exact(instance).edges) == (2.5, [("a", "c")])
    for row, cause in ("a,b,3", "two costs"), ("a,z,3", "unknown vertex 'z'"):
        Path("links.csv").write_text(f"from,to,cost\nb,a,2\n{row}\n")
        with pytest.raises(gmst_opt.InputError, match=f"links.csv, line 3: .*{cause}"):
            gmst_opt.read("sites.csv", edges="links.csv")


@pytest.mark.parametrize(
    "header",
    [
        "City,State_Name,Latitude (deg),Longitude (deg)",
        "TOWN,Province,decimalLatitude,decimalLongitude",
        "name,iso_country,lat_dd,long",
        "Nombre,Provincia,Latitud,Longitud",
    ],
)
def test_common_headings_fill_the_roles_that_are_missing(header):
    instance = read(f"Towns\n\n{header}\nA,n,1,2\nB,s,3,4\n")
    assert (instance.ids, instance.cluster_ids) == (("A", "B"), ("n", "s"))
    assert (instance.metric, instance.coordinates[1].tolist()) == ("great-circle", [4, 3])


def test_a_common_heading_changes_nothing_where_a_flag_or_a_usual_one_serves():
    assert read("id,state,x,y\na,n,0,0\nb,n,5,5\n", clusters=2).num_clusters == 2
    assert read("id,state,group,x,y\na,n,1,0,0\nb,n,2,5,5\n").cluster_ids == ("1", "2")
    assert read(
        "0,1,2,3\na,n,7,8\n", columns={"id": "0", "cluster": "1", "x": "2", "y": "3"}
    ).ids == ("a",)


def test_a_code_and_a_name_of_one_region_are_no_rivals():
    instance = read(
        "state_id,state_name,country,easting,northing\nNY,New York,US,0,0\nOH,Ohio,US,1,1\n"
    )
    assert instance.cluster_ids == ("New York", "Ohio")


@pytest.mark.parametrize("header", ["", "Kreis;Nord;Ost\n", "Plan\n\n"])
def test_columns_by_number_take_every_row_of_data_and_no_header(header):
    instance = read(
        f"{header}n;2;3\ns;1,5;2\n", columns={"cluster": 1, "y": 2, "x": 3}, metric="euclidean"
    )
    assert (instance.ids, instance.coordinates.tolist()) == (("1", "2"), [[3, 2], [2, 1.5]])


def test_degrees_go_before_plane_coordinates():
    assert read("id,group,x,y,lat,lon\na,1,900,900,1,2\n").coordinates.tolist() == [[2, 1]]


def test_rows_left_out_keep_the_others_numbers_and_take_their_links_along():
    Path("links.csv").write_text("source,target,distance_km\nA,B,1\nA,4,2\n")
    content = "name,region,lat,lon\nA,n,0,0\nB,s,NA,NA\nC,s,1,1\nC,s,2,2\n"
    instance = read(content, edges="links.csv", skip_incomplete=True)
    assert (instance.ids, instance.names) == (("1", "3", "4"), ("A", "C", "C"))
    assert gmst_opt.solve_exact(instance).edges == [("1", "4")]


@pytest.mark.parametrize(("merge", "cost"), [("min", 2), ("mean", 3), ("max", 4)])
def test_the_two_directions_of_a_matrix_are_merged_as_asked(merge, cost):
    Path("links.csv").write_text("km;a;b;c\nb;4;0;\na;0;2;NA\n")
    instance = read("site,region\na,1\nb,2\nc,2\n", edges="links.csv", merge_links=merge)
    assert instance.edge_costs.tolist() == [cost]


def test_stand_in_zeros_for_formulas_are_not_values():
    book = openpyxl.Workbook()
    for row in ["id", "group", "x", "y", "cost"], ["a", "n", 0, 0, "=2*3"]:
        book.active.append(row)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as old, zipfile.ZipFile("sites.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", old.read(name)))
    with pytest.raises(gmst_opt.InputError, match=r"row 2: the formula under 'cost'"):
        gmst_opt.read("sites.xlsx")


def test_a_comma_after_a_dollar_sign_groups_thousands_between_semicolons_too():
    assert read("id;group;x;y;cost\na;1;0;0;$1,100\n").vertex_costs[0] == 1100
