"""The directed problem on the edges that pass the bottleneck test."""

from dataclasses import replace

from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.reductions.bottleneck import all_edges, needed_edges
from gmst_opt.graph.digraph import Digraph, keep_arcs, leads_back
from gmst_opt.graph.prepared import Prepared
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import ThreadPool


def reduced_digraph(prepared: Prepared, run: Run, log: ProofLog | None = None) -> Digraph | None:
    """None if the run stopped first: a part of the edges proves nothing."""
    run.enter("reduction")
    if prepared.certified and prepared.problem.has_optional_clusters:  # it knows no detours
        ends, costs = all_edges(prepared.graph, prepared.at_least_one)
    else:
        with ThreadPool(run.params.threads) as workers:
            ends, costs = needed_edges(prepared.graph, prepared.at_least_one, run.stop, workers)
    if run.stopped:
        return None
    digraph = prepared.digraph(ends, costs)
    if prepared.follows_paths and not prepared.certified:
        digraph = replace(digraph, arcs=keep_arcs(digraph.arcs, ~leads_back(digraph.arcs)))
    if log is not None:
        log.restate(prepared, digraph)
    run.arcs = run.statistics.arcs_after_reduction = len(digraph.arcs.cost)
    return digraph
