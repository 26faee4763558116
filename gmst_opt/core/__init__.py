"""The data that every part shares: no solver, and no file format."""
