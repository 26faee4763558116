"""What supplies a network: a source, such as a plant or a head-end, or a live grid."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.core.infrastructure import grid_of
from gmst_opt.core.instance import JUNCTION, InstanceData, are_single, skip_costs_of
from gmst_opt.core.labels import cluster_label, find_vertex
from gmst_opt.core.skips import skip_costs_for
from gmst_opt.core.validation import ItemError, checked_coordinates
from gmst_opt.io.skipping import with_skip_costs

LABEL = "source"


def with_source(instance: InstanceData, site: Hashable) -> InstanceData:
    """The site becomes a compulsory cluster of its own, and the rest of its old one still needs a
    hub. One that is alone there keeps its label."""
    try:
        vertex = find_vertex(instance, site)
    except ItemError as fault:
        raise InputError(f"the source names {fault}") from None
    instance = replace(instance, _source=instance.ids[vertex])
    if are_single(instance)[vertex]:
        return with_skip_costs(instance, skip_costs_of(instance))
    label = LABEL
    while label in instance.cluster_ids:
        label = f"#{label}"
    labels = [cluster_label(instance, each) for each in range(instance.num_vertices)]
    labels[vertex] = label
    # Numbered afresh, so that the order is that of any file which holds these clusters.
    numbers = {
        each: at
        for at, each in enumerate(dict.fromkeys(each for each in labels if each is not None))
    }
    cluster_of = np.array([numbers.get(each, JUNCTION) for each in labels], np.int32)
    before = {each: at for at, each in enumerate(instance.cluster_ids)}
    skips = skip_costs_for(instance, np.array([before.get(each, len(before)) for each in numbers]))
    return replace(instance, cluster_of=cluster_of, cluster_ids=tuple(numbers), _skip_costs=skips)


def grid_record(instance: InstanceData) -> list[list[list[float]]]:
    """As a result holds it."""
    return [] if (grid := grid_of(instance)) is None else [line.tolist() for line in grid.lines]


def checked_lines(lines: object, metric: str) -> list[Floats]:
    if not isinstance(lines, list) or not lines:
        raise InputError("a grid must be a list of lines")
    checked = [checked_coordinates(line, metric) for line in lines]
    if any(line.shape[1] != 2 for line in checked):
        raise InputError("the points of a grid must have two coordinates")
    return checked
