"""On a first run, a second process compiles the proof's kernels while this one does the search's.

Numba compiles on one core a process. The two meet in the kernel cache.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def second_compiler(threads: int | None) -> Iterator[None]:
    from gmst_opt.problem.params import thread_count
    from gmst_opt.runtime import compiling
    from gmst_opt.runtime.folders import writable_kernel_folder

    def start() -> None:
        if thread_count(threads) > 1 and writable_kernel_folder():
            silent = subprocess.DEVNULL
            # -P keeps the user's working folder off the module path.
            command = [sys.executable, "-P", "-m", __name__]
            process = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent)
            stack.enter_context(process)
            stack.callback(process.kill)

    with ExitStack() as stack:
        compiling.BEFORE_FIRST.append(start)
        stack.callback(compiling.BEFORE_FIRST.remove, start)
        yield


def _compile_the_dual() -> None:
    """Run it on a small instance, without the steps that the other process begins with."""
    import numpy as np

    from gmst_opt.api.instance import project_of
    from gmst_opt.api.samples import generate
    from gmst_opt.bounds.flow.arcs.listed import ListedArcs
    from gmst_opt.bounds.flow.dual import FlowDual
    from gmst_opt.bounds.flow.subsets import solve_by_subsets
    from gmst_opt.graph.costs import graph_of
    from gmst_opt.graph.prepared import Prepared

    problem = project_of(generate("random", vertices=12, clusters=4)).graph
    digraph = Prepared(problem, graph_of(problem), np.arange(12)).digraph(*problem.listed_edges())
    stop = np.zeros(1, np.bool_)
    arcs = digraph.arcs
    total = float(arcs.cost.sum())
    dual = FlowDual.from_zero(ListedArcs(digraph, arcs), total, stop)
    solve_by_subsets(arcs, dual.variables.rounded(), total, 1e6, stop)
    dual.step(total)


if __name__ == "__main__":
    _compile_the_dual()
