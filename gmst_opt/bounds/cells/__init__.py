"""The dual on flows between cells, for large clusters."""
