import gzip
import hashlib
import http.server
import threading

import pytest

import gmst_opt
from gmst_opt.experiments import fetching
from gmst_opt.io import catalogue
from gmst_opt.runtime.folders import fetched_folder
from tests.oracles import DATA, needs_data, table

CONTENT = b"1\n2\n\n0 1 5\n"


@pytest.fixture
def server(monkeypatch):
    """A loopback server, and a catalogue with one small file of our own."""
    entry = catalogue.Entry(
        "2two2.clu", "library", ["table3"], 2, 2, 5, 5, "", hashlib.sha256(CONTENT).hexdigest(), ""
    )
    monkeypatch.setattr(catalogue, "entries", lambda: [entry])
    monkeypatch.setattr(fetching, "TIMEOUT_SECONDS", 5)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path not in served.files:
                self.send_error(404)
                return
            self.send_response(200)
            self.send_header("Content-Length", len(served.files[self.path]) + served.withheld)
            self.end_headers()
            self.wfile.write(served.files[self.path])

        def log_message(self, *_):
            pass

    served = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    served.files, served.withheld, served.address = {}, 0, f"http://127.0.0.1:{served.server_port}"
    threading.Thread(target=served.serve_forever, args=(0.01,)).start()
    yield served
    served.shutdown()
    served.server_close()


@pytest.mark.parametrize(
    "files", [{"/2two2.clu": CONTENT}, {"/library/2two2.clu.gz": gzip.compress(CONTENT)}]
)
def test_a_name_works_once_fetched_and_is_not_fetched_twice(cli, server, files):
    assert "run: gmst-opt instances fetch --set table3" in cli("exact", "2two2.clu").err
    for server.files in files, {}:
        assert cli("instances", "fetch", "--set", "table3", "--from", server.address).status == 0
    assert cli("exact", "2two2", "--json").json["cost"] == 5


@pytest.mark.parametrize(
    ("body", "withheld", "cause"),
    [
        (None, 0, "404"),
        (CONTENT[:4], 7, "could not be fetched"),
        (CONTENT + b"\n", 0, "checksum is wrong"),
    ],
)
def test_a_failed_download_keeps_nothing(cli, server, body, withheld, cause):
    server.files, server.withheld = {"/2two2.clu": body} if body else {}, withheld
    outcome = cli("instances", "fetch", "table3", "--from", server.address)
    assert outcome.status == 2
    assert cause in outcome.err
    assert not [path for path in fetched_folder().rglob("*") if path.is_file()]


@needs_data
def test_table_2_is_rebuilt_from_a_local_folder(cli):
    assert cli("instances", "fetch", "--set", "table2", "--from", DATA).status == 0
    for row in table("table2.csv"):
        assert (fetched_folder() / row["file"].removesuffix(".gz")).read_bytes() == gzip.decompress(
            (DATA / row["file"]).read_bytes()
        )
    assert gmst_opt.read("53gil262-ceil").num_edges == 33507
    assert cli("instances", "list", "--set", "table2").out.count("yes     yes") == 12


@needs_data
def test_every_checksum_in_the_catalogue():
    for entry in catalogue.entries():
        content = gzip.decompress((DATA / entry.folder / f"{entry.name}.gz").read_bytes())
        assert hashlib.sha256(content).hexdigest() == entry.sha256
