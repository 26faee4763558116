"""Download benchmark sets into the user's cache. Nothing else in the package uses the network."""

import gzip
import hashlib
import logging
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pooch

from gmst_opt.core.errors import InputError
from gmst_opt.io.benchmarks import library
from gmst_opt.io.catalogue import Entry, entries, entries_of, read_rows
from gmst_opt.io.files import write_text
from gmst_opt.io.reading import read_project
from gmst_opt.project.options import Options
from gmst_opt.runtime.folders import fetched_folder

TIMEOUT_SECONDS = 30


def fetch_set(instance_set: str, origin: str | None) -> Iterator[Entry]:
    """Fetch what is missing or damaged, and yield each entry once it is verified."""
    pooch.get_logger().setLevel(logging.ERROR)
    for entry in entries_of(instance_set):
        if entry.folder == "paper":
            _rebuild(entry, origin)
        else:
            _download(entry, origin)
        yield entry


def _download(entry: Entry, origin: str | None) -> Path:
    places = _places(entry, origin)

    def copy(_: str, output: str, __: Any) -> None:
        data = _first_available(places, Path(output))
        Path(output).write_bytes(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)

    try:
        return Path(
            pooch.retrieve(
                places[0],
                f"sha256:{entry.sha256}",
                entry.name,
                fetched_folder() / entry.folder,
                downloader=copy,
            )
        )
    except InputError as error:
        raise InputError(f"{entry.name}: {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{entry.name}: could not be fetched from {places[0]}, and was not kept: {error}"
        ) from None
    except ValueError:
        raise InputError(f"{entry.name}: the checksum is wrong, so the file was not kept") from None


def _places(entry: Entry, origin: str | None) -> list[str]:
    """Where a file may be: at its pinned address, or in a copy laid out by folder or flat."""
    names = [entry.name, *([entry.remote_name] if entry.remote_name else [])]
    if origin is None:
        address = next(
            row["address"] for row in read_rows("sources.csv") if row["folder"] == entry.folder
        )
        return [f"{address}/{names[-1]}"]
    return [
        f"{origin.rstrip('/')}/{folder}{name}{end}"
        for name in names
        for folder in (f"{entry.folder}/", "")
        for end in (".gz", "")
    ]


def _first_available(places: list[str], scratch: Path) -> bytes:
    for place in places:
        if not place.startswith(("http://", "https://")):
            if (path := Path(place.removeprefix("file://"))).is_file():
                return path.read_bytes()
            continue
        try:
            pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=2**16)(
                place, str(scratch), None
            )
        except OSError as error:
            if getattr(getattr(error, "response", None), "status_code", None) != 404:
                raise
        else:
            return scratch.read_bytes()
    raise InputError(
        f"not found (404) at {places[0]}" if "://" in places[0] else f"not found at {places[0]}"
    )


def _rebuild(entry: Entry, origin: str | None) -> None:
    """One of Table 2's instances: TSPLIB's points, distances rounded up, centre clustering."""
    path = fetched_folder() / entry.folder / entry.name
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == entry.sha256:
        return
    name = entry.name.lstrip("0123456789").replace("-ceil.clu", ".tsp")
    tsplib = _download(next(other for other in entries() if other.name == name), origin)
    points = read_project(tsplib, Options(clusters=entry.clusters, metric="ceil"))
    (ends, costs), cluster_of = points.graph.listed_edges(), points.graph.cluster_of
    between = cluster_of[ends[:, 0]] != cluster_of[ends[:, 1]]
    listed = points.with_graph(edges=ends[between], edge_costs=costs[between])
    text = library.render(listed, ".clu").decode()
    if hashlib.sha256(text.encode()).hexdigest() != entry.sha256:
        raise InputError(f"{entry.name}: the rebuilt file has the wrong checksum, and was not kept")
    path.parent.mkdir(exist_ok=True)
    write_text(path, text)
