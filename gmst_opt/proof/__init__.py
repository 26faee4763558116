"""The steps of a proof, which join heuristics, bounds and models."""
