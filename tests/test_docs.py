"""Every shell and Python block of the README and the docs runs, in page order."""

import functools
import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import gmst_opt
from gmst_opt.cli.main import commands
from tests.oracles import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# `.ci/run` runs the first three, and test_packaging.py the last.
RUN_ELSEWHERE = ("make run", "make test", "pytest", "pip install")
NEEDS_DATA = ("fetch", "40kroa200", "table3", "benchmarks/")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("python")
def test_python_examples(page):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert names.keys() & {"gmst_opt", "nearest"}


@pages_with("sh")
@pytest.mark.slow
def test_commands(page, cli):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    lines = "".join(blocks(page, "sh")).replace("8786", port).splitlines()
    runnable = [
        line for line in lines if DATA.is_dir() or not any(word in line for word in NEEDS_DATA)
    ]
    for name in re.findall(r"Save this as `(.*?)`", page.read_text()):
        Path(name).write_text(blocks(page, "python")[0])
    with ExitStack() as background:
        for line in runnable:
            program, *arguments = shlex.split(line, comments=True)
            if program == "gmst-opt":
                outcome = cli(*arguments, *(["--from", DATA] if "fetch" in arguments else []))
                assert outcome.status == 0, (line, outcome.err)
            elif program == "dask":
                process = subprocess.Popen([sys.executable, "-m", "dask", *arguments[:-1]])
                background.enter_context(process)
                background.callback(process.terminate)
            elif program == "python":
                subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True)
            else:
                assert line.startswith(RUN_ELSEWHERE)
    if len(runnable) < len(lines):
        pytest.skip("some commands need the public benchmark files")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        path = page.parent / target
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def quoted(pattern):
    """What the pages for users show between backquotes."""
    pages = (page for page in PAGES if page.name not in ("extending.md", "benchmarks.md"))
    spans = (span for page in pages for span in re.findall(r"`([^`\n]+)`", page.read_text()))
    return {found for span in spans for found in re.findall(pattern, span)}


def flags_of(command):
    yield from (flag for each in command.params for flag in each.opts + each.secondary_opts)
    for subcommand in getattr(command, "commands", {}).values():
        yield from flags_of(subcommand)


def test_every_flag_that_they_show_exists():
    shown = quoted(r"--[a-z][a-z-]*")
    assert len(shown) > 60
    assert shown - {*flags_of(commands), "--help"} == set()


def test_every_name_that_they_show_exists():
    shown = quoted(r"\b(?:gmst_opt|models|Instance|Result|Comparison|Explanation)(?:\.\w+)+")
    assert len(shown) > 15
    for name in shown:
        *owners, last = name.removeprefix("gmst_opt.").split(".")
        owner = functools.reduce(getattr, owners, gmst_opt)
        assert hasattr(owner, last) or last in getattr(owner, "__dataclass_fields__", ()), name


def test_every_module_that_the_page_for_maintainers_names_exists():
    text, source = (ROOT / "docs/extending.md").read_text(), ROOT / "gmst_opt"
    paths = [path.as_posix() for path in (*source.rglob("*"), *ROOT.glob("[bt]*/**/*"))]
    for name in re.findall(r"`(\w+/[\w/]+(?:\.py)?)`", text):
        ends = (f"/{name.rstrip('/')}", f"/{name}.py")
        assert any(path.endswith(ends) for path in paths), name
