"""PNG, SVG and PDF, by matplotlib. Pyplot is not used, so no global state is touched."""

import logging
import warnings
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from gmst_opt.core.instance import InstanceData
from gmst_opt.plotting.scene import INK, PALETTE, Scene

MOST_LABELS = 40
WIDTH_INCHES = 9


def save_figure(instance: InstanceData, scene: Scene, path: Path) -> None:
    xy, aspect, names = scene.layout
    width, height = np.ptp(xy, axis=0)
    shape = float(np.clip(height * aspect / width, 0.4, 1.2)) if width else 1.0
    figure = Figure(figsize=(WIDTH_INCHES, WIDTH_INCHES * shape + 0.4), layout="constrained")
    axes = figure.subplots()
    colours = np.resize(PALETTE, instance.num_clusters)
    axes.add_collection(
        PolyCollection(
            scene.outlines, color=colours, alpha=0.18, linewidth=scene.dot / 2, joinstyle="round"
        )
    )
    axes.scatter(xy[:, 0], xy[:, 1], s=scene.dot**2, c=colours[instance.cluster_of], linewidths=0)
    axes.add_collection(
        LineCollection(
            list(xy[scene.edges]), color=INK, linewidth=max(scene.dot / 3, 0.4), zorder=3
        )
    )
    hubs, hub_colours = xy[scene.chosen], colours[instance.cluster_of[scene.chosen]]
    axes.scatter(
        hubs[:, 0],
        hubs[:, 1],
        s=3 * scene.dot**2,
        c=hub_colours,
        edgecolors=INK,
        linewidths=scene.dot / 4,
        zorder=4,
    )
    for vertex in scene.chosen if len(scene.chosen) <= MOST_LABELS else []:
        label = str(instance.ids[vertex])[:40]
        axes.annotate(
            label,
            tuple(xy[vertex]),
            (6, 6),
            textcoords="offset points",
            size=8,
            parse_math=False,
            usetex=False,
            zorder=5,
        )
    axes.set_title(scene.title, parse_math=False, usetex=False)
    axes.set_aspect(aspect, adjustable="datalim")
    if names is None:
        axes.set(xticks=[], yticks=[], xlabel="positions computed from the costs")
    else:
        axes.set(xlabel=names[0], ylabel=names[1])
    with warnings.catch_warnings(record=True) as caught:
        figure.savefig(path, dpi=150 if instance.num_vertices < 2000 else 300)
    if caught:
        logging.getLogger(__name__).warning("%s: %s", path.name, caught[0].message)
