"""The checker of certificates. It shares no code with the solvers."""
