"""How a result came about, in lines of the printed answer."""

from typing import Any

from gmst_opt.problem.solution import relative_gap
from gmst_opt.project.result import ResultData

MODEL_EDGES = {
    "none": "every edge",
    "basic": "every edge that passes the reduction",
    "full": "the edges that our bound had left",
}


def number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def account_of(result: ResultData) -> dict[str, str]:
    statistics = result.statistics
    if "formulation" not in statistics:
        return _search(statistics)
    lines = {}
    if result.cost is not None:
        lines["warm start"] = _warm_start(statistics, result.cost)
    if statistics["formulation"] != "auto":
        lines |= _model(statistics)
    if fault := statistics.get("formulation_fault"):
        lines["fault"] = f"the formulation {fault}"
    if result.status == "optimal":
        lines["proved by"] = _proof(statistics)
    return lines


def _search(statistics: dict[str, Any]) -> dict[str, str]:
    if not (statistics.get("algorithm") and statistics.get("best_construction")):
        return {}
    alpha = (
        f" with alpha {statistics['best_alpha']}"
        if statistics.get("best_alpha") is not None
        else ""
    )
    return {
        "search": f"{statistics['iterations']} iterations; best from "
        f"{statistics['best_construction']}{alpha}; "
        f"relinking gained {number(statistics['relinking_gain'])}"
    }


def _warm_start(statistics: dict[str, Any], final: float) -> str:
    if (cost := statistics.get("warm_start_cost")) is None:
        return "none"
    algorithm = statistics.get("warm_start_algorithm")
    text = f"{number(cost)} in {statistics['warm_start_seconds']:.3f} s"
    text += f" by {algorithm}" if algorithm else ""
    if cost <= final or number(cost) == number(final):
        return f"{text}, as cheap as the final tree"
    if (gap := relative_gap(final, cost)) is None:
        return f"{text}, {number(cost - final)} above the final tree"
    return f"{text}, {-100 * gap:.3g}% above the final tree"


def _model(statistics: dict[str, Any]) -> dict[str, str]:
    name = statistics["formulation"]
    if "variables" not in statistics:
        return {"model": f"{name}; the run ended before HiGHS had it"}
    size = "{variables:,} variables, {constraints:,} constraints".format_map(statistics)
    lines = {"model": f"{name}, {size}"}
    if "warm_start_accepted" in statistics:
        took = (
            "took the warm start" if statistics["warm_start_accepted"] else "began without a start"
        )
        relaxed = statistics.get("lp_bound")
        bound = "" if relaxed is None else f"; relaxation {number(relaxed)}"
        lines["HiGHS"] = f"{took}{bound}; {statistics['highs_nodes']:,} nodes"
    return lines


def _proof(statistics: dict[str, Any]) -> str:
    if statistics.get("closed_before_model"):
        return (
            "our bound alone, so HiGHS only confirmed the tree; "
            "--presolve basic leaves the proof to HiGHS"
        )
    if "formulation_fault" in statistics:
        if statistics["proved_by_highs"]:
            return "our bound, which confirms HiGHS's answer"
        return "our bound"
    if statistics.get("proved_by_highs"):
        return f"HiGHS, on {MODEL_EDGES.get(statistics.get('presolve', ''), MODEL_EDGES['full'])}"
    if "lp_bound" in statistics and "route" in statistics:
        return f"our bound ({statistics['route']}), since HiGHS's relaxation left a gap"
    if "route" not in statistics:
        return "our bound" if "cores" in statistics else "each cluster's nearest neighbour"
    bound, nodes = f"our bound ({statistics['route']})", statistics.get("nodes", 0)
    if not nodes and "subset_labels" in statistics:
        return f"{bound} and a program over subsets of clusters"
    if not nodes:
        return bound
    text = f"{bound} and branching, {nodes:,} nodes"
    if statistics["formulation"] == "auto" and statistics.get("highs_nodes"):
        text += f", {statistics['highs_nodes']:,} by HiGHS"
    return text
