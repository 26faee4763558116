"""Run a comparison: for each instance the proof, then the heuristics against it."""

import hashlib
import logging
import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.api.reading import read
from gmst_opt.core.errors import GmstError, InputError
from gmst_opt.experiments.jobs import (
    EXACT,
    KEPT_SUFFIXES,
    RELAXATION,
    Job,
    Record,
    Settings,
    digest_of,
    exact_jobs,
    heuristic_jobs,
)
from gmst_opt.experiments.journal import Journal
from gmst_opt.experiments.own_methods import OwnMethod
from gmst_opt.experiments.pools import Pool
from gmst_opt.experiments.processes import ProcessLost
from gmst_opt.experiments.variants import built_in
from gmst_opt.io.catalogue import entries, locate, read_rows
from gmst_opt.io.files import replacing
from gmst_opt.io.input_file import InputFile
from gmst_opt.project.constraining import constrained
from gmst_opt.project.constraints import Constraints
from gmst_opt.solvers.preparing import require_algorithm

# A job whose worker process dies is tried this many times in all.
ATTEMPTS = 3


@dataclass
class Case:
    """One instance of a comparison, and its runs."""

    name: str
    vertices: int | None = None
    clusters: int | None = None
    edges: int | None = None
    published: dict[str, Any] = field(default_factory=dict)
    runs: list[Record] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # algorithms, and why
    relaxations: list[Record] = field(default_factory=list)  # of the formulations, without presolve


@dataclass
class Task:
    case: Case
    instance: Instance
    job: Job
    attempts: int = 0


class Campaign:
    """Instances are read only as workers need them, so memory does not grow with the set."""

    def __init__(
        self,
        settings: Settings,
        reading: dict[str, Any],
        journal: Journal,
        pool: Pool,
        advance: Callable[[str], None],
        own_methods: Mapping[str, OwnMethod],
    ) -> None:
        self.own_methods = own_methods
        self.settings = settings
        self.reading = reading
        self.journal = journal
        self.pool = pool
        self.advance = advance
        self.cases: list[Case] = []
        self.resumed = 0
        self._ready: deque[Task] = deque()

    def run(self, sources: Sequence[Path | Instance]) -> None:
        unread = deque(sources)
        running: dict[Future[Record], Task] = {}
        while unread or self._ready or running:
            capacity = self.pool.capacity()
            while len(running) < capacity and (self._ready or unread):
                if not self._ready:
                    self._open(unread.popleft())
                    continue
                task = self._ready.popleft()
                if task.job.key in self.journal.records and self._has_its_files(task):
                    self.resumed += 1
                    self._finish(task)
                else:
                    task.attempts += 1
                    running[self.pool.submit(task.job, task.instance)] = task
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                self._collect(future, running.pop(future))

    def _open(self, source: Path | Instance) -> None:
        case = Case(source.name.removesuffix(".gz"))
        self.cases.append(case)
        try:
            instance = read(source, **self.reading) if isinstance(source, Path) else source
            project = project_of(instance).with_variant(self.settings.variant)
            project = constrained(project, self.settings.constraints)
        except GmstError as error:
            self._fail(case, str(error))
            return
        case.name = instance.name
        case.vertices = instance.num_vertices
        case.clusters = instance.num_clusters
        case.edges = instance.num_edges
        instance = Instance(project)
        is_as_published = project.options.metric is None and project.prices is None
        is_as_published &= (
            not project.graph.has_optional_clusters and project.constraints == Constraints()
        )
        is_as_published &= len(project.supply_vertices()) == 0
        if self.settings.variant == "exactly-one" and is_as_published and isinstance(source, Path):
            case.published = _published(locate(source))
        digest = digest_of(project)
        if self.settings.proof:
            jobs = exact_jobs(self.settings, digest, self.own_methods)
            self._ready.extend(Task(case, instance, job) for job in jobs)
        else:
            for job in heuristic_jobs(self.settings, digest, None, self.own_methods):
                self._enqueue(Task(case, instance, job))

    def _collect(self, future: Future[Record], task: Task) -> None:
        try:
            record = future.result()
        except Exception as error:
            if isinstance(error, ProcessLost) and task.attempts < ATTEMPTS:
                self._ready.appendleft(task)
                return
            cause = (
                str(error) if isinstance(error, GmstError) else f"{type(error).__name__}: {error}"
            )
            self._fail(
                task.case, f"{task.job.arguments.get('formulation', task.job.method)}: {cause}"
            )
        else:
            for suffix, data in record.pop("files", {}).items():
                with replacing(self._kept(task.case, suffix)) as scratch:
                    scratch.write_bytes(data)
            self.journal.add(record)
            self._finish(task)

    def _kept(self, case: Case, suffix: str) -> Path:
        return Path(self.settings.certificates or "", file_name(case, self.cases) + suffix)

    def _has_its_files(self, task: Task) -> bool:
        wanted = KEPT_SUFFIXES if task.job.arguments.get("certificate") else ()
        return all(self._kept(task.case, suffix).exists() for suffix in wanted)

    def _finish(self, task: Task) -> None:
        record = self.journal.records[task.job.key]
        (task.case.relaxations if task.job.method == RELAXATION else task.case.runs).append(record)
        self.advance(task.case.name)
        if task.job.method == EXACT:
            for job in heuristic_jobs(self.settings, task.job.digest, record, self.own_methods):
                self._enqueue(Task(task.case, task.instance, job))

    def _enqueue(self, task: Task) -> None:
        try:
            if task.job.own_method is None:
                require_algorithm(project_of(task.instance).graph, built_in(task.job.method)[0])
            self._ready.append(task)
        except InputError as refusal:
            task.case.left_out[task.job.method] = str(refusal).partition(";")[0]
            self.advance(task.case.name)

    def _fail(self, case: Case, message: str) -> None:
        if message not in case.errors:
            case.errors.append(message)
            logging.getLogger(__name__).error("%s failed: %s", case.name, message)
        self.advance(case.name)


def file_name(case: Case, cases: Sequence[Case]) -> str:
    """Instances of one name are told apart by their place in the comparison."""

    def plain(each: Case) -> str:
        return re.sub(r"[^\w.-]", "_", each.name)[:100]

    twins = [each for each in cases if plain(each) == plain(case)]
    copy = next(at for at, each in enumerate(twins, 1) if each is case)
    return plain(case) + (f"-{copy}" if copy > 1 else "")


def _published(path: Path) -> dict[str, Any]:
    """Published figures go with a file's content, never with its name."""
    checksum = hashlib.sha256(InputFile(path).data).hexdigest()
    entry = next((entry for entry in entries() if entry.sha256 == checksum), None)
    if entry is None:
        return {}
    row = next((row for row in read_rows("published.csv") if row["name"] == entry.name), {})
    figures = {
        key: float(value)
        for key, value in row.items()
        if value and key.endswith(("optimum", "cost", "seconds"))
    }
    if entry.folder == "prize-collecting" and entry.upper is not None:
        figures["best_known"] = entry.upper
    return {key: int(value) if value == int(value) else value for key, value in figures.items()}
