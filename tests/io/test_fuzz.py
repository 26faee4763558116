"""Mutated samples give an instance or our own error. GMST_OPT_FUZZ sets the number of rounds."""

import os
import random
import re
import shutil
from pathlib import Path

import pytest

import gmst_opt

ROUNDS = int(os.environ.get("GMST_OPT_FUZZ", "250"))
WORDS = [
    b"",
    b"-1",
    b"0",
    b"1e999",
    b"nan",
    b"1e300",
    b"999999999999",
    b"9" * 400,
    b"0.5",
    b'"',
    b"\0",
    b"\xff",
    b"\n",
    b"[]",
    b"[[1]]",
    b"{}",
    b"null",
    b"true",
    b'"x"',
    b",",
    b";",
    b"EOF",
    b"-999",
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rb"([\s,:\[\]]+)", data) if rng.random() < 0.7 else data.splitlines(True)
        if not parts:
            break
        at, other = rng.randrange(len(parts)), rng.choice(parts)
        parts[at : at + 1] = rng.choice(
            [[rng.choice(WORDS)], [rng.choice(WORDS)], [], [other], [parts[at]] * 2]
        )
        data = b"".join(parts[: at + 1] if rng.random() < 0.05 else parts)
    return data


def survivors(name, load):
    rng, original, refused = random.Random(name), Path(name).read_bytes(), 0
    load(name)
    for _ in range(ROUNDS):
        Path(name).write_bytes(mutated(original, rng))
        try:
            load(name)
        except gmst_opt.GmstError:
            refused += 1
    return ROUNDS - refused


@pytest.mark.parametrize(
    "name",
    [
        "a.clu",
        "a.gtsp",
        "matrix.gtsp",
        "a.GTP",
        "a.json",
        "matrix.json",
        "a.csv",
        "a.xlsx",
        "a.clu.gz",
    ],
)
def test_instance_readers(name):
    instance = gmst_opt.generate(
        "random" if "matrix" in name else "euclidean", vertices=6, clusters=3
    )
    gmst_opt.write(instance, name, allow_loss=True)
    assert (
        survivors(name, lambda path: gmst_opt.solve_heuristic(gmst_opt.read(path), iterations=1))
        < ROUNDS
    )


def test_the_reader_of_links():
    gmst_opt.write(
        gmst_opt.generate("random", vertices=5, clusters=3), "sites.csv", edges="links.csv"
    )
    assert survivors("links.csv", lambda path: gmst_opt.read("sites.csv", edges=path)) < ROUNDS


def test_the_reader_of_results():
    instance = gmst_opt.generate("random", vertices=5, clusters=3)
    gmst_opt.solve_heuristic(instance, iterations=1).save("result.json")
    assert (
        survivors("result.json", lambda path: gmst_opt.check(instance, gmst_opt.Result.load(path)))
        < ROUNDS
    )


@pytest.mark.parametrize("name", ["a.clu", "a.gtsp", "a.GTP", "a.json"])
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "  \n\n")]
)
def test_every_reader_takes_marks_encodings_and_line_ends(name, encoding, end):
    instance = gmst_opt.generate("euclidean", vertices=6, clusters=3)
    gmst_opt.write(instance, name)
    Path(name).write_bytes(Path(name).read_text().replace("\n", end).encode(encoding))
    assert gmst_opt.solve_exact(gmst_opt.read(name)).cost == gmst_opt.solve_exact(instance).cost


@pytest.mark.parametrize(
    "name",
    [
        "simple.gtsp",
        "sized-sets.txt",
        "clustered-tree.clt",
        "manhattan.gtsp",
        "geom.gtsp",
        "currency.csv",
        "other-headings.csv",
        "links-matrix.csv",
    ],
)
def test_the_readers_of_dialects(name):
    for each in name, "sites.csv":
        shutil.copyfile(Path(__file__).parent / "cases" / each, each)

    def load(path):
        if "links" in path:
            return gmst_opt.read("sites.csv", edges=path)
        return gmst_opt.solve_heuristic(
            gmst_opt.read(path, metric="nint" if "clt" in path else None), iterations=1
        )

    assert survivors(name, load) < ROUNDS
