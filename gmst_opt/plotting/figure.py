"""PNG, SVG and PDF, by matplotlib. Pyplot is not used, so no global state is touched."""

import io
import itertools
import logging
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from gmst_opt.core.arrays import Floats
from gmst_opt.plotting.fonts import fonts_for
from gmst_opt.plotting.globe import Backdrop
from gmst_opt.plotting.scene import (
    BORDER,
    BUILT,
    CLEARLY_FARTHER,
    INK,
    LAND,
    LEFT_OUT,
    MARK_COLOURS,
    MOST_NAMES,
    OFFERED,
    OUTLINE,
    PALETTE,
    SEA,
    SOURCE,
    Scene,
)
from gmst_opt.plotting.words import length

WIDTH_INCHES, MARGIN_INCHES = 10, 0.2
TITLE_CHARACTERS = 60
# Where a name may stand, in order of preference: to the right and above first.
SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
# Beyond this many, markers and lines are stored as pixels even in SVG and PDF.
MOST_VECTOR_MARKERS, MOST_VECTOR_LINES = 20_000, 40_000


class InlineFigure(Figure):
    """A notebook shows it by itself, without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        return image.getvalue()


def save_figure(scene: Scene, path: Path) -> None:
    with warnings.catch_warnings(record=True) as caught:
        figure_of(scene).savefig(path, dpi=150 if len(scene.layout.xy) < 2000 else 250)
    if caught:
        logging.getLogger(__name__).warning("%s: %s", path.name, caught[0].message)


def figure_of(scene: Scene) -> InlineFigure:
    low, high = scene.window
    shape = float(np.clip((high - low)[1] / (high - low)[0], 0.4, 1.2))
    engine = ConstrainedLayoutEngine(w_pad=MARGIN_INCHES, h_pad=MARGIN_INCHES / 2)
    figure = InlineFigure(figsize=(WIDTH_INCHES, WIDTH_INCHES * shape + 1.5), layout=engine)
    FigureCanvasAgg(figure)
    axes = figure.subplots()
    if scene.backdrop is not None:
        _draw_backdrop(axes, scene.backdrop)
    _draw_regions(axes, scene)
    _draw_lines(axes, scene)
    _draw_points(axes, scene)
    fonts = fonts_for("".join([scene.title, *itertools.islice(scene.names.values(), MOST_NAMES)]))
    plain: dict[str, Any] = {"family": fonts, "parse_math": False, "usetex": False}
    lines = f"{scene.summary}\n{scene.breakdown}".rstrip()
    title = "\n".join(textwrap.fill(line, TITLE_CHARACTERS) for line in scene.title.splitlines())
    axes.set_title(title, size=15, pad=10 + 13 * len(lines.splitlines()), **plain)
    above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(
        lines, (0.5, 1), (0, 5), ha="center", va="bottom", color="#444444", **above, **plain
    )
    _show_window(axes, scene.window)
    if scene.layout.is_computed or scene.layout.globe is not None:
        axes.set(xticks=[], yticks=[])
        axes.set_xlabel(scene.caption, size=8, color="#555555")
    else:
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter("{x:,.10g}")
    if len(axes.get_legend_handles_labels()[0]) > 1:
        _draw_legend(figure, scene)
    # The map takes the room that the text leaves. With its aspect fixed before that, the layout
    # would push the title off the page.
    engine.execute(figure)
    figure.set_layout_engine("none")
    _show_window(axes, scene.window)
    axes.set_aspect(1)
    if scene.has_scale:
        _draw_scale(axes, float(np.ptp(axes.get_xlim())), scene.unit)
    _place_names(axes, scene, fonts)
    return figure


def _show_window(axes: Axes, window: Floats) -> None:
    """Widen it to the shape of the axes, so that both directions have one scale."""
    middle, pixels = window.mean(axis=0), np.array(axes.bbox.size)
    half = pixels * (np.ptp(window, axis=0) / pixels).max() / 2
    low, high = middle - half, middle + half
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def _draw_regions(axes: Axes, scene: Scene) -> None:
    colours = np.array(PALETTE)[scene.hull_colours]
    if scene.hulls and scene.fills_hulls:
        style: dict[str, Any] = {"alpha": 0.18, "linewidth": scene.dot / 2, "joinstyle": "round"}
        axes.add_collection(PolyCollection(scene.hulls, color=colours, **style))
    elif scene.hulls:
        axes.add_collection(
            PolyCollection(scene.hulls, facecolors="none", edgecolors=colours, linewidth=0.6)
        )


def _draw_lines(axes: Axes, scene: Scene) -> None:
    def draw(lines: Any, colour: str, width: float, label: str = "", **style: Any) -> None:
        if len(lines):
            style |= {"rasterized": len(lines) > MOST_VECTOR_LINES, "label": label or None}
            axes.add_collection(LineCollection(list(lines), color=colour, linewidth=width, **style))

    thin = 0.6 if len(scene.network) < 5000 else 0.25
    draw(scene.network, BORDER, thin, scene.network_name, zorder=1)
    draw(scene.districts, OUTLINE, 0.7, "districts", zorder=1.2)
    for colour, spokes in zip(PALETTE, scene.spokes, strict=False):
        draw(
            spokes, colour, max(scene.dot / 5, 0.3), "access", alpha=scene.spoke_opacity, zorder=1.5
        )
    width = max(scene.hub / 4.5, 0.35)
    draw(scene.offered, OFFERED, max(width / 2, 0.5), "available", linestyle=":", zorder=2.5)
    for band in scene.bands:
        draw(band.lines, "white", (band.width + 1) * width, capstyle="round", zorder=3)
    for band in scene.bands:
        draw(band.lines, INK, band.width * width, band.label, capstyle="round", zorder=3)
    draw(scene.available, OFFERED, 1.5 * width, "available, and used", zorder=3)
    draw(scene.existing, BUILT, max(1.5 * width, 0.8), "existing", linestyle="--", zorder=3)


def _draw_points(axes: Axes, scene: Scene) -> None:
    xy, palette = scene.layout.xy, np.array(PALETTE)

    def draw(places: Floats, diameter: float, label: str = "", **style: Any) -> None:
        if len(places):
            style |= {"rasterized": len(places) > MOST_VECTOR_MARKERS, "label": label or None}
            axes.scatter(places[:, 0], places[:, 1], s=diameter**2, **style)

    others = np.setdiff1d(scene.sites, np.append(scene.chosen, scene.left_out))
    draw(
        xy[others],
        scene.dot,
        "sites, coloured by cluster" if scene.colours.any() else "sites",
        c=palette[scene.colours[others]],
        alpha=scene.opacity,
        linewidths=0,
        zorder=2,
    )
    crosses: dict[str, Any] = {"marker": "x", "linewidths": max(scene.dot / 5, 0.3), "zorder": 2}
    draw(xy[scene.left_out], max(scene.dot, 1.5), "left out", c=LEFT_OUT, **crosses)
    for state, marks in scene.marks.items():
        size = float(np.clip(45 / np.sqrt(marks.is_near.sum() + 1), 2.2, 9))
        style: dict[str, Any] = {"facecolors": "none", "edgecolors": MARK_COLOURS[state]}
        style |= {
            "marker": "s" if state == "mended" else "^",
            "linewidths": size / 7,
            "zorder": 3.5,
        }
        draw(marks.xy[marks.is_near], size, f"{state} roads", **style)
    ring: dict[str, Any] = {"edgecolors": INK, "linewidths": scene.hub / 7, "zorder": 4}
    draw(xy[scene.chosen], scene.hub, "hubs", c=palette[scene.colours[scene.chosen]], **ring)
    draw(xy[scene.source], 16, "source", c=SOURCE, marker="*", **ring | {"linewidths": 0.8})


def _draw_scale(axes: Axes, width: float, unit: str | None) -> None:
    power = 10.0 ** np.floor(np.log10(width / 5))
    span = max(step * power for step in (1, 2, 5) if step * power <= width / 5 * (1 + 1e-9))
    style: dict[str, Any] = {"pad": 0.4, "sep": 3, "size_vertical": width / 300, "color": INK}
    bar = AnchoredSizeBar(axes.transData, span, length(span, unit), "lower left", zorder=6, **style)
    bar.patch.set(edgecolor="none", alpha=0.8)
    axes.add_artist(bar)


def _draw_legend(figure: InlineFigure, scene: Scene) -> None:
    """Below the map, and at a size that can be read however small the marks are."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    style: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": 9}
    legend = figure.legend(list(entries.values()), list(entries), ncols=4, **style)
    widths = {band.label: 1.5 * band.width for band in scene.bands}
    for label, handle in zip(entries, legend.legend_handles, strict=True):
        if isinstance(handle, PathCollection):
            handle.set(sizes=[max(handle.get_sizes()[0], 36)], linewidth=1.0)
        elif handle is not None:
            handle.set(linewidth=widths.get(label, 1.5), alpha=1.0)


