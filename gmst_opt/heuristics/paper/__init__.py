"""`grasp` and `grasp-pr`, as Ferreira, Ochi and Macambira describe them."""
