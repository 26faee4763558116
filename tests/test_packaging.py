import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.oracles import ROOT

OFFLINE = [
    "--quiet",
    "--no-deps",
    "--no-index",
    "--no-build-isolation",
    "--disable-pip-version-check",
]


def pip(command, *arguments):
    subprocess.run([sys.executable, "-m", "pip", command, *OFFLINE, *arguments], check=True)


@pytest.mark.parametrize("origin", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_copy_solves_a_bundled_sample_by_name(origin):
    if origin == "wheel":
        shutil.copytree(ROOT, "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
        pip("wheel", "./source")
        pip("install", "--target", "site", *Path().glob("*.whl"))
    elif (ROOT / ".git").exists():
        pip("install", "--target", "site", f"git+{ROOT.as_uri()}")
    else:
        pytest.skip("this is not a git checkout")
    modules = [
        {path.relative_to(root) for path in root.rglob("*.py")}
        for root in (Path("site/gmst_opt"), ROOT / "gmst_opt")
    ]
    assert origin == "git" or modules[0] == modules[1]
    Path("site/gmst_opt/bundled/sample-towns.csv").rename(
        "site/gmst_opt/bundled/sample-only-here.csv"
    )
    command = [sys.executable, "site/bin/gmst-opt", "heuristic", "sample-only-here", "--json"]
    output = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": "site"}, stdout=subprocess.PIPE, check=True
    ).stdout
    assert json.loads(output)["cost"] == pytest.approx(711.9043646)
