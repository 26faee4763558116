"""The dual on directed cuts."""
