"""Lower bounds on the directed problem, and the arcs that they rule out."""
