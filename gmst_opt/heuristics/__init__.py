"""Searches for cheap trees. None of them proves anything."""
