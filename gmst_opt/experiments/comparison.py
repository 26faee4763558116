"""`Comparison`: the outcome of `compare`, and the ways to save it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from gmst_opt.core.checks import require_choice
from gmst_opt.experiments.formats import as_csv, as_json, as_markdown
from gmst_opt.experiments.latex import as_latex
from gmst_opt.experiments.report import as_html, overview_html
from gmst_opt.experiments.summary import Summary
from gmst_opt.experiments.text import as_text
from gmst_opt.io.files import require_writable, write_text
from gmst_opt.runtime.extras import require_extra, require_pandas

BY_SUFFIX: dict[str, Callable[[Summary], str]] = {
    ".csv": as_csv,
    ".json": as_json,
    ".md": as_markdown,
    ".tex": as_latex,
    ".html": as_html,
}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` found. `print` gives its short tables, and so does a notebook.

    Attributes:
        rows: one for each instance, or for each instance and formulation, with every column.
        runs: every run, with its `instance`, `method`, `seed`, `cost`, `seconds` and `gains`.
        tests: the tests of significance. One without a `p` has a `note` that says why.
    """

    rows: list[dict[str, Any]]
    runs: list[dict[str, Any]]
    tests: list[dict[str, Any]]
    _summary: Summary

    def to_dataframe(self, table: str = "rows") -> Any:
        """One of the three tables. It needs pandas.

        Args:
            table: `rows`, `runs` or `tests`.

        Returns:
            A `pandas.DataFrame`.

        Raises:
            InputError: pandas is not installed.
        """
        require_choice("table", table, ("rows", "runs", "tests"))
        return require_pandas().DataFrame(getattr(self, table))

    def figures(self) -> dict[str, Any]:
        """The charts. They need the extra `plot`.

        Returns:
            Matplotlib figures, which a notebook shows inline, by name: `performance-profile`,
            `time-to-target`, and for each instance `time-to-target-NAME` and `convergence-NAME`.
        """
        require_extra("matplotlib", "plot")
        from gmst_opt.experiments.charts import charts

        return {chart.name: chart.figure for chart in charts(self._summary)}

    def save(self, path: str | PathLike[str]) -> None:
        """Write the comparison in the format that the suffix names.

        Args:
            path: ends in `.csv`, `.json`, `.md`, `.tex`, or `.html` for a page with charts.
        """
        suffix = require_writable(path, list(BY_SUFFIX)).suffix.lower()
        if suffix == ".html":
            require_extra("matplotlib", "plot")
        write_text(path, BY_SUFFIX[suffix](self._summary))

    def save_figures(self, folder: str | PathLike[str]) -> None:
        """Write each of the `figures` as a PDF.

        Args:
            folder: it is made if need be.
        """
        require_extra("matplotlib", "plot")
        from gmst_opt.experiments.charts import save_charts

        save_charts(self._summary, Path(folder))

    def __repr__(self) -> str:
        settings = self._summary.settings
        names = ", ".join(settings.formulations or settings.algorithms)
        return (
            f"<Comparison of {names}: {len(self._summary.cases)} instances, {len(self.runs)} runs>"
        )

    def __str__(self) -> str:
        return as_text(self._summary)

    def _repr_html_(self) -> str:
        return overview_html(self._summary)


def comparison_of(summary: Summary) -> Comparison:
    runs = [
        {"instance": case.name, "seed": run["arguments"]["seed"]} | run
        for case in summary.cases
        for run in case.runs
    ]
    return Comparison(summary.rows, runs, summary.tests, summary)
