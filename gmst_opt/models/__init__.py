"""Pyomo models for users to extend. The names in `__all__` are public; the modules are not."""

from gmst_opt.formulations.own import Network
from gmst_opt.models.directed import distance, load, uses_arc
from gmst_opt.models.extension import build, read_tree, set_start, solve, uses_edge, uses_vertex

__all__ = [
    "Network",
    "build",
    "distance",
    "load",
    "read_tree",
    "set_start",
    "solve",
    "uses_arc",
    "uses_edge",
    "uses_vertex",
]
