"""`solve_heuristic`, `solve_exact`, and the steps that join heuristics, bounds and models."""
