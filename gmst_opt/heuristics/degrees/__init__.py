"""Trees in which no site has more than a given number of links."""
