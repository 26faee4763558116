"""Further constraints that the flow dual relaxes: side constraints, degrees, and long cuts."""
