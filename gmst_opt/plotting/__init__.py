"""Pictures of an instance and its tree."""
