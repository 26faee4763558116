"""Where the flow dual gets its arcs: from a list, a matrix of cells, or the boxes of cells."""
