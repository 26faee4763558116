"""`plot`: choose the library by the suffix."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gmst_opt.core.instance import InstanceData, require_instance
from gmst_opt.core.result import ResultData, require_result
from gmst_opt.io.files import PLOT_SUFFIXES, StrPath, replacing, require_writable
from gmst_opt.io.report.tables import Report
from gmst_opt.io.report.writers import report_of
from gmst_opt.runtime.extras import require_extra
from gmst_opt.runtime.garbage import without_collection


def require_plottable(output: StrPath, inputs: Iterable[StrPath | None] = ()) -> Path:
    path = require_writable(output, PLOT_SUFFIXES, inputs)
    require_extra("plotly" if path.suffix.lower() == ".html" else "matplotlib", "plot")
    require_extra("pyproj", "plot")
    return path


def plot(
    instance: InstanceData,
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
    require_instance(instance)
    if result is not None:
        require_result(result)
    path = None if output is None else require_plottable(output)
    if path is None:
        require_extra("matplotlib", "plot")
        require_extra("pyproj", "plot")
    report = None if result is None else report_of(result, instance, is_strict=True)
    return draw(instance, report, path, title)


@without_collection()
def draw(
    instance: InstanceData, report: Report | None, path: Path | None, title: str | None
) -> Any:
    from gmst_opt.plotting.scene import scene_of

    if report is not None:
        instance = report.instance  # it has the prices and options that the result recorded
    scene = scene_of(instance, report, title)
    if path is None:
        from gmst_opt.plotting.figure import figure_of

        return figure_of(scene)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".html":
            from gmst_opt.plotting.page import save_page

            save_page(instance, report, scene, scratch)
        else:
            from gmst_opt.plotting.figure import save_figure

            save_figure(scene, scratch)
    return None
