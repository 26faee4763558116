"""From lines to a graph: roads, spurs, and lines that are built or available."""
