"""One offline HTML page with zoom and hover, by plotly. `page.js` is its script."""

import base64
import html
import importlib.resources
import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely

from gmst_opt.core.arrays import Floats, Ints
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
    lines_of,
)
from gmst_opt.plotting.words import about_link, about_sites
from gmst_opt.project.project import Project
from gmst_opt.report.tables import Report, records_of

# With more points or lines in a layer, SVG gets slow, and the script paints the layer instead.
MOST_SVG_SHAPES = 5000
# A link answers to hover at up to this many points along it.
HOVER_POINTS = 9
PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>body {{ margin: 0; font-family: sans-serif }}
p {{ font-size: 13px; color: #444; margin: 0 16px }}
h1 {{ font-size: 1.25em; margin: 10px 16px 4px }}
main {{ position: relative }}
#scale, #tip {{ position: absolute; z-index: 1; white-space: pre; pointer-events: none }}
#scale {{ left: 66px; bottom: 52px; font-size: 12px; text-align: center; background: #ffffffb0;
  border: 2px solid #1a1a1a; border-top: none; box-sizing: border-box }}
#tip {{ font-size: 13px; padding: 4px; color: white; background: #1a1a1a }}</style>
</head><body><h1>{title}</h1><p>{summary}</p><p>{breakdown}</p>
<main><div id="scale" hidden></div><div id="tip" hidden></div>
<script type="application/json" id="scene">{scene}</script>{plot}</main><p>{caption}</p>
<script type="application/json" id="texts">{texts}</script></body></html>
"""


class Layers:
    """Adds each to the figure; or if it is large, to those that the script paints."""

    def __init__(self, figure: go.Figure, origin: Floats) -> None:
        self.figure, self.origin = figure, origin
        self.painted: list[dict[str, Any]] = []
        self.texts: dict[int, list[str]] = {}  # of the painted points, by trace

    def lines(
        self, name: str, pieces: Sequence[Floats], colour: str, width: float, **style: Any
    ) -> None:
        if not len(pieces):
            return
        xy, line = (
            _joined(pieces),
            {"color": colour, "width": width, "dash": style.pop("dash", None)},
        )
        if len(pieces) > MOST_SVG_SHAPES:
            xy = self._paint(xy, isLines=True, colours=[colour], size=width)
        self.figure.add_trace(_trace(xy, line=line, name=name, **style))

    def points(
        self, name: str, xy: Floats, texts: list[list[str]], marker: dict[str, Any], **style: Any
    ) -> None:
        """A marker's colour may be an array of places in the palette."""
        if not len(xy):
            return
        colour, is_one = marker["color"], isinstance(marker["color"], str)
        if len(xy) > MOST_SVG_SHAPES:
            self.texts[len(self.figure.data)] = list(map("\n".join, texts))
            by_place = (
                {"colours": [colour]} if is_one else {"colours": PALETTE, "colour": colour.tolist()}
            )
            xy = self._paint(xy, size=marker["size"] * (marker.get("opacity") != 0), **by_place)
            marker, texts = (
                marker | {"color": colour if is_one else PALETTE[0], "symbol": "square"},
                [],
            )
        elif not is_one:
            marker = marker | {"colorscale": PALETTE, "cmin": 0, "cmax": len(PALETTE) - 1}
        text = ["<br>".join(map(_plain, each)) for each in texts]
        style |= {"mode": "markers", "hoverinfo": "text", "text": text, "marker": marker}
        self.figure.add_trace(_trace(xy, name=name, **style))

    def _paint(self, xy: Floats, **style: Any) -> Floats:
        """Returns the points of the empty trace that stands for the layer."""
        packed = base64.b64encode((xy - self.origin).astype("<f4").tobytes()).decode()
        self.painted.append({"trace": len(self.figure.data), "xy": packed, **style})
        return np.full((1, 2), np.nan)


def save_page(project: Project, report: Report | None, scene: Scene, path: Path) -> None:
    (low, high), figure = scene.window, go.Figure()
    layers = Layers(figure, (low + high) / 2)
    _add_areas(figure, scene)
    _add_layers(layers, project, report, scene)
    figure.update_layout(
        template="plotly_white",
        dragmode="pan",
        margin={"l": 50, "r": 20, "t": 30, "b": 40},
        legend={"itemsizing": "constant" if len(scene.bands) == 1 else "trace"},
    )
    axis = {"visible": not scene.caption, "zeroline": False, "tickformat": ","}
    figure.update_xaxes(range=[low[0], high[0]], **axis)
    figure.update_yaxes(range=[low[1], high[1]], scaleanchor="x", **axis)
    # An explicit list of buttons leaves out any that would send the picture to a server. A picture
    # that plotly saves would lack the painted layers.
    buttons = ["zoom2d", "pan2d", "resetScale2d"]
    if not layers.painted:
        buttons.append("toImage")
    plot = figure.to_html(
        full_html=False,
        include_plotlyjs=True,
        config={"scrollZoom": True, "displaylogo": False, "modeBarButtons": [buttons]},
        div_id="map",
        default_height="84vh",
        post_script=(importlib.resources.files(__package__) / "page.js").read_text("utf-8"),
    )
    settings = {
        "names": [
            [*scene.layout.xy[vertex].tolist(), name] for vertex, name in scene.names.items()
        ],
        "mostNames": MOST_NAMES,
        "clearlyFarther": CLEARLY_FARTHER,
        "unit": scene.unit,
        "hasScale": scene.has_scale,
        "origin": layers.origin.tolist(),
        "layers": layers.painted,
    }
    words = {
        key: html.escape(getattr(scene, key))
        for key in ("title", "summary", "breakdown", "caption")
    }
    page = PAGE.format(plot=plot, scene=_embedded(settings), texts=_embedded(layers.texts), **words)
    path.write_text(page, encoding="utf-8")


def _add_layers(layers: Layers, project: Project, report: Report | None, scene: Scene) -> None:
    def sites(name: str, vertices: Ints, **marker: Any) -> None:
        texts = about_sites(project, report, vertices.tolist())
        layers.points(
            name, scene.layout.xy[vertices], texts, {"color": scene.colours[vertices]} | marker
        )

    thin = 1 if len(scene.network) <= MOST_SVG_SHAPES else 0.5
    layers.lines(scene.network_name, list(scene.network), BORDER, thin)
    for at, spokes in enumerate(scene.spokes):
        group = {"legendgroup": "access", "showlegend": at == 0, "opacity": scene.spoke_opacity}
        layers.lines("access", spokes, PALETTE[at], 1, **group)
    dot, width = max(1.5 * scene.dot, 2.0), max(scene.hub / 3.3, 1)
    others = np.setdiff1d(scene.sites, np.append(scene.chosen, scene.left_out))
    sites("sites", others, size=dot, opacity=scene.opacity)
    sites("left out", scene.left_out, size=dot + 1, symbol="x", color=LEFT_OUT)
    layers.lines("available", scene.offered, OFFERED, 1, dash="dot")
    layers.lines("existing", scene.existing, BUILT, 1.3 * width, dash="dash")
    layers.lines("available, and used", scene.available, OFFERED, 1.5 * width)
    for band in scene.bands:
        layers.lines(band.label, band.lines, INK, band.width * width)
    if report is not None and scene.routes:
        unseen = {"size": 6, "color": INK, "opacity": 0}
        layers.points("links", *_along_links(report, scene), unseen, showlegend=False)
    _add_marks(layers, scene)
    ring, hubs = {"color": INK, "width": scene.hub / 6}, np.setdiff1d(scene.chosen, scene.source)
    sites("hubs", hubs, size=1.4 * scene.hub + 1, opacity=1, line=ring)
    sites("source", scene.source, size=18, symbol="star", color=SOURCE, line=ring | {"width": 1})


def _add_marks(layers: Layers, scene: Scene) -> None:
    """Those far from the tree wait until they are chosen in the legend."""
    for state, (xy, kinds, is_near) in scene.marks.items():
        symbol = "square-open" if state == "mended" else "triangle-up-open"
        marker = {"symbol": symbol, "color": MARK_COLOURS[state], "size": 9}
        for is_held, where, visible in (is_near, "", True), (~is_near, " elsewhere", "legendonly"):
            texts = [[f"{state}: {kind}"] for kind in itertools.compress(kinds, is_held)]
            layers.points(f"{state} roads{where}", xy[is_held], texts, marker, visible=visible)


def _add_areas(figure: go.Figure, scene: Scene) -> None:
    def add(rings: Sequence[Floats], colour: str, is_filled: bool = True, **style: Any) -> None:
        closed = _joined([np.vstack([ring, ring[0]]) for ring in rings])
        style |= {"fill": "toself", "fillcolor": colour} if is_filled else {}
        figure.add_trace(_trace(closed, line={"color": colour, "width": 1}, **style))

    if (backdrop := scene.backdrop) is not None:
        for rings, colour in ([backdrop.sea], SEA), (backdrop.land, LAND), (backdrop.lakes, SEA):
            add(rings, colour, showlegend=False)
        line = {"color": BORDER, "width": 1}
        figure.add_trace(_trace(_joined(backdrop.borders), line=line, showlegend=False))
    for number, at in enumerate(np.unique(scene.hull_colours) if scene.hulls else ()):
        rings = [scene.hulls[cluster] for cluster in np.flatnonzero(scene.hull_colours == at)]
        group = {"name": "clusters", "legendgroup": "clusters", "showlegend": number == 0}
        add(rings, PALETTE[at], scene.fills_hulls, opacity=0.2 if scene.fills_hulls else 1, **group)
    if scene.districts:
        add(scene.districts, OUTLINE, False, name="districts")


def _along_links(report: Report, scene: Scene) -> tuple[Floats, list[list[str]]]:
    """Points on the links, and what each says."""
    count = int(np.clip(MOST_SVG_SHAPES // len(scene.routes), 1, HOVER_POINTS))
    shares = np.linspace(0, 1, count + 2)[1:-1]
    lines = lines_of([route[0] for route in scene.routes])
    places = shapely.line_interpolate_point(lines[:, None], shares, normalized=True)
    texts = [about_link(link, report.prices is not None) for link in records_of(report.links)]
    return shapely.get_coordinates(places.ravel()), [text for text in texts for _ in shares]


def _plain(label: object) -> str:
    """Plotly reads its own subset of HTML in text."""
    return html.escape(str(label), quote=False)


def _embedded(data: Any) -> str:
    """As JSON that cannot end its script element."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _joined(lines: Sequence[Floats]) -> Floats:
    """With a gap before and after each."""
    points = np.vstack([np.empty((0, 2)), *lines])
    return np.insert(points, np.cumsum([0, *map(len, lines)]), np.nan, axis=0)


def _trace(xy: Floats, **style: Any) -> go.Scatter:
    return go.Scatter(x=xy[:, 0], y=xy[:, 1], **{"mode": "lines", "hoverinfo": "skip"} | style)
