import gc
import json
import os
import re
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from gmst_opt.cli.main import run
from gmst_opt.runtime.folders import cache_folder

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=600)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
# Tests get a cache of their own, but share the compiled kernels.
os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder() / "kernels"))


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through all that the tests imported


@pytest.fixture(autouse=True)
def private_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("GMST_OPT_CACHE", str(tmp_path / ".cache"))
    monkeypatch.delenv("GMST_OPT_DATA", raising=False)
    monkeypatch.chdir(tmp_path)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def invoke(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        # Whichever test comes first compiles, and is told so.
        return Outcome(status, out, re.sub(r"Compiling kernels .*\n", "", err))

    return invoke
