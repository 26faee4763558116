"""What the solvers will run, from the shape of an instance.

`shape` tells which methods suit it, `routes` in which order they run, `stages` how each is driven,
and `budgets` how much the searches and models get.
"""
