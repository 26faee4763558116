"""Kernels that the heuristics, the bounds and the models share."""
