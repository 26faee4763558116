"""Tables of sites and of links, as CSV, xlsx or data frames."""
