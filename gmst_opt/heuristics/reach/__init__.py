"""Trees in which no hub is farther from its supply than a given length."""
