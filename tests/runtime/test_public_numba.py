"""Where numba's private methods are gone or fail, kernels are compiled and kept its public way."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import gmst_opt

# A kernel with subroutines.
SCRIPT = """
import numpy as np
from gmst_opt.graph.network import distances_from
from gmst_opt.runtime.clock import CLOCK
start, end, cost = np.array([0, 2, 3, 3]), np.array([1, 2, 2]), np.array([1.0, 5.0, 2.0])
print(distances_from(start, end, cost, np.array([0]), np.zeros(1)).tolist(), len(CLOCK.compiling))
"""
COMPILED, LOADED = "[0.0, 1.0, 3.0] 1\n", "[0.0, 1.0, 3.0] 0\n"
# Today's numba still needs the class itself, so it is gone only while we look for it.
MISSING_CLASS = """
from numba.core import caching
hidden = vars(caching).pop("NullCache")
import gmst_opt.runtime.jit
caching.NullCache = hidden
"""
MISSING_METHOD = "import numba.core.compiler; del numba.core.compiler.CompileResult._rebuild"
FAILING = "from gmst_opt.runtime import shortcuts; shortcuts.{} = lambda *_: 1 / 0"


def run_after(change, script=SCRIPT):
    environment = os.environ | {"NUMBA_CACHE_DIR": "kernels", "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", f"{change}\n{script}"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_without_a_private_class_numbas_own_cache_serves():
    assert run_after(MISSING_CLASS) == COMPILED
    assert list(Path("kernels").rglob("*.nbi"))
    assert run_after(MISSING_CLASS) == LOADED


def test_a_missing_method_is_noticed():
    assert run_after(MISSING_METHOD) == COMPILED
    assert list(Path("kernels").rglob("*.nbi"))


@pytest.mark.parametrize(
    "method",
    [
        "_Whole._optimize_functions",
        "_Part._finalize_final_module",
        "CompileResult._reduce",
        "CompileResult._rebuild",
    ],
)
@pytest.mark.slow
def test_a_failing_method_only_costs_time(method):
    assert run_after(FAILING.format(method)) == COMPILED
    assert run_after(FAILING.format(method)) == (COMPILED if "Result" in method else LOADED)


@pytest.mark.slow
def test_a_proof_is_the_same_the_public_way():
    script = """
import gmst_opt
result = gmst_opt.solve_exact(gmst_opt.read("sample-euclidean"))
print(result.status, result.cost)
"""
    optimum = gmst_opt.solve_exact(gmst_opt.read("sample-euclidean")).cost
    assert run_after(MISSING_CLASS, script) == f"optimal {optimum}\n"
