"""Comparisons of heuristic and optimum, and the data they run on."""
