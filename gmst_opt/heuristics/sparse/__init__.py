"""Trees on sparse graphs, such as streets, where paths of junctions join the clusters."""