def _draw_backdrop(axes: Axes, backdrop: Backdrop) -> None:
    for rings, colour in ([backdrop.sea], SEA), (backdrop.land, LAND), (backdrop.lakes, SEA):
        axes.add_collection(PolyCollection(rings, color=colour, linewidth=0.3, zorder=0))
    axes.add_collection(LineCollection(backdrop.borders, color=BORDER, linewidth=0.6, zorder=1))


def _place_names(axes: Axes, scene: Scene, fonts: list[str]) -> None:
    """Each name takes the side of its site with fewest links under it; with none free, it goes."""
    if len(scene.names) > 4 * MOST_NAMES:
        return
    pixels, radius = axes.transData.transform(scene.layout.xy), scene.hub * axes.figure.dpi / 144
    taken = [Bbox([pixels[v] - radius, pixels[v] + radius]) for v in scene.names]
    hubs = pixels[list(scene.names)]
    steps = [np.linspace(*pair, 12) for line in scene.links for pair in itertools.pairwise(line)]
    inked = axes.transData.transform(np.vstack([np.empty((0, 2)), *steps]))
    for vertex, name in itertools.islice(scene.names.items(), MOST_NAMES):
        text = axes.text(
            0,
            0,
            name,
            size=8,
            family=fonts,
            parse_math=False,
            usetex=False,
            zorder=5,
            ha="center",
            va="center",
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )
        half = np.array(text.get_window_extent().size) / 2 + 1
        centres = pixels[vertex] + np.array(SIDES) * (half + radius + 1)
        boxes = (Bbox([centre - half, centre + half]) for centre in centres)
        free = [
            box
            for box in boxes
            if not box.count_overlaps(taken)
            and axes.bbox.count_contains(box.corners()) == 4
            and _is_plainly_beside(box, pixels[vertex], hubs)
        ]
        if not free:
            text.remove()
            continue
        taken.append(min(free, key=lambda box: box.count_contains(inked)))
        x, y = axes.transData.inverted().transform(taken[-1].get_points().mean(axis=0))
        text.set_position((x, y))


def _is_plainly_beside(box: Bbox, own: Floats, hubs: Floats) -> bool:
    """Whether every other hub is clearly farther from a name than its own."""

    def distances(points: Floats) -> Floats:
        return np.asarray(np.hypot(*(points - np.clip(points, box.min, box.max)).T))

    return bool((distances(hubs) < CLEARLY_FARTHER * distances(own[None])[0]).sum() <= 1)
