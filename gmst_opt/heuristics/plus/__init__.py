"""`grasp-plus`: GRASP whose local search and relinking work in small windows of the tree."""
