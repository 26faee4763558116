"""`compare`: from what a user asks for to a finished comparison."""

import logging
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

from gmst_opt.api.instance import Instance
from gmst_opt.core.arrays import plain
from gmst_opt.core.checks import require_choice, require_number
from gmst_opt.core.choices import ALGORITHMS, FORMULATIONS, PRESOLVES, SETS, VARIANTS
from gmst_opt.core.errors import InputError
from gmst_opt.experiments.best_known import read_best_known
from gmst_opt.experiments.campaign import Campaign, Case
from gmst_opt.experiments.comparison import Comparison, comparison_of
from gmst_opt.experiments.jobs import EXACT, EXACT_SECONDS, HEURISTIC_SECONDS, RELAXATION, Settings
from gmst_opt.experiments.journal import Journal
from gmst_opt.experiments.own_methods import host, own_method_of
from gmst_opt.experiments.pools import pool_of
from gmst_opt.experiments.selection import select_paths
from gmst_opt.experiments.summary import DEFAULT_COLUMNS, checked_columns, summarise
from gmst_opt.experiments.variants import built_in, split_label, split_variant
from gmst_opt.io.files import require_writable
from gmst_opt.problem.params import Params
from gmst_opt.project.constraints import KINDS
from gmst_opt.runtime.plugins import Function, name_of

Named = str | Function
Methods = Named | Iterable[Named] | Mapping[str, Named]
Given = Instance | str | PathLike[str]
log = logging.getLogger(__name__)


def compare(
    instances: Given | Iterable[Given] | None = None,
    algorithms: Methods = (),
    *,
    formulations: Methods = (),
    runs: int = 5,
    seed: int = 0,
    iterations: int | None = None,
    time_limit: float | None = None,
    exact_time_limit: float | None = None,
    target_gap: float = 0.0,
    proof: bool = True,
    best_known: str | PathLike[str] | Mapping[str, float] | None = None,
    gap: float | None = None,
    presolve: str = "basic",
    threads: int = 1,
    variant: str = VARIANTS[0],
    require: Iterable[Hashable] = (),
    forbid: Iterable[Hashable] = (),
    max_link: float | None = None,
    max_degree: int | None = None,
    max_distance: float | None = None,
    columns: str | Iterable[str] = DEFAULT_COLUMNS,
    workers: int = 1,
    scheduler: str | None = None,
    certificates: str | PathLike[str] | None = None,
    journal: str | PathLike[str] | None = None,
) -> Comparison:
    """Prove each optimum and run heuristics against it; or else compare formulations.

    Args:
        instances: instances, files, folders, or names of instances or of published sets. By
            default, the bundled samples.
        algorithms: our names, such as `grasp-pr@elite_size=8`; `module:function`; or functions
            `mine(instance, *, seed, time_limit, target, report)`. By default, our three. A
            mapping gives each a label for tables and figures, and so does `LABEL=NAME`.
        formulations: to compare in place of algorithms: our names, `module:function`, or
            functions `connect(model, network)`.
        runs: the number of seeds for each algorithm.
        seed: the first of them.
        iterations: the limit of each run of our heuristics.
        time_limit: of each run. By default a heuristic gets 10 seconds, unless it has iterations.
        exact_time_limit: of each proof. By default it is `time_limit`, or else 120 seconds.
        target_gap: a run's target is this share above the optimum.
        proof: False runs none. Without one, gaps and hits refer to the best tree that is known.
        best_known: costs by the instance's name, or a table of `instance` and `cost`.
        gap: each proof stops at this relative gap.
        presolve: what goes before each formulation is built, as in `solve_exact`.
        threads: of each run.
        variant: `exactly-one` or `at-least-one` vertex of each cluster.
        require: sites that each tree holds.
        forbid: sites that it avoids.
        max_link: no new link costs more.
        max_degree: no site has more links.
        max_distance: no hub is farther from its supply, along the tree. It is a length, whatever
            the prices.
        columns: of each algorithm in the printed and LaTeX tables: any of `best`, `mean`, `median`,
            `deviation`, `gap`, `hits`, `seconds` and `integral`; or `paper`.
        workers: local processes.
        scheduler: the address of a Dask scheduler, to run on many machines instead.
        certificates: a folder that keeps each proof's result and certificate.
        journal: a file that keeps each finished run, so that the same call resumes.

    Returns:
        The rows, runs and tests. What failed on one instance is noted there, and not raised.

    Examples:
        >>> found = compare("sample-euclidean", ["grasp-plus"], runs=2)
        >>> found.rows[0]["grasp-plus hits"]
        2
    """
    settings, own = settings_of(
        algorithms,
        formulations,
        runs=runs,
        seed=seed,
        iterations=iterations,
        time_limit=time_limit,
        exact_time_limit=exact_time_limit,
        target_gap=target_gap,
        proof=proof,
        gap=gap,
        presolve=presolve,
        require=require,
        forbid=forbid,
        max_link=max_link,
        max_degree=max_degree,
        max_distance=max_distance,
        threads=threads,
        variant=variant,
        certificates=None if certificates is None else os.fspath(certificates),
    )
    kept = Journal(None if journal is None else require_writable(journal))
    shown = checked_columns(columns, settings)
    if not isinstance(best_known, Mapping):
        best_known = {} if best_known is None else read_best_known(best_known)
    cases = run_comparison(_sources(instances), settings, own, kept, workers, scheduler)
    return comparison_of(summarise(settings, {}, cases, best_known, shown))


