"""The dual on flows by ADMM, for large graphs that are nearly planar, such as streets.

Cuts and gradient steps move information one arc a round, which is too slow across a city. ADMM fits
all potentials at once by least squares. The matrix of that fit is the graph's Laplacian, the same
for every cluster, so it is factored once.
"""
