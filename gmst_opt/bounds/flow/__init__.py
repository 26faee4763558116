"""The Lagrangian dual of the multi-commodity flow model, smoothed by entropy.

A large cluster needs hundreds of nested cuts, of which a round finds only a few. A potential at
every node stands for all of them at once, so nothing is separated. Arcs outside the core cannot
push back, so no node's potentials move by more than the temperature in a step.

There is one dual, `FlowDual`, and one wrapper, `FlowRelaxation`. `stages` assembles them from three
choices: where the arcs come from (`arcs`), whether clusters share columns (`variables`, `layout`),
and any further multipliers (`multipliers`).
"""
