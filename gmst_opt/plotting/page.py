"""One offline HTML page with zoom and hover, by plotly."""

import html
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import plotly.graph_objects as go

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.instance import InstanceData, name_of, prices_of, roads_of
from gmst_opt.plotting.scene import (
    BORDER,
    BUILT,
    INK,
    LAND,
    MARK_COLOURS,
    MOST_NAMES,
    PALETTE,
    SEA,
    Scene,
)

# Beyond this many markers SVG gets slow, and WebGL takes over.
MOST_SVG_MARKERS = 20_000
PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>body {{ margin: 0; font-family: sans-serif }}
p {{ font-size: 12px; color: #555; margin: 0 16px }}
h1 {{ font-size: 1.1em; margin: 12px 16px }}</style>
</head><body><h1>{title}</h1><p>{subtitle}</p>{plot}<p>{caption}</p></body></html>
"""


# After each zoom, show as many names as fit without covering each other or a chosen site.
NAMING = """
const map = document.getElementById("map"), names = map.layout.meta.names;
const pen = document.createElement("canvas").getContext("2d");
pen.font = "12px sans-serif";
function name() {
  const {xaxis, yaxis} = map._fullLayout, shown = [];
  const seen = names
    .map(([x, y, text, plain]) => ({x, y, text, plain, u: xaxis.l2p(x), v: yaxis.l2p(y)}))
    .filter(({u, v}) => u > 0 && v > 0 && u < xaxis._length && v < yaxis._length);
  const taken = seen.map(({u, v}) => [u, v, 5, 5]);
  for (const {x, y, text, plain, u, v} of seen.length > 4 * MOST ? [] : seen.slice(0, MOST)) {
    const w = pen.measureText(plain).width / 2 + 3, h = 9;
    for (const [i, j] of [[1, -1], [1, 1], [-1, -1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]]) {
      const a = u + i * (w + 5), b = v + j * (h + 5);
      const covers = ([c, d, e, f]) => Math.abs(a - c) < w + e - 1 && Math.abs(b - d) < h + f - 1;
      if (a < w || a + w > xaxis._length || taken.some(covers)) continue;
      taken.push([a, b, w, h]);
      shown.push({x, y, text, xshift: a - u, yshift: v - b, showarrow: false, borderpad: 0,
        xanchor: "center", yanchor: "middle", bgcolor: "#ffffffb0",
        font: {family: "sans-serif", size: 12, color: "#1a1a1a"}});
      break;
    }
  }
  Plotly.relayout(map, {annotations: shown});
}
map.on("plotly_relayout", change => "annotations" in change || name());
name();
""".replace("MOST", str(MOST_NAMES))


def save_page(instance: InstanceData, scene: Scene, path: Path) -> None:
    xy, (low, high), figure = scene.layout.xy, scene.window, go.Figure()
    # Layers drawn by WebGL lie above all others, so the tree must follow the sites there.
    scatter = go.Scatter if instance.num_vertices <= MOST_SVG_MARKERS else go.Scattergl

    def sites(name: str, vertices: Ints, **marker: object) -> None:
        marker.update(
            color=scene.colours[vertices], colorscale=PALETTE, cmin=0, cmax=len(PALETTE) - 1
        )
        text = [_hover(instance, scene, vertex) for vertex in vertices.tolist()]
        x, y = xy[vertices].T
        figure.add_trace(
            scatter(x=x, y=y, mode="markers", name=name, text=text, hoverinfo="text", marker=marker)
        )

    _add_areas(figure, scene)
    if len(scene.network):
        name, thin = "roads" if instance.on_roads else "edges", {"color": BORDER, "width": 1}
        figure.add_trace(scatter(**_polylines(list(scene.network)), line=thin, name=name))
    for at, spokes in enumerate(scene.spokes):
        group = {"name": "access", "legendgroup": "access", "showlegend": at == 0}
        faint = {"line": {"color": PALETTE[at], "width": 1}, "opacity": scene.spoke_opacity}
        figure.add_trace(scatter(**_polylines(spokes), **group, **faint))
    others = np.setdiff1d(scene.sites, scene.chosen)
    sites("sites", others, size=max(1.5 * scene.dot, 2.0), opacity=scene.opacity)
    if scene.existing:
        line = {"color": BUILT, "width": max(scene.hub / 2.5, 1), "dash": "dash"}
        figure.add_trace(scatter(**_polylines(scene.existing), line=line, name="existing"))
    if len(scene.chosen):
        figure.add_trace(
            scatter(
                **_polylines(scene.links),
                line={"color": INK, "width": max(scene.hub / 3.3, 1)},
                name="tree",
            )
        )
        sites(
            "chosen",
            scene.chosen,
            size=1.4 * scene.hub + 1,
            opacity=1,
            line={"color": INK, "width": scene.hub / 6},
        )
    for state, places in scene.marks.items():
        symbol = "square-open" if state == "mended" else "triangle-up-open"
        text = [f"{state}: {mark.kind}" for mark in roads_of(instance).marks if mark.state == state]
        marker = {"symbol": symbol, "color": MARK_COLOURS[state], "size": 10}
        style = {"mode": "markers", "hoverinfo": "text", "marker": marker}
        x, y = places.T
        figure.add_trace(scatter(x=x, y=y, name=f"{state} roads", text=text, **style))
    names = [[*xy[vertex].tolist(), _plain(name), name] for vertex, name in scene.names.items()]
    figure.update_layout(
        template="plotly_white",
        dragmode="pan",
        margin={"l": 50, "r": 20, "t": 30, "b": 40},
        meta={"names": names},
    )
    has_axes = not scene.caption
    figure.update_xaxes(range=[low[0], high[0]], visible=has_axes, zeroline=False)
    figure.update_yaxes(range=[low[1], high[1]], visible=has_axes, zeroline=False, scaleanchor="x")
    # An explicit list of buttons leaves out any that would send the picture to a server.
    buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]]
    config = {"scrollZoom": True, "displaylogo": False, "modeBarButtons": buttons}
    plot = figure.to_html(
        full_html=False,
        include_plotlyjs=True,
        config=config,
        div_id="map",
        default_height="88vh",
        post_script=NAMING,
    )
    path.write_text(
        PAGE.format(
            title=html.escape(scene.title),
            subtitle=scene.subtitle,
            plot=plot,
            caption=scene.caption,
        ),
        encoding="utf-8",
    )


def _add_areas(figure: go.Figure, scene: Scene) -> None:
    def fill(rings: Sequence[Floats], colour: str, **style: object) -> None:
        closed = _polylines([np.vstack([ring, ring[0]]) for ring in rings])
        figure.add_trace(
            go.Scatter(**closed, fill="toself", fillcolor=colour, line_color=colour, **style)
        )

    if (backdrop := scene.backdrop) is not None:
        for rings, colour in ([backdrop.sea], SEA), (backdrop.land, LAND), (backdrop.lakes, SEA):
            fill(rings, colour, line_width=0.5, showlegend=False)
        figure.add_trace(
            go.Scatter(
                **_polylines(backdrop.borders), line={"color": BORDER, "width": 1}, showlegend=False
            )
        )
    for at, colour in enumerate(PALETTE if scene.outlines else ()):
        rings = [scene.outlines[cluster] for cluster in np.flatnonzero(scene.outline_colours == at)]
        fill(
            rings, colour, opacity=0.2, name="clusters", legendgroup="clusters", showlegend=at == 0
        )


def _hover(instance: InstanceData, scene: Scene, vertex: int) -> str:
    lines = [
        name_of(instance, vertex),
        f"cluster {instance.cluster_ids[instance.cluster_of[vertex]]}",
    ]
    lines += [f"id {instance.ids[vertex]}"] * (instance.names is not None)
    if (prices := prices_of(instance)) is not None and prices.tariff.access is not None:
        lines += [f"as a hub: site {prices.site[vertex]:g}, access {prices.access[vertex]:g}"]
    elif cost := instance.vertex_costs[vertex]:
        lines += [f"cost {cost:g}"]
    if len(scene.hubs) and (hub := scene.hubs[instance.cluster_of[vertex]]) != vertex:
        lines += [f"served by {name_of(instance, hub)}"]
    return "<br>".join(map(_plain, lines))


def _plain(label: object) -> str:
    """Plotly reads its own subset of HTML in text."""
    return html.escape(str(label), quote=False)


def _polylines(lines: Sequence[Floats]) -> dict[str, object]:
    gap = np.full((1, 2), np.nan)
    points = np.vstack([gap, *(part for line in lines for part in (line, gap))])
    return {"x": points[:, 0], "y": points[:, 1], "mode": "lines", "hoverinfo": "skip"}
