"""`plot`: choose the library by the suffix."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.io.files import PLOT_SUFFIXES, replacing, require_writable
from gmst_opt.project.options import StrPath
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData, require_result
from gmst_opt.report.tables import Report
from gmst_opt.report.writers import report_of
from gmst_opt.runtime.extras import require_extra
from gmst_opt.runtime.garbage import without_collection


def require_plottable(output: StrPath, inputs: Iterable[StrPath | None] = ()) -> Path:
    path = require_writable(output, PLOT_SUFFIXES, inputs)
    require_extra("plotly" if path.suffix.lower() == ".html" else "matplotlib", "plot")
    return path


def plot(
    instance: Instance,
    result: ResultData | None = None,
    *,
    output: StrPath | None = None,
    title: str | None = None,
) -> Any:
    """Draw the clusters, and a tree. It needs the extra `plot`.

    Args:
        instance: the one to draw.
        result: whose tree to draw on it.
        output: ends in `.png`, `.svg`, `.pdf`, or `.html` for a page that works offline.
        title: by default the instance's name.

    Returns:
        Without `output`, a matplotlib figure, which a notebook shows inline. Otherwise None.

    Raises:
        InvalidTreeError: the result is not a tree of the instance at its stated cost.
    """
    project = project_of(instance)
    if result is not None:
        require_result(result)
    path = None if output is None else require_plottable(output)
    if path is None:
        require_extra("matplotlib", "plot")
    report = None if result is None else report_of(result, project, is_strict=True)
    return draw(project, report, path, title)


@without_collection()
def draw(project: Project, report: Report | None, path: Path | None, title: str | None) -> Any:
    from gmst_opt.plotting.scene import scene_of

    if report is not None:
        project = report.project  # it has the prices and options that the result recorded
    scene = scene_of(project, report, title)
    if path is None:
        from gmst_opt.plotting.figure import figure_of

        return figure_of(scene)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".html":
            from gmst_opt.plotting.page import save_page

            save_page(project, report, scene, scratch)
        else:
            from gmst_opt.plotting.figure import save_figure

            save_figure(scene, scratch)
    return None
