"""The dual on flows in regions, for many clusters."""
