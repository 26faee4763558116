"""One offline HTML page with zoom and hover, by plotly."""

import html
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import plotly.graph_objects as go

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.instance import InstanceData
from gmst_opt.plotting.scene import INK, PALETTE, Scene

# Beyond this many markers SVG gets slow, and WebGL takes over.
MOST_SVG_MARKERS = 20_000
PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>body {{ margin: 0; font-family: sans-serif }}
h1 {{ font-size: 1.1em; margin: 12px 16px }}</style>
</head><body><h1>{title}</h1>{plot}</body></html>
"""


def save_page(instance: InstanceData, scene: Scene, path: Path) -> None:
    xy, aspect, names = scene.layout
    scatter = go.Scatter if instance.num_vertices <= MOST_SVG_MARKERS else go.Scattergl
    colours, size = np.resize(PALETTE, instance.num_clusters), max(1.5 * scene.dot, 1.8)

    def sites(name: str, vertices: Ints, **marker: object) -> object:
        # Plotly reads its own subset of HTML in hover text.
        text = [
            f"{_plain(instance.ids[v])}<br>"
            f"cluster {_plain(instance.cluster_ids[instance.cluster_of[v]])}"
            + (f"<br>cost {instance.vertex_costs[v]:g}" if instance.vertex_costs[v] else "")
            for v in vertices.tolist()
        ]
        marker["color"] = colours[instance.cluster_of[vertices]].tolist()
        return scatter(
            x=xy[vertices, 0],
            y=xy[vertices, 1],
            mode="markers",
            name=name,
            text=text,
            hoverinfo="text",
            marker=marker,
        )

    figure = go.Figure()
    for at, colour in enumerate(PALETTE[: instance.num_clusters]):
        rings = [np.vstack([outline, outline[0]]) for outline in scene.outlines[at :: len(PALETTE)]]
        figure.add_trace(
            go.Scatter(
                **_polylines(rings),
                fill="toself",
                fillcolor=colour,
                line_color=colour,
                opacity=0.2,
                name="clusters",
                legendgroup="clusters",
                showlegend=at == 0,
            )
        )
    figure.add_trace(
        sites("sites", np.setdiff1d(np.arange(instance.num_vertices), scene.chosen), size=size)
    )
    if len(scene.chosen):
        figure.add_trace(
            scatter(
                **_polylines(list(xy[scene.edges])),
                line={"color": INK, "width": max(size / 4, 0.9)},
                name="tree",
            )
        )
        figure.add_trace(
            sites("chosen", scene.chosen, size=1.6 * size, line={"color": INK, "width": size / 5})
        )
    figure.update_layout(
        template="plotly_white", dragmode="pan", margin={"l": 50, "r": 20, "t": 30, "b": 40}
    )
    figure.update_xaxes(title=names and names[0], visible=names is not None, zeroline=False)
    figure.update_yaxes(
        title=names and names[1],
        visible=names is not None,
        zeroline=False,
        scaleanchor="x",
        scaleratio=aspect,
    )
    # An explicit list of buttons leaves out any that would send the picture to a server.
    buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]]
    config = {"scrollZoom": True, "displaylogo": False, "modeBarButtons": buttons}
    plot = figure.to_html(
        full_html=False, include_plotlyjs=True, config=config, div_id="map", default_height="92vh"
    )
    path.write_text(PAGE.format(title=html.escape(scene.title), plot=plot), encoding="utf-8")


def _plain(label: object) -> str:
    return html.escape(str(label), quote=False)


def _polylines(lines: Sequence[Floats]) -> dict[str, object]:
    gap = np.full((1, 2), np.nan)
    points = np.vstack([gap, *(part for line in lines for part in (line, gap))])
    return {"x": points[:, 0], "y": points[:, 1], "mode": "lines", "hoverinfo": "skip"}
