"""From lines on a map to one graph of sites and roads."""
