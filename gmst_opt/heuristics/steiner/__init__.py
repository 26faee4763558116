"""Steiner trees: paths of junctions, such as streets, join the clusters."""