def settings_of(
    algorithms: Methods,
    formulations: Methods,
    time_limit: float | None,
    exact_time_limit: float | None,
    **rest: Any,
) -> tuple[Settings, dict[str, Named]]:
    """Also returns the user's own functions, by name. A wrong value is one error, not one a run."""
    algorithms, formulations = (
        each if isinstance(each, Mapping) else _listed(each) for each in (algorithms, formulations)
    )
    given = {kind: rest.pop(kind) for kind in KINDS if kind != "existing"}
    given |= {kind: list(map(plain, _listed(given[kind]))) for kind in ("require", "forbid")}
    constraints = {kind: value for kind, value in given.items() if value not in (None, [])}
    if not rest["proof"] and (formulations or rest["certificates"] is not None):
        raise InputError("formulations and certificates are compared by their proofs")
    if algorithms and formulations:
        raise InputError("compare either algorithms or formulations, not both")
    if formulations and rest["certificates"] is not None:
        raise InputError("a named formulation gives no certificate")
    if exact_time_limit is None:
        exact_time_limit = EXACT_SECONDS if time_limit is None else time_limit
    if time_limit is None and rest["iterations"] is None:
        time_limit = HEURISTIC_SECONDS
    for limit in time_limit, exact_time_limit:
        Params(
            time_limit=limit,
            **{key: rest[key] for key in ("seed", "threads", "iterations", "gap")},
        )
    require_choice("variant", rest["variant"], VARIANTS)
    require_number("runs", rest["runs"], 1, whole=True)
    require_number("the target gap", rest["target_gap"], 0)
    require_choice("presolve", rest["presolve"], PRESOLVES)
    named, labels = _by_name(formulations or algorithms or ALGORITHMS)
    own = {
        name: each
        for name, each in named.items()
        if callable(each) or ":" in split_variant(name)[0]
    }
    for name in (name for name in named if name not in own):
        if formulations:
            require_choice("formulation", name, FORMULATIONS)
        else:
            built_in(name)
    settings = Settings(
        algorithms=() if formulations else tuple(named),
        formulations=tuple(named) if formulations else (),
        time_limit=time_limit,
        exact_time_limit=exact_time_limit,
        constraints=constraints,
        labels=labels,
        **rest,
    )
    return settings, own


def run_comparison(
    sources: Sequence[Path | Instance],
    settings: Settings,
    own: Mapping[str, Named],
    journal: Journal,
    workers: int,
    scheduler: str | None,
    reading: dict[str, Any] | None = None,
    advance: Callable[[str], None] = lambda name: None,
) -> list[Case]:
    """`advance` gets the instance's name after each job."""
    if settings.certificates is not None:
        Path(settings.certificates).mkdir(parents=True, exist_ok=True)
    with closing(host()), closing(pool_of(workers, scheduler)) as pool:
        own_methods = {name: own_method_of(each) for name, each in own.items()}
        campaign = Campaign(settings, reading or {}, journal, pool, advance, own_methods)
        try:
            campaign.run(sources)
        except KeyboardInterrupt:
            if journal.path is not None:
                count = len(journal.records)
                log.warning("%d finished runs are saved; the same command resumes", count)
            raise
    if campaign.resumed and journal.path is not None:
        log.info(
            "%d runs were taken from %s; --fresh repeats them.", campaign.resumed, journal.path
        )
    return campaign.cases


def _by_name(given: Iterable[Named]) -> tuple[dict[str, Named], dict[str, str]]:
    """The methods by their names, and the labels of those that have one."""
    named: dict[str, Named] = {}
    labels: dict[str, str] = {}
    pairs = given.items() if isinstance(given, Mapping) else map(split_label, given)
    for label, each in pairs:
        if not (isinstance(each, str) or callable(each)):
            raise InputError(f"expected a name or a function, not {each!r}")
        name = each if isinstance(each, str) else name_of(each)
        is_ours = callable(each) and name in (EXACT, RELAXATION, "auto")
        if named.setdefault(name, each) != each or is_ours:
            raise InputError(f"the name {name} is taken; give the function another __name__")
        if label is not None and labels.setdefault(name, str(label)) != str(label):
            raise InputError(f"{name} has two labels")
    shown = [labels.get(name, name) for name in named]
    if len(set(shown)) < len(shown) or EXACT in labels.values():
        raise InputError("each method needs a label of its own, other than exact")
    return named, labels


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _sources(instances: Any) -> list[Path | Instance]:
    if instances is None:
        return [*select_paths([], None, (), [])]
    sources: list[Path | Instance] = []
    for each in _listed(instances):
        if isinstance(each, Instance):
            sources.append(each)
        elif not isinstance(each, str | PathLike):
            raise InputError(f"expected an Instance, a path or a name, not {each!r}")
        elif each in SETS and not os.path.exists(each):
            sources += select_paths([], str(each), (), [])
        else:
            sources += select_paths([os.fspath(each)], None, (), [])
    if not sources:
        raise InputError("there is no instance to compare on")
    return sources
