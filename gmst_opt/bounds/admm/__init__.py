"""The dual on flows by ADMM, for large graphs that are nearly planar, such as streets."""
