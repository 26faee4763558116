"""`grasp-plus`: GRASP with large neighbourhood search as its local search and relinking."""
