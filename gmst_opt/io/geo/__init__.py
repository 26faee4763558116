"""The files of geographic information systems."""
